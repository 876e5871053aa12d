//! Marks that staff have set by hand.

use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::without_nul;
use crate::ids::{CourseId, LearnerId, MarkKey, PartName};

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct OverrideRow {
    pub learner: LearnerId,
    pub part: PartName,
    pub score: f64,
    pub comment: Option<String>,
}

/// The learner must be locked.
pub async fn set(connection: &mut Connection, key: &MarkKey, score: f64, comment: Option<&str>) -> Result<()> {
    let upsert = sqlx::query(
        "INSERT INTO overrides (course, learner, part, score, comment) VALUES ($1, $2, $3, $4, $5)
         ON CONFLICT (course, learner, part) DO UPDATE SET score = excluded.score, comment = excluded.comment",
    );
    let upsert = upsert.bind(&key.course).bind(&key.learner).bind(&key.part);
    upsert.bind(score).bind(comment.map(without_nul)).execute(connection).await.map(drop)
}

/// Gives whether there was one.
pub async fn delete(connection: &mut Connection, key: &MarkKey) -> Result<bool> {
    let delete = sqlx::query("DELETE FROM overrides WHERE course = $1 AND learner = $2 AND part = $3");
    Ok(delete.bind(&key.course).bind(&key.learner).bind(&key.part).execute(connection).await?.rows_affected() > 0)
}

pub async fn of_learners(
    connection: &mut Connection,
    course: &CourseId,
    learners: &[LearnerId],
) -> Result<Vec<OverrideRow>> {
    let mut found = Vec::new();
    for chunk in learners.chunks(ROWS_PER_STATEMENT) {
        let mut select = Builder::new("SELECT learner, part, score, comment FROM overrides WHERE course = ");
        found.extend(select.push_bind(course).push(" AND learner IN ").push_list(chunk).fetch_all(connection).await?);
    }
    Ok(found)
}
