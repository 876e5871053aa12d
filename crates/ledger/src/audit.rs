//! What staff and backends have changed.

use sqlx::Result;

use super::Connection;
use super::sql::sql;

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct AuditRow {
    pub id: String,
    pub actor_role: String,
    pub actor_token: Option<String>,
    pub action: String,
    pub subject: String,
    pub learner: Option<String>,
    pub comment: Option<String>,
}

pub async fn insert(connection: &mut Connection, course: &str, row: AuditRow) -> Result<()> {
    let insert = sql!(
        "INSERT INTO audit (id, course, actor_role, actor_token, action, subject, learner, comment)
         VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        row.id,
        course,
        row.actor_role,
        row.actor_token,
        row.action,
        row.subject,
        row.learner,
        row.comment
    );
    insert.execute(connection).await.map(drop)
}

/// Newest first, starting below the id `before`.
pub async fn list(
    connection: &mut Connection,
    course: &str,
    before: Option<&str>,
    limit: usize,
) -> Result<Vec<AuditRow>> {
    let select = sql!(
        "SELECT id, actor_role, actor_token, action, subject, learner, comment FROM audit WHERE course = ?",
        course
    );
    select.and_if(" AND id < ?", before).then(sql!(" ORDER BY id DESC LIMIT ?", limit)).all(connection).await
}
