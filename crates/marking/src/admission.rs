//! Whether a learner has an attempt left.

use crate::Visibility;

pub const HOUR_MS: i64 = 3_600_000;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Limits {
    pub attempts: Option<u32>,
    pub attempts_per_hour: Option<u32>,
}

/// What became of a submission, as far as its learner's attempts go.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    /// It has an error that is found without the data, such as a typo.
    Unreadable,
    /// Staff ended it before it had a grade, which tells nothing of the work or the data.
    Cancelled,
    /// It got a `grader_error`.
    Failed,
    /// It is graded, or still waits.
    Taken,
}

impl Outcome {
    /// A failure holds its attempt while its result is withheld, since the attempt that came back would tell of it.
    pub fn as_told(self, visibility: Visibility) -> Self {
        if self == Self::Failed && visibility.is_withheld() { Self::Taken } else { self }
    }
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
    /// `work` is all of a learner's on one part, oldest first, with the time at which each arrived.
    ///
    /// A faulty checker may fail on some guesses at hidden data and not on others. So on such data only as many failures
    /// are free as there are attempts. The rest are kept for a regrade, after which they would all count in any case.
    pub fn used(self, has_hidden_data: bool, work: impl IntoIterator<Item = (i64, Outcome)>) -> Used {
        let limit = self.attempts.or(self.attempts_per_hour).filter(|_| has_hidden_data);
        let mut failures = 0;
        let mut used = Vec::new();
        for (arrived_at, outcome) in work {
            let uses_attempt = match outcome {
                Outcome::Unreadable | Outcome::Cancelled => false,
                Outcome::Taken => true,
                Outcome::Failed => {
                    failures += 1;
                    limit.is_some_and(|free| failures > free)
                }
            };
            if uses_attempt {
                used.push(arrived_at);
            }
        }
        Used(used)
    }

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
    fn a_typo_is_free_and_so_is_a_failure_unless_it_could_question_hidden_data_without_end() {
        let limits = Limits { attempts: Some(2), attempts_per_hour: None };
        let outcomes = [Outcome::Unreadable, Outcome::Failed, Outcome::Taken, Outcome::Failed, Outcome::Failed];
        assert_eq!(limits.used(false, (0..).zip(outcomes)).0, [2]);
        assert_eq!(limits.used(true, (0..).zip(outcomes)).0, [2, 4]);
    }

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
