//! Who is in a course: the learners who have a token or a submission, and the holders of its other tokens.

use std::collections::BTreeSet;

use sqlx::Result;

use super::Connection;
use super::sql::sql;

/// The first `limit` learners whose ids come after `after`.
pub async fn learners(connection: &mut Connection, course: &str, after: &str, limit: usize) -> Result<Vec<String>> {
    let mut found = BTreeSet::new();
    for table in ["submissions", "tokens"] {
        let filter = sql!(" WHERE course = ? AND learner > ? ORDER BY learner LIMIT ?", course, after, limit);
        let rows: Vec<(String,)> =
            sql!("SELECT DISTINCT learner FROM ").then(sql!(table)).then(filter).all(connection).await?;
        found.extend(rows.into_iter().map(|(learner,)| learner));
    }
    Ok(found.into_iter().take(limit).collect())
}

pub async fn has_learner(connection: &mut Connection, course: &str, learner: &str) -> Result<bool> {
    let select = sql!(
        "SELECT id FROM submissions WHERE course = ? AND learner = ?
         UNION ALL SELECT id FROM tokens WHERE course = ? AND learner = ? LIMIT 1",
        course,
        learner,
        course,
        learner
    );
    Ok(!select.rows(connection).await?.is_empty())
}

#[derive(Debug, sqlx::FromRow)]
pub struct StaffRow {
    /// The id of their token.
    pub id: String,
    pub role: String,
}

/// The first `limit` instructors and backends whose tokens' ids come after `after`.
pub async fn staff(connection: &mut Connection, course: &str, after: &str, limit: usize) -> Result<Vec<StaffRow>> {
    let select = sql!(
        "SELECT id, role FROM tokens WHERE course = ? AND learner IS NULL AND id > ? ORDER BY id LIMIT ?",
        course,
        after,
        limit
    );
    select.all(connection).await
}
