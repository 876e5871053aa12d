//! Later deadlines for single learners.

use sqlx::Result;

use super::Connection;
use super::sql::sql;

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct ExtensionRow {
    pub learner: String,
    pub assignment: String,
    pub deadline: i64,
}

pub async fn set(connection: &mut Connection, course: &str, row: &ExtensionRow) -> Result<()> {
    let upsert = sql!(
        "INSERT INTO extensions (course, learner, assignment, deadline) VALUES (?, ?, ?, ?)
         ON CONFLICT (course, learner, assignment) DO UPDATE SET deadline = excluded.deadline",
        course,
        &row.learner,
        &row.assignment,
        row.deadline
    );
    upsert.execute(connection).await.map(drop)
}

/// Whether there was one.
pub async fn delete(connection: &mut Connection, course: &str, learner: &str, assignment: &str) -> Result<bool> {
    let delete =
        sql!("DELETE FROM extensions WHERE course = ? AND learner = ? AND assignment = ?", course, learner, assignment);
    Ok(delete.execute(connection).await? > 0)
}

/// Of all learners, or of those from the first name to the second.
pub async fn list(connection: &mut Connection, course: &str, learners: Option<[&str; 2]>) -> Result<Vec<ExtensionRow>> {
    let select = sql!("SELECT learner, assignment, deadline FROM extensions WHERE course = ?", course)
        .and_if(" AND learner >= ?", learners.map(|[first, _]| first))
        .and_if(" AND learner <= ?", learners.map(|[_, last]| last));
    select.then(sql!(" ORDER BY learner, assignment")).all(connection).await
}
