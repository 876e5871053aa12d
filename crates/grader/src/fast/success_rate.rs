//! Counts how often a fast path gives an answer.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// A fast path may fail this often, and four times more for each success.
const TOLERATED_FAILURES: u64 = 16;

#[derive(Default)]
pub(super) struct SuccessRate {
    successes: AtomicU64,
    failures: AtomicU64,
}

impl SuccessRate {
    pub fn record(&self, succeeded: bool) {
        let counter = if succeeded { &self.successes } else { &self.failures };
        counter.fetch_add(1, Relaxed);
    }

    /// Whether the path fails so often that it only wastes time.
    pub fn is_too_low(&self) -> bool {
        self.failures.load(Relaxed) > TOLERATED_FAILURES + 4 * self.successes.load(Relaxed)
    }
}
