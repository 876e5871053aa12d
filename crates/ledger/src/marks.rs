//! The stored marks. Each records the rules that it was worked out by, which shows when it is out of date.

use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::{Column, at_most, stored_as_text};
use crate::ids::{CourseId, LearnerId, MarkKey, PartName, SubmissionId};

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
    pub part: PartName,
    pub rules: String,
    pub score: Option<f64>,
    pub submission: Option<SubmissionId>,
    pub unsettled: Option<Unsettled>,
    #[sqlx(try_from = "Column<i64>")]
    pub overridden: bool,
}

/// Their learners must be locked.
pub async fn save(connection: &mut Connection, course: &CourseId, marks: &[MarkRow]) -> Result<()> {
    for chunk in marks.chunks(ROWS_PER_STATEMENT) {
        let mut upsert =
            Builder::new("INSERT INTO marks (course, learner, part, rules, score, submission, unsettled, overridden) ");
        upsert.push_values(chunk, |mut row, mark| {
            row.push_bind(course).push_bind(&mark.learner).push_bind(&mark.part).push_bind(&mark.rules);
            row.push_bind(mark.score)
                .push_bind(&mark.submission)
                .push_bind(mark.unsettled)
                .push_bind(i64::from(mark.overridden));
        });
        upsert.push(
            " ON CONFLICT (course, learner, part) DO UPDATE SET rules = excluded.rules, score = excluded.score,
                  submission = excluded.submission, unsettled = excluded.unsettled, overridden = excluded.overridden
              WHERE (marks.rules, marks.score, marks.submission, marks.unsettled, marks.overridden) IS DISTINCT FROM
                  (excluded.rules, excluded.score, excluded.submission, excluded.unsettled, excluded.overridden)",
        );
        upsert.execute(connection).await?;
    }
    Ok(())
}

pub async fn delete(connection: &mut Connection, key: &MarkKey) -> Result<()> {
    let delete = sqlx::query("DELETE FROM marks WHERE course = $1 AND learner = $2 AND part = $3");
    delete.bind(&key.course).bind(&key.learner).bind(&key.part).execute(connection).await.map(drop)
}

pub async fn of_learners(
    connection: &mut Connection,
    course: &CourseId,
    learners: &[LearnerId],
) -> Result<Vec<MarkRow>> {
    let mut found = Vec::new();
    for chunk in learners.chunks(ROWS_PER_STATEMENT) {
        let mut select = Builder::new(
            "SELECT learner, part, rules, score, submission, unsettled, overridden FROM marks WHERE course = ",
        );
        found.extend(select.push_bind(course).push(" AND learner IN ").push_list(chunk).fetch_all(connection).await?);
    }
    Ok(found)
}

/// The first `limit` marks, from that learner on, that were worked out by other rules than their part's in `rules`.
pub async fn find_outdated(
    connection: &mut Connection,
    course: &CourseId,
    rules: &[(PartName, String)],
    from: &LearnerId,
    limit: usize,
) -> Result<Vec<MarkKey>> {
    if rules.is_empty() {
        return Ok(Vec::new());
    }
    let mut select = Builder::new("SELECT course, learner, part FROM marks WHERE course = ");
    select.push_bind(course).push(" AND learner >= ").push_bind(from).push(" AND rules <> CASE part");
    for (part, rules) in rules {
        select.push(" WHEN ").push_bind(part).push(" THEN ").push_bind(rules);
    }
    select.push(" END ORDER BY learner, part LIMIT ").push_bind(at_most(limit)).fetch_all(connection).await
}
