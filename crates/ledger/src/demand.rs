//! What the ledger knows of the demand for workers.

use gradefleet_scaling::Profile;
use gradefleet_transport::messages::Lane;
use sqlx::Result;

use crate::builder::{Builder, BuilderExt};
use crate::ids::{CourseId, Owner, PartId, PartName, first_submission_at};
use crate::loads::IS_ACTIVE;
use crate::{Connection, regrade_items};

/// How many of a part's latest grades its cost is the mean of.
const COST_SAMPLE: i64 = 200;

/// What one learner asks of the workers for one part. Regrades only fill idle workers, and are left out.
#[derive(Debug, Default, sqlx::FromRow)]
pub struct Asked {
    pub owner: Owner,
    pub course: CourseId,
    pub part: PartId,
    /// Submissions in two spans of time.
    #[sqlx(default)]
    pub recent: i64,
    #[sqlx(default)]
    pub earlier: i64,
    /// Jobs that have not started, and that have.
    #[sqlx(default)]
    pub waiting: i64,
    #[sqlx(default)]
    pub running: i64,
    /// Of those jobs.
    #[sqlx(default)]
    pub bytes: i64,
}

/// The earlier span ends where the recent one starts. A learner's part may have several rows, which add up.
pub async fn asked(connection: &mut Connection, earlier_from: i64, recent_from: i64) -> Result<Vec<Asked>> {
    // Grouping by the bare columns would have SQLite read their whole index.
    let arrivals = sqlx::query_as(
        "SELECT course || '/' || learner AS owner, course || '' AS course, part_id || '' AS part,
             COUNT(CASE WHEN id >= $1 THEN 1 END) AS recent, COUNT(CASE WHEN id < $1 THEN 1 END) AS earlier
         FROM submissions WHERE id >= $2 GROUP BY 1, 2, 3",
    );
    let arrivals = arrivals.bind(first_submission_at(recent_from)).bind(first_submission_at(earlier_from));
    let mut rows = arrivals.fetch_all(&mut *connection).await?;
    let mut unfinished = Builder::new(format!(
        "SELECT owner || '' AS owner, j.course, s.part_id AS part, COUNT(CASE WHEN state <> 'started' THEN 1 END) AS waiting,
             COUNT(CASE WHEN state = 'started' THEN 1 END) AS running, CAST(SUM(bytes) AS BIGINT) AS bytes
         FROM jobs j CROSS JOIN submissions s WHERE s.id = j.submission AND {IS_ACTIVE} AND purpose = 'live' GROUP BY 1, 2, 3"
    ));
    rows.extend(unfinished.fetch_all::<Asked>(connection).await?);
    Ok(rows)
}

/// The jobs that wait for their learner's turn. They are counted under the name that their part had when they came.
#[derive(Debug, sqlx::FromRow)]
pub struct Held {
    pub owner: Owner,
    pub course: CourseId,
    pub part: PartName,
    pub jobs: i64,
    pub bytes: i64,
}

pub async fn held(connection: &mut Connection) -> Result<Vec<Held>> {
    // No learner's owner starts with a slash, and that of screenings does.
    let select = sqlx::query_as("SELECT owner, course, part, jobs, bytes FROM held_jobs WHERE owner NOT LIKE '/%'");
    select.fetch_all(connection).await
}

/// Whether a submission, an inspection or a regrade needs a worker. Paused work does not.
pub async fn has_work(connection: &mut Connection) -> Result<bool> {
    let mut select = Builder::new(format!(
        "SELECT 1 FROM jobs j WHERE {IS_ACTIVE} AND (submission IS NULL OR state <> 'ready' OR NOT {}) LIMIT 1",
        crate::shares::is_paused("j.course")
    ));
    let mut found = !select.fetch_all::<()>(connection).await?.is_empty();
    for lane in Lane::ALL {
        found = found || regrade_items::any_waiting(connection, lane).await?;
    }
    Ok(found)
}

/// The mean CPU seconds of one submission. Each learner weighs the same, however many they have sent.
pub async fn cost(connection: &mut Connection, course: &CourseId, part: &PartId) -> Result<Option<f64>> {
    let select = sqlx::query_scalar(
        "SELECT AVG(seconds) FROM (
             SELECT AVG(r.seconds) AS seconds FROM (
                 SELECT id, learner FROM submissions WHERE course = $1 AND part_id = $2 AND status = 'graded'
                 ORDER BY id DESC LIMIT $3
             ) AS s JOIN runs r ON r.submission = s.id AND r.run = 1 GROUP BY s.learner
         ) AS by_learner",
    );
    select.bind(course).bind(part).bind(COST_SAMPLE).fetch_one(connection).await
}

/// How many were handed in for those parts in each span before a deadline.
pub async fn before_deadline(
    connection: &mut Connection,
    course: &CourseId,
    parts: &[&PartId],
    deadline: i64,
) -> Result<[f64; 10]> {
    let mut counts = [0.0; 10];
    if parts.is_empty() {
        return Ok(counts);
    }
    let mut select = Builder::new("SELECT (");
    select
        .push_bind(deadline)
        .push(" - submitted_at) / 60000, COUNT(*) FROM submissions WHERE course = ")
        .push_bind(course);
    select.push(" AND part_id IN ").push_list(parts);
    select.push(" AND submitted_at > ").push_bind(deadline - Profile::EDGES[10] as i64 * 1000);
    select.push(" AND submitted_at <= ").push_bind(deadline).push(" GROUP BY 1");
    for (minutes, count) in select.fetch_all::<(i64, i64)>(connection).await? {
        counts[Profile::EDGES.partition_point(|edge| *edge <= minutes as f64 * 60.0) - 1] += count as f64;
    }
    Ok(counts)
}

/// How many workers were needed at one moment.
#[derive(Debug, sqlx::FromRow)]
pub struct Need {
    pub decided_at: i64,
    #[sqlx(try_from = "i64")]
    pub needed: u32,
}

pub async fn needed_since(connection: &mut Connection, since: i64) -> Result<Vec<Need>> {
    sqlx::query_as("SELECT decided_at, needed FROM scaling WHERE decided_at >= $1")
        .bind(since)
        .fetch_all(connection)
        .await
}

/// The first decision for a moment stands. Forgets what is older than `keep_from`.
pub async fn record_need(connection: &mut Connection, need: Need, keep_from: i64) -> Result<()> {
    let forget = sqlx::query("DELETE FROM scaling WHERE decided_at < $1");
    forget.bind(keep_from.min(need.decided_at)).execute(&mut *connection).await?;
    let insert = sqlx::query("INSERT INTO scaling (decided_at, needed) VALUES ($1, $2) ON CONFLICT DO NOTHING");
    insert.bind(need.decided_at).bind(i64::from(need.needed)).execute(connection).await.map(drop)
}
