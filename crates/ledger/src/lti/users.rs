//! Which of our people each user of a platform's course is.

use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt};
use crate::columns::{Column, at_most};
use crate::ids::{ContextId, CourseId, LearnerId, LearnerKey, LtiUserId, PersonId, new_id};

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct UserRow {
    pub id: LtiUserId,
    pub subject: String,
    #[sqlx(try_from = "Column<i64>")]
    pub is_staff: bool,
    pub person: PersonId,
    pub learner: Option<LearnerId>,
}

const SELECT: &str = "SELECT u.id, u.subject, u.is_staff, u.person, m.learner
    FROM lti_users u JOIN members m ON m.person = u.person WHERE u.context = ";

/// The rows of these subjects, of which there must be from 1 to 1,000.
pub async fn find(connection: &mut Connection, context: &ContextId, subjects: &[&str]) -> Result<Vec<UserRow>> {
    let mut select = Builder::new(SELECT);
    select.push_bind(context).push(" AND u.subject IN ").push_list(subjects.iter().map(ToString::to_string));
    select.fetch_all(connection).await
}

/// Notes that the user is that person. It gives their id.
pub async fn save(
    connection: &mut Connection,
    context: &ContextId,
    subject: &str,
    is_staff: bool,
    person: &PersonId,
) -> Result<LtiUserId> {
    let upsert = sqlx::query_scalar(
        "INSERT INTO lti_users (id, context, subject, is_staff, person, seen_at) VALUES ($1, $2, $3, $4, $5, $6)
         ON CONFLICT (context, subject, is_staff) DO UPDATE SET person = excluded.person, seen_at = excluded.seen_at RETURNING id",
    );
    let upsert = upsert.bind(new_id::<LtiUserId>()).bind(context).bind(subject).bind(i64::from(is_staff));
    upsert.bind(person).bind(connection.now()).fetch_all(connection).await?.pop().ok_or(sqlx::Error::RowNotFound)
}

pub async fn is_in_any_context(connection: &mut Connection, person: &PersonId) -> Result<bool> {
    Ok(sqlx::query("SELECT 1 FROM lti_users WHERE person = $1 LIMIT 1")
        .bind(person)
        .fetch_optional(connection)
        .await?
        .is_some())
}

/// Notes that the roster has these users, of whom there must be from 1 to 1,000.
pub async fn mark_listed(
    connection: &mut Connection,
    context: &ContextId,
    subjects: &[&str],
    is_staff: bool,
) -> Result<()> {
    let mut update = Builder::new("UPDATE lti_users SET was_listed = 1, seen_at = ");
    update
        .push_bind(connection.now())
        .push(" WHERE context = ")
        .push_bind(context)
        .push(" AND is_staff = ")
        .push_bind(i64::from(is_staff));
    update
        .push(" AND subject IN ")
        .push_list(subjects.iter().map(ToString::to_string))
        .execute(connection)
        .await
        .map(drop)
}

/// Those not seen since then. Staff whom no roster has had, such as a site's managers, get `grace_ms` more.
pub async fn not_seen_since(
    connection: &mut Connection,
    context: &ContextId,
    since: i64,
    grace_ms: i64,
    limit: usize,
) -> Result<Vec<UserRow>> {
    let mut select = Builder::new(SELECT);
    select.push_bind(context).push(" AND u.seen_at < CASE WHEN u.is_staff = 1 AND u.was_listed = 0 THEN ");
    select.push_bind(since - grace_ms).push(" ELSE ").push_bind(since);
    select.push(" END LIMIT ").push_bind(at_most(limit)).fetch_all(connection).await
}

/// The learner that this subject of this issuer is in any of the course's contexts.
pub async fn known_learner(
    connection: &mut Connection,
    course: &CourseId,
    issuer: &str,
    subject: &str,
) -> Result<Option<LearnerId>> {
    let select = sqlx::query_scalar(
        "SELECT m.learner FROM lti_contexts c JOIN lti_platforms p ON p.id = c.platform
             JOIN lti_users u ON u.context = c.id AND u.subject = $3 AND u.is_staff = 0 JOIN members m ON m.person = u.person
         WHERE c.course = $1 AND p.issuer = $2 ORDER BY u.id LIMIT 1",
    );
    select.bind(course).bind(issuer).bind(subject).fetch_optional(connection).await
}

/// Whether any other user of any platform is that learner.
pub async fn is_taken(connection: &mut Connection, key: &LearnerKey, issuer: &str, subject: &str) -> Result<bool> {
    let select = sqlx::query(
        "SELECT 1 FROM members m JOIN lti_users u ON u.person = m.person JOIN lti_contexts c ON c.id = u.context
             JOIN lti_platforms p ON p.id = c.platform
         WHERE m.course = $1 AND m.learner = $2 AND (p.issuer <> $3 OR u.subject <> $4) LIMIT 1",
    );
    Ok(select
        .bind(&key.course)
        .bind(&key.learner)
        .bind(issuer)
        .bind(subject)
        .fetch_optional(connection)
        .await?
        .is_some())
}

pub async fn count_learners(connection: &mut Connection, context: &ContextId) -> Result<i64> {
    let select = sqlx::query_scalar("SELECT COUNT(*) FROM lti_users WHERE context = $1 AND is_staff = 0");
    select.bind(context).fetch_one(connection).await
}

pub async fn delete(connection: &mut Connection, id: &LtiUserId) -> Result<()> {
    sqlx::query("DELETE FROM lti_users WHERE id = $1").bind(id).execute(connection).await.map(drop)
}

pub async fn delete_of_learner(connection: &mut Connection, key: &LearnerKey) -> Result<()> {
    let delete = sqlx::query(
        "DELETE FROM lti_users WHERE person = (SELECT person FROM members WHERE course = $1 AND learner = $2)",
    );
    delete.bind(&key.course).bind(&key.learner).execute(connection).await.map(drop)
}
