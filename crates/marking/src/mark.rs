//! The mark that counts for one learner on one part.

use crate::{Schedule, without_noise};

/// Which of a learner's attempts counts.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Counts {
    #[default]
    Best,
    /// Work that cannot be read uses no attempt, so it does not take the place of an earlier one.
    Latest,
    /// The latest, whatever it is. Only a gradebook can ask for this.
    LastSent,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Rules {
    pub schedule: Schedule,
    pub counts: Counts,
    /// In full, whatever the schedule says.
    pub counts_late_work: bool,
}

/// The text is stored with each mark, so rules that give other marks must have another.
impl std::fmt::Display for Rules {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(match self.counts {
            Counts::Best => "best",
            Counts::Latest => "latest",
            Counts::LastSent => "last sent",
        })?;
        let Some(deadline) = self.schedule.deadline.filter(|_| !self.counts_late_work) else { return Ok(()) };
        write!(formatter, " by {deadline}")?;
        self.schedule.late.iter().try_for_each(|step| write!(formatter, ", {} by {}", step.credit, step.until))
    }
}

/// One submission of a learner's.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Attempt<'a> {
    /// The submission's id. Ids sort in the order of arrival.
    pub id: &'a str,
    pub submitted_at: i64,
    /// Its score from 0 to 1, or why it has none.
    pub score: Result<f64, Unsettled>,
    /// It cannot be read, or does not type-check.
    pub is_unreadable: bool,
    pub is_solved: bool,
    /// Its objective, negated if that is maximised.
    pub cost: Option<f64>,
}

/// Why an attempt has no score. It must never pass for a zero.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unsettled {
    /// Its grade is a `grader_error`.
    Failed,
    Pending,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Mark {
    pub score: Option<f64>,
    /// The id of the submission that gave the score.
    pub submission: Option<String>,
    /// Set if an attempt that has no score could still change the mark.
    pub unsettled: Option<Unsettled>,
}

/// The mark for these attempts, in whatever order they come. `extension` is the learner's own deadline.
///
/// It is the score on time, plus each late step's credit times what the work in that step changes.
pub fn mark<'a>(rules: &Rules, attempts: impl IntoIterator<Item = Attempt<'a>>, extension: Option<i64>) -> Mark {
    let mut attempts = Vec::from_iter(attempts);
    attempts.sort_by_key(|attempt| (attempt.submitted_at, attempt.id));
    let by = |time: i64| unweighted(rules.counts, &attempts[..attempts.partition_point(|it| it.submitted_at <= time)]);
    let schedule = rules.schedule.extended(extension);
    let Some(deadline) = schedule.deadline.filter(|_| !rules.counts_late_work) else { return by(i64::MAX) };
    let mut mark = by(deadline);
    let mut reached = mark.score.unwrap_or(0.0);
    for step in schedule.late.iter().filter(|step| step.credit > 0.0) {
        let with_step = by(step.until);
        if let Some(score) = with_step.score.filter(|score| *score != reached || mark.score.is_none()) {
            mark.score =
                Some(without_noise(mark.score.unwrap_or(0.0) + step.credit * (score - reached)).clamp(0.0, 1.0));
            mark.submission = with_step.submission;
            reached = score;
        }
        mark.unsettled = mark.unsettled.into_iter().chain(with_step.unsettled).min();
    }
    mark
}

