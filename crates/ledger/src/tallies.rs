//! Counts of the grades that stand. They change in the transaction that changes a grade, so no page has to count.

use std::collections::BTreeMap;

use gradefleet_course::Verdict;
use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::{at_most, stored_as_text};
use crate::ids::{CourseId, PartId};
use crate::submissions::Summary;

const HOUR_MS: i64 = 3_600_000;

/// What is counted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, strum::EnumString, strum::AsRefStr)]
#[strum(serialize_all = "snake_case")]
pub enum Facet {
    Verdict,
    CheckerError,
    RejectedByScore,
    Mistake,
    /// The value is the hour of the submission, counted from 1970.
    Hour,
}

stored_as_text!(Facet);

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Counter {
    course: CourseId,
    facet: Facet,
    part: PartId,
    value: String,
}

/// What a transaction adds to the counts and takes from them.
#[derive(Debug, Default)]
#[must_use = "store it just before the commit"]
pub struct TallyChanges(BTreeMap<Counter, i64>);

impl TallyChanges {
    pub fn between(before: &[Summary], after: &[Summary]) -> Self {
        let mut changes = Self::default();
        before.iter().for_each(|summary| changes.count(summary, -1));
        after.iter().for_each(|summary| changes.count(summary, 1));
        changes.0.retain(|_, change| *change != 0);
        changes
    }

    fn count(&mut self, summary: &Summary, change: i64) {
        let Some(verdict) = summary.verdict else { return };
        let is_rejected = verdict == Verdict::Correct && summary.rejected_by_score;
        let values = [
            (Facet::Verdict, Some(verdict.to_string())),
            (Facet::CheckerError, summary.checker_errored.then(String::new)),
            (Facet::RejectedByScore, is_rejected.then(String::new)),
            (Facet::Mistake, summary.mistake.clone()),
            (Facet::Hour, Some((summary.submitted_at / HOUR_MS).to_string())),
        ];
        for (facet, value) in values.into_iter().filter_map(|(facet, value)| Some((facet, value?))) {
            let counter = Counter { course: summary.key.course.clone(), facet, part: summary.key.part.clone(), value };
            *self.0.entry(counter).or_default() += change;
        }
    }

    /// Every transaction locks the rows in the same order, so that none can deadlock on them.
    pub async fn store(self, connection: &mut Connection) -> Result<()> {
        for chunk in Vec::from_iter(&self.0).chunks(ROWS_PER_STATEMENT) {
            let mut upsert = Builder::new("INSERT INTO tallies (course, facet, part_id, value, total) ");
            upsert.push_values(chunk, |mut row, (Counter { course, facet, part, value }, change)| {
                row.push_bind(course).push_bind(facet).push_bind(part).push_bind(value).push_bind(change);
            });
            upsert.push(
                " ON CONFLICT (course, facet, part_id, value) DO UPDATE SET total = tallies.total + excluded.total",
            );
            upsert.execute(connection).await?;
        }
        if self.0.values().any(|change| *change < 0) {
            sqlx::query("DELETE FROM tallies WHERE total = 0").execute(connection).await?;
        }
        Ok(())
    }
}

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Tally {
    pub part: PartId,
    pub value: String,
    pub total: i64,
}

/// The highest total first.
pub async fn list(
    connection: &mut Connection,
    course: &CourseId,
    facet: Facet,
    part: Option<&PartId>,
    limit: usize,
) -> Result<Vec<Tally>> {
    let mut select = Builder::new("SELECT part_id AS part, value, total FROM tallies WHERE course = ");
    select.push_bind(course).push(" AND facet = ").push_bind(facet).push_if(" AND part_id = ", part);
    select.push(" ORDER BY total DESC, value LIMIT ").push_bind(at_most(limit)).fetch_all(connection).await
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ids::MarkKey;

    fn summary(verdict: Option<Verdict>) -> Summary {
        let key = MarkKey { course: "c".into(), learner: "ada".into(), part: "a/s".into() };
        Summary {
            key,
            submitted_at: 2 * HOUR_MS,
            verdict,
            checker_errored: false,
            rejected_by_score: false,
            mistake: None,
        }
    }

    fn changes(before: Option<Verdict>, after: Option<Verdict>) -> Vec<(String, i64)> {
        let changes = TallyChanges::between(&[summary(before)], &[summary(after)]);
        changes.0.into_iter().map(|(counter, change)| (counter.value, change)).collect()
    }

    #[test]
    fn only_the_counts_that_differ_are_touched() {
        let [correct, incorrect] = [Verdict::Correct, Verdict::Incorrect].map(Some);
        assert_eq!(changes(None, correct), [("correct".into(), 1), ("2".into(), 1)]);
        assert_eq!(changes(incorrect, correct), [("correct".into(), 1), ("incorrect".into(), -1)]);
        assert_eq!(changes(correct, correct), []);
    }
}
