//! The webhooks of each course.

use sqlx::Result;

use crate::Connection;
use crate::columns::{Column, without_nul};
use crate::ids::{CourseId, WebhookId};

/// It holds the secret, so it has no `Debug`.
#[derive(Clone, Default, sqlx::FromRow)]
pub struct WebhookRow {
    pub id: WebhookId,
    pub url: String,
    pub secret: Vec<u8>,
    #[sqlx(try_from = "Column<i64>")]
    pub disabled: bool,
    pub last_error: Option<String>,
    #[sqlx(try_from = "Column<i64>")]
    pub wants_grades: bool,
    #[sqlx(try_from = "Column<i64>")]
    pub wants_marks: bool,
    /// How many notices it is owed, apart from those that are parked. Only [`list`] counts them.
    #[sqlx(default)]
    pub pending: i64,
}

pub async fn insert(connection: &mut Connection, course: &CourseId, webhook: &WebhookRow) -> Result<()> {
    let insert = sqlx::query(
        "INSERT INTO webhooks (id, course, url, secret, wants_grades, wants_marks) VALUES ($1, $2, $3, $4, $5, $6)",
    );
    let insert = insert.bind(&webhook.id).bind(course).bind(&webhook.url).bind(&webhook.secret);
    insert
        .bind(i64::from(webhook.wants_grades))
        .bind(i64::from(webhook.wants_marks))
        .execute(connection)
        .await
        .map(drop)
}

pub async fn wanting_marks(connection: &mut Connection, course: &CourseId) -> Result<Vec<WebhookId>> {
    let select = sqlx::query_scalar("SELECT id FROM webhooks WHERE course = $1 AND wants_marks = 1 AND disabled = 0");
    select.bind(course).fetch_all(connection).await
}

pub async fn find(connection: &mut Connection, id: &WebhookId) -> Result<Option<WebhookRow>> {
    let select = sqlx::query_as(
        "SELECT id, url, secret, disabled, last_error, wants_grades, wants_marks FROM webhooks WHERE id = $1",
    );
    select.bind(id).fetch_optional(connection).await
}

/// Oldest first.
pub async fn list(connection: &mut Connection, course: &CourseId) -> Result<Vec<WebhookRow>> {
    let select = sqlx::query_as(
        "SELECT id, url, secret, disabled, last_error, wants_grades, wants_marks,
             (SELECT COUNT(*) FROM notices WHERE webhook = w.id AND (parked = 0 OR due_at <= $2))
                 + (SELECT COUNT(*) FROM mark_notices WHERE webhook = w.id AND (parked = 0 OR due_at <= $2)) AS pending
         FROM webhooks w WHERE course = $1 ORDER BY id",
    );
    select.bind(course).bind(connection.now()).fetch_all(connection).await
}

/// Takes that many numbers for its calls, and gives the first. They follow the clock, so that they also rise from one
/// webhook to the one that replaces it, and after a backup is restored.
pub async fn take_sequence(connection: &mut Connection, id: &WebhookId, count: i64) -> Result<i64> {
    let update = sqlx::query_scalar(
        "UPDATE webhooks SET sequence = $1 + CASE WHEN sequence > $2 THEN sequence ELSE $2 END WHERE id = $3 RETURNING sequence",
    );
    let last: Vec<i64> = update.bind(count).bind(connection.now() * 1000).bind(id).fetch_all(connection).await?;
    Ok(last.first().map_or(0, |last| last - count + 1))
}

pub async fn set_last_error(connection: &mut Connection, id: &WebhookId, error: Option<String>) -> Result<()> {
    let update = sqlx::query("UPDATE webhooks SET last_error = $1 WHERE id = $2");
    update.bind(error.map(without_nul)).bind(id).execute(connection).await.map(drop)
}

/// Also drops the calls that it is owed.
pub async fn disable(connection: &mut Connection, id: &WebhookId) -> Result<()> {
    sqlx::query("UPDATE webhooks SET disabled = 1 WHERE id = $1").bind(id).execute(&mut *connection).await?;
    sqlx::query("DELETE FROM mark_notices WHERE webhook = $1").bind(id).execute(&mut *connection).await?;
    sqlx::query("DELETE FROM notices WHERE webhook = $1").bind(id).execute(connection).await.map(drop)
}

/// Deletes it with the calls that it is owed. Gives whether there was such a webhook.
pub async fn delete(connection: &mut Connection, course: &CourseId, id: &WebhookId) -> Result<bool> {
    let delete = sqlx::query("DELETE FROM webhooks WHERE course = $1 AND id = $2");
    Ok(delete.bind(course).bind(id).execute(connection).await?.rows_affected() > 0)
}
