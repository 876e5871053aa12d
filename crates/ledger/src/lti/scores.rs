//! The outbox of scores: a row for each learner and line item. A score is worked out only when it is sent.

use sqlx::Result;

use super::line_items::Outdated;
use crate::Connection;
use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::{Column, at_most, stored_as_text, without_nul};
use crate::ids::{AssignmentId, ContextId, CourseId, LearnerId, LineItemId, LtiUserId, PlatformId};

/// Moodle refuses a score unless its timestamp is a whole second after the last.
const STAMP_GAP_MS: i64 = 1000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::AsRefStr)]
#[strum(serialize_all = "snake_case")]
pub enum State {
    Waiting,
    Sent,
    /// The result is withheld, or some work has no score yet.
    Held,
    NoMark,
    Refused,
}

stored_as_text!(State);

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct ScoreRow {
    pub line_item: LineItemId,
    pub lti_user: LtiUserId,
    pub url: String,
    pub course: CourseId,
    pub assignment: AssignmentId,
    pub round: i64,
    pub subject: String,
    pub learner: LearnerId,
    pub name: Option<String>,
    pub due_at: Option<i64>,
    pub version: i64,
    pub tries: i64,
    pub state: State,
    pub error: Option<String>,
    pub sent_at: Option<i64>,
    pub sent_points: Option<f64>,
    pub sent_maximum: Option<f64>,
    #[sqlx(try_from = "Column<i64>")]
    pub sent_by_hand: bool,
    pub sent_round: Option<i64>,
}

const SELECT: &str = "SELECT s.line_item, s.lti_user, i.url, m.course, i.assignment, i.round, u.subject, m.learner, p.name,
        s.due_at, s.version, s.tries, s.state, s.error, s.sent_at, s.sent_points, s.sent_maximum, s.sent_by_hand, s.sent_round
    FROM lti_scores s JOIN lti_line_items i ON i.id = s.line_item JOIN lti_users u ON u.id = s.lti_user
        JOIN members m ON m.person = u.person JOIN people p ON p.id = u.person WHERE ";

/// Queues the scores of the learners `u` on the line items `i` that `narrow` selects.
async fn queue(connection: &mut Connection, narrow: impl FnOnce(&mut Builder)) -> Result<()> {
    let mut upsert = Builder::new(
        "INSERT INTO lti_scores (line_item, lti_user, platform, due_at) SELECT DISTINCT i.id, u.id, c.platform, ",
    );
    upsert
        .push_bind(connection.now())
        .push(" FROM lti_users u JOIN lti_contexts c ON c.id = u.context JOIN lti_line_items i ON i.context = c.id ");
    narrow(&mut upsert);
    upsert.push(
        " AND u.is_staff = 0 ORDER BY i.id, u.id ON CONFLICT (line_item, lti_user) DO UPDATE
          SET due_at = excluded.due_at, version = lti_scores.version + 1, tries = 0, state = 'waiting'",
    );
    upsert.execute(connection).await.map(drop)
}

/// Call it in the transaction that changes these marks of one course.
pub async fn queue_marks(
    connection: &mut Connection,
    course: &CourseId,
    marks: &[(&LearnerId, &AssignmentId)],
) -> Result<()> {
    let is_connected = sqlx::query("SELECT 1 FROM lti_contexts WHERE course = $1 LIMIT 1").bind(course);
    if is_connected.fetch_optional(&mut *connection).await?.is_none() {
        return Ok(());
    }
    for chunk in marks.chunks(ROWS_PER_STATEMENT) {
        let narrow = |upsert: &mut Builder| {
            upsert.push("JOIN members m ON m.person = u.person JOIN (").push_values(
                chunk,
                |mut row, (learner, assignment)| {
                    row.push_bind(learner).push_bind(assignment);
                },
            );
            upsert
                .push(") AS v ON m.learner = v.column1 AND i.assignment = v.column2 WHERE m.course = ")
                .push_bind(course);
        };
        queue(connection, narrow).await?;
    }
    Ok(())
}

pub async fn queue_user(connection: &mut Connection, user: &LtiUserId) -> Result<()> {
    queue(connection, |upsert| _ = upsert.push("WHERE u.id = ").push_bind(user)).await
}

