//! The stored marks. Each records the rules that it was worked out by, which shows when it is out of date.

use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::{Column, at_most, stored_as_text};
use crate::ids::{CourseId, LearnerId, MarkKey, PartId, SubmissionId};
use crate::locks::LockedLearners;

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::AsRefStr)]
#[strum(serialize_all = "snake_case")]
pub enum Unsettled {
    Failed,
    Pending,
}

stored_as_text!(Unsettled);

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct MarkRow {
    pub learner: LearnerId,
    #[sqlx(rename = "part_id")]
    pub part: PartId,
    pub rules: String,
    pub score: Option<f64>,
    pub submission: Option<SubmissionId>,
    pub unsettled: Option<Unsettled>,
    #[sqlx(try_from = "Column<i64>")]
    pub overridden: bool,
    /// When the newest work or override came that it rests on.
    pub latest_at: i64,
}

pub async fn save(locked: &mut LockedLearners<'_>, course: &CourseId, marks: &[&MarkRow]) -> Result<()> {
    for chunk in marks.chunks(ROWS_PER_STATEMENT) {
        let mut upsert = Builder::new(
            "INSERT INTO marks (course, learner, part_id, rules, score, submission, unsettled, overridden, latest_at) ",
        );
        upsert.push_values(chunk, |mut row, mark| {
            row.push_bind(course).push_bind(&mark.learner).push_bind(&mark.part).push_bind(&mark.rules);
            row.push_bind(mark.score).push_bind(&mark.submission).push_bind(mark.unsettled);
            row.push_bind(i64::from(mark.overridden)).push_bind(mark.latest_at);
        });
        upsert.push(
            " ON CONFLICT (course, learner, part_id) DO UPDATE SET rules = excluded.rules, score = excluded.score,
                  submission = excluded.submission, unsettled = excluded.unsettled, overridden = excluded.overridden,
                  latest_at = excluded.latest_at
              WHERE (marks.rules, marks.score, marks.submission, marks.unsettled, marks.overridden, marks.latest_at)
                  IS DISTINCT FROM (excluded.rules, excluded.score, excluded.submission, excluded.unsettled,
                      excluded.overridden, excluded.latest_at)",
        );
        upsert.execute(locked).await?;
    }
    Ok(())
}

pub async fn delete(locked: &mut LockedLearners<'_>, key: &MarkKey) -> Result<()> {
    let delete = sqlx::query("DELETE FROM marks WHERE course = $1 AND learner = $2 AND part_id = $3");
    delete.bind(&key.course).bind(&key.learner).bind(&key.part).execute(&mut **locked).await.map(drop)
}

pub async fn of_learners(
    connection: &mut Connection,
    course: &CourseId,
    learners: &[LearnerId],
) -> Result<Vec<MarkRow>> {
    let mut found = Vec::new();
    for chunk in learners.chunks(ROWS_PER_STATEMENT) {
        let mut select = Builder::new(
            "SELECT learner, part_id, rules, score, submission, unsettled, overridden, latest_at FROM marks WHERE course = ",
        );
        found.extend(select.push_bind(course).push(" AND learner IN ").push_list(chunk).fetch_all(connection).await?);
    }
    Ok(found)
}

/// The first `limit` marks, from that learner on, that were worked out by other rules than their part's in `rules`.
pub async fn find_outdated(
    connection: &mut Connection,
    course: &CourseId,
    rules: &[(&PartId, String)],
    from: &LearnerId,
    limit: usize,
) -> Result<Vec<MarkKey>> {
    if rules.is_empty() {
        return Ok(Vec::new());
    }
    let mut select = Builder::new("SELECT course, learner, part_id FROM marks WHERE course = ");
    select.push_bind(course).push(" AND learner >= ").push_bind(from).push(" AND rules <> CASE part_id");
    for (part, rules) in rules {
        select.push(" WHEN ").push_bind(part).push(" THEN ").push_bind(rules);
    }
    select.push(" END ORDER BY learner, part_id LIMIT ").push_bind(at_most(limit)).fetch_all(connection).await
}
