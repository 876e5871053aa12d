//! Pauses between tries that grow while a service stays down.

use std::time::Duration;

/// Doubles from `first` up to `longest`. Each pause is between half of that and all of it, so that a fleet that lost
/// its broker at one moment does not come back at one moment.
#[derive(Debug, Clone)]
pub struct Backoff {
    first: Duration,
    longest: Duration,
    ceiling: Duration,
}

impl Backoff {
    pub fn new(first: Duration, longest: Duration) -> Self {
        let first = first.min(longest);
        Self { first, longest, ceiling: first }
    }

    pub async fn wait(&mut self) {
        tokio::time::sleep(self.next_pause()).await;
    }

    /// Call after a success, so that the next outage starts with a short pause.
    pub fn reset(&mut self) {
        self.ceiling = self.first;
    }

    fn next_pause(&mut self) -> Duration {
        let pause = rand::random_range(self.ceiling / 2..=self.ceiling);
        self.ceiling = self.ceiling.saturating_mul(2).min(self.longest);
        pause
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