/// Queues the line item's next `limit` users, and gives the last of them if there were any.
pub async fn queue_next(connection: &mut Connection, item: &Outdated, limit: usize) -> Result<Option<LtiUserId>> {
    let select = sqlx::query_scalar("SELECT id FROM lti_users WHERE context = $1 AND id > $2 ORDER BY id LIMIT $3");
    let mut users: Vec<LtiUserId> =
        select.bind(&item.context).bind(&item.progress).bind(at_most(limit)).fetch_all(&mut *connection).await?;
    if !users.is_empty() {
        queue(connection, |upsert| {
            _ = upsert.push("WHERE i.id = ").push_bind(&item.id).push(" AND u.id IN ").push_list(&users)
        })
        .await?;
    }
    Ok(users.pop())
}

/// Gives those that have been due for longest, as they were, and notes that the platform may get them with that timestamp.
pub async fn take_due(
    connection: &mut Connection,
    platform: &PlatformId,
    stamp: i64,
    limit: usize,
) -> Result<Vec<ScoreRow>> {
    let mut select = Builder::new(SELECT);
    select.push("s.platform = ").push_bind(platform).push(" AND s.due_at <= ").push_bind(stamp);
    select
        .push(" AND s.stamped_at <= ")
        .push_bind(stamp - STAMP_GAP_MS)
        .push(" ORDER BY s.due_at LIMIT ")
        .push_bind(at_most(limit));
    let rows: Vec<ScoreRow> =
        select.push_lock(connection, " FOR UPDATE OF s SKIP LOCKED").fetch_all(connection).await?;
    for row in &rows {
        let update = sqlx::query(
            "UPDATE lti_scores SET stamped_at = $1, sent_round = NULL WHERE line_item = $2 AND lti_user = $3",
        );
        update.bind(stamp).bind(&row.line_item).bind(&row.lti_user).execute(&mut *connection).await?;
    }
    Ok(rows)
}

/// Stores what came of a row that was taken with that timestamp. If it has been queued again since, it stays due.
pub async fn settle(connection: &mut Connection, row: &ScoreRow, stamp: i64) -> Result<()> {
    let update = sqlx::query(
        "UPDATE lti_scores SET error = $1, sent_at = $2, sent_points = $3, sent_maximum = $4, sent_by_hand = $5, sent_round = $6,
             due_at = CASE WHEN version = $7 THEN $8 ELSE due_at END, tries = CASE WHEN version = $7 THEN $9 ELSE tries END,
             state = CASE WHEN version = $7 THEN $10 ELSE state END
         WHERE line_item = $11 AND lti_user = $12 AND stamped_at = $13",
    );
    let update =
        update.bind(row.error.as_ref().map(without_nul)).bind(row.sent_at).bind(row.sent_points).bind(row.sent_maximum);
    let update = update
        .bind(i64::from(row.sent_by_hand))
        .bind(row.sent_round)
        .bind(row.version)
        .bind(row.due_at)
        .bind(row.tries);
    update.bind(row.state).bind(&row.line_item).bind(&row.lti_user).bind(stamp).execute(connection).await.map(drop)
}

pub async fn count_by_state(connection: &mut Connection, context: &ContextId) -> Result<Vec<(LineItemId, State, i64)>> {
    let select = sqlx::query_as(
        "SELECT s.line_item, s.state, COUNT(*) FROM lti_line_items i JOIN lti_scores s ON s.line_item = i.id
         WHERE i.context = $1 GROUP BY s.line_item, s.state",
    );
    select.bind(context).fetch_all(connection).await
}

/// The first `limit` of a line item in that state, after that user.
pub async fn list(
    connection: &mut Connection,
    course: &CourseId,
    item: &LineItemId,
    state: State,
    after: &LtiUserId,
    limit: usize,
) -> Result<Vec<ScoreRow>> {
    let mut select = Builder::new(SELECT);
    select
        .push("s.line_item = ")
        .push_bind(item)
        .push(" AND s.state = ")
        .push_bind(state)
        .push(" AND s.lti_user > ")
        .push_bind(after);
    select
        .push(" AND m.course || '' = ")
        .push_bind(course)
        .push(" ORDER BY s.lti_user LIMIT ")
        .push_bind(at_most(limit))
        .fetch_all(connection)
        .await
}
