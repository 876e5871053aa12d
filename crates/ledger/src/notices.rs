//! The outbox of grades and marks: the webhook calls and AMQP replies that are still owed.
//!
//! A notice whose result is withheld is **parked** until that ends by itself, or until something wakes it.

use gradefleet_course::ContentHash;
use gradefleet_transport::ReplyAddress;
use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::{Column, at_most, without_nul};
use crate::ids::{CourseId, LearnerId, LearnerKey, NoticeId, PartId, PartName, SubmissionId, WebhookId, new_id};
use crate::locks::{LockedCourse, LockedLearners};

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
    /// For a mark, the name by which its receiver knows the part.
    #[sqlx(default)]
    pub part: PartName,
    /// None for a mark.
    #[sqlx(default)]
    pub submission: Option<SubmissionId>,
    /// Whether a withheld result must first be announced as that.
    #[sqlx(default, try_from = "Column<i64>")]
    pub owes_receipt: bool,
    #[sqlx(default)]
    pub reply_to: Option<String>,
    #[sqlx(default)]
    pub correlation_id: Option<String>,
    /// Counts the tries at sending it, this one included.
    pub tries: i64,
}

/// Notes what is owed for submissions that have just been screened, or whose grades have come to stand. It gives whether
/// anything has become due.
pub async fn record_grades(locked: &mut LockedLearners<'_>, submissions: &[SubmissionId]) -> Result<bool> {
    let mut due = 0;
    for chunk in submissions.chunks(ROWS_PER_STATEMENT) {
        let mut insert = Builder::new(
            "INSERT INTO notices (id, submission, webhook, reply_to, owes_receipt, due_at)
             SELECT id, submission, webhook, reply_to, owes_receipt, ",
        );
        // A receipt after a regrade would tell that the withheld grade has changed.
        insert.push_bind(locked.now()).push(
            " FROM (SELECT s.id || '_' || CAST(s.run AS TEXT) || '_' || w.id AS id, s.id AS submission, w.id AS webhook,
                  CAST(NULL AS TEXT) AS reply_to, CASE WHEN s.run = 1 THEN 1 ELSE 0 END AS owes_receipt
              FROM submissions s JOIN webhooks w ON w.course = s.course
              WHERE w.disabled = 0 AND w.wants_grades = 1 AND s.id IN ",
        );
        // This half makes the replies that waited due, by way of the conflict.
        insert.push_list(chunk).push(
            " UNION ALL SELECT id, submission, webhook, reply_to, owes_receipt FROM notices
              WHERE webhook IS NULL AND submission IN ",
        );
        insert.push_list(chunk).push(
            ") AS owed WHERE true ON CONFLICT (id) DO UPDATE SET due_at = excluded.due_at, parked = 0
             WHERE notices.due_at IS NULL OR notices.parked = 1",
        );
        due += insert.execute(locked).await?;
    }
    Ok(due > 0)
}

/// Notes where each of these submissions' grades is to be published. Gives whether anything may have become due.
pub async fn record_requests(
    locked: &mut LockedLearners<'_>,
    requests: &[(&SubmissionId, &ReplyAddress)],
) -> Result<bool> {
    let mut added = 0;
    for chunk in requests.chunks(ROWS_PER_STATEMENT) {
        // A repeated message may ask about a submission that is graded already.
        let mut insert = Builder::new(
            "INSERT INTO notices (id, submission, reply_to, correlation_id, due_at)
             SELECT v.column1, s.id, v.column3, v.column4, CASE WHEN s.status <> 'queued' OR s.screening = 'done' THEN ",
        );
        insert.push_bind(locked.now()).push(" END FROM (").push_values(chunk, |mut row, (submission, address)| {
            let ReplyAddress { queue, correlation_id } = address;
            row.push_bind(format!("{submission}_{}", ContentHash::of_json(&(queue, correlation_id))));
            row.push_bind(submission).push_bind(without_nul(queue)).push_bind(correlation_id.as_ref().map(without_nul));
        });
        insert.push(") AS v, submissions s WHERE s.id = v.column2 ON CONFLICT (id) DO NOTHING");
        added += insert.execute(locked).await?;
    }
    Ok(added > 0)
}

