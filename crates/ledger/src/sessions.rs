//! Who is signed in to the pages.

use sqlx::Result;

use super::sql::sql;
use super::{Connection, now};

const MOST_FOR_A_TOKEN: usize = 20;

/// Also forgets those that have expired, and the token's oldest.
pub async fn insert(connection: &mut Connection, hash: String, token: &str, expires_at: i64) -> Result<()> {
    sql!("DELETE FROM sessions WHERE expires_at < ?", now()).execute(connection).await?;
    let trim = sql!(
        "DELETE FROM sessions WHERE token = ? AND hash NOT IN (SELECT hash FROM sessions WHERE token = ? ORDER BY expires_at DESC LIMIT ?)",
        token,
        token,
        MOST_FOR_A_TOKEN - 1
    );
    trim.execute(connection).await?;
    sql!("INSERT INTO sessions (hash, token, expires_at) VALUES (?, ?, ?)", hash, token, expires_at)
        .execute(connection)
        .await
        .map(drop)
}

pub async fn token_of(connection: &mut Connection, hash: String) -> Result<Option<String>> {
    let select = sql!("SELECT token FROM sessions WHERE hash = ? AND expires_at >= ?", hash, now());
    Ok(select.first(connection).await?.map(|(token,)| token))
}

pub async fn delete(connection: &mut Connection, hash: String) -> Result<()> {
    sql!("DELETE FROM sessions WHERE hash = ?", hash).execute(connection).await.map(drop)
}
