//! The fast ways of asking a checker. Whatever they cannot answer for certain goes the stock way, and a sample of what
//! they do answer is checked again that way.

mod batch;
mod gate;
mod resident;
mod rewrite;

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

pub(crate) use batch::MAX_BATCH;
use gate::Gate;
use gradefleet_course::ContentHash;
use gradefleet_syntax::Solution;
use parking_lot::Mutex;

use crate::check::Said;
use crate::{Case, Fault, Settings};

/// A fast way that fails this many times more often than it works only wastes time.
const FAILURES_BORNE: u64 = 16;

/// What was done, for metrics. A reader may reset them.
#[derive(Debug, Default)]
pub struct Counters {
    pub resident: AtomicU64,
    pub batch: AtomicU64,
    pub stock: AtomicU64,
    pub cached: AtomicU64,
    pub disagreements: AtomicU64,
}

/// What all checkers share.
pub(crate) struct Fast {
    pub counters: Counters,
    /// For the compiling runs of solution parts. A model's checks have its slot.
    pub checkers_at_work: Gate,
    residents_at_work: Gate,
    pool: resident::Pool,
    distrusted: Mutex<HashSet<ContentHash>>,
}

impl Fast {
    pub fn new(settings: &Settings) -> Self {
        Self {
            counters: Counters::default(),
            checkers_at_work: Gate::new(settings.checks_at_once),
            residents_at_work: Gate::new(settings.checks_at_once),
            pool: resident::Pool::default(),
            distrusted: Mutex::default(),
        }
    }

    pub fn distrust(&self, checker: ContentHash) {
        self.distrusted.lock().insert(checker);
    }

    pub fn trusts(&self, checker: &ContentHash) -> bool {
        !self.distrusted.lock().contains(checker)
    }
}

enum Way {
    Resident(String),
    Batch(batch::Template),
    Stock,
}

/// What is known of one checker on one instance.
#[derive(Default)]
pub(crate) struct FastState {
    way: Mutex<Option<Arc<Way>>>,
    successes: AtomicU64,
    failures: AtomicU64,
    answers: AtomicU64,
    /// Whether a rejection, and an acceptance, has been confirmed the stock way.
    pub confirmed: [AtomicBool; 2],
}

impl FastState {
    fn note_attempt(&self, worked: bool) {
        (if worked { &self.successes } else { &self.failures }).fetch_add(1, Relaxed);
    }

    /// Answers are audited until one of their kind has been confirmed, and then one in `every`.
    pub fn wants_audit(&self, accepts: bool, every: u64) -> bool {
        let is_sampled = (self.answers.fetch_add(1, Relaxed) + 1).is_multiple_of(every);
        is_sampled || !self.confirmed[usize::from(accepts)].load(Relaxed)
    }
}

impl Case<'_> {
    fn way(&self) -> Result<Arc<Way>, Fault> {
        let state = &self.prepared.fast;
        let is_futile = state.failures.load(Relaxed) > FAILURES_BORNE + 4 * state.successes.load(Relaxed);
        if !self.minizinc.settings.fast || is_futile || !self.fast.trusts(&self.prepared.checker_id) {
            return Ok(Arc::new(Way::Stock));
        }
        let mut known = state.way.lock();
        if let Some(way) = &*known {
            return Ok(way.clone());
        }
        let ozn = self.minizinc.disk.get_or_make(&("resident", self.prepared.key), || self.compile_resident())?;
        let way = ozn.map(Way::Resident).or_else(|| batch::Template::new(self.prepared).map(Way::Batch));
        Ok(known.insert(Arc::new(way.unwrap_or(Way::Stock))).clone())
    }

    pub(crate) fn has_fast_way(&self) -> Result<bool, Fault> {
        Ok(!matches!(*self.way()?, Way::Stock))
    }

    /// For each solution what the checker said, or nothing if it must go the stock way.
    pub(crate) fn ask_fast(&self, solutions: &[Solution]) -> Result<Vec<Option<Said>>, Fault> {
        let counters = &self.fast.counters;
        let (heard, counter) = match (&*self.way()?, solutions) {
            (Way::Resident(ozn), _) => {
                (solutions.iter().map(|it| self.ask_resident(ozn, it)).collect::<Result<_, _>>()?, &counters.resident)
            }
            (Way::Batch(template), [only]) if self.is_solution_part() => {
                (vec![self.ask_together(template, only)?], &counters.batch)
            }
            (Way::Batch(template), _) => (self.ask_batch(template, solutions)?, &counters.batch),
            (Way::Stock, _) => return Ok(vec![None; solutions.len()]),
        };
        counter.fetch_add(heard.iter().flatten().count() as u64, Relaxed);
        Ok(heard)
    }
}
