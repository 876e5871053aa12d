//! The outbox of grades. A notice's destination is a webhook's id, or [`REPLIES`].

use gradefleet_course::ContentHash;
use gradefleet_transport::ReplyAddress;
use sqlx::Result;

use super::sql::{Rows, row, sql};
use super::{Connection, now};

/// The destination of every AMQP reply.
pub const REPLIES: &str = "";

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Notice {
    pub id: String,
    pub course: String,
    pub submission: String,
    pub reply_to: String,
    pub correlation_id: Option<String>,
    /// With this one.
    pub attempt: i64,
}

/// Notes, in one statement, what is owed for the grades that have just come to stand and for the submissions that ask
/// for a reply. Gives whether anything may have become due.
pub async fn record(
    connection: &mut Connection,
    graded: &Vec<String>,
    asking: Vec<(String, ReplyAddress)>,
) -> Result<bool> {
    let now = now();
    // The second half makes the replies that waited due, by way of the conflict.
    let for_grades = (!graded.is_empty()).then(|| {
        sql!(
            "SELECT s.id || '_' || CAST(s.run AS TEXT) || '_' || w.id, s.id, w.id, '', CAST(NULL AS TEXT), ?
             FROM submissions s JOIN webhooks w ON w.course = s.course WHERE s.id IN (?) AND w.disabled = 0
             UNION SELECT id, submission, webhook, reply_to, correlation_id, ?
             FROM notices WHERE submission IN (?) AND reply_to <> '' AND due_at IS NULL",
            now,
            graded,
            now,
            graded
        )
    });
    // A repeated message may ask about a submission that is graded already.
    let for_asking = (!asking.is_empty()).then(|| {
        let rows = asking.into_iter().map(|(submission, ReplyAddress { queue, correlation_id })| {
            let id = format!("{submission}_{}", ContentHash::of_json(&(&queue, &correlation_id)));
            row![id, submission, queue, correlation_id]
        });
        sql!(
            "SELECT DISTINCT v.column1, s.id, '', v.column3, v.column4, CASE WHEN s.status <> 'queued' THEN ? END
             FROM (VALUES ?) AS v, submissions s WHERE s.id = v.column2",
            now,
            Rows(rows.collect())
        )
    });
    let selects = for_grades.into_iter().chain(for_asking);
    let Some(select) = selects.reduce(|first, second| first.then(sql!(" UNION ")).then(second)) else {
        return Ok(false);
    };
    let insert = sql!("INSERT INTO notices (id, submission, webhook, reply_to, correlation_id, due_at) ")
        .then(select)
        .then(sql!(" ON CONFLICT (id) DO UPDATE SET due_at = excluded.due_at WHERE notices.due_at IS NULL"));
    Ok(insert.execute(connection).await? > 0)
}

pub async fn destinations_due(connection: &mut Connection) -> Result<Vec<String>> {
    let select = sql!(
        "SELECT d.id FROM (SELECT id FROM webhooks UNION ALL SELECT '') AS d
         WHERE (SELECT MIN(due_at) FROM notices WHERE webhook = d.id) <= ?",
        now()
    );
    Ok(select.all(connection).await?.into_iter().map(|(id,)| id).collect())
}

/// Takes those that have been due for longest. No other dispatcher gets them before `until`.
pub async fn lease(connection: &mut Connection, destination: &str, limit: usize, until: i64) -> Result<Vec<Notice>> {
    let select = sql!(
        "SELECT n.id, s.course, n.submission, n.reply_to, n.correlation_id, n.attempts + 1 AS attempt
         FROM notices n JOIN submissions s ON s.id = n.submission
         WHERE n.webhook = ? AND n.due_at <= ? ORDER BY n.due_at LIMIT ?",
        destination,
        now(),
        limit
    );
    let notices: Vec<Notice> = select.all(connection).await?;
    let ids: Vec<String> = notices.iter().map(|notice| notice.id.clone()).collect();
    sql!("UPDATE notices SET due_at = ?, attempts = attempts + 1 WHERE id IN (?)", until, &ids)
        .execute(connection)
        .await?;
    Ok(notices)
}

/// Sets when each is tried again, unless its lease ran out and another dispatcher has taken it.
pub async fn postpone(connection: &mut Connection, notices: &[(Notice, i64)]) -> Result<()> {
    let update = sql!(
        "UPDATE notices SET due_at = v.column3 FROM (VALUES ?) AS v WHERE id = v.column1 AND attempts = v.column2",
        Rows(notices.iter().map(|(notice, due_at)| row![&notice.id, notice.attempt, *due_at]).collect())
    );
    update.execute(connection).await.map(drop)
}

pub async fn delete(connection: &mut Connection, ids: &Vec<String>) -> Result<()> {
    sql!("DELETE FROM notices WHERE id IN (?)", ids).execute(connection).await.map(drop)
}
