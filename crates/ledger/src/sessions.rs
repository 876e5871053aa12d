//! Who is signed in to the pages.

use gradefleet_course::ContentHash;
use sqlx::Result;

use crate::Connection;
use crate::ids::PersonId;

const MAX_FOR_A_TOKEN: i64 = 20;

pub struct Session<'a> {
    /// Of the cookie's secret.
    pub hash: ContentHash,
    /// The hash of the token that it stands for.
    pub token: ContentHash,
    /// Nobody for the admin.
    pub person: Option<&'a PersonId>,
    pub expires_at: i64,
}

/// Also forgets those that have expired, and the token's oldest.
pub async fn insert(connection: &mut Connection, session: Session<'_>) -> Result<()> {
    let token = session.token.to_string();
    let trim = sqlx::query(
        "DELETE FROM sessions WHERE expires_at < $1 OR token = $2
             AND hash NOT IN (SELECT hash FROM sessions WHERE token = $2 ORDER BY expires_at DESC LIMIT $3)",
    );
    trim.bind(connection.now()).bind(&token).bind(MAX_FOR_A_TOKEN - 1).execute(&mut *connection).await?;
    let insert = sqlx::query("INSERT INTO sessions (hash, token, person, expires_at) VALUES ($1, $2, $3, $4)");
    let insert = insert.bind(session.hash.to_string()).bind(token).bind(session.person).bind(session.expires_at);
    insert.execute(connection).await.map(drop)
}

/// The hash of the token that the session stands for, and its person.
pub async fn find(connection: &mut Connection, hash: ContentHash) -> Result<Option<(ContentHash, Option<PersonId>)>> {
    let select = sqlx::query_as("SELECT token, person FROM sessions WHERE hash = $1 AND expires_at >= $2");
    let found: Option<(String, _)> =
        select.bind(hash.to_string()).bind(connection.now()).fetch_optional(connection).await?;
    Ok(found.and_then(|(token, person)| Some((token.try_into().ok()?, person))))
}

pub async fn delete_of_token(connection: &mut Connection, token: ContentHash) -> Result<()> {
    sqlx::query("DELETE FROM sessions WHERE token = $1").bind(token.to_string()).execute(connection).await.map(drop)
}

pub async fn delete(connection: &mut Connection, hash: ContentHash) -> Result<()> {
    sqlx::query("DELETE FROM sessions WHERE hash = $1").bind(hash.to_string()).execute(connection).await.map(drop)
}
