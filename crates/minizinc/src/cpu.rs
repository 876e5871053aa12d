//! Adds up the CPU time that a piece of grading takes: that of its thread, and that of the programs which it runs.

use std::cell::Cell;
use std::time::Duration;

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

thread_local! {
    /// What other threads and processes have used on this thread's behalf.
    static DELEGATED: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

pub fn measure_cpu<T>(work: impl FnOnce() -> T) -> (T, Duration) {
    let before = used_so_far();
    let outcome = work();
    (outcome, used_so_far().saturating_sub(before))
}

/// Counts time that another thread or process used for this thread.
pub fn charge(used: Duration) {
    DELEGATED.set(DELEGATED.get() + used);
}

fn used_so_far() -> Duration {
    let own = getrusage(UsageWho::RUSAGE_THREAD).map(|usage| usage.user_time() + usage.system_time());
    DELEGATED.get() + Duration::from_micros(own.map_or(0, |time| time.num_microseconds().unsigned_abs()))
}
