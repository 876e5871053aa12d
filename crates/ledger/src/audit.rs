//! What staff and backends have changed.

use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt};
use crate::columns::{at_most, without_nul};
use crate::ids::{AuditId, CourseId, LearnerId, LearnerKey, PersonId, TokenId};

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct AuditRow {
    pub id: AuditId,
    pub actor_role: String,
    pub actor_token: Option<TokenId>,
    pub actor_person: Option<PersonId>,
    pub action: String,
    pub subject: String,
    pub learner: Option<LearnerId>,
    pub comment: Option<String>,
}

pub async fn insert(connection: &mut Connection, course: &CourseId, row: AuditRow) -> Result<()> {
    let insert = sqlx::query(
        "INSERT INTO audit (id, course, actor_role, actor_token, action, subject, learner, comment, actor_person)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)",
    );
    let insert = insert.bind(row.id).bind(course).bind(row.actor_role).bind(row.actor_token).bind(row.action);
    let insert = insert.bind(without_nul(row.subject)).bind(row.learner).bind(row.comment.map(without_nul));
    insert.bind(row.actor_person).execute(connection).await.map(drop)
}

/// Newest first, starting below the id `before`.
pub async fn list(
    connection: &mut Connection,
    course: &CourseId,
    before: Option<AuditId>,
    limit: usize,
) -> Result<Vec<AuditRow>> {
    let mut select = Builder::new(
        "SELECT id, actor_role, actor_token, actor_person, action, subject, learner, comment FROM audit WHERE course = ",
    );
    select.push_bind(course).push_if(" AND id < ", before);
    select.push(" ORDER BY id DESC LIMIT ").push_bind(at_most(limit)).fetch_all(connection).await
}

/// The entries stay, without the learner's id and the comments.
pub async fn forget_learner(connection: &mut Connection, key: &LearnerKey) -> Result<()> {
    let update = sqlx::query("UPDATE audit SET learner = NULL, comment = NULL WHERE course = $1 AND learner = $2");
    update.bind(&key.course).bind(&key.learner).execute(connection).await.map(drop)
}
