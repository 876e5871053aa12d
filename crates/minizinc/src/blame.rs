//! Decides whether the way in which a run ended is the model's doing or the machine's.
//!
//! MiniZinc is a poor witness. It says nothing when its solver is killed or cannot be started, and on a full disk it
//! hands over half a FlatZinc file. A model can also print whatever it likes. So the evidence comes from the sandbox,
//! and a failure with no plain cause counts only if it repeats while every system call is watched.

use gradefleet_sandbox::{End, Limit, Limits, Observe, RunFolder, SandboxError};

use crate::fault::Fault;
use crate::{ErrorKind, MiniZinc, Run, RunError};

/// SIGILL, SIGTRAP, SIGABRT, SIGFPE and SIGSEGV.
const CRASH_SIGNALS: [i32; 5] = [4, 5, 6, 8, 11];
/// What the C library calls ENOSPC, EDQUOT, EMFILE, ENFILE, ENOMEM and EAGAIN.
const SHORTAGES: [&str; 6] = [
    "No space left on device",
    "Disk quota exceeded",
    "Too many open files",
    "Too many open files in system",
    "Cannot allocate memory",
    "Resource temporarily unavailable",
];
/// With less than this left after a run, the disk may have been full when the run wrote a file.
const FULL_DISK_BYTES: u64 = 1 << 20;

/// MiniZinc reports success for a compiled file that it could write only in part, so such a run is watched closely.
pub(crate) fn observation_for(arguments: &[String]) -> Observe {
    let writes_files = arguments.iter().any(|argument| ["-c", "--compile", "--ozn", "--fzn"].contains(&&**argument));
    if writes_files { Observe::SystemCalls } else { Observe::Signals }
}

impl MiniZinc {
    /// Gives a fault unless the run's end can be put down to what it was given.
    pub(crate) fn rule_out_machine(
        &self,
        run: &Run,
        folder: &RunFolder,
        arguments: &[String],
        limits: Limits,
    ) -> Result<(), Fault> {
        run.rule_out_interference()?;
        let is_in_doubt = run.failed_by_itself() && !run.has_plain_cause();
        if run.report.observed.is_none() {
            // With no tracing, only the room that is left can show that a file was written whole.
            let needed_bytes = match observation_for(arguments) {
                _ if is_in_doubt => limits.scratch_bytes,
                Observe::SystemCalls => FULL_DISK_BYTES,
                _ => 0,
            };
            if folder.free_bytes() < needed_bytes {
                return Err(run.fault("the disk of `sandbox.work_dir` may have been full"));
            }
        }
        if !is_in_doubt {
            return Ok(());
        }
        let repeat = |observe| self.run_once(folder, arguments, limits, observe, None, &mut |_| {});
        let mut again = repeat(Observe::SystemCalls);
        let was_slowed = match &again {
            Ok(again) => matches!(again.report.end, End::Stopped(Limit::Cpu | Limit::Wall)),
            Err(error) => matches!(error, SandboxError::Starved { .. }),
        };
        if was_slowed {
            again = repeat(Observe::Signals);
        }
        let again = again?;
        again.rule_out_interference()?;
        let ended_alike = match run.limit() {
            Some(limit) => again.limit() == Some(limit),
            None => again.report.end == run.report.end && again.error_kind() == run.error_kind(),
        };
        if ended_alike { Ok(()) } else { Err(run.fault("MiniZinc failed, and did not fail so when it was run again")) }
    }
}

impl Run {
    fn fault(&self, cause: &str) -> Fault {
        Fault::new(format!("{cause}. {}", self.describe()))
    }

    pub fn failed_by_itself(&self) -> bool {
        !self.succeeded() && !matches!(self.report.end, End::Stopped(_) | End::Cancelled)
    }

    fn error_kind(&self) -> Option<ErrorKind> {
        RunError::parse(&self.stderr).map(|error| error.kind)
    }

    /// Whether MiniZinc stopped at a place in the source. A model that forges such words only takes the blame.
    fn has_plain_cause(&self) -> bool {
        let observed = self.report.observed.unwrap_or_default();
        let is_plain = |error: RunError| {
            // A file that is there may fail to open.
            !error.places.is_empty() && !error.message.contains("annot open")
        };
        self.report.end == End::Exited(1)
            && !observed.crashed
            && !observed.child_failed
            && RunError::parse(&self.stderr).is_some_and(is_plain)
    }

    /// Gives a fault for an end that no model can bring about.
    fn rule_out_interference(&self) -> Result<(), Fault> {
        let observed = self.report.observed.unwrap_or_default();
        let may_have_crashed = observed.crashed || self.report.observed.is_none();
        let cause = match (self.report.end, observed.child_signal) {
            (End::Stopped(Limit::Wall), _) => {
                format!("MiniZinc hung for {:.0?} without using the CPU", self.report.wall)
            }
            (End::Stopped(Limit::Processes), _) => "MiniZinc could not start a process or a thread".to_owned(),
            (End::Stopped(_), _) => return Ok(()),
            (End::Signalled(signal), _) if may_have_crashed && CRASH_SIGNALS.contains(&signal) => return Ok(()),
            (End::Signalled(signal), _) => format!("something outside the sandbox ended MiniZinc with signal {signal}"),
            _ if observed.crashed => return Ok(()),
            // After an error of its own, MiniZinc kills the solver itself.
            (_, Some(signal)) if self.succeeded() || self.error_kind().is_none() => {
                format!("the solver was ended by signal {signal}, as when the machine runs out of memory")
            }
            _ if self.succeeded() || self.has_plain_cause() => return Ok(()),
            // The last word is never the model's, since whatever stops MiniZinc speaks after it.
            _ => match self.complaints().last().map(|line| line.trim_end_matches(['.', ' '])) {
                Some(line) if SHORTAGES.iter().any(|words| line.ends_with(words)) => {
                    "the machine ran short of something that MiniZinc needs".to_owned()
                }
                None if !observed.child_failed => "MiniZinc failed and gave no reason".to_owned(),
                _ => return Ok(()),
            },
        };
        Err(self.fault(&cause))
    }
}
