//! Tokens. Only their hashes are stored.

use gradefleet_course::ContentHash;
use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::at_most;
use crate::ids::{CourseId, LearnerId, LearnerKey, PersonId, TokenId};
use crate::people::Member;

#[derive(Debug, Clone, PartialEq, Eq, sqlx::FromRow)]
pub struct TokenRow {
    pub id: TokenId,
    #[sqlx(flatten)]
    pub holder: Member,
}

const SELECT: &str = "SELECT t.id, m.person, m.course, m.role, m.learner
    FROM access_tokens t JOIN members m ON m.person = t.person AND m.course = t.course WHERE ";

/// Each comes with the hash of its secret.
pub async fn insert(connection: &mut Connection, tokens: &[(&TokenRow, ContentHash)]) -> Result<()> {
    for chunk in tokens.chunks(ROWS_PER_STATEMENT) {
        let mut insert = Builder::new("INSERT INTO access_tokens (id, hash, course, person) ");
        insert.push_values(chunk, |mut row, (TokenRow { id, holder }, hash)| {
            row.push_bind(id).push_bind(hash.to_string()).push_bind(&holder.course).push_bind(&holder.person);
        });
        insert.execute(connection).await?;
    }
    Ok(())
}

pub async fn by_hash(connection: &mut Connection, hash: ContentHash) -> Result<Option<TokenRow>> {
    Ok(Builder::new(SELECT).push("t.hash = ").push_bind(hash.to_string()).fetch_all(connection).await?.pop())
}

pub async fn find(connection: &mut Connection, course: &CourseId, id: &TokenId) -> Result<Option<TokenRow>> {
    let mut select = Builder::new(SELECT);
    Ok(select
        .push("t.course = ")
        .push_bind(course)
        .push(" AND t.id = ")
        .push_bind(id)
        .fetch_all(connection)
        .await?
        .pop())
}

/// Oldest first, starting above the id `after`.
pub async fn list(
    connection: &mut Connection,
    course: &CourseId,
    learner: Option<LearnerId>,
    after: Option<TokenId>,
    limit: usize,
) -> Result<Vec<TokenRow>> {
    let mut select = Builder::new(SELECT);
    // With a bare `t.course`, SQLite would read all of the course's tokens to find one learner's.
    let in_course = if learner.is_some() { "t.course || '' = " } else { "t.course = " };
    select.push(in_course).push_bind(course).push_if(" AND t.id > ", after);
    if let Some(learner) = learner {
        select.push(" AND t.person = (SELECT person FROM members WHERE course = ").push_bind(course);
        select.push(" AND learner = ").push_bind(learner).push(")");
    }
    select.push(" ORDER BY t.id LIMIT ").push_bind(at_most(limit)).fetch_all(connection).await
}

/// Those of everyone who is not a learner, oldest first.
pub async fn of_staff(connection: &mut Connection, course: &CourseId, limit: usize) -> Result<Vec<TokenRow>> {
    let mut select = Builder::new(SELECT);
    select.push("m.learner IS NULL AND m.course = ").push_bind(course);
    select.push(" ORDER BY t.id || '' LIMIT ").push_bind(at_most(limit)).fetch_all(connection).await
}

/// Everyone who has a token, some more than once.
pub async fn holders(connection: &mut Connection, course: &CourseId) -> Result<Vec<PersonId>> {
    sqlx::query_scalar("SELECT person FROM access_tokens WHERE course = $1").bind(course).fetch_all(connection).await
}

pub async fn delete(connection: &mut Connection, id: &TokenId) -> Result<()> {
    sqlx::query("DELETE FROM access_tokens WHERE id = $1").bind(id).execute(connection).await.map(drop)
}

pub async fn delete_of_learner(connection: &mut Connection, key: &LearnerKey) -> Result<()> {
    let delete = sqlx::query(
        "DELETE FROM access_tokens WHERE (person, course) IN (SELECT person, course FROM members WHERE course = $1 AND learner = $2)",
    );
    delete.bind(&key.course).bind(&key.learner).execute(connection).await.map(drop)
}

pub async fn mark_self_made(connection: &mut Connection, id: &TokenId) -> Result<()> {
    sqlx::query("UPDATE access_tokens SET self_made = 1 WHERE id = $1").bind(id).execute(connection).await.map(drop)
}

pub async fn delete_self_made(connection: &mut Connection, person: &PersonId) -> Result<()> {
    sqlx::query("DELETE FROM access_tokens WHERE person = $1 AND self_made = 1")
        .bind(person)
        .execute(connection)
        .await
        .map(drop)
}

/// The course, the holder and the hash of each token that staff made for that login, or for a learner of that id.
/// Staff come first.
pub async fn for_login(connection: &mut Connection, login: &str) -> Result<Vec<(CourseId, PersonId, String)>> {
    let select = sqlx::query_as(
        "SELECT t.course, t.person, t.hash FROM (
             SELECT person, role FROM members WHERE login = $1 AND role IN ('instructor', 'assistant')
             UNION ALL SELECT m.person, m.role FROM courses c CROSS JOIN members m WHERE m.course = c.id AND m.learner = $1
         ) AS m JOIN access_tokens t ON t.person = m.person WHERE t.self_made = 0
         ORDER BY t.course, CASE m.role WHEN 'instructor' THEN 0 WHEN 'assistant' THEN 1 ELSE 2 END, t.id",
    );
    select.bind(login).fetch_all(connection).await
}
