//! When a learner may see a result.

use serde::{Deserialize, Serialize};

use crate::{Results, Schedule};

/// Staff have released a part's results. This is a stored format.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Release {
    /// The dates of an assignment that had closed by then. A learner on extra time waits for their own closing date.
    closed: Option<ClosedDates>,
    /// When the part got other dates, as for a resit. Work that came from then on is not released.
    covers_until: Option<i64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
struct ClosedDates {
    deadline: Option<i64>,
    closes: i64,
}

/// All that decides when the results of one part are shown.
#[derive(Debug, Clone, Copy)]
pub struct Embargo<'a> {
    pub schedule: &'a Schedule,
    pub release: Option<Release>,
    /// What was withheld when the part left its course stays so.
    pub dropped_at: Option<i64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Visibility {
    Shown,
    /// With the time at which that ends by itself, if it does.
    Withheld {
        until: Option<i64>,
    },
}

impl Visibility {
    pub fn is_withheld(self) -> bool {
        self != Self::Shown
    }
}

impl Release {
    pub fn new(schedule: &Schedule, now: i64) -> Self {
        let closed = match schedule.closes {
            Some(closes) if schedule.has_closed(now) => Some(ClosedDates { deadline: schedule.deadline, closes }),
            _ => None,
        };
        Self { closed, covers_until: None }
    }

    /// To release again takes back nothing that the release before has shown.
    pub fn renewed(before: Option<Self>, schedule: &Schedule, now: i64) -> Self {
        match before {
            Some(before) if before.covers_until.is_none() => before,
            _ => Self::new(schedule, now),
        }
    }

    /// Makes it cover no work that comes from now on.
    pub fn ended(self, now: i64) -> Self {
        Self { covers_until: self.covers_until.or(Some(now)), ..self }
    }

    /// From when it shows work that arrived at that time, if it ever does.
    fn shows_from(self, extension: Option<i64>, arrived_at: i64) -> Option<i64> {
        if self.covers_until.is_some_and(|until| arrived_at >= until) {
            return None;
        }
        let Some(ClosedDates { deadline, closes }) = self.closed else { return Some(i64::MIN) };
        let schedule = Schedule { deadline, closes: Some(closes), ..Schedule::default() };
        schedule.extended(extension).closes.map(|closes| closes + 1)
    }
}

impl Embargo<'_> {
    /// Whether a learner with that extension may see the result of work that arrived at that time.
    pub fn visibility(self, extension: Option<i64>, arrived_at: i64, now: i64) -> Visibility {
        let opens = self.schedule.opens.unwrap_or(i64::MIN);
        self.at(self.results_shown_from(extension, arrived_at).map(|time| time.max(opens)), now)
    }

    /// As [`Self::visibility`], but as if the assignment had opened.
    pub fn withholds_results(self, extension: Option<i64>, arrived_at: i64, now: i64) -> bool {
        self.at(self.results_shown_from(extension, arrived_at), now).is_withheld()
    }

    /// Whether some extension would have the result of new work withheld.
    pub fn may_withhold_new_work(self, now: i64) -> bool {
        const LONGEST_EXTENSION: i64 = i64::MAX / 2;
        self.withholds_results(Some(LONGEST_EXTENSION), now, now)
    }

    /// Whether learners may know of the part at all.
    pub fn has_opened(self, now: i64) -> bool {
        self.schedule.has_opened(self.dropped_at.unwrap_or(now))
    }

    fn results_shown_from(self, extension: Option<i64>, arrived_at: i64) -> Option<i64> {
        let by_dates = match self.schedule.results {
            Results::AtOnce => Some(i64::MIN),
            Results::AfterClose => self.schedule.extended(extension).closes.map(|closes| closes + 1),
            Results::ByHand => None,
        };
        let by_release = self.release.and_then(|release| release.shows_from(extension, arrived_at));
        by_dates.into_iter().chain(by_release).min()
    }

    fn at(self, shown_from: Option<i64>, now: i64) -> Visibility {
        match (shown_from, self.dropped_at) {
            (Some(time), dropped_at) if time <= dropped_at.unwrap_or(now) => Visibility::Shown,
            (_, Some(_)) => Visibility::Withheld { until: None },
            (until, None) => Visibility::Withheld { until },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Visibility::{Shown, Withheld};
    use super::*;

    fn exam(results: Results) -> Schedule {
        Schedule { opens: Some(1), deadline: Some(10), closes: Some(20), results, ..Schedule::default() }
    }

    fn embargo(schedule: &Schedule, release: Option<Release>) -> Embargo<'_> {
        Embargo { schedule, release, dropped_at: None }
    }

    #[test]
    fn results_wait_for_the_opening_and_for_the_learners_own_closing_date() {
        assert_eq!(embargo(&exam(Results::AtOnce), None).visibility(None, 0, 0), Withheld { until: Some(1) });
        let schedule = exam(Results::AfterClose);
        assert_eq!(embargo(&schedule, None).visibility(None, 5, 21), Shown);
        assert_eq!(embargo(&schedule, None).visibility(Some(13), 5, 21), Withheld { until: Some(24) });
    }

    #[test]
    fn a_release_after_the_closing_date_skips_a_learner_on_extra_time_and_an_earlier_one_does_not() {
        let schedule = exam(Results::ByHand);
        let released_at = |time| embargo(&schedule, Some(Release::new(&schedule, time)));
        assert_eq!(embargo(&schedule, None).visibility(None, 5, 99), Withheld { until: None });
        assert_eq!(released_at(21).visibility(None, 5, 21), Shown);
        assert_eq!(released_at(21).visibility(Some(13), 5, 21), Withheld { until: Some(24) });
        assert_eq!(released_at(21).visibility(Some(13), 5, 24), Shown);
        assert_eq!(released_at(15).visibility(Some(13), 5, 21), Shown);
    }

    #[test]
    fn a_release_does_not_cover_a_resit() {
        let release = Release::new(&exam(Results::ByHand), 21).ended(30).ended(40);
        let resit = Schedule { closes: Some(50), results: Results::ByHand, ..Schedule::default() };
        let seen = [5, 35].map(|arrived_at| embargo(&resit, Some(release)).visibility(None, arrived_at, 60));
        assert_eq!(seen, [Shown, Withheld { until: None }]);
    }

    #[test]
    fn what_was_withheld_when_a_part_was_dropped_stays_so() {
        let schedule = exam(Results::AfterClose);
        let dropped = |time| Embargo { dropped_at: Some(time), ..embargo(&schedule, None) }.visibility(None, 5, 99);
        assert_eq!([15, 25].map(dropped), [Withheld { until: None }, Shown]);
    }
}
