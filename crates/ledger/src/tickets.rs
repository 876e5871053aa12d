//! Secrets that are good once, each with what it stands for. Only their hashes are stored.

use gradefleet_course::ContentHash;
use sqlx::Result;

use crate::Connection;

/// Gives false if it is there already. It also forgets those that have expired.
pub async fn insert(connection: &mut Connection, hash: ContentHash, content: &str, expires_at: i64) -> Result<bool> {
    sqlx::query("DELETE FROM tickets WHERE expires_at < $1").bind(connection.now()).execute(&mut *connection).await?;
    let insert =
        sqlx::query("INSERT INTO tickets (hash, content, expires_at) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING");
    Ok(insert.bind(hash.to_string()).bind(content).bind(expires_at).execute(connection).await?.rows_affected() > 0)
}

/// Its content and its expiry.
pub async fn find(connection: &mut Connection, hash: ContentHash) -> Result<Option<(String, i64)>> {
    let select = sqlx::query_as("SELECT content, expires_at FROM tickets WHERE hash = $1 AND expires_at >= $2");
    select.bind(hash.to_string()).bind(connection.now()).fetch_optional(connection).await
}

/// Gives whether it was still there.
pub async fn delete(connection: &mut Connection, hash: ContentHash) -> Result<bool> {
    let delete = sqlx::query("DELETE FROM tickets WHERE hash = $1");
    Ok(delete.bind(hash.to_string()).execute(connection).await?.rows_affected() > 0)
}
