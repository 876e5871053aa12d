//! Limits how many checkers work at once, without letting a slow one keep the quick ones waiting.

use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

/// A check that has taken this long no longer counts as one of the usual number.
const SLOW_AFTER: Duration = Duration::from_millis(500);
/// How many slow checks may run beside the usual number.
const MAX_SLOW: usize = 2;

pub(crate) struct Slots {
    usual: usize,
    /// When each slot that is in use was taken, oldest first.
    taken: Mutex<Vec<Instant>>,
    freed: Condvar,
}

/// It is given back on drop.
pub(crate) struct Slot<'a> {
    slots: &'a Slots,
    taken_at: Instant,
}

impl Slots {
    pub fn new(usual: usize) -> Self {
        Self { usual: usual.max(1), taken: Mutex::default(), freed: Condvar::new() }
    }

    pub fn acquire(&self) -> Slot<'_> {
        let mut taken = self.taken.lock();
        loop {
            let now = Instant::now();
            // With `usual` or more in use, this is the one that must turn slow to make room.
            let free_at = taken.len().checked_sub(self.usual).map_or(now, |position| taken[position] + SLOW_AFTER);
            if taken.len() >= self.usual + MAX_SLOW {
                self.freed.wait(&mut taken);
            } else if free_at > now {
                self.freed.wait_until(&mut taken, free_at);
            } else {
                taken.push(now);
                return Slot { slots: self, taken_at: now };
            }
        }
    }
}

impl Drop for Slot<'_> {
    fn drop(&mut self) {
        let mut taken = self.slots.taken.lock();
        if let Some(position) = taken.iter().position(|taken_at| *taken_at == self.taken_at) {
            taken.remove(position);
        }
        self.slots.freed.notify_one();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slow_checks_make_room_for_others_up_to_a_bound() {
        let slots = Slots::new(1);
        let mut held: Vec<Slot> = (0..=MAX_SLOW).map(|_| slots.acquire()).collect();
        assert!(held.windows(2).all(|pair| pair[1].taken_at >= pair[0].taken_at + SLOW_AFTER));
        std::thread::scope(|scope| {
            let waiter = scope.spawn(|| slots.acquire().taken_at);
            std::thread::sleep(SLOW_AFTER * 2);
            let freed_at = Instant::now();
            held.pop();
            assert!(waiter.join().unwrap() >= freed_at);
        });
    }
}
