//! Checkers that stay running, and answer in a fraction of a millisecond.

use std::collections::VecDeque;
use std::fmt::Write;
use std::time::Duration;

use gradefleet_course::ContentHash;
use gradefleet_sandbox::Session;
use gradefleet_syntax::{Scalar, Signature, Solution};
use parking_lot::Mutex;

use super::rewrite::{ASSERTION_MARK, BOUNDS, GUARDED_MARK, TWIN, as_output_model, repair};
use crate::check::{END_MARK, Ending, Said};
use crate::prepare::CHECKER_FILE;
use crate::{Case, Fault};

/// Each takes 20 to 40 MB. The one that has been idle longest makes room.
const MAX_IDLE: u64 = 12;
/// A small worker keeps one idle for each so much of the memory that its runs share.
const MEMORY_PER_IDLE_BYTES: u64 = 192 << 20;
/// A process grows by a few kilobytes with each check.
const CHECKS_PER_PROCESS: u32 = 10_000;
/// A slower answer is left to the stock way, which counts CPU time.
const ANSWER_PATIENCE: Duration = Duration::from_secs(2);
const MAX_ANSWER_BYTES: usize = 1 << 20;
/// The reader takes only listed sets and single ranges.
const MAX_LISTED_MEMBERS: usize = 100_000;
const OZN_FILE: &str = "checker.ozn";

struct Resident {
    key: ContentHash,
    session: Session,
    checks: u32,
}

#[derive(Default)]
pub(super) struct Pool(Mutex<VecDeque<Resident>>);

impl Pool {
    fn take(&self, key: ContentHash) -> Option<Resident> {
        let mut idle = self.0.lock();
        let position = idle.iter().rposition(|resident| resident.key == key)?;
        idle.remove(position)
    }

    fn give_back(&self, resident: Resident, memory_bytes: u64) {
        let most = (memory_bytes / MEMORY_PER_IDLE_BYTES).clamp(1, MAX_IDLE);
        let mut idle = self.0.lock();
        idle.push_back(resident);
        let evicted = (idle.len() as u64 > most).then(|| idle.pop_front());
        // Ending a process takes a moment, for which nobody else should wait.
        drop(idle);
        drop(evicted);
    }
}

impl Case<'_> {
    /// The output model, if the checker can be one.
    pub(super) fn compile_resident(&self) -> Result<Option<String>, Fault> {
        let Some(text) = as_output_model(self.prepared) else { return Ok(None) };
        let folder = self.minizinc.folder()?;
        folder.write(CHECKER_FILE, text)?;
        let [ozn, fzn] = [OZN_FILE, "checker.fzn"].map(|name| folder.scratch().join(name).display().to_string());
        let flags = ["-c", "-O0", "--ozn", &ozn, "--fzn", &fzn, CHECKER_FILE].map(str::to_owned).to_vec();
        let arguments =
            [self.minizinc.checker_arguments()?, flags, self.prepared.checker_data.write(&folder)?].concat();
        let run = self.minizinc.capture(&folder, &arguments, self.minizinc.checker_limits())?;
        // What it traces while compiling would be missing from every answer.
        if !run.succeeded() || !run.stdout.is_empty() {
            tracing::debug!("the checker cannot stay resident: {}", run.account());
            return Ok(None);
        }
        let ozn = std::fs::read_to_string(&ozn)
            .map_err(|error| Fault(format!("cannot read the compiled checker: {error}")))?;
        Ok(Some(repair(&ozn)))
    }

    /// Nothing if the solution must go the stock way.
    pub(super) fn ask_resident(&self, ozn: &str, solution: &Solution) -> Result<Option<Said>, Fault> {
        let Some(question) = question(&self.prepared.signature, solution) else { return Ok(None) };
        let _pass = self.fast.residents_at_work.enter();
        let mut resident = match self.fast.pool.take(self.prepared.key) {
            Some(resident) => resident,
            None => {
                let folder = self.minizinc.folder()?;
                folder.write(OZN_FILE, ozn)?;
                let arguments = ["--ozn-file", OZN_FILE, "--non-unique", "--soln-sep", END_MARK].map(str::to_owned);
                Resident { key: self.prepared.key, session: self.minizinc.start(folder, &arguments)?, checks: 0 }
            }
        };
        let end = format!("{END_MARK}\n");
        let answer = resident.session.ask(question.as_bytes(), end.as_bytes(), ANSWER_PATIENCE, MAX_ANSWER_BYTES);
        self.prepared.fast.note_attempt(answer.is_some());
        let Some(answer) = answer else { return Ok(None) };
        resident.checks += 1;
        if resident.checks < CHECKS_PER_PROCESS {
            self.fast.pool.give_back(resident, self.minizinc.sandbox().memory_bytes());
        }
        // What a declaration traces comes before the mark, and not as the stock way would print it.
        Ok(String::from_utf8_lossy(&answer).strip_prefix(GUARDED_MARK).and_then(|report| self.hear_resident(report)))
    }

    fn hear_resident(&self, report: &str) -> Option<Said> {
        match report.splitn(3, ASSERTION_MARK).collect::<Vec<_>>()[..] {
            [traced, text, _] => {
                Some(Said { traced: traced.to_owned(), ending: Ending::Refused(text.trim().to_owned()) })
            }
            _ => self.finished(report).or_else(|| Said::unsatisfiable(report)),
        }
    }
}

/// Every twin, as plain numbers: an enum's name would crash the reader.
fn question(signature: &Signature, solution: &Solution) -> Option<String> {
    let (mut text, mut bounds) = (String::new(), String::from("0"));
    for (position, (_, value)) in signature.bindings(solution).enumerate() {
        value.bounds.iter().try_for_each(|it| write!(bounds, ",{},{}", it.0, it.1)).ok()?;
        write!(text, "{TWIN}{position}=[").ok()?;
        for element in &value.elements {
            match element {
                Scalar::Int(number) => write!(text, "{number},"),
                Scalar::IntSet(set) if set.members().nth(MAX_LISTED_MEMBERS).is_some() || text.len() > 16 << 20 => {
                    return None;
                }
                Scalar::IntSet(set) => {
                    write!(text, "{{{}}},", set.members().map(|it| it.to_string()).collect::<Vec<_>>().join(","))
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
