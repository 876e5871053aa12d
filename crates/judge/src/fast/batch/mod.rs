//! Checks many solutions in one MiniZinc run, for a checker that cannot stay resident.
//!
//! `template` writes the program, and `gathering` brings the solutions of different submissions together. A solution that
//! makes the run fail spoils it. The batch is then split, so one solution never changes what is said of another.

mod gathering;
mod template;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Duration;

use gathering::Gathering;
use gradefleet_syntax::Solution;
use template::{Rejection, Template};

use super::backoff::Backoff;
use super::slots::Slots;
use crate::prepare::{CHECKER_FILE, Prepared};
use crate::report::CheckerReport;
use gradefleet_minizinc::Fault;
use gradefleet_minizinc::{MiniZinc, Run};

/// Past this, each solution in a batch costs more and not less.
pub const MAX_BATCH: usize = 256;
const FIRST_BATCH: usize = 32;
/// Splitting a smaller batch costs more than the stock way does.
const SMALLEST_SPLIT: usize = 6;
/// A batch is sized to take this much CPU time.
const USUAL_BATCH_TIME: Duration = Duration::from_millis(600);
/// The limit for a batch of one model's solutions.
const OWN_BATCH_TIME: Duration = Duration::from_secs(5);
/// The limit for a batch that learners share, all of whom wait for the slowest solution in it.
const SHARED_BATCH_TIME: Duration = Duration::from_secs(2);
/// A solution with more values would slow the others that share its batch.
const MAX_VALUES_SHARED: usize = 10_000;

/// For each solution what the checker said, or nothing if it must go the stock way.
type Reports = Vec<Option<CheckerReport>>;

/// What is known of one checker's batches on one instance.
pub(super) struct Batches {
    /// For a model's solutions, which are nearly always right.
    own: Template,
    /// For solutions of many learners, of which many are wrong.
    shared: Template,
    /// Set once MiniZinc has refused `shared`, for a constraint that it cannot reify.
    cannot_reify: AtomicBool,
    size: AtomicUsize,
    gathering: Gathering,
}

impl Batches {
    /// Gives nothing if the checker cannot be copied for each solution.
    pub fn new(minizinc: &MiniZinc, prepared: &Prepared) -> Option<Self> {
        let can_search = prepared.is_judged_by_gecode(minizinc);
        Some(Self {
            own: Template::new(prepared, can_search, Rejection::SpoilsTheRun)?,
            shared: Template::new(prepared, can_search, Rejection::IsReported)?,
            cannot_reify: AtomicBool::new(false),
            size: FIRST_BATCH.into(),
            gathering: Gathering::default(),
        })
    }
}

/// Whose solutions are in a batch.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Authors {
    One,
    Several,
}

pub(super) struct BatchChecker<'a> {
    pub minizinc: &'a MiniZinc,
    pub prepared: &'a Prepared,
    pub batches: &'a Batches,
    pub backoff: &'a Backoff,
}

impl BatchChecker<'_> {
    /// Asks about one model's solutions, and gives reports on the first so many.
    pub fn ask_in_order(&self, solutions: &[Solution]) -> Result<Reports, Fault> {
        self.ask(&solutions[..solutions.len().min(self.batches.size.load(Relaxed))], Authors::One)
    }

    /// Joins whichever solutions other threads bring while every checker process is busy.
    pub fn ask_with_other_threads(&self, solution: &Solution, slots: &Slots) -> Result<Option<CheckerReport>, Fault> {
        if solution.count_values() > MAX_VALUES_SHARED {
            return Ok(None);
        }
        let size = self.batches.size.load(Relaxed);
        self.batches.gathering.join(solution, size, slots, |solutions| self.ask(solutions, Authors::Several))
    }

    fn ask(&self, solutions: &[Solution], authors: Authors) -> Result<Reports, Fault> {
        let unanswered = || Ok(vec![None; solutions.len()]);
        if solutions.len() <= 1 || !self.backoff.allows_a_try() {
            return unanswered();
        }
        let is_reified = authors == Authors::Several && !self.batches.cannot_reify.load(Relaxed);
        let template = if is_reified { &self.batches.shared } else { &self.batches.own };
        let run = self.run(&template.program(self.prepared, solutions), authors)?;
        self.resize(solutions.len(), run.report.cpu);
        let reports = run.succeeded().then(|| template::read_reports(self.prepared, solutions, &run.stdout)).flatten();
        self.backoff.record(reports.is_some());
        match reports {
            Some(reports) => Ok(reports),
            None if is_reified && run.cannot_reify() => {
                self.batches.cannot_reify.store(true, Relaxed);
                self.ask(solutions, authors)
            }
            // Each split would keep the others waiting for the slow solution once more.
            None if run.limit().is_some() && authors == Authors::Several => unanswered(),
            None if solutions.len() < SMALLEST_SPLIT => unanswered(),
            None => self.ask_in_halves(solutions, authors),
        }
    }

    fn ask_in_halves(&self, solutions: &[Solution], authors: Authors) -> Result<Reports, Fault> {
        let (first, second) = solutions.split_at(solutions.len() / 2);
        let mut reports = self.ask(first, authors)?;
        // A model's first wrong solution decides, and it is probably in the first half.
        if authors == Authors::Several {
            reports.extend(self.ask(second, authors)?);
        }
        Ok(reports)
    }

    /// The size of a batch changes no report, so it may follow the clock.
    fn resize(&self, solutions: usize, used: Duration) {
        let fitting = (solutions as f64 * USUAL_BATCH_TIME.div_duration_f64(used)) as usize;
        // A small batch is mostly the start of MiniZinc, and says nothing against a larger one.
        if fitting > self.batches.size.load(Relaxed) || used > USUAL_BATCH_TIME {
            self.batches.size.store(fitting.clamp(SMALLEST_SPLIT, MAX_BATCH), Relaxed);
        }
    }

    fn run(&self, program: &str, authors: Authors) -> Result<Run, Fault> {
        let folder = self.minizinc.folder()?;
        folder.write(CHECKER_FILE, program)?;
        let mut arguments = self.prepared.solver_arguments(self.minizinc)?;
        arguments.push(CHECKER_FILE.to_owned());
        arguments.extend(self.prepared.checker_data.write(&folder)?);
        let cpu = if authors == Authors::One { OWN_BATCH_TIME } else { SHARED_BATCH_TIME };
        self.minizinc.capture(&folder, &arguments, self.minizinc.batch_limits(cpu))
    }
}
