//! The outbox of grades: the webhook calls and AMQP replies that are still owed.

use gradefleet_course::ContentHash;
use gradefleet_transport::ReplyAddress;
use sqlx::Result;

use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::{at_most, without_nul};
use crate::ids::{CourseId, NoticeId, SubmissionId, WebhookId};
use crate::{Connection, now};

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Destination {
    /// Every AMQP reply.
    Replies,
    Webhook(WebhookId),
}

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Notice {
    pub id: NoticeId,
    pub course: CourseId,
    pub submission: SubmissionId,
    pub reply_to: Option<String>,
    pub correlation_id: Option<String>,
    /// Counts the tries at sending it, this one included.
    pub tries: i64,
}

/// Notes what is owed for grades that have just come to stand. Gives whether anything has become due.
pub async fn record_grades(connection: &mut Connection, graded: &[SubmissionId]) -> Result<bool> {
    let mut due = 0;
    for chunk in graded.chunks(ROWS_PER_STATEMENT) {
        let mut insert = Builder::new(
            "INSERT INTO notices (id, submission, webhook, reply_to, due_at) SELECT id, submission, webhook, reply_to, ",
        );
        insert.push_bind(now()).push(
            " FROM (SELECT s.id || '_' || CAST(s.run AS TEXT) || '_' || w.id AS id, s.id AS submission, w.id AS webhook,
                  CAST(NULL AS TEXT) AS reply_to
              FROM submissions s JOIN webhooks w ON w.course = s.course WHERE w.disabled = 0 AND s.id IN ",
        );
        // This half makes the replies that waited due, by way of the conflict.
        insert
            .push_list(chunk)
            .push(" UNION ALL SELECT id, submission, webhook, reply_to FROM notices WHERE submission IN ");
        insert.push_list(chunk).push(" AND due_at IS NULL) AS owed WHERE true");
        insert.push(" ON CONFLICT (id) DO UPDATE SET due_at = excluded.due_at WHERE notices.due_at IS NULL");
        due += insert.execute(connection).await?;
    }
    Ok(due > 0)
}

/// Notes where each of these submissions' grades is to be published. Gives whether anything may have become due.
pub async fn record_requests(connection: &mut Connection, requests: &[(&SubmissionId, &ReplyAddress)]) -> Result<bool> {
    let mut added = 0;
    for chunk in requests.chunks(ROWS_PER_STATEMENT) {
        // A repeated message may ask about a submission that is graded already.
        let mut insert = Builder::new(
            "INSERT INTO notices (id, submission, reply_to, correlation_id, due_at)
             SELECT v.column1, s.id, v.column3, v.column4, CASE WHEN s.status <> 'queued' THEN ",
        );
        insert.push_bind(now()).push(" END FROM (").push_values(chunk, |mut row, (submission, address)| {
            let ReplyAddress { queue, correlation_id } = address;
            row.push_bind(format!("{submission}_{}", ContentHash::of_json(&(queue, correlation_id))));
            row.push_bind(submission).push_bind(without_nul(queue)).push_bind(correlation_id.as_ref().map(without_nul));
        });
        insert.push(") AS v, submissions s WHERE s.id = v.column2 ON CONFLICT (id) DO NOTHING");
        added += insert.execute(connection).await?;
    }
    Ok(added > 0)
}

pub async fn destinations_due(connection: &mut Connection) -> Result<Vec<Destination>> {
    let select = sqlx::query_scalar(
        "SELECT w.id FROM webhooks w WHERE (SELECT MIN(due_at) FROM notices WHERE webhook = w.id) <= $1
         UNION ALL SELECT NULL WHERE (SELECT MIN(due_at) FROM notices WHERE webhook IS NULL) <= $1",
    );
    let found: Vec<Option<WebhookId>> = select.bind(now()).fetch_all(connection).await?;
    Ok(found.into_iter().map(|webhook| webhook.map_or(Destination::Replies, Destination::Webhook)).collect())
}

/// Takes those that have been due for longest. No other dispatcher gets them before `until`.
pub async fn lease(
    connection: &mut Connection,
    destination: &Destination,
    limit: usize,
    until: i64,
) -> Result<Vec<Notice>> {
    let mut select = Builder::new(
        "SELECT n.id, s.course, n.submission, n.reply_to, n.correlation_id, n.tries + 1 AS tries
         FROM notices n JOIN submissions s ON s.id = n.submission WHERE n.due_at <= ",
    );
    select.push_bind(now());
    match destination {
        Destination::Replies => select.push(" AND n.webhook IS NULL"),
        Destination::Webhook(id) => select.push(" AND n.webhook = ").push_bind(id),
    };
    select.push(" ORDER BY n.due_at LIMIT ").push_bind(at_most(limit));
    let notices: Vec<Notice> =
        select.push_lock(connection, " FOR UPDATE OF n SKIP LOCKED").fetch_all(connection).await?;
    for chunk in notices.chunks(ROWS_PER_STATEMENT) {
        let mut update = Builder::new("UPDATE notices SET tries = tries + 1, due_at = ");
        update.push_bind(until).push(" WHERE id IN ").push_list(chunk.iter().map(|notice| &notice.id));
        update.execute(connection).await?;
    }
    Ok(notices)
}

/// Sets when each is tried again, unless its lease ran out and another dispatcher has taken it.
pub async fn postpone(connection: &mut Connection, notices: &[(Notice, i64)]) -> Result<()> {
    for chunk in notices.chunks(ROWS_PER_STATEMENT) {
        let mut update = Builder::new("UPDATE notices SET due_at = v.column3 FROM (");
        update.push_values(chunk, |mut row, (notice, due_at)| {
            row.push_bind(&notice.id).push_bind(notice.tries).push_bind(due_at);
        });
        update.push(") AS v WHERE id = v.column1 AND tries = v.column2").execute(connection).await?;
    }
    Ok(())
}

pub async fn delete(connection: &mut Connection, ids: &[NoticeId]) -> Result<()> {
    for chunk in ids.chunks(ROWS_PER_STATEMENT) {
        Builder::new("DELETE FROM notices WHERE id IN ").push_list(chunk).execute(connection).await?;
    }
    Ok(())
}
