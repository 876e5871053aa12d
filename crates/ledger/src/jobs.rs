//! The jobs that have no stored result yet.

use std::collections::HashMap;

use gradefleet_transport::messages::Lane;
use sqlx::Result;

use super::sql::{Rows, Sql, row, sql};
use super::{Connection, now};

/// Keeps a statement under both databases' limits on bound values.
const ROWS_PER_STATEMENT: usize = 1000;

/// The column `state` has these names, except that `Sending` is stored as `sent` with `unconfirmed` set, so that an older
/// dispatcher still recovers such a job. A job that a worker has started is `sent`, with `started` set.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, strum::EnumString, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum JobState {
    /// Its learner has enough jobs in the broker already.
    Held,
    /// It may be sent once it is due.
    #[default]
    Ready,
    /// A dispatcher has taken it to publish, and has not yet recorded that the broker confirmed it.
    Sending,
    Sent,
    /// It has its result, and waits for those of the submission's other instances.
    Done,
}

super::stored_as_text!(JobState);

#[derive(Debug, Clone, Default, sqlx::FromRow)]
pub struct JobRow {
    pub id: String,
    pub lane: String,
    #[sqlx(try_from = "String")]
    pub state: JobState,
    pub owner: String,
    pub course: String,
    pub revision: String,
    pub submission: String,
    pub part: String,
    pub run: i64,
    pub instance: i64,
    pub bytes: i64,
    pub due_at: i64,
    pub attempt: i64,
    pub started: i64,
    pub tries: i64,
    pub result: Option<String>,
}

impl JobRow {
    /// A result's key: submission, run and instance.
    pub fn id_of(submission: &str, run: i64, instance: usize) -> String {
        format!("{submission}.{run}.{instance:03}")
    }

    pub fn lane(&self) -> Lane {
        if self.lane == Lane::Solve.as_str() { Lane::Solve } else { Lane::Check }
    }

    pub fn is_inspection(&self) -> bool {
        self.submission.is_empty()
    }
}

fn select() -> Sql {
    sql!(
        "SELECT id, lane, CASE WHEN state = 'sent' AND unconfirmed = 1 AND started = 0 THEN 'sending' ELSE state END AS state,
             owner, course, revision, submission, part, run, instance, bytes, due_at, attempt, started, tries, result FROM jobs"
    )
}

pub async fn insert(connection: &mut Connection, jobs: &[JobRow]) -> Result<()> {
    for chunk in jobs.chunks(ROWS_PER_STATEMENT) {
        let rows = chunk.iter().map(|it| {
            row![
                &it.id,
                &it.lane,
                it.state,
                &it.owner,
                &it.course,
                &it.revision,
                &it.submission,
                &it.part,
                it.run,
                it.instance,
                it.bytes,
                it.due_at
            ]
        });
        let columns = "INSERT INTO jobs (id, lane, state, owner, course, revision, submission, part, run, instance, bytes, due_at)";
        sql!(columns).then(sql!(" VALUES ?", Rows(rows.collect()))).execute(connection).await?;
    }
    Ok(())
}

pub async fn by_ids(connection: &mut Connection, ids: &[String]) -> Result<Vec<JobRow>> {
    let mut found = Vec::new();
    for chunk in ids.chunks(ROWS_PER_STATEMENT) {
        found.extend(select().then(sql!(" WHERE id IN (?)", &chunk.to_vec())).all(connection).await?);
    }
    Ok(found)
}

/// Stores what changes in a job's life.
pub async fn save(connection: &mut Connection, jobs: &[&JobRow]) -> Result<()> {
    for chunk in jobs.chunks(ROWS_PER_STATEMENT) {
        let rows = chunk
            .iter()
            .map(|it| row![&it.id, it.state, it.due_at, now(), it.attempt, it.started, it.tries, it.result.clone()]);
        let update = sql!(
            "UPDATE jobs SET state = CASE v.column2 WHEN 'sending' THEN 'sent' ELSE v.column2 END,
                 unconfirmed = CASE v.column2 WHEN 'sending' THEN 1 ELSE 0 END,
                 due_at = v.column3, heard_at = v.column4, attempt = v.column5,
                 started = v.column6, tries = v.column7, result = v.column8
             FROM (VALUES ?) AS v WHERE jobs.id = v.column1",
            Rows(rows.collect())
        );
        update.execute(connection).await?;
    }
    Ok(())
}

/// Runs `statement`, which ends in a `WHERE`, on the jobs with those ids.
async fn on_each(connection: &mut Connection, statement: Sql, ids: &[String]) -> Result<()> {
    for chunk in ids.chunks(ROWS_PER_STATEMENT) {
        statement.clone().then(sql!(" id IN (?)", &chunk.to_vec())).execute(connection).await?;
    }
    Ok(())
}

