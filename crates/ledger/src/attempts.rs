//! Submissions in brief, for histories and for working out marks.

use gradefleet_course::Verdict;
use sqlx::Result;

use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::Column;
use crate::ids::{CourseId, LearnerId, LearnerKey, PartName, SubmissionId};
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
}

impl Attempt {
    pub fn is_solved(&self) -> bool {
        self.verdict == Some(Verdict::Correct) && !self.rejected_by_score
    }
}

/// In the order of their arrival.
pub async fn of_learner(connection: &mut Connection, key: &LearnerKey) -> Result<Vec<Attempt>> {
    let select = sqlx::query_as(
        "SELECT id, part, submitted_at, verdict, score, objective, cost, rejected_by_score
         FROM submissions WHERE course = $1 AND learner = $2 ORDER BY id",
    );
    select.bind(&key.course).bind(&key.learner).fetch_all(connection).await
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
                 string_agg(id || ' ' || CAST(submitted_at AS TEXT) || ' ' || status || ' ' || {score}, ',') AS packed
             FROM submissions s WHERE course = ",
            extensions::OF_SUBMISSION
        ));
        // With a bare `part`, the database could choose to read all of a part's submissions.
        select.push_bind(course).push(" AND learner IN ").push_list(chunk).push(" AND part || '' IN ").push_list(parts);
        found.extend(select.push(" GROUP BY course, learner, part").fetch_all(connection).await?);
    }
    Ok(found)
}
