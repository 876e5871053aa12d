//! A semaphore for threads.

use parking_lot::{Condvar, Mutex};

pub(crate) struct Gate {
    free: Mutex<usize>,
    changed: Condvar,
}

pub(crate) struct Pass<'a>(&'a Gate);

impl Gate {
    pub fn new(places: usize) -> Self {
        Self { free: Mutex::new(places.max(1)), changed: Condvar::new() }
    }

    /// Waits for a place, unless `is_needless` comes true first. It is asked whenever a place is given back.
    pub fn enter_unless(&self, mut is_needless: impl FnMut() -> bool) -> Option<Pass<'_>> {
        let mut free = self.free.lock();
        while !is_needless() {
            if *free > 0 {
                *free -= 1;
                return Some(Pass(self));
            }
            self.changed.wait(&mut free);
        }
        None
    }

    pub fn enter(&self) -> Option<Pass<'_>> {
        self.enter_unless(|| false)
    }
}

impl Drop for Pass<'_> {
    fn drop(&mut self) {
        *self.0.free.lock() += 1;
        self.0.changed.notify_all();
    }
}
