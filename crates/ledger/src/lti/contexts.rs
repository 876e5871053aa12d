//! The platforms' courses that are connected to ours. LTI calls them contexts.

use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt};
use crate::columns::{stored_as_text, without_nul};
use crate::ids::{ContextId, CourseId, PlatformId};

/// By what a platform's user is taken for a learner whom the course already knows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::AsRefStr)]
#[strum(serialize_all = "snake_case")]
pub enum LinkRule {
    Never,
    StudentNumber,
    Username,
    VerifiedEmail,
}

stored_as_text!(LinkRule);

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct ContextRow {
    pub id: ContextId,
    pub platform: PlatformId,
    pub deployment: String,
    pub context: String,
    pub title: String,
    pub course: CourseId,
    pub link_rule: LinkRule,
    pub roster_url: Option<String>,
    pub line_items_url: Option<String>,
    pub roster_due_at: i64,
    pub roster_read_at: Option<i64>,
    pub roster_error: Option<String>,
}

const SELECT: &str = "SELECT id, platform, deployment, context, title, course, link_rule, roster_url, line_items_url,
    roster_due_at, roster_read_at, roster_error FROM lti_contexts WHERE ";

/// Gives false if that context is connected already.
pub async fn insert(connection: &mut Connection, row: &ContextRow) -> Result<bool> {
    let insert = sqlx::query(
        "INSERT INTO lti_contexts (id, platform, deployment, context, title, course, link_rule, roster_due_at)
         VALUES ($1, $2, $3, $4, '', $5, $6, $7) ON CONFLICT DO NOTHING",
    );
    let insert = insert.bind(&row.id).bind(&row.platform).bind(&row.deployment).bind(&row.context).bind(&row.course);
    Ok(insert.bind(row.link_rule).bind(row.roster_due_at).execute(connection).await?.rows_affected() > 0)
}

/// Stores what a launch says of it. A new address makes the roster due.
pub async fn describe(connection: &mut Connection, row: &ContextRow) -> Result<()> {
    let update = sqlx::query(
        "UPDATE lti_contexts SET title = $1, roster_url = $2, line_items_url = $3,
             roster_due_at = CASE WHEN roster_url IS DISTINCT FROM $2 THEN 0 ELSE roster_due_at END WHERE id = $4",
    );
    let update = update.bind(without_nul(&row.title)).bind(&row.roster_url).bind(&row.line_items_url);
    update.bind(&row.id).execute(connection).await.map(drop)
}

pub async fn find(
    connection: &mut Connection,
    platform: &PlatformId,
    deployment: &str,
    context: &str,
) -> Result<Option<ContextRow>> {
    let mut select = Builder::new(SELECT);
    select.push("platform = ").push_bind(platform).push(" AND deployment = ").push_bind(deployment.to_owned());
    Ok(select.push(" AND context = ").push_bind(context.to_owned()).fetch_all(connection).await?.pop())
}

pub async fn of_course(connection: &mut Connection, course: &CourseId) -> Result<Vec<ContextRow>> {
    Builder::new(SELECT).push("course = ").push_bind(course).push(" ORDER BY id").fetch_all(connection).await
}

pub async fn of_platform(connection: &mut Connection, platform: &PlatformId) -> Result<Vec<ContextRow>> {
    Builder::new(SELECT)
        .push("platform = ")
        .push_bind(platform)
        .push(" ORDER BY roster_due_at")
        .fetch_all(connection)
        .await
}

/// Also makes the roster due.
pub async fn set_link_rule(connection: &mut Connection, id: &ContextId, rule: LinkRule) -> Result<()> {
    let update = sqlx::query("UPDATE lti_contexts SET link_rule = $1, roster_due_at = $2 WHERE id = $3");
    update.bind(rule).bind(connection.now()).bind(id).execute(connection).await.map(drop)
}

/// `read` is the context as it was when reading began. If the roster has been asked for again since, it stays due.
pub async fn record_roster(
    connection: &mut Connection,
    read: &ContextRow,
    error: Option<&str>,
    next_at: i64,
) -> Result<()> {
    let update = sqlx::query(
        "UPDATE lti_contexts SET roster_error = $1, roster_read_at = COALESCE($2, roster_read_at),
             roster_due_at = CASE WHEN roster_due_at = $3 THEN $4 ELSE roster_due_at END WHERE id = $5",
    );
    let update =
        update.bind(error.map(without_nul)).bind(error.is_none().then(|| connection.now())).bind(read.roster_due_at);
    update.bind(next_at).bind(&read.id).execute(connection).await.map(drop)
}

pub async fn delete(connection: &mut Connection, id: &ContextId) -> Result<()> {
    sqlx::query("DELETE FROM lti_contexts WHERE id = $1").bind(id).execute(connection).await.map(drop)
}
