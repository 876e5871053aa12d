//! Later deadlines for single learners. One can be granted before the course knows the learner.

use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::ids::{AssignmentId, CourseId, LearnerId, LearnerKey, PartId};
use crate::locks::{LockedCourse, LockedLearners};

/// It is for an assignment, or else for one part, which has brought it along from another assignment.
#[derive(Debug, Clone, sqlx::FromRow)]
pub struct ExtensionRow {
    pub learner: LearnerId,
    pub assignment: Option<AssignmentId>,
    pub part: Option<PartId>,
    pub deadline: i64,
}

pub async fn insert(
    locked: &mut LockedLearners<'_>,
    key: &LearnerKey,
    assignment: &AssignmentId,
    deadline: i64,
) -> Result<()> {
    let insert =
        sqlx::query("INSERT INTO deadline_extensions (course, learner, assignment, deadline) VALUES ($1, $2, $3, $4)");
    insert.bind(&key.course).bind(&key.learner).bind(assignment).bind(deadline).execute(&mut **locked).await.map(drop)
}

/// Deletes the learner's extensions for that assignment and for those parts. Gives whether there was any.
pub async fn delete(
    locked: &mut LockedLearners<'_>,
    key: &LearnerKey,
    assignment: &AssignmentId,
    parts: &[&PartId],
) -> Result<bool> {
    let delete = sqlx::query("DELETE FROM deadline_extensions WHERE course = $1 AND learner = $2 AND assignment = $3");
    let mut deleted =
        delete.bind(&key.course).bind(&key.learner).bind(assignment).execute(&mut **locked).await?.rows_affected();
    for part in parts {
        let delete = sqlx::query("DELETE FROM carried_extensions WHERE course = $1 AND learner = $2 AND part_id = $3");
        deleted += delete.bind(&key.course).bind(&key.learner).bind(part).execute(&mut **locked).await?.rows_affected();
    }
    Ok(deleted > 0)
}

pub async fn delete_all(locked: &mut LockedLearners<'_>, key: &LearnerKey) -> Result<()> {
    for statement in [
        "DELETE FROM deadline_extensions WHERE course = $1 AND learner = $2",
        "DELETE FROM carried_extensions WHERE course = $1 AND learner = $2",
    ] {
        sqlx::query(statement).bind(&key.course).bind(&key.learner).execute(&mut **locked).await?;
    }
    Ok(())
}

/// Has a part that leaves an assignment keep that assignment's extensions.
pub async fn carry(locked: &mut LockedCourse<'_>, from: &AssignmentId, part: &PartId) -> Result<()> {
    let upsert = sqlx::query(
        "INSERT INTO carried_extensions (course, learner, part_id, deadline)
         SELECT course, learner, $1, deadline FROM deadline_extensions WHERE course = $2 AND assignment = $3
         ON CONFLICT (course, learner, part_id) DO UPDATE SET deadline = excluded.deadline
         WHERE excluded.deadline > carried_extensions.deadline",
    );
    upsert.bind(part).bind(locked.course()).bind(from).execute(&mut **locked).await.map(drop)
}

const SELECT: &str = "SELECT learner, assignment, part, deadline FROM (
    SELECT course, learner, assignment, NULL AS part, deadline FROM deadline_extensions
    UNION ALL SELECT course, learner, NULL, part_id, deadline FROM carried_extensions) AS extensions WHERE course = ";

pub async fn of_course(connection: &mut Connection, course: &CourseId) -> Result<Vec<ExtensionRow>> {
    Builder::new(SELECT).push_bind(course).fetch_all(connection).await
}

pub async fn of_learners(
    connection: &mut Connection,
    course: &CourseId,
    learners: &[LearnerId],
) -> Result<Vec<ExtensionRow>> {
    let mut found = Vec::new();
    for chunk in learners.chunks(ROWS_PER_STATEMENT) {
        found.extend(
            Builder::new(SELECT)
                .push_bind(course)
                .push(" AND learner IN ")
                .push_list(chunk)
                .fetch_all(connection)
                .await?,
        );
    }
    Ok(found)
}
