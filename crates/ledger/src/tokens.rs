//! Tokens. Only their hashes are stored.

use sqlx::Result;

use super::Connection;
use super::sql::{Rows, row, sql};

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct TokenRow {
    pub id: String,
    pub hash: String,
    pub course: String,
    pub role: String,
    pub learner: Option<String>,
}

const SELECT: &str = "SELECT id, hash, course, role, learner FROM tokens";

pub async fn insert(connection: &mut Connection, tokens: &[TokenRow]) -> Result<()> {
    for chunk in tokens.chunks(1000) {
        let rows = chunk.iter().map(|it| row![&it.id, &it.hash, &it.course, &it.role, it.learner.clone()]);
        sql!("INSERT INTO tokens (id, hash, course, role, learner) VALUES ?", Rows(rows.collect()))
            .execute(connection)
            .await?;
    }
    Ok(())
}

pub async fn by_hash(connection: &mut Connection, hash: String) -> Result<Option<TokenRow>> {
    sql!(SELECT).then(sql!(" WHERE hash = ?", hash)).first(connection).await
}

/// Oldest first, starting above the id `after`.
pub async fn list(
    connection: &mut Connection,
    course: &str,
    learner: Option<&str>,
    after: Option<&str>,
    limit: usize,
) -> Result<Vec<TokenRow>> {
    let select = sql!(SELECT)
        .then(sql!(" WHERE course = ?", course))
        .and_if(" AND learner = ?", learner)
        .and_if(" AND id > ?", after);
    select.then(sql!(" ORDER BY id LIMIT ?", limit)).all(connection).await
}

/// Whether there was such a token.
pub async fn delete(connection: &mut Connection, course: &str, id: &str) -> Result<bool> {
    Ok(sql!("DELETE FROM tokens WHERE course = ? AND id = ?", course, id).execute(connection).await? > 0)
}
