//! Has a worker on a starved machine take less, and wait longer for what it takes.

use std::time::Duration;

use gradefleet_grader::Grader;
use prometheus::IntGauge;
use tokio::sync::watch;

/// Each level halves the models that run at once, and doubles the limits on the wall clock.
const HIGHEST_LEVEL: u32 = 5;
/// How long a level lasts after the last starved run.
const RECOVERY_TIME: Duration = Duration::from_secs(300);

pub(crate) struct Throttle {
    slots: u16,
    level: watch::Sender<u32>,
}

impl Throttle {
    pub fn new(slots: u16) -> Self {
        Self { slots, level: watch::Sender::new(0) }
    }

    pub fn level(&self) -> u32 {
        *self.level.borrow()
    }

    /// Runs that were starved together raise the level once, so each names the level at which it started.
    pub fn tighten(&self, level_at_start: u32) {
        self.level.send_modify(|level| *level = (level_at_start + 1).clamp(*level, HIGHEST_LEVEL));
    }

    /// Slots are numbered from 0, and the first is always open.
    pub fn is_open(&self, slot: u16) -> bool {
        slot < self.open_slots(self.level())
    }

    pub async fn wait_until(&self, slot: u16, is_open: bool) {
        let _ = self.level.subscribe().wait_for(|level| (slot < self.open_slots(*level)) == is_open).await;
    }

    /// Applies each change of the level, and lowers it again while nothing is starved. It never returns.
    pub async fn run(&self, grader: &Grader, open_slots: &IntGauge) {
        let mut changes = self.level.subscribe();
        loop {
            let level = *changes.borrow_and_update();
            grader.minizinc().stretch_wall_limits(1 << level);
            open_slots.set(self.open_slots(level).into());
            if tokio::time::timeout(RECOVERY_TIME, changes.changed()).await.is_err() {
                self.level.send_modify(|level| *level = level.saturating_sub(1));
            }
        }
    }

    pub fn open_slots(&self, level: u32) -> u16 {
        (self.slots >> level).max(1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_that_are_starved_together_halve_the_slots_once_and_one_always_stays() {
        let throttle = Throttle::new(8);
        let open = || (0..8).filter(|slot| throttle.is_open(*slot)).count();
        (0..8).for_each(|_| throttle.tighten(0));
        assert_eq!(open(), 4);
        (0..20).for_each(|_| throttle.tighten(throttle.level()));
        throttle.tighten(0);
        assert_eq!((open(), throttle.level()), (1, HIGHEST_LEVEL));
    }
}
