//! Checkers that stay running, and answer in a fraction of a millisecond.

use std::collections::VecDeque;
use std::fmt::Write;
use std::time::{Duration, Instant};

use gradefleet_course::ContentHash;
use gradefleet_sandbox::Session;
use gradefleet_syntax::{Scalar, Signature, Solution};
use parking_lot::Mutex;

use super::backoff::Backoff;
use super::rewrite::{ASSERTION_MARK, BOUNDS, GUARDED_MARK, TWIN, as_output_model, repair};
use super::slots::Slots;
use crate::prepare::{CHECKER_FILE, Prepared};
use crate::report::{CheckerReport, END_MARK, Ending};
use gradefleet_minizinc::Fault;
use gradefleet_minizinc::MiniZinc;

/// What a process's supervisor and the kernel take for it.
const OVERHEAD_BYTES: u64 = 1 << 20;
/// How often a process's memory is measured, after its first check.
const CHECKS_PER_MEASUREMENT: u32 = 64;
/// A process grows by a few kilobytes with each check.
const CHECKS_PER_PROCESS: u32 = 10_000;
/// An answer that takes more CPU time is left to the stock way.
const ANSWER_TIME: Duration = Duration::from_secs(5);
const MAX_ANSWER_BYTES: usize = 1 << 20;
/// The reader takes only listed sets and single ranges.
const MAX_LISTED_MEMBERS: usize = 100_000;
const OZN_FILE: &str = "checker.ozn";

struct Resident {
    key: ContentHash,
    session: Session,
    checks: u32,
    memory_bytes: u64,
}

/// The resident processes of all checkers.
pub(super) struct Pool {
    /// The one that has been idle longest comes first, and is the first to make room.
    idle: Mutex<VecDeque<Resident>>,
    most_idle_bytes: u64,
    /// These limit how many work at once.
    slots: Slots,
}

impl Pool {
    pub fn new(slots: usize, most_idle_bytes: u64) -> Self {
        Self { idle: Mutex::default(), most_idle_bytes, slots: Slots::new(slots) }
    }

    fn take(&self, key: ContentHash) -> Option<Resident> {
        let mut idle = self.idle.lock();
        let position = idle.iter().rposition(|resident| resident.key == key)?;
        idle.remove(position)
    }

    fn give_back(&self, mut resident: Resident) {
        if resident.checks.is_multiple_of(CHECKS_PER_MEASUREMENT) {
            resident.memory_bytes = OVERHEAD_BYTES + resident.session.private_memory_bytes().unwrap_or(0);
        }
        resident.checks += 1;
        if resident.checks >= CHECKS_PER_PROCESS {
            return;
        }
        let mut idle = self.idle.lock();
        idle.push_back(resident);
        let mut evicted = Vec::new();
        while idle.len() > 1 && idle.iter().map(|resident| resident.memory_bytes).sum::<u64>() > self.most_idle_bytes {
            evicted.extend(idle.pop_front());
        }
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
    pub backoff: &'a Backoff,
}

impl ResidentChecker<'_> {
    /// Gives nothing if the solution must go the stock way.
    pub fn ask(&self, solution: &Solution) -> Result<Option<CheckerReport>, Fault> {
        let question = question(&self.prepared.signature, solution);
        let Some(question) = question.filter(|_| self.backoff.allows_a_try()) else { return Ok(None) };
        let _slot = self.pool.slots.acquire();
        let mut resident = self.pool.take(self.prepared.key).map_or_else(|| self.start(), Ok)?;
        let session = &mut resident.session;
        let (end, patience) = (format!("{END_MARK}\n"), self.minizinc.patience(ANSWER_TIME));
        let (asked_at, cpu_before) = (Instant::now(), session.cpu());
        let answer = session.ask(question.as_bytes(), end.as_bytes(), patience, MAX_ANSWER_BYTES);
        // A process that has ended has no clock any more.
        let used = session.cpu().zip(cpu_before).map(|(after, before)| after.saturating_sub(before));
        gradefleet_minizinc::cpu::charge(used.unwrap_or_else(|| asked_at.elapsed().min(patience.cpu)));
        self.backoff.record(answer.is_some());
        let Some(answer) = answer else { return Ok(None) };
        self.pool.give_back(resident);
        // What a declaration traces comes before the mark, and not as the stock way would print it.
        Ok(String::from_utf8_lossy(&answer).strip_prefix(GUARDED_MARK).and_then(|printed| self.read_report(printed)))
    }

    fn start(&self) -> Result<Resident, Fault> {
        let folder = self.minizinc.folder()?;
        folder.write(OZN_FILE, self.ozn)?;
        let arguments = ["--ozn-file", OZN_FILE, "--non-unique", "--soln-sep", END_MARK].map(str::to_owned);
        let session = self.minizinc.start(folder, &arguments, self.ozn.len())?;
        Ok(Resident { key: self.prepared.key, session, checks: 0, memory_bytes: 0 })
    }

    fn read_report(&self, printed: &str) -> Option<CheckerReport> {
        match printed.splitn(3, ASSERTION_MARK).collect::<Vec<_>>()[..] {
            [traced, text, _] => Some(CheckerReport::new(traced, Ending::AssertionFailed(text.trim().to_owned()))),
            _ => CheckerReport::finished(printed, self.prepared.has_output)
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