/// Notes that the webhook is owed a call for each of these marks.
pub async fn record_marks(
    connection: &mut Connection,
    webhook: &WebhookId,
    course: &CourseId,
    marks: &[(&LearnerId, &str)],
) -> Result<()> {
    for chunk in marks.chunks(ROWS_PER_STATEMENT) {
        let mut insert = Builder::new("INSERT INTO mark_notices (id, webhook, course, learner, part, due_at) ");
        insert.push_values(chunk, |mut row, (learner, part)| {
            row.push_bind(new_id::<NoticeId>()).push_bind(webhook);
            row.push_bind(course).push_bind(learner).push_bind(part).push_bind(connection.now());
        });
        insert.execute(connection).await?;
    }
    Ok(())
}

/// Notes that every mark of the part is to be told again under that name, which it has just got or lost.
pub async fn record_name_change(locked: &mut LockedCourse<'_>, part: &PartId, name: &str) -> Result<()> {
    let insert = sqlx::query(
        "INSERT INTO mark_notices (id, webhook, course, learner, part, due_at)
         SELECT $1 || '_' || CAST(ROW_NUMBER() OVER () AS TEXT), w.id, m.course, m.learner, $2, $3
         FROM webhooks w CROSS JOIN marks m
         WHERE w.course = $4 AND w.wants_marks = 1 AND w.disabled = 0 AND m.course = w.course AND m.part_id = $5
             AND m.score IS NOT NULL",
    );
    let insert = insert.bind(new_id::<NoticeId>()).bind(name).bind(locked.now()).bind(locked.course());
    insert.bind(part).execute(&mut **locked).await.map(drop)
}

/// Sets a leased notice aside until that time, or until it is woken.
pub async fn park(
    locked: &mut LockedLearners<'_>,
    destination: &Destination,
    notice: &Notice,
    until: Option<i64>,
) -> Result<()> {
    let mut update = Builder::new(format!("UPDATE {} SET parked = 1, tries = 0, due_at = ", destination.table()));
    update.push_bind(until.unwrap_or(i64::MAX));
    update.push(" WHERE id = ").push_bind(&notice.id).execute(locked).await.map(drop)
}

/// Notes that these withheld results have been announced as that. They are due again, for the result itself.
pub async fn record_receipts(connection: &mut Connection, ids: &[NoticeId]) -> Result<()> {
    for chunk in ids.chunks(ROWS_PER_STATEMENT) {
        let mut update = Builder::new("UPDATE notices SET owes_receipt = 0, tries = 0, due_at = ");
        update.push_bind(connection.now()).push(" WHERE id IN ").push_list(chunk).execute(connection).await?;
    }
    Ok(())
}

/// Has the course's parked notices looked at again.
pub async fn wake_course(locked: &mut LockedCourse<'_>) -> Result<()> {
    for statement in [
        "UPDATE mark_notices SET parked = 0, due_at = $1 WHERE parked = 1 AND course = $2",
        "UPDATE notices SET parked = 0, due_at = $1
         WHERE parked = 1 AND (SELECT course FROM submissions WHERE id = notices.submission) = $2",
    ] {
        sqlx::query(statement).bind(locked.now()).bind(locked.course()).execute(&mut **locked).await?;
    }
    Ok(())
}

/// Has the learner's parked notices looked at again.
pub async fn wake_learner(locked: &mut LockedLearners<'_>, key: &LearnerKey) -> Result<()> {
    for statement in [
        "UPDATE mark_notices SET parked = 0, due_at = $1 WHERE parked = 1 AND course = $2 AND learner = $3",
        "UPDATE notices SET parked = 0, due_at = $1
         WHERE parked = 1 AND submission IN (SELECT id FROM submissions WHERE course = $2 AND learner = $3)",
    ] {
        sqlx::query(statement).bind(locked.now()).bind(&key.course).bind(&key.learner).execute(&mut **locked).await?;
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
            "SELECT n.id, s.course, s.learner, n.submission, n.owes_receipt, n.reply_to, n.correlation_id, n.tries + 1 AS tries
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
        let mut update =
            Builder::new(format!("UPDATE {} SET parked = 0, tries = tries + 1, due_at = ", destination.table()));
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
