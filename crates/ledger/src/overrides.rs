//! Marks that staff have set by hand.

use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::without_nul;
use crate::ids::{CourseId, LearnerId, MarkKey, PartId};
use crate::locks::LockedLearners;

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct OverrideRow {
    pub learner: LearnerId,
    #[sqlx(rename = "part_id")]
    pub part: PartId,
    pub score: f64,
    pub comment: Option<String>,
    pub set_at: i64,
}

pub async fn set(locked: &mut LockedLearners<'_>, key: &MarkKey, score: f64, comment: Option<&str>) -> Result<()> {
    let upsert = sqlx::query(
        "INSERT INTO overrides (course, learner, part_id, score, comment, set_at) VALUES ($1, $2, $3, $4, $5, $6)
         ON CONFLICT (course, learner, part_id) DO UPDATE
         SET score = excluded.score, comment = excluded.comment, set_at = excluded.set_at",
    );
    let upsert = upsert.bind(&key.course).bind(&key.learner).bind(&key.part).bind(score);
    upsert.bind(comment.map(without_nul)).bind(locked.now()).execute(&mut **locked).await.map(drop)
}

/// Gives whether there was one.
pub async fn delete(locked: &mut LockedLearners<'_>, key: &MarkKey) -> Result<bool> {
    locked.may_forget(&key.learner_key());
    let delete = sqlx::query("DELETE FROM overrides WHERE course = $1 AND learner = $2 AND part_id = $3");
    Ok(delete.bind(&key.course).bind(&key.learner).bind(&key.part).execute(&mut **locked).await?.rows_affected() > 0)
}

pub async fn of_learners(
    connection: &mut Connection,
    course: &CourseId,
    learners: &[LearnerId],
) -> Result<Vec<OverrideRow>> {
    let mut found = Vec::new();
    for chunk in learners.chunks(ROWS_PER_STATEMENT) {
        let mut select = Builder::new("SELECT learner, part_id, score, comment, set_at FROM overrides WHERE course = ");
        found.extend(select.push_bind(course).push(" AND learner IN ").push_list(chunk).fetch_all(connection).await?);
    }
    Ok(found)
}
