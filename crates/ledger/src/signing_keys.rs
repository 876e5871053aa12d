//! The keys with which all dispatchers sign what they send to platforms.

use sqlx::Result;

use crate::Connection;

#[derive(sqlx::FromRow)]
pub struct KeyRow {
    pub generation: i64,
    pub private_key: Vec<u8>,
    pub signs_from: i64,
}

/// Oldest first.
pub async fn all(connection: &mut Connection) -> Result<Vec<KeyRow>> {
    let select = sqlx::query_as("SELECT generation, private_key, signs_from FROM signing_keys ORDER BY generation");
    select.fetch_all(connection).await
}

/// Does nothing if another dispatcher has stored that generation.
pub async fn insert(connection: &mut Connection, key: KeyRow) -> Result<()> {
    let insert = sqlx::query(
        "INSERT INTO signing_keys (generation, private_key, signs_from) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING",
    );
    insert.bind(key.generation).bind(key.private_key).bind(key.signs_from).execute(connection).await.map(drop)
}

pub async fn delete_older(connection: &mut Connection, generation: i64) -> Result<()> {
    sqlx::query("DELETE FROM signing_keys WHERE generation < $1").bind(generation).execute(connection).await.map(drop)
}
