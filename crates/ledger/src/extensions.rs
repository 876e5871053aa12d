//! Later deadlines for single learners. One can be granted before the course knows the learner.

use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt};
use crate::ids::{AssignmentId, CourseId, LearnerId, LearnerKey};

/// The deadline of the extension that holds for `submissions s`, as a column.
pub(crate) const OF_SUBMISSION: &str = "(SELECT e.deadline FROM deadline_extensions e
    WHERE e.course = s.course AND e.learner = s.learner
        AND substr(s.part, 1, length(e.assignment) + 1) = e.assignment || '/') AS extension";

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct ExtensionRow {
    pub learner: LearnerId,
    pub assignment: AssignmentId,
    pub deadline: i64,
}

pub async fn set(
    connection: &mut Connection,
    key: &LearnerKey,
    assignment: &AssignmentId,
    deadline: i64,
) -> Result<()> {
    let upsert = sqlx::query(
        "INSERT INTO deadline_extensions (course, learner, assignment, deadline) VALUES ($1, $2, $3, $4)
         ON CONFLICT (course, learner, assignment) DO UPDATE SET deadline = excluded.deadline",
    );
    upsert.bind(&key.course).bind(&key.learner).bind(assignment).bind(deadline).execute(connection).await.map(drop)
}

/// Deletes the one for that assignment, or all of the learner's. Gives whether there was any.
pub async fn delete(connection: &mut Connection, key: &LearnerKey, assignment: Option<&AssignmentId>) -> Result<bool> {
    let mut delete = Builder::new("DELETE FROM deadline_extensions WHERE course = ");
    delete.push_bind(&key.course).push(" AND learner = ").push_bind(&key.learner);
    Ok(delete.push_if(" AND assignment = ", assignment).execute(connection).await? > 0)
}

/// Of one learner, or of all.
pub async fn list(
    connection: &mut Connection,
    course: &CourseId,
    learner: Option<&LearnerId>,
) -> Result<Vec<ExtensionRow>> {
    let mut select = Builder::new("SELECT learner, assignment, deadline FROM deadline_extensions WHERE course = ");
    select.push_bind(course).push_if(" AND learner = ", learner);
    select.push(" ORDER BY learner, assignment").fetch_all(connection).await
}

pub async fn find(connection: &mut Connection, key: &LearnerKey, assignment: &str) -> Result<Option<i64>> {
    let select = sqlx::query_scalar(
        "SELECT deadline FROM deadline_extensions WHERE course = $1 AND learner = $2 AND assignment = $3",
    );
    select.bind(&key.course).bind(&key.learner).bind(AssignmentId::from(assignment)).fetch_optional(connection).await
}
