//! Lets only as many runs start as fit in memory, each counted at its limit.

use parking_lot::{Condvar, Mutex};

use crate::layers::cgroups;

/// The memory that this process and its children may use: the least of the machine's and its cgroups' limits.
pub fn available_memory() -> u64 {
    let machine = nix::sys::sysinfo::sysinfo().map_or(u64::MAX, |info| info.ram_total());
    cgroups::memory_limit().map_or(machine, |limit| limit.min(machine))
}

/// Runs start in the order in which they asked, so that small ones never starve a large one.
#[derive(Debug)]
pub(crate) struct Budget {
    total_bytes: u64,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Debug, Default)]
struct State {
    reserved_bytes: u64,
    tickets_given: u64,
    tickets_served: u64,
}

/// Gives its memory back on drop.
pub(crate) struct Reservation<'a> {
    budget: &'a Budget,
    bytes: u64,
}

impl Budget {
    pub fn new(total_bytes: u64) -> Self {
        Self { total_bytes, state: Mutex::default(), changed: Condvar::new() }
    }

    pub fn total_bytes(&self) -> u64 {
        self.total_bytes
    }

    pub fn reserved_bytes(&self) -> u64 {
        self.state.lock().reserved_bytes
    }

    /// Waits until that much is free. A run that asks for more than there is gets all of it.
    pub fn reserve(&self, bytes: u64) -> Reservation<'_> {
        let bytes = bytes.min(self.total_bytes);
        let mut state = self.state.lock();
        let ticket = state.tickets_given;
        state.tickets_given += 1;
        while state.tickets_served != ticket || bytes > self.total_bytes - state.reserved_bytes {
            self.changed.wait(&mut state);
        }
        state.tickets_served += 1;
        state.reserved_bytes += bytes;
        self.changed.notify_all();
        Reservation { budget: self, bytes }
    }
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        self.budget.state.lock().reserved_bytes -= self.bytes;
        self.budget.changed.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_run_that_would_fit_waits_behind_a_large_one() {
        let budget = Budget::new(10);
        let started = Mutex::new(Vec::new());
        let running = [budget.reserve(3), budget.reserve(3)];
        std::thread::scope(|scope| {
            for (ticket, bytes) in [(3, 99), (4, 1)] {
                let (budget, started) = (&budget, &started);
                scope.spawn(move || {
                    let _reservation = budget.reserve(bytes);
                    started.lock().push(bytes);
                });
                while budget.state.lock().tickets_given < ticket {
                    std::thread::yield_now();
                }
            }
            assert_eq!(budget.state.lock().reserved_bytes, 6);
            drop(running);
        });
        assert_eq!(*started.lock(), [99, 1]);
    }
}
