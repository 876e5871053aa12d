//! Submissions in brief, for histories and for working out marks.

use gradefleet_course::{Screening, Verdict};
use sqlx::Result;

use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::Column;
use crate::ids::{CourseId, LearnerId, LearnerKey, MarkKey, PartId, SubmissionId};
use crate::submissions::Status;
use crate::{Connection, is_postgres};

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct AttemptRow {
    pub id: SubmissionId,
    #[sqlx(rename = "part_id")]
    pub part: PartId,
    pub submitted_at: i64,
    /// None while it is queued.
    #[sqlx(try_from = "Column<Option<String>>")]
    pub verdict: Option<Verdict>,
    pub score: Option<f64>,
    pub objective: Option<f64>,
    pub cost: Option<f64>,
    /// Whether the checker gave a `fractionalScore` of 0 on some instance whose verdict is `correct`.
    #[sqlx(try_from = "Column<i64>")]
    pub rejected_by_score: bool,
    pub status: Status,
    #[sqlx(try_from = "Column<Option<String>>")]
    pub screening: Screening,
    #[sqlx(try_from = "Column<i64>")]
    pub unreadable: bool,
    #[sqlx(try_from = "Column<i64>")]
    pub cancelled: bool,
    /// Whether the grade that stands is a regrade's.
    #[sqlx(try_from = "Column<i64>")]
    pub is_regraded: bool,
}

/// In the order of their arrival.
pub async fn of_learner(connection: &mut Connection, key: &LearnerKey) -> Result<Vec<AttemptRow>> {
    let select = sqlx::query_as(
        "SELECT id, part_id, submitted_at, verdict, score, objective, cost, rejected_by_score, status, screening,
             unreadable, cancelled, run - 1 AS is_regraded
         FROM submissions WHERE course = $1 AND learner = $2 ORDER BY id",
    );
    select.bind(&key.course).bind(&key.learner).fetch_all(connection).await
}

#[derive(Debug, sqlx::FromRow)]
pub struct Ending {
    pub id: SubmissionId,
    pub status: Status,
    #[sqlx(try_from = "Column<i64>")]
    pub unreadable: bool,
    #[sqlx(try_from = "Column<i64>")]
    pub cancelled: bool,
}

/// What became of each of the learner's submissions to that part, in the order of their arrival.
pub async fn endings(connection: &mut Connection, key: &MarkKey) -> Result<Vec<Ending>> {
    let select = sqlx::query_as(
        "SELECT id, status, unreadable, cancelled FROM submissions
         WHERE course = $1 AND learner = $2 AND part_id || '' = $3 ORDER BY id",
    );
    select.bind(&key.course).bind(&key.learner).bind(&key.part).fetch_all(connection).await
}

/// All that one learner has handed in for one part.
#[derive(Debug, sqlx::FromRow)]
pub struct PartWork {
    pub learner: LearnerId,
    #[sqlx(rename = "part_id")]
    pub part: PartId,
    /// The attempts come as one text, since fetching a row costs far more than reading one.
    packed: String,
}

pub struct Scored<'a> {
    pub id: &'a str,
    pub submitted_at: i64,
    pub status: Status,
    pub verdict: Option<Verdict>,
    pub score: Option<f64>,
    pub cost: Option<f64>,
    pub is_unreadable: bool,
    pub rejected_by_score: bool,
}

impl PartWork {
    pub fn attempts(&self) -> impl Iterator<Item = Scored<'_>> {
        self.packed.split(',').filter_map(|entry| {
            let mut fields = entry.split(' ');
            Some(Scored {
                id: fields.next()?,
                submitted_at: fields.next()?.parse().ok()?,
                status: fields.next()?.parse().ok()?,
                verdict: fields.next()?.parse().ok(),
                score: fields.next()?.parse().ok(),
                cost: fields.next()?.parse().ok(),
                is_unreadable: fields.next()? == "1",
                rejected_by_score: fields.next()? == "1",
            })
        })
    }
}

/// The work of each of these learners on each of these parts, where they have any.
pub async fn work_of(
    connection: &mut Connection,
    course: &CourseId,
    learners: &[LearnerId],
    parts: &[&PartId],
) -> Result<Vec<PartWork>> {
    if parts.is_empty() {
        return Ok(Vec::new());
    }
    // SQLite's cast would round a float.
    let floats = if is_postgres(connection) {
        "COALESCE(CAST(score AS TEXT), '-'), COALESCE(CAST(cost AS TEXT), '-')"
    } else {
        "quote(score), quote(cost)"
    };
    let mut found = Vec::new();
    for chunk in learners.chunks(ROWS_PER_STATEMENT) {
        let mut select = Builder::new(format!(
            "SELECT learner, part_id, string_agg(
                 concat_ws(' ', id, submitted_at, status, COALESCE(verdict, '-'), {floats}, unreadable, rejected_by_score), ','
             ) AS packed FROM submissions WHERE course = "
        ));
        // With a bare `part_id`, the database could choose to read all of a part's submissions.
        select
            .push_bind(course)
            .push(" AND learner IN ")
            .push_list(chunk)
            .push(" AND part_id || '' IN ")
            .push_list(parts);
        found.extend(select.push(" GROUP BY course, learner, part_id").fetch_all(connection).await?);
    }
    Ok(found)
}

/// Whether any work or override is stored for the part.
pub async fn any_for_part(connection: &mut Connection, course: &CourseId, part: &PartId) -> Result<bool> {
    let select = sqlx::query(
        "SELECT 1 WHERE EXISTS (SELECT 1 FROM submissions WHERE course = $1 AND part_id = $2)
             OR EXISTS (SELECT 1 FROM overrides WHERE course = $1 AND part_id = $2)",
    );
    Ok(select.bind(course).bind(part).fetch_optional(connection).await?.is_some())
}
