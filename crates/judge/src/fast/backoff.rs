//! Tries a fast path less often while it keeps failing.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

const TOLERATED_FAILURES: u64 = 16;
/// After those, it is tried once in this many times, until it works again.
const TRY_EVERY: u64 = 8;

#[derive(Default)]
pub(crate) struct Backoff {
    failures_in_a_row: AtomicU64,
    times_asked: AtomicU64,
}

impl Backoff {
    pub fn record(&self, succeeded: bool) {
        match succeeded {
            true => self.failures_in_a_row.store(0, Relaxed),
            false => drop(self.failures_in_a_row.fetch_add(1, Relaxed)),
        }
    }

    pub fn allows_a_try(&self) -> bool {
        self.failures_in_a_row.load(Relaxed) < TOLERATED_FAILURES
            || (self.times_asked.fetch_add(1, Relaxed) + 1).is_multiple_of(TRY_EVERY)
    }
}
