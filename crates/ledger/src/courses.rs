//! What holds for a course as a whole: its current revision, its outline, whether it is archived, and its deletion.

use gradefleet_course::ContentHash;
use sqlx::{AssertSqlSafe, Result};

use crate::builder::{Builder, BuilderExt};
use crate::columns::{Column, at_most};
use crate::ids::{CourseId, EditionId, RevisionId, SubmissionId, new_id};
use crate::locks::LockedCourse;
use crate::outline::Outline;
use crate::{Connection, from_json, to_json};

/// Each change gives it a new [`EditionId`], by which it can be cached.
#[derive(Debug, Clone)]
pub struct CourseState {
    pub revision: RevisionId,
    pub outline: Outline,
    pub is_archived: bool,
}

pub async fn edition(connection: &mut Connection, course: &CourseId) -> Result<Option<EditionId>> {
    sqlx::query_scalar("SELECT edition FROM courses WHERE id = $1").bind(course).fetch_optional(connection).await
}

pub async fn state(connection: &mut Connection, course: &CourseId) -> Result<Option<(EditionId, CourseState)>> {
    let select = sqlx::query_as("SELECT edition, current_revision, outline, archived FROM courses WHERE id = $1");
    let found: Option<(EditionId, RevisionId, String, i64)> = select.bind(course).fetch_optional(connection).await?;
    let Some((edition, revision, outline, archived)) = found else { return Ok(None) };
    Ok(Some((edition, CourseState { revision, outline: from_json(&outline)?, is_archived: archived != 0 })))
}

pub async fn save(locked: &mut LockedCourse<'_>, state: &CourseState) -> Result<()> {
    let upsert = sqlx::query(
        "INSERT INTO courses (id, edition, current_revision, outline, archived) VALUES ($1, $2, $3, $4, $5)
         ON CONFLICT (id) DO UPDATE SET edition = excluded.edition, current_revision = excluded.current_revision,
             outline = excluded.outline, archived = excluded.archived",
    );
    let upsert = upsert.bind(locked.course()).bind(new_id::<EditionId>()).bind(&state.revision);
    upsert.bind(to_json(&state.outline)).bind(i64::from(state.is_archived)).execute(&mut **locked).await.map(drop)
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, sqlx::FromRow)]
pub struct CourseRow {
    pub id: CourseId,
    pub edition: EditionId,
    #[sqlx(try_from = "Column<i64>")]
    pub archived: bool,
}

pub async fn all(connection: &mut Connection) -> Result<Vec<CourseRow>> {
    sqlx::query_as("SELECT id, edition, archived FROM courses ORDER BY id").fetch_all(connection).await
}

pub async fn archived(connection: &mut Connection) -> Result<Vec<CourseId>> {
    sqlx::query_scalar("SELECT id FROM courses WHERE archived = 1 ORDER BY id").fetch_all(connection).await
}

/// The newest first, so that deleting them leaves no job waiting behind one that is gone.
pub async fn submission_ids(connection: &mut Connection, course: &CourseId, limit: usize) -> Result<Vec<SubmissionId>> {
    let select = sqlx::query_scalar("SELECT id FROM submissions WHERE course = $1 ORDER BY id DESC LIMIT $2");
    select.bind(course).bind(at_most(limit)).fetch_all(connection).await
}

/// The files of all its revisions, some more than once.
pub async fn files(connection: &mut Connection, course: &CourseId) -> Result<Vec<ContentHash>> {
    let select = sqlx::query_scalar("SELECT manifest FROM revisions WHERE course = $1");
    let manifests: Vec<String> = select.bind(course).fetch_all(connection).await?;
    let mut hashes = Vec::new();
    for manifest in manifests {
        hashes.extend(from_json::<gradefleet_course::Manifest>(&manifest)?.files.into_values());
    }
    Ok(hashes)
}

/// Deletes its webhooks, and its connections to platforms.
pub async fn delete_listeners(connection: &mut Connection, course: &CourseId) -> Result<()> {
    sqlx::query("DELETE FROM lti_contexts WHERE course = $1").bind(course).execute(&mut *connection).await?;
    sqlx::query("DELETE FROM webhooks WHERE course = $1").bind(course).execute(connection).await.map(drop)
}

/// Deletes some of its learners, who must have no submission. Gives whether there were any.
pub async fn delete_some_learners(connection: &mut Connection, course: &CourseId, limit: usize) -> Result<bool> {
    let mut delete = Builder::new("DELETE FROM people WHERE id IN (SELECT person FROM members WHERE course = ");
    delete.push_bind(course).push(" AND learner IS NOT NULL LIMIT ").push_bind(at_most(limit)).push(")");
    Ok(delete.execute(connection).await? > 0)
}

/// Deletes all that is left of a course that has no submission.
pub async fn delete(locked: &mut LockedCourse<'_>) -> Result<()> {
    let tables = [
        "jobs",
        "regrades",
        "webhooks",
        "lti_contexts",
        "outside_models",
        "deadline_extensions",
        "carried_extensions",
        "standings",
        "tallies",
        "audit",
        "shares",
        "course_usage",
    ];
    let last = [
        "DELETE FROM people WHERE id IN (SELECT person FROM members WHERE course = $1)",
        "DELETE FROM courses WHERE id = $1",
        "DELETE FROM revisions WHERE course = $1",
    ];
    let statements = tables.iter().map(|table| format!("DELETE FROM {table} WHERE course = $1"));
    for statement in statements.chain(last.map(str::to_owned)) {
        sqlx::query(AssertSqlSafe(statement)).bind(locked.course()).execute(&mut **locked).await?;
    }
    Ok(())
}
