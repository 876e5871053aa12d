//! What holds for a course as a whole: whether it is archived, which results are released, and its deletion.

use gradefleet_course::ContentHash;
use sqlx::{AssertSqlSafe, Result};

use crate::builder::{Builder, BuilderExt};
use crate::columns::{Column, at_most};
use crate::ids::{AssignmentId, CourseId, RevisionId, SubmissionId};
use crate::{Connection, from_json};

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct CourseState {
    /// The current one.
    pub revision: RevisionId,
    #[sqlx(try_from = "Column<i64>")]
    pub archived: bool,
    /// The ids of the assignments, with spaces between them.
    released: Option<String>,
}

impl CourseState {
    pub fn has_released(&self, assignment: &str) -> bool {
        self.released.iter().flat_map(|ids| ids.split(' ')).any(|id| id == assignment)
    }
}

pub async fn state(connection: &mut Connection, course: &CourseId) -> Result<Option<CourseState>> {
    let select = sqlx::query_as(
        "SELECT revision, archived, (SELECT string_agg(assignment, ' ') FROM released_results WHERE course = $1) AS released
         FROM courses WHERE id = $1",
    );
    select.bind(course).fetch_optional(connection).await
}

pub async fn set_archived(connection: &mut Connection, course: &CourseId, is_archived: bool) -> Result<()> {
    let update = sqlx::query("UPDATE courses SET archived = $1 WHERE id = $2");
    update.bind(i64::from(is_archived)).bind(course).execute(connection).await.map(drop)
}

pub async fn release_results(connection: &mut Connection, course: &CourseId, assignment: &AssignmentId) -> Result<()> {
    let insert =
        sqlx::query("INSERT INTO released_results (course, assignment) VALUES ($1, $2) ON CONFLICT DO NOTHING");
    insert.bind(course).bind(assignment).execute(connection).await.map(drop)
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

pub async fn is_file_of_another(connection: &mut Connection, course: &CourseId, file: ContentHash) -> Result<bool> {
    let select = sqlx::query("SELECT 1 FROM revisions WHERE course <> $1 AND manifest LIKE $2 LIMIT 1");
    Ok(select.bind(course).bind(format!("%{file}%")).fetch_optional(connection).await?.is_some())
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

/// Deletes all that is left of a course that has no submission. It must be locked.
pub async fn delete(connection: &mut Connection, course: &CourseId) -> Result<()> {
    let tables = [
        "jobs",
        "regrades",
        "webhooks",
        "lti_contexts",
        "outside_models",
        "deadline_extensions",
        "released_results",
        "standings",
        "tallies",
        "audit",
    ];
    let last = [
        "DELETE FROM people WHERE id IN (SELECT person FROM members WHERE course = $1)",
        "DELETE FROM courses WHERE id = $1",
        "DELETE FROM revisions WHERE course = $1",
    ];
    let statements = tables.iter().map(|table| format!("DELETE FROM {table} WHERE course = $1"));
    for statement in statements.chain(last.map(str::to_owned)) {
        sqlx::query(AssertSqlSafe(statement)).bind(course).execute(&mut *connection).await?;
    }
    Ok(())
}
