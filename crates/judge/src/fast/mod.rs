//! The fast paths of asking a checker. Whatever they cannot answer for certain goes the stock way, and a sample of what
//! they do answer is checked again that way.

mod backoff;
mod batch;
mod resident;
mod rewrite;
mod slots;

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

pub(crate) use backoff::Backoff;
pub use batch::MAX_BATCH;
use batch::{BatchChecker, Batches};
use gradefleet_course::ContentHash;
use gradefleet_syntax::Solution;
use parking_lot::Mutex;
use resident::{Pool, ResidentChecker};
use slots::Slots;

use crate::prepare::Prepared;
use crate::report::CheckerReport;
use gradefleet_minizinc::Fault;
use gradefleet_minizinc::MiniZinc;
use gradefleet_minizinc::Settings;

/// What was done, for metrics. A reader may reset them.
#[derive(Debug, Default)]
pub struct Counters {
    pub resident: AtomicU64,
    pub batch: AtomicU64,
    pub stock: AtomicU64,
    pub cached: AtomicU64,
    pub disagreements: AtomicU64,
    /// Models on one instance that were run, and that were judged from kept runs alone.
    pub solved: AtomicU64,
    pub reused: AtomicU64,
}

/// What all checkers share.
pub struct FastPaths {
    pub counters: Counters,
    /// These limit the compiling runs of checks that have no slot of their own.
    pub(crate) checker_slots: Slots,
    pool: Pool,
    /// The checkers whose fast path has failed an audit.
    disabled: Mutex<HashSet<ContentHash>>,
}

impl FastPaths {
    pub fn new(settings: &Settings) -> Self {
        Self {
            counters: Counters::default(),
            checker_slots: Slots::new(settings.checks_at_once),
            pool: Pool::new(settings.checks_at_once, settings.resident_memory_bytes),
            disabled: Mutex::default(),
        }
    }

    pub fn disable(&self, checker: ContentHash) {
        self.disabled.lock().insert(checker);
    }

    pub fn is_enabled(&self, checker: &ContentHash) -> bool {
        !self.disabled.lock().contains(checker)
    }
}

enum Strategy {
    /// This holds the compiled output model.
    Resident(String),
    Batch(Batches),
    Stock,
}

/// How a checker can be asked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Way {
    Resident,
    Batch,
    Stock,
}

/// What is known of one checker on one instance.
#[derive(Default)]
pub struct FastState {
    strategy: Mutex<Option<Arc<Strategy>>>,
    backoff: Backoff,
    answers: AtomicU64,
    /// Whether a rejection, and an acceptance, has been confirmed the stock way.
    confirmed: [AtomicBool; 2],
}

/// Asks one checker on one instance by its fast path, if it has one.
pub struct FastChecker<'a> {
    pub minizinc: &'a MiniZinc,
    pub prepared: &'a Prepared,
    pub paths: &'a FastPaths,
    pub state: &'a FastState,
    /// For batches of this submission's own solutions, so that its failures slow no other.
    pub(crate) own_backoff: Backoff,
}

