//! The webhooks of each course.

use sqlx::Result;

use super::Connection;
use super::sql::sql;

/// It holds the secret, so it has no `Debug`.
#[derive(Clone, Default, sqlx::FromRow)]
pub struct WebhookRow {
    pub id: String,
    pub url: String,
    pub secret: Vec<u8>,
    pub disabled: i64,
    pub last_error: Option<String>,
    /// How many notices it is owed. Only [`list`] counts them.
    #[sqlx(default)]
    pub pending: i64,
}

pub async fn insert(connection: &mut Connection, course: &str, webhook: &WebhookRow) -> Result<()> {
    let WebhookRow { id, url, secret, .. } = webhook;
    sql!("INSERT INTO webhooks (id, course, url, secret) VALUES (?, ?, ?, ?)", id, course, url, secret.clone())
        .execute(connection)
        .await
        .map(drop)
}

pub async fn find(connection: &mut Connection, id: &str) -> Result<Option<WebhookRow>> {
    sql!("SELECT id, url, secret, disabled, last_error FROM webhooks WHERE id = ?", id).first(connection).await
}

/// Oldest first.
pub async fn list(connection: &mut Connection, course: &str) -> Result<Vec<WebhookRow>> {
    let select = sql!(
        "SELECT id, url, secret, disabled, last_error, (SELECT COUNT(*) FROM notices WHERE webhook = w.id) AS pending
         FROM webhooks w WHERE course = ? ORDER BY id",
        course
    );
    select.all(connection).await
}

pub async fn set_last_error(connection: &mut Connection, id: &str, error: Option<String>) -> Result<()> {
    sql!("UPDATE webhooks SET last_error = ? WHERE id = ?", error, id).execute(connection).await.map(drop)
}

pub async fn disable(connection: &mut Connection, id: &str) -> Result<()> {
    sql!("UPDATE webhooks SET disabled = 1 WHERE id = ?", id).execute(connection).await?;
    drop_notices(connection, id).await
}

/// Whether there was such a webhook.
pub async fn delete(connection: &mut Connection, course: &str, id: &str) -> Result<bool> {
    let found = sql!("DELETE FROM webhooks WHERE course = ? AND id = ?", course, id).execute(connection).await? > 0;
    if found {
        drop_notices(connection, id).await?;
    }
    Ok(found)
}

async fn drop_notices(connection: &mut Connection, id: &str) -> Result<()> {
    sql!("DELETE FROM notices WHERE webhook = ?", id).execute(connection).await.map(drop)
}
