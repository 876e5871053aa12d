//! Checkers that stay running, and answer in a fraction of a millisecond.

use std::collections::VecDeque;
use std::fmt::Write;
use std::time::{Duration, Instant};

use gradefleet_course::ContentHash;
use gradefleet_sandbox::Session;
use gradefleet_syntax::{Scalar, Signature, Solution};
use parking_lot::Mutex;

use super::rewrite::{ASSERTION_MARK, BOUNDS, GUARDED_MARK, TWIN, as_output_model, repair};
use super::slots::Slots;
use super::success_rate::SuccessRate;
use crate::fault::Fault;
use crate::minizinc::MiniZinc;
use crate::prepare::{CHECKER_FILE, Prepared};
use crate::report::{CheckerReport, END_MARK, Ending};

/// Each takes 20 to 40 MB. The one that has been idle longest makes room.
const MAX_IDLE: u64 = 12;
/// A small worker keeps one idle for each so much of the memory that its runs share.
const MEMORY_PER_IDLE_BYTES: u64 = 192 << 20;
/// A process grows by a few kilobytes with each check.
const CHECKS_PER_PROCESS: u32 = 10_000;
/// A slower answer is left to the stock way, which counts CPU time.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(2);
const MAX_ANSWER_BYTES: usize = 1 << 20;
/// The reader takes only listed sets and single ranges.
const MAX_LISTED_MEMBERS: usize = 100_000;
const OZN_FILE: &str = "checker.ozn";

struct Resident {
    key: ContentHash,
    session: Session,
    checks: u32,
}

/// The resident processes of all checkers.
pub(super) struct Pool {
    idle: Mutex<VecDeque<Resident>>,
    /// These limit how many work at once.
    slots: Slots,
}

impl Pool {
    pub fn new(slots: usize) -> Self {
        Self { idle: Mutex::default(), slots: Slots::new(slots) }
    }

    fn take(&self, key: ContentHash) -> Option<Resident> {
        let mut idle = self.idle.lock();
        let position = idle.iter().rposition(|resident| resident.key == key)?;
        idle.remove(position)
    }

    fn give_back(&self, resident: Resident, memory_bytes: u64) {
        let most = (memory_bytes / MEMORY_PER_IDLE_BYTES).clamp(1, MAX_IDLE);
        let mut idle = self.idle.lock();
        idle.push_back(resident);
        let evicted = (idle.len() as u64 > most).then(|| idle.pop_front());
        // Ending a process takes a moment, for which nobody else should wait.
        drop(idle);
        drop(evicted);
    }
}

/// Compiles the output model, if the checker can be one.
pub(super) fn compile(minizinc: &MiniZinc, prepared: &Prepared) -> Result<Option<String>, Fault> {
    let Some(text) = as_output_model(prepared) else { return Ok(None) };
    let folder = minizinc.folder()?;
    folder.write(CHECKER_FILE, text)?;
    let [ozn, fzn] = [OZN_FILE, "checker.fzn"].map(|name| folder.scratch().join(name).display().to_string());
    let flags = ["-c", "-O0", "--ozn", &ozn, "--fzn", &fzn, CHECKER_FILE].map(str::to_owned).to_vec();
    let arguments = [minizinc.checker_arguments()?, flags, prepared.checker_data.write(&folder)?].concat();
    let run = minizinc.capture(&folder, &arguments, minizinc.checker_limits())?;
    // What it traces while compiling would be missing from every answer.
    if !run.succeeded() || !run.stdout.is_empty() {
        tracing::debug!("the checker cannot stay resident: {}", run.describe());
        return Ok(None);
    }
    let ozn = std::fs::read_to_string(&ozn)
        .map_err(|error| Fault::new(format!("cannot read the compiled checker: {error}")))?;
    Ok(Some(repair(&ozn)))
}

pub(super) struct ResidentChecker<'a> {
    pub minizinc: &'a MiniZinc,
    pub prepared: &'a Prepared,
    /// What [`compile`] gave.
    pub ozn: &'a str,
    pub pool: &'a Pool,
    pub success_rate: &'a SuccessRate,
}

impl ResidentChecker<'_> {
    /// Gives nothing if the solution must go the stock way.
    pub fn ask(&self, solution: &Solution) -> Result<Option<CheckerReport>, Fault> {
        let Some(question) = question(&self.prepared.signature, solution) else { return Ok(None) };
        let _slot = self.pool.slots.acquire();
        let mut resident = match self.pool.take(self.prepared.key) {
            Some(resident) => resident,
            None => {
                let folder = self.minizinc.folder()?;
                folder.write(OZN_FILE, self.ozn)?;
                let arguments = ["--ozn-file", OZN_FILE, "--non-unique", "--soln-sep", END_MARK].map(str::to_owned);
                Resident { key: self.prepared.key, session: self.minizinc.start(folder, &arguments)?, checks: 0 }
            }
        };
        let end = format!("{END_MARK}\n");
        let asked_at = Instant::now();
        let answer = resident.session.ask(question.as_bytes(), end.as_bytes(), ANSWER_TIMEOUT, MAX_ANSWER_BYTES);
        // Reading the process's own clock would cost more than most answers do.
        crate::cpu::charge(asked_at.elapsed());
        self.success_rate.record(answer.is_some());
        let Some(answer) = answer else { return Ok(None) };
        resident.checks += 1;
        if resident.checks < CHECKS_PER_PROCESS {
            self.pool.give_back(resident, self.minizinc.sandbox().memory_bytes());
        }
        // What a declaration traces comes before the mark, and not as the stock way would print it.
        Ok(String::from_utf8_lossy(&answer).strip_prefix(GUARDED_MARK).and_then(|printed| self.read_report(printed)))
    }

    fn read_report(&self, printed: &str) -> Option<CheckerReport> {
        match printed.splitn(3, ASSERTION_MARK).collect::<Vec<_>>()[..] {
            [traced, text, _] => {
                Some(CheckerReport { traced: traced.to_owned(), ending: Ending::Refused(text.trim().to_owned()) })
            }
            _ => CheckerReport::finished(printed, self.prepared.prints_output())
                .or_else(|| CheckerReport::unsatisfiable(printed)),
        }
    }
}

/// Every twin, as plain numbers: an enum's name would crash the reader.
fn question(signature: &Signature, solution: &Solution) -> Option<String> {
    let (mut text, mut bounds) = (String::new(), String::from("0"));
    for (position, (_, value)) in signature.bindings(solution).enumerate() {
        value.bounds.iter().try_for_each(|axis| write!(bounds, ",{},{}", axis.0, axis.1)).ok()?;
        write!(text, "{TWIN}{position}=[").ok()?;
        for element in &value.elements {
            match element {
                Scalar::Int(number) => write!(text, "{number},"),
                Scalar::IntSet(set) if set.members().nth(MAX_LISTED_MEMBERS).is_some() || text.len() > 16 << 20 => {
                    return None;
                }
                Scalar::IntSet(set) => {
                    write!(
                        text,
                        "{{{}}},",
                        set.members().map(|member| member.to_string()).collect::<Vec<_>>().join(",")
                    )
                }
                other => write!(text, "{other},"),
            }
            .ok()?;
        }
        text.truncate(text.trim_end_matches(',').len());
        text.push_str("];\n");
    }
    Some(format!("{text}{BOUNDS}=[{bounds}];\n----------\n"))
}
