//! A semaphore for threads.

use parking_lot::{Condvar, Mutex};

pub(crate) struct Semaphore {
    free: Mutex<usize>,
    changed: Condvar,
}

pub(crate) struct Permit<'a>(&'a Semaphore);

impl Semaphore {
    pub fn new(permits: usize) -> Self {
        Self { free: Mutex::new(permits.max(1)), changed: Condvar::new() }
    }

    /// Waits for a permit, unless `is_needless` comes true first. It is asked whenever a permit is given back.
    pub fn acquire_unless(&self, mut is_needless: impl FnMut() -> bool) -> Option<Permit<'_>> {
        let mut free = self.free.lock();
        while !is_needless() {
            if *free > 0 {
                *free -= 1;
                return Some(Permit(self));
            }
            self.changed.wait(&mut free);
        }
        None
    }

    pub fn acquire(&self) -> Option<Permit<'_>> {
        self.acquire_unless(|| false)
    }
}

impl Drop for Permit<'_> {
    fn drop(&mut self) {
        *self.0.free.lock() += 1;
        self.0.changed.notify_all();
    }
}
