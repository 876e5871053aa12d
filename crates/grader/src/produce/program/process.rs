//! Runs one command of a language in the sandbox, and decides whose fault a failure is.
//!
//! A program can crash, signal itself or print anything, so the evidence comes from the sandbox alone.

use std::time::Duration;

use gradefleet_course::Files;
use gradefleet_minizinc::{Fault, MiniZinc, cpu};
use gradefleet_sandbox::{Command, End, Limits, Observe, Profile, Report, RunFolder, SandboxError, Stream};

use super::input::Input;
use super::language::{Language, is_own_file};
use crate::produce::found::MAX_OUTPUT_BYTES;

const MEMORY_BYTES: &str = "{memory_bytes}";
const SIGKILL: i32 = 9;
/// With less than this left after a run, the disk may have been full when it wrote a file.
const FULL_DISK_BYTES: u64 = 1 << 20;

pub(super) fn limits(cpu: Duration, memory_bytes: u64) -> Limits {
    Limits {
        scratch_bytes: 256 << 20,
        processes: 16,
        ..gradefleet_minizinc::limits(cpu, memory_bytes, MAX_OUTPUT_BYTES)
    }
}

/// Takes what a command prints, as it comes.
pub(super) trait Sink: Default {
    fn take(&mut self, stream: Stream, bytes: &[u8]);
}

pub(super) struct Step<'a> {
    pub language: &'a Language,
    pub command: &'a [String],
    /// They are copied into its working folder.
    pub files: &'a Files,
    pub input: Option<&'a Input>,
    pub limits: Limits,
}

pub(super) struct Finished<S> {
    pub report: Report,
    pub printed: S,
    pub folder: RunFolder,
}

impl Step<'_> {
    /// Whatever the machine did to the run is a fault, so a run that has failed is the doing of its files.
    pub fn run<S: Sink>(&self, minizinc: &MiniZinc) -> Result<Finished<S>, Fault> {
        let first = self.run_once::<S>(minizinc, Observe::Signals)?;
        first.rule_out_machine()?;
        if matches!(first.report.end, End::Exited(0) | End::Stopped(_)) {
            return Ok(first);
        }
        // Only with each system call watched does it show whether the machine refuses the run something.
        let second = match self.run_once::<S>(minizinc, Observe::SystemCalls) {
            Err(SandboxError::Starved { .. }) => return Ok(first),
            second => second?,
        };
        Ok(if second.report.end == End::Exited(0) { second } else { first })
    }

    fn run_once<S: Sink>(&self, minizinc: &MiniZinc, observe: Observe) -> Result<Finished<S>, SandboxError> {
        let folder = minizinc.sandbox().folder()?;
        let mut limits = minizinc.stretched(self.limits);
        for (path, content) in self.files {
            folder.write(path, content)?;
            limits.scratch_bytes += content.len() as u64;
        }
        let stdin = self.input.map(|input| folder.write_to_scratch(input.name, &input.bytes)).transpose()?;
        limits.scratch_bytes += self.input.map_or(0, |input| input.bytes.len() as u64);

        let program = &self.command[0];
        let with_memory = |word: &String| word.replace(MEMORY_BYTES, &limits.memory_bytes.to_string());
        let data_path = stdin.iter().map(|path| path.display().to_string());
        let command = Command {
            program: if is_own_file(program) { folder.inputs().join(program) } else { program.into() },
            args: self.command[1..].iter().map(with_memory).chain(data_path).collect(),
            env: self.language.env(),
            readable: self.language.readable_paths(),
            stdin,
            limits,
            observe,
            profile: Profile::Program,
        };
        let mut printed = S::default();
        let report = minizinc.sandbox().run(&command, &folder, &mut |stream, bytes| printed.take(stream, bytes))?;
        cpu::charge(report.cpu);
        Ok(Finished { report, printed, folder })
    }
}

impl<S> Finished<S> {
    fn rule_out_machine(&self) -> Result<(), Fault> {
        let was_killed_from_outside = self.report.observed.is_some_and(|observed| {
            !observed.sent_kill
                && (self.report.end == End::Signalled(SIGKILL) || observed.child_signal == Some(SIGKILL))
        });
        let cause = match self.report.end {
            End::Stopped(_) => return Ok(()),
            _ if was_killed_from_outside => {
                "a process of the program was killed, as when the machine runs out of memory"
            }
            _ if self.folder.free_bytes() < FULL_DISK_BYTES => "the disk of `sandbox.work_dir` is full",
            _ => return Ok(()),
        };
        Err(Fault::new(cause.to_owned()))
    }
}

/// Makes what a command printed fit to show: with paths as the learner knows them, and no control characters.
pub(super) fn without_paths(text: &str, folder: &RunFolder) -> String {
    let mut text = text.replace(|character: char| character.is_control() && !matches!(character, '\n' | '\t'), "");
    for own in [folder.inputs(), folder.scratch()] {
        text = text.replace(&format!("{}/./", own.display()), "").replace(&format!("{}/", own.display()), "");
    }
    Vec::from_iter(text.lines().map(|line| line.strip_prefix("./").unwrap_or(line))).join("\n").trim_end().to_owned()
}
