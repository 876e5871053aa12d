//! Models that an instructor has added to compare learners' work with.

use sqlx::Result;

use crate::Connection;
use crate::columns::without_nul;
use crate::ids::{AssignmentId, CourseId, OutsideModelId, new_id};

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct OutsideModel {
    pub id: OutsideModelId,
    pub name: String,
}

/// It replaces one of the same name.
pub async fn save(
    connection: &mut Connection,
    course: &CourseId,
    assignment: &AssignmentId,
    name: &str,
    text: &str,
) -> Result<()> {
    let upsert = sqlx::query(
        "INSERT INTO outside_models (course, assignment, name, id, content) VALUES ($1, $2, $3, $4, $5)
         ON CONFLICT (course, assignment, name) DO UPDATE SET id = excluded.id, content = excluded.content",
    );
    let upsert = upsert.bind(course).bind(assignment).bind(name).bind(new_id::<OutsideModelId>());
    upsert.bind(without_nul(text)).execute(connection).await.map(drop)
}

/// By name.
pub async fn list(
    connection: &mut Connection,
    course: &CourseId,
    assignment: &AssignmentId,
) -> Result<Vec<OutsideModel>> {
    let select =
        sqlx::query_as("SELECT id, name FROM outside_models WHERE course = $1 AND assignment = $2 ORDER BY name");
    select.bind(course).bind(assignment).fetch_all(connection).await
}

pub async fn text(connection: &mut Connection, id: &OutsideModelId) -> Result<Option<String>> {
    sqlx::query_scalar("SELECT content FROM outside_models WHERE id = $1").bind(id).fetch_optional(connection).await
}

pub async fn delete(connection: &mut Connection, id: &OutsideModelId) -> Result<()> {
    sqlx::query("DELETE FROM outside_models WHERE id = $1").bind(id).execute(connection).await.map(drop)
}
