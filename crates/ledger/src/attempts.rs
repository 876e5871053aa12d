//! Submissions in brief, for histories and for working out marks.

use gradefleet_course::Verdict;
use gradefleet_marking::Outcome;
use sqlx::Result;

use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::Column;
use crate::ids::{CourseId, LearnerId, LearnerKey, PartName, SubmissionId, time_of};
use crate::submissions::Status;
use crate::{Connection, extensions, is_postgres};

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Attempt {
    pub id: SubmissionId,
    pub part: PartName,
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
    #[sqlx(try_from = "Column<i64>")]
    pub unreadable: bool,
    /// Whether the grade that stands is a regrade's.
    #[sqlx(try_from = "Column<i64>")]
    pub is_regraded: bool,
}

fn outcome(status: Status, is_unreadable: bool) -> Outcome {
    match status {
        _ if is_unreadable => Outcome::Unreadable,
        Status::Failed => Outcome::Failed,
        Status::Queued | Status::Graded => Outcome::Taken,
    }
}

impl Attempt {
    pub fn outcome(&self) -> Outcome {
        outcome(self.status, self.unreadable)
    }

    pub fn is_solved(&self) -> bool {
        self.verdict == Some(Verdict::Correct) && !self.rejected_by_score
    }
}

/// In the order of their arrival.
pub async fn of_learner(connection: &mut Connection, key: &LearnerKey) -> Result<Vec<Attempt>> {
    let mut select = Builder::new(
        "SELECT id, part, submitted_at, verdict, score, objective, cost, rejected_by_score, status,
             unreadable, run - 1 AS is_regraded
         FROM submissions WHERE course = ",
    );
    select.push_bind(&key.course).push(" AND learner = ").push_bind(&key.learner);
    select.push(" ORDER BY id").fetch_all(connection).await
}

/// When each of the learner's submissions to those parts arrived, oldest first, and what became of it.
pub async fn outcomes(
    connection: &mut Connection,
    key: &LearnerKey,
    parts: &[PartName],
) -> Result<Vec<(i64, Outcome)>> {
    let mut select = Builder::new("SELECT id, status, unreadable FROM submissions WHERE course = ");
    select.push_bind(&key.course).push(" AND learner = ").push_bind(&key.learner);
    select.push(" AND part || '' IN ").push_list(parts).push(" ORDER BY id");
    let found: Vec<(SubmissionId, Status, i64)> = select.fetch_all(connection).await?;
    Ok(found.into_iter().map(|(id, status, unreadable)| (time_of(&id), outcome(status, unreadable != 0))).collect())
}

/// All that one learner has handed in for one part.
#[derive(Debug, sqlx::FromRow)]
pub struct PartWork {
    pub learner: LearnerId,
    pub part: PartName,
    /// The learner's own deadline.
    pub extension: Option<i64>,
    /// The attempts come as one text, since fetching a row costs far more than reading one.
    packed: String,
}

pub struct Scored<'a> {
    pub id: &'a str,
    pub submitted_at: i64,
    pub status: Status,
    pub score: Option<f64>,
    pub is_unreadable: bool,
}

impl PartWork {
    pub fn attempts(&self) -> impl Iterator<Item = Scored<'_>> {
        self.packed.split(',').filter_map(|entry| {
            let mut fields = entry.split(' ');
            Some(Scored {
                id: fields.next()?,
                submitted_at: fields.next()?.parse().ok()?,
                status: fields.next()?.parse().ok()?,
                score: fields.next()?.parse().ok(),
                is_unreadable: fields.next().is_some(),
            })
        })
    }
}

/// The work of each of these learners on each of these parts, where they have any.
pub async fn work_of(
    connection: &mut Connection,
    course: &CourseId,
    learners: &[LearnerId],
    parts: &[PartName],
) -> Result<Vec<PartWork>> {
    // SQLite's cast would round the score.
    let score = if is_postgres(connection) { "COALESCE(CAST(score AS TEXT), '')" } else { "quote(score)" };
    let mut found = Vec::new();
    for chunk in learners.chunks(ROWS_PER_STATEMENT).filter(|_| !parts.is_empty()) {
        let mut select = Builder::new(format!(
            "SELECT learner, part, {},
                 string_agg(id || ' ' || CAST(submitted_at AS TEXT) || ' ' || status || ' ' || {score}
                     || CASE WHEN unreadable = 0 THEN '' ELSE ' unreadable' END, ',') AS packed
             FROM submissions s WHERE course = ",
            extensions::OF_SUBMISSION
        ));
        // With a bare `part`, the database could choose to read all of a part's submissions.
        select.push_bind(course).push(" AND learner IN ").push_list(chunk).push(" AND part || '' IN ").push_list(parts);
        found.extend(select.push(" GROUP BY course, learner, part").fetch_all(connection).await?);
    }
    Ok(found)
}