/// The mark if all these count in full. They are in the order in which they were handed in.
fn unweighted(counts: Counts, attempts: &[Attempt]) -> Mark {
    let is_scored = |attempt: &Attempt| attempt.score.is_ok();
    let (counting, could_change_it) = match counts {
        Counts::Best => {
            // Of equal scores, the earliest counts.
            let is_better = |next: &Attempt, best: &Attempt| next.score.ok() > best.score.ok();
            let scored = attempts.iter().filter(|attempt| is_scored(attempt));
            let best = scored.reduce(|best, next| if is_better(next, best) { next } else { best });
            let is_full = best.is_some_and(|best| best.score.is_ok_and(|score| score >= 1.0));
            (best, if is_full { &[] } else { attempts })
        }
        // A later attempt takes its place only once that has a score.
        Counts::Latest => match attempts.iter().rposition(|attempt| is_scored(attempt) && !attempt.is_unreadable) {
            Some(position) => (Some(&attempts[position]), &attempts[position..]),
            None => (attempts.iter().rfind(|attempt| is_scored(attempt)), attempts),
        },
        Counts::LastSent => {
            let last = &attempts[attempts.len().saturating_sub(1)..];
            (last.iter().find(|attempt| is_scored(attempt)), last)
        }
    };
    Mark {
        score: counting.and_then(|attempt| attempt.score.ok()),
        submission: counting.map(|attempt| attempt.id.to_owned()),
        unsettled: could_change_it.iter().filter_map(|attempt| attempt.score.err()).min(),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;
    use crate::LateStep;

    const IDS: [&str; 8] = ["a", "b", "c", "d", "e", "f", "g", "h"];

    fn due_at_ten() -> Rules {
        Rules { schedule: Schedule { deadline: Some(10), ..Schedule::default() }, ..Rules::default() }
    }

    fn with_late_steps(counts: Counts) -> Rules {
        let late = vec![LateStep { until: 13, credit: 0.5 }, LateStep { until: 16, credit: 0.25 }];
        Rules { schedule: Schedule { late, ..due_at_ten().schedule }, counts, counts_late_work: false }
    }

    fn attempts(list: &[(i64, Result<f64, Unsettled>)]) -> Vec<Attempt<'static>> {
        list.iter()
            .zip(IDS)
            .map(|(&(submitted_at, score), id)| Attempt {
                id,
                submitted_at,
                score,
                is_unreadable: false,
                is_solved: false,
                cost: None,
            })
            .collect()
    }

    #[test]
    fn the_rules_and_an_extension_choose_the_attempt_that_counts() {
        let work = attempts(&[(1, Ok(0.8)), (2, Ok(0.8)), (10, Ok(0.4)), (11, Ok(0.9))]);
        let counting = |rules, extension| mark(&rules, work.clone(), extension).submission.unwrap();
        assert_eq!(counting(due_at_ten(), None), "a");
        assert_eq!(counting(due_at_ten(), Some(11)), "d");
        assert_eq!(counting(Rules { counts_late_work: true, ..due_at_ten() }, None), "d");
        assert_eq!(counting(Rules { counts: Counts::Latest, ..due_at_ten() }, Some(3)), "c");
    }

    #[test]
    fn work_with_no_score_is_no_zero_and_matters_until_the_mark_is_full() {
        let unsettled = |list: &[_]| mark(&due_at_ten(), attempts(list), None);
        let only_pending = unsettled(&[(1, Err(Unsettled::Pending))]);
        assert_eq!((only_pending.score, only_pending.unsettled), (None, Some(Unsettled::Pending)));
        assert_eq!(
            unsettled(&[(1, Err(Unsettled::Pending)), (2, Err(Unsettled::Failed))]).unsettled,
            Some(Unsettled::Failed)
        );
        assert_eq!(unsettled(&[(1, Ok(1.0)), (2, Err(Unsettled::Failed))]).unsettled, None);
        assert_eq!(unsettled(&[(11, Err(Unsettled::Failed))]), Mark::default());
    }

    #[test]
    fn a_latest_mark_stands_until_a_later_attempt_has_a_score() {
        for state in [Unsettled::Pending, Unsettled::Failed] {
            let work = attempts(&[(1, Ok(0.5)), (2, Ok(1.0)), (3, Err(state))]);
            let mark = mark(&Rules { counts: Counts::Latest, ..due_at_ten() }, work, None);
            assert_eq!((mark.score, mark.unsettled), (Some(1.0), Some(state)));
        }
    }

    #[test]
    fn each_late_step_earns_its_credit_of_what_it_adds() {
        let score = |counts, list: &[_], extension| mark(&with_late_steps(counts), attempts(list), extension).score;
        let rising = [(9, Ok(0.25)), (12, Ok(0.5)), (15, Ok(1.0)), (17, Ok(1.0))];
        assert_eq!(score(Counts::Best, &rising, None), Some(0.25 + 0.5 * 0.25 + 0.25 * 0.5));
        assert_eq!(score(Counts::Best, &rising, Some(12)), Some(0.5 + 0.5 * 0.5));
        assert_eq!(score(Counts::Best, &[(12, Ok(1.0))], None), Some(0.5));
        assert_eq!(score(Counts::Best, &[(17, Ok(1.0))], None), None);
        let falling = [(9, Ok(1.0)), (12, Ok(0.5))];
        assert_eq!([Counts::Best, Counts::Latest].map(|counts| score(counts, &falling, None)), [Some(1.0), Some(0.75)]);
    }

    fn any_work() -> impl Strategy<Value = Vec<Attempt<'static>>> {
        let scores = vec![Ok(0.0), Ok(0.5), Ok(1.0), Err(Unsettled::Pending), Err(Unsettled::Failed)];
        prop::collection::vec((0..20i64, prop::sample::select(scores)), 0..8).prop_map(|list| attempts(&list))
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn the_order_of_the_attempts_does_not_matter(work in any_work(), latest: bool) {
            let rules = Rules { counts: if latest { Counts::Latest } else { Counts::Best }, ..due_at_ten() };
            prop_assert_eq!(mark(&rules, work.iter().rev().copied(), None), mark(&rules, work, None));
        }

        #[test]
        fn late_credit_lies_between_none_and_all(work in any_work()) {
            let score = |rules| mark(&rules, work.clone(), None).score;
            let with_credit = score(with_late_steps(Counts::Best));
            let in_full = score(Rules { counts_late_work: true, ..due_at_ten() });
            prop_assert!(score(due_at_ten()) <= with_credit && with_credit <= in_full);
        }

        #[test]
        fn neither_more_work_nor_an_extension_lowers_a_best_mark(work in any_work(), extension in 0..20i64) {
            let whole = mark(&due_at_ten(), work.clone(), None).score;
            prop_assert!(mark(&due_at_ten(), work.iter().skip(1).copied(), None).score <= whole);
            prop_assert!(mark(&due_at_ten(), work, Some(extension)).score >= whole);
        }
    }
}
