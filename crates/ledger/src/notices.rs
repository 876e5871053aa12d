//! The outbox of grades and marks: the webhook calls and AMQP replies that are still owed.

use gradefleet_course::ContentHash;
use gradefleet_transport::ReplyAddress;
use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::{at_most, without_nul};
use crate::ids::{CourseId, LearnerId, LearnerKey, MarkKey, NoticeId, PartName, SubmissionId, WebhookId, new_id};

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Destination {
    /// Every AMQP reply.
    Replies,
    Grades(WebhookId),
    Marks(WebhookId),
}

impl Destination {
    pub fn webhook(&self) -> Option<&WebhookId> {
        match self {
            Self::Replies => None,
            Self::Grades(id) | Self::Marks(id) => Some(id),
        }
    }

    fn table(&self) -> &'static str {
        if matches!(self, Self::Marks(_)) { "mark_notices" } else { "notices" }
    }
}

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Notice {
    pub id: NoticeId,
    pub course: CourseId,
    pub learner: LearnerId,
    pub part: PartName,
    /// None for a mark.
    #[sqlx(default)]
    pub submission: Option<SubmissionId>,
    #[sqlx(default)]
    pub reply_to: Option<String>,
    #[sqlx(default)]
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
        insert.push_bind(connection.now()).push(
            " FROM (SELECT s.id || '_' || CAST(s.run AS TEXT) || '_' || w.id AS id, s.id AS submission, w.id AS webhook,
                  CAST(NULL AS TEXT) AS reply_to
              FROM submissions s JOIN webhooks w ON w.course = s.course
              WHERE w.disabled = 0 AND w.wants_grades = 1 AND s.id IN ",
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
        insert.push_bind(connection.now()).push(" END FROM (").push_values(chunk, |mut row, (submission, address)| {
            let ReplyAddress { queue, correlation_id } = address;
            row.push_bind(format!("{submission}_{}", ContentHash::of_json(&(queue, correlation_id))));
            row.push_bind(submission).push_bind(without_nul(queue)).push_bind(correlation_id.as_ref().map(without_nul));
        });
        insert.push(") AS v, submissions s WHERE s.id = v.column2 ON CONFLICT (id) DO NOTHING");
        added += insert.execute(connection).await?;
    }
    Ok(added > 0)
}

/// Notes that the webhook is owed a call for each of these marks.
pub async fn record_marks(connection: &mut Connection, webhook: &WebhookId, marks: &[&MarkKey]) -> Result<()> {
    for chunk in marks.chunks(ROWS_PER_STATEMENT) {
        let mut insert = Builder::new("INSERT INTO mark_notices (id, webhook, course, learner, part, due_at) ");
        insert.push_values(chunk, |mut row, key| {
            row.push_bind(new_id::<NoticeId>()).push_bind(webhook);
            row.push_bind(&key.course).push_bind(&key.learner).push_bind(&key.part).push_bind(connection.now());
        });
        insert.execute(connection).await?;
    }
    Ok(())
}

pub async fn forget_learner(connection: &mut Connection, key: &LearnerKey) -> Result<()> {
    let delete = sqlx::query("DELETE FROM mark_notices WHERE course = $1 AND learner = $2");
    delete.bind(&key.course).bind(&key.learner).execute(connection).await.map(drop)
}

pub async fn destinations_due(connection: &mut Connection) -> Result<Vec<Destination>> {
    let select = sqlx::query_as(
        "SELECT w.id, 'grades' FROM webhooks w WHERE (SELECT MIN(due_at) FROM notices WHERE webhook = w.id) <= $1
         UNION ALL SELECT w.id, 'marks' FROM webhooks w WHERE (SELECT MIN(due_at) FROM mark_notices WHERE webhook = w.id) <= $1
         UNION ALL SELECT NULL, 'replies' WHERE (SELECT MIN(due_at) FROM notices WHERE webhook IS NULL) <= $1",
    );
    let found: Vec<(Option<WebhookId>, String)> = select.bind(connection.now()).fetch_all(connection).await?;
    let destination = |(webhook, kind): (Option<WebhookId>, String)| {
        webhook.map_or(Destination::Replies, if kind == "marks" { Destination::Marks } else { Destination::Grades })
    };
    Ok(found.into_iter().map(destination).collect())
}

/// Takes those that have been due for longest. No other dispatcher gets them before `until`.
pub async fn lease(
    connection: &mut Connection,
    destination: &Destination,
    limit: usize,
    until: i64,
) -> Result<Vec<Notice>> {
    let mut select = Builder::new(match destination {
        Destination::Marks(_) => "SELECT id, course, learner, part, tries + 1 AS tries FROM mark_notices n",
        _ => {
            "SELECT n.id, s.course, s.learner, s.part, n.submission, n.reply_to, n.correlation_id, n.tries + 1 AS tries
             FROM notices n JOIN submissions s ON s.id = n.submission"
        }
    });
    select.push(" WHERE n.due_at <= ").push_bind(connection.now());
    match destination.webhook() {
        None => select.push(" AND n.webhook IS NULL"),
        Some(id) => select.push(" AND n.webhook = ").push_bind(id),
    };
    select.push(" ORDER BY n.due_at LIMIT ").push_bind(at_most(limit));
    let notices: Vec<Notice> =
        select.push_lock(connection, " FOR UPDATE OF n SKIP LOCKED").fetch_all(connection).await?;
    for chunk in notices.chunks(ROWS_PER_STATEMENT) {
        let mut update = Builder::new(format!("UPDATE {} SET tries = tries + 1, due_at = ", destination.table()));
        update.push_bind(until).push(" WHERE id IN ").push_list(chunk.iter().map(|notice| &notice.id));
        update.execute(connection).await?;
    }
    Ok(notices)
}

/// Sets when each is tried again, unless its lease ran out and another dispatcher has taken it.
pub async fn postpone(connection: &mut Connection, destination: &Destination, notices: &[(Notice, i64)]) -> Result<()> {
    for chunk in notices.chunks(ROWS_PER_STATEMENT) {
        let mut update = Builder::new(format!("UPDATE {} SET due_at = v.column3 FROM (", destination.table()));
        update.push_values(chunk, |mut row, (notice, due_at)| {
            row.push_bind(&notice.id).push_bind(notice.tries).push_bind(due_at);
        });
        update.push(") AS v WHERE id = v.column1 AND tries = v.column2").execute(connection).await?;
    }
    Ok(())
}

pub async fn delete(connection: &mut Connection, destination: &Destination, ids: &[NoticeId]) -> Result<()> {
    for chunk in ids.chunks(ROWS_PER_STATEMENT) {
        Builder::new(format!("DELETE FROM {} WHERE id IN ", destination.table()))
            .push_list(chunk)
            .execute(connection)
            .await?;
    }
    Ok(())
}
