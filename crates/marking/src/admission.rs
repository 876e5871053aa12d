//! Whether a learner has an attempt left.

pub const HOUR_MS: i64 = 3_600_000;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Limits {
    pub attempts: Option<u32>,
    pub attempts_per_hour: Option<u32>,
}

/// When each of a learner's submissions to one part arrived, oldest first, if it uses an attempt.
#[derive(Debug, Clone, Default)]
pub struct Used(pub Vec<i64>);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Refusal {
    Closed { since: i64 },
    Attempts { limit: u32 },
    AttemptsPerHour { limit: u32, wait_ms: i64 },
}

impl Limits {
    pub fn attempts_left(self, used: &Used) -> Option<usize> {
        self.attempts.map(|limit| (limit as usize).saturating_sub(used.0.len()))
    }

    pub fn check(self, used: &Used, now: i64) -> Result<(), Refusal> {
        if let Some(limit) = self.attempts.filter(|_| self.attempts_left(used) == Some(0)) {
            return Err(Refusal::Attempts { limit });
        }
        let Some(limit) = self.attempts_per_hour else { return Ok(()) };
        // There is room once the earliest of the last `limit` is an hour old.
        let earliest = used.0.len().checked_sub(limit as usize).map(|position| used.0[position]);
        match earliest.map(|arrived| arrived + HOUR_MS - now) {
            Some(wait_ms @ 1..) => Err(Refusal::AttemptsPerHour { limit, wait_ms }),
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hourly_limit_says_how_long_to_wait_unless_no_wait_would_help() {
        let hourly = Limits { attempts: None, attempts_per_hour: Some(2) };
        let used = Used(vec![0, 100, 200]);
        assert_eq!(hourly.check(&used, 300), Err(Refusal::AttemptsPerHour { limit: 2, wait_ms: HOUR_MS - 200 }));
        assert_eq!(hourly.check(&used, HOUR_MS + 100), Ok(()));
        assert_eq!(hourly.check(&Used(vec![0]), 1), Ok(()));
        assert_eq!(Limits { attempts: Some(3), ..hourly }.check(&used, 300), Err(Refusal::Attempts { limit: 3 }));
    }
}