pub async fn delete(connection: &mut Connection, ids: &[String]) -> Result<()> {
    on_each(connection, sql!("DELETE FROM jobs WHERE"), ids).await
}

pub async fn mark_heard(connection: &mut Connection, ids: &[String]) -> Result<()> {
    on_each(connection, sql!("UPDATE jobs SET heard_at = ? WHERE", now()), ids).await
}

pub async fn mark_sending(connection: &mut Connection, ids: &[String]) -> Result<()> {
    let update = sql!("UPDATE jobs SET state = 'sent', unconfirmed = 1, due_at = ?, heard_at = ? WHERE", now(), now());
    on_each(connection, update, ids).await
}

/// What one owner has in one lane.
#[derive(Debug, Clone, Copy, Default)]
pub struct Load {
    pub held: i64,
    /// Neither held nor done.
    pub active: i64,
    pub submissions: i64,
    /// Of the held and the active jobs.
    pub bytes: i64,
}

pub async fn loads(connection: &mut Connection, owners: &Vec<String>) -> Result<HashMap<(String, Lane), Load>> {
    let counts = sql!(
        "SELECT owner, lane, state, COUNT(*), COUNT(CASE WHEN instance = 0 THEN 1 END), CAST(SUM(bytes) AS BIGINT)
         FROM jobs WHERE owner IN (?) GROUP BY owner, lane, state",
        owners
    );
    let mut loads: HashMap<_, Load> = HashMap::new();
    for (owner, lane, state, count, submissions, bytes) in
        counts.all::<(String, String, String, i64, i64, i64)>(connection).await?
    {
        let load = loads.entry((owner, JobRow { lane, ..JobRow::default() }.lane())).or_default();
        load.submissions += submissions;
        match JobState::try_from(state).map_err(|unknown| sqlx::Error::Decode(unknown.into()))? {
            JobState::Done => continue,
            JobState::Held => load.held += count,
            JobState::Ready | JobState::Sending | JobState::Sent => load.active += count,
        }
        load.bytes += bytes;
    }
    Ok(loads)
}

/// Lets an owner's oldest held jobs join the end of the line.
pub async fn release_held(connection: &mut Connection, owner: &str, lane: Lane, count: i64) -> Result<u64> {
    let update = sql!(
        "UPDATE jobs SET state = 'ready', due_at = ?
         WHERE id IN (SELECT id FROM jobs WHERE owner = ? AND lane = ? AND state = 'held' ORDER BY id LIMIT ?)",
        now(),
        owner,
        lane.as_str(),
        count
    );
    update.execute(connection).await
}

/// The number and size of the jobs in the broker.
pub async fn in_broker(connection: &mut Connection, lane: Lane) -> Result<(i64, i64)> {
    let sums = sql!(
        "SELECT COUNT(*), CAST(COALESCE(SUM(bytes), 0) AS BIGINT) FROM jobs WHERE state = 'sent' AND lane = ?",
        lane.as_str()
    );
    Ok(sums.first(connection).await?.unwrap_or_default())
}

pub async fn due(connection: &mut Connection, lane: Lane, limit: usize) -> Result<Vec<JobRow>> {
    let filter = sql!(
        " WHERE state = 'ready' AND lane = ? AND due_at <= ? ORDER BY due_at, id LIMIT ?",
        lane.as_str(),
        now(),
        limit
    );
    select().then(filter).all(connection).await
}

/// Jobs that no worker has spoken of since `heard_before`, although they have left the queue or never reached it.
pub async fn find_without_heartbeat(
    connection: &mut Connection,
    lane: Lane,
    left_if_sent_before: i64,
    heard_before: i64,
) -> Result<Vec<JobRow>> {
    let filter = sql!(
        " WHERE state = 'sent' AND lane = ? AND heard_at < ?
          AND (unconfirmed = 1 OR started = 1 OR due_at < ?) LIMIT ?",
        lane.as_str(),
        heard_before,
        left_if_sent_before,
        ROWS_PER_STATEMENT
    );
    select().then(filter).all(connection).await
}

/// Whether a job of this lane could be in the broker but is not yet.
pub async fn any_waiting(connection: &mut Connection, lane: Lane) -> Result<bool> {
    let select = sql!(
        "SELECT id FROM jobs WHERE state IN ('held', 'ready') AND lane = ? AND due_at <= ? LIMIT 1",
        lane.as_str(),
        now()
    );
    Ok(!select.rows(connection).await?.is_empty())
}

/// For each lane that has unfinished jobs: its name, their number, and the id of the oldest that is not a regrade's.
pub async fn backlog(connection: &mut Connection) -> Result<Vec<(String, i64, Option<String>)>> {
    sql!("SELECT lane, COUNT(*), MIN(CASE WHEN run <= 1 THEN id END) FROM jobs WHERE state IN ('held', 'ready', 'sent') GROUP BY lane")
        .all(connection)
        .await
}