impl FastChecker<'_> {
    /// Starting a fast path costs about as much as three checks the stock way.
    pub fn is_worthwhile(&self, solutions: usize) -> bool {
        !self.minizinc.settings.one_shot || solutions > 4
    }

    /// Whether no audit has found this checker's fast path wrong.
    pub fn is_enabled(&self) -> bool {
        self.paths.is_enabled(&self.prepared.checker_id)
    }

    /// The fastest way that suits the checker, whether or not that is turned off.
    pub fn possible_way(&self) -> Result<Way, Fault> {
        Ok(self.possible_strategy()?.way())
    }

    pub fn way(&self) -> Result<Way, Fault> {
        Ok(self.strategy()?.way())
    }

    /// Gives the checker's reports on the first so many solutions, with nothing for one that must go the stock way.
    pub fn ask(&self, solutions: &[Solution]) -> Result<Vec<Option<CheckerReport>>, Fault> {
        let counters = &self.paths.counters;
        let (reports, counter) = match (&*self.strategy()?, solutions) {
            (Strategy::Resident(ozn), [first, ..]) => (vec![self.resident(ozn).ask(first)?], &counters.resident),
            (Strategy::Batch(batches), _) => {
                (self.batch(batches, &self.own_backoff).ask_in_order(solutions)?, &counters.batch)
            }
            _ => return Ok(vec![None; solutions.len()]),
        };
        counter.fetch_add(reports.iter().flatten().count() as u64, Relaxed);
        Ok(reports)
    }

    /// Asks only a checker that is resident, and counts nothing.
    pub fn ask_resident(&self, solution: &Solution) -> Result<Option<CheckerReport>, Fault> {
        match &*self.strategy()? {
            Strategy::Resident(ozn) => self.resident(ozn).ask(solution),
            _ => Ok(None),
        }
    }

    /// Asks about one solution, which may share a batch with those of other submissions.
    pub fn ask_with_other_threads(&self, solution: &Solution) -> Result<Option<CheckerReport>, Fault> {
        let Strategy::Batch(batches) = &*self.strategy()? else {
            return Ok(self.ask(std::slice::from_ref(solution))?.swap_remove(0));
        };
        let report =
            self.batch(batches, &self.state.backoff).ask_with_other_threads(solution, &self.paths.checker_slots)?;
        self.paths.counters.batch.fetch_add(report.is_some().into(), Relaxed);
        Ok(report)
    }

    /// Answers are audited until one of their kind has been confirmed, and then one in `audit_every`.
    pub fn wants_audit(&self, accepts: bool) -> bool {
        let answers = self.state.answers.fetch_add(1, Relaxed) + 1;
        let is_sampled = answers.is_multiple_of(self.minizinc.settings.audit_every);
        is_sampled || !self.state.confirmed[usize::from(accepts)].load(Relaxed)
    }

    pub fn record_agreement(&self, accepts: bool) {
        self.state.confirmed[usize::from(accepts)].store(true, Relaxed);
    }

    /// From now on this checker is asked only the stock way, on every instance.
    pub fn record_disagreement(&self) {
        self.paths.disable(self.prepared.checker_id);
        self.paths.counters.disagreements.fetch_add(1, Relaxed);
    }

    fn strategy(&self) -> Result<Arc<Strategy>, Fault> {
        if self.minizinc.settings.fast && self.is_enabled() {
            self.possible_strategy()
        } else {
            Ok(Arc::new(Strategy::Stock))
        }
    }

    fn possible_strategy(&self) -> Result<Arc<Strategy>, Fault> {
        let mut known = self.state.strategy.lock();
        if let Some(strategy) = &*known {
            return Ok(strategy.clone());
        }
        let compile = || resident::compile(self.minizinc, self.prepared);
        let ozn = self.minizinc.disk.get_or_make(&("resident", self.prepared.key), compile)?;
        let in_batches = || Batches::new(self.minizinc, self.prepared).map(Strategy::Batch);
        let strategy = ozn.map(Strategy::Resident).or_else(in_batches);
        Ok(known.insert(Arc::new(strategy.unwrap_or(Strategy::Stock))).clone())
    }

    fn resident<'a>(&'a self, ozn: &'a str) -> ResidentChecker<'a> {
        let Self { minizinc, prepared, paths, state, .. } = self;
        ResidentChecker { minizinc, prepared, ozn, pool: &paths.pool, backoff: &state.backoff }
    }

    fn batch<'a>(&'a self, batches: &'a Batches, backoff: &'a Backoff) -> BatchChecker<'a> {
        BatchChecker { minizinc: self.minizinc, prepared: self.prepared, batches, backoff }
    }
}

impl Strategy {
    fn way(&self) -> Way {
        match self {
            Self::Resident(_) => Way::Resident,
            Self::Batch(_) => Way::Batch,
            Self::Stock => Way::Stock,
        }
    }
}
