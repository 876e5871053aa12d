//! Pauses between tries that grow while a service stays down.

use std::time::Duration;

use backon::{BackoffBuilder, ExponentialBackoff, ExponentialBuilder};

/// Doubles from `first` up to `longest`. Each pause is between half of that and all of it, so that a fleet that lost
/// its broker at one moment does not come back at one moment.
#[derive(Debug)]
pub struct Backoff {
    schedule: ExponentialBuilder,
    pauses: ExponentialBackoff,
}

impl Backoff {
    pub fn new(first: Duration, longest: Duration) -> Self {
        // The jitter adds up to as much again, so the schedule is that of the shortest pauses.
        let schedule = ExponentialBuilder::new()
            .with_min_delay(first.min(longest) / 2)
            .with_max_delay(longest / 2)
            .with_jitter()
            .without_max_times();
        Self { schedule, pauses: schedule.build() }
    }

    pub async fn wait(&mut self) {
        tokio::time::sleep(self.next_pause()).await;
    }

    /// Call after a success, so that the next outage starts with a short pause.
    pub fn reset(&mut self) {
        self.pauses = self.schedule.build();
    }

    fn next_pause(&mut self) -> Duration {
        self.pauses.next().expect("the schedule has no end")
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn pauses_double_up_to_the_longest_and_start_again_after_a_reset() {
        let mut backoff = Backoff::new(Duration::from_millis(100), Duration::from_millis(500));
        for _ in 0..2 {
            for ceiling in [100, 200, 400, 500, 500] {
                assert!((ceiling / 2..=ceiling).contains(&backoff.next_pause().as_millis()));
            }
            backoff.reset();
        }
    }

    #[test]
    fn pauses_differ() {
        let mut backoff = Backoff::new(Duration::from_secs(1), Duration::from_secs(1));
        let pauses: HashSet<_> = (0..20).map(|_| backoff.next_pause()).collect();
        assert!(pauses.len() > 1);
    }
}
