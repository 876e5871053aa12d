//! Decides the mark that counts for one learner on one part. Nothing here does I/O.
//!
//! A **grade** belongs to one submission. A **mark** is what counts of all of them, and is the gradebook's cell.
//! Times are milliseconds since 1970.

/// Which of a learner's attempts counts.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Counts {
    #[default]
    Best,
    Latest,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Rules {
    pub deadline: Option<i64>,
    pub counts: Counts,
    pub counts_late_work: bool,
}

/// The text is stored with each mark, so rules that give other marks must have another.
impl std::fmt::Display for Rules {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(if self.counts == Counts::Latest { "latest" } else { "best" })?;
        match self.deadline.filter(|_| !self.counts_late_work) {
            Some(deadline) => write!(formatter, " by {deadline}"),
            None => Ok(()),
        }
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

/// An extension never brings a deadline forward, nor makes one where there is none.
pub fn extended_deadline(deadline: Option<i64>, extension: Option<i64>) -> Option<i64> {
    deadline.map(|deadline| deadline.max(extension.unwrap_or(deadline)))
}

/// The mark for these attempts, in whatever order they come. `extension` is the learner's own deadline.
pub fn mark<'a>(rules: Rules, attempts: impl IntoIterator<Item = Attempt<'a>>, extension: Option<i64>) -> Mark {
    let deadline = extended_deadline(rules.deadline, extension).filter(|_| !rules.counts_late_work);
    let on_time =
        attempts.into_iter().filter(|attempt| deadline.is_none_or(|deadline| attempt.submitted_at <= deadline));
    let mut counted: Vec<Attempt> = on_time.collect();
    counted.sort_by_key(|attempt| (attempt.submitted_at, attempt.id));
    if rules.counts == Counts::Latest {
        counted.drain(..counted.len().saturating_sub(1));
    }
    // Of equal scores, the earliest counts.
    let scored = counted.iter().filter_map(|attempt| Some((attempt.score.ok()?, attempt.id)));
    let best = scored.reduce(|best, next| if next.0 > best.0 { next } else { best });
    let can_rise = best.is_none_or(|(score, _)| score < 1.0);
    Mark {
        score: best.map(|(score, _)| score),
        submission: best.map(|(_, id)| id.to_owned()),
        unsettled: counted.iter().filter_map(|attempt| attempt.score.err()).min().filter(|_| can_rise),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    const IDS: [&str; 8] = ["a", "b", "c", "d", "e", "f", "g", "h"];
    const DUE_AT_TEN: Rules = Rules { deadline: Some(10), counts: Counts::Best, counts_late_work: false };

    fn attempts(list: &[(i64, Result<f64, Unsettled>)]) -> Vec<Attempt<'static>> {
        list.iter().zip(IDS).map(|(&(submitted_at, score), id)| Attempt { id, submitted_at, score }).collect()
    }

    #[test]
    fn the_rules_and_an_extension_choose_the_attempt_that_counts() {
        let work = attempts(&[(1, Ok(0.8)), (2, Ok(0.8)), (10, Ok(0.4)), (11, Ok(0.9))]);
        let counting = |rules, extension| mark(rules, work.clone(), extension).submission.unwrap();
        assert_eq!(counting(DUE_AT_TEN, None), "a");
        assert_eq!(counting(DUE_AT_TEN, Some(11)), "d");
        assert_eq!(counting(Rules { counts_late_work: true, ..DUE_AT_TEN }, None), "d");
        assert_eq!(counting(Rules { counts: Counts::Latest, ..DUE_AT_TEN }, Some(3)), "c");
    }

    #[test]
    fn work_with_no_score_is_no_zero_and_matters_until_the_mark_is_full() {
        let unsettled = |list: &[_]| mark(DUE_AT_TEN, attempts(list), None);
        let only_pending = unsettled(&[(1, Err(Unsettled::Pending))]);
        assert_eq!((only_pending.score, only_pending.unsettled), (None, Some(Unsettled::Pending)));
        assert_eq!(
            unsettled(&[(1, Err(Unsettled::Pending)), (2, Err(Unsettled::Failed))]).unsettled,
            Some(Unsettled::Failed)
        );
        assert_eq!(unsettled(&[(1, Ok(1.0)), (2, Err(Unsettled::Failed))]).unsettled, None);
        assert_eq!(unsettled(&[(11, Err(Unsettled::Failed))]), Mark::default());
    }

    fn any_work() -> impl Strategy<Value = Vec<Attempt<'static>>> {
        let scores = vec![Ok(0.0), Ok(0.5), Ok(1.0), Err(Unsettled::Pending), Err(Unsettled::Failed)];
        prop::collection::vec((0..20i64, prop::sample::select(scores)), 0..8).prop_map(|list| attempts(&list))
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn the_order_of_the_attempts_does_not_matter(work in any_work(), latest: bool) {
            let rules = Rules { counts: if latest { Counts::Latest } else { Counts::Best }, ..DUE_AT_TEN };
            prop_assert_eq!(mark(rules, work.iter().rev().copied(), None), mark(rules, work, None));
        }

        #[test]
        fn neither_more_work_nor_an_extension_lowers_a_best_mark(work in any_work(), extension in 0..20i64) {
            let whole = mark(DUE_AT_TEN, work.clone(), None).score;
            prop_assert!(mark(DUE_AT_TEN, work.iter().skip(1).copied(), None).score <= whole);
            prop_assert!(mark(DUE_AT_TEN, work, Some(extension)).score >= whole);
        }
    }
}
