//! What the ledger knows of the demand for workers.

use gradefleet_scaling::Profile;
use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt};
use crate::ids::{CourseId, PartName, first_submission_at};

/// How many of a part's latest grades its cost is the mean of.
const COST_SAMPLE: i64 = 200;

/// A part's submissions in two spans of time.
#[derive(Debug, sqlx::FromRow)]
pub struct Arrivals {
    pub course: CourseId,
    pub part: PartName,
    pub recent: i64,
    pub earlier: i64,
}

/// The earlier span ends where the recent one starts.
pub async fn arrivals(connection: &mut Connection, earlier_from: i64, recent_from: i64) -> Result<Vec<Arrivals>> {
    // Grouping by the bare columns would have SQLite read their whole index.
    let select = sqlx::query_as(
        "SELECT course || '' AS course, part || '' AS part,
             COUNT(CASE WHEN id >= $1 THEN 1 END) AS recent, COUNT(CASE WHEN id < $1 THEN 1 END) AS earlier
         FROM submissions WHERE id >= $2 GROUP BY 1, 2",
    );
    select.bind(first_submission_at(recent_from)).bind(first_submission_at(earlier_from)).fetch_all(connection).await
}

#[derive(Debug, sqlx::FromRow)]
pub struct WaitingJobs {
    pub course: CourseId,
    pub part: PartName,
    pub jobs: i64,
}

/// The submissions' jobs that have not started. Regrades only fill idle workers.
pub async fn waiting_jobs(connection: &mut Connection) -> Result<Vec<WaitingJobs>> {
    let select = sqlx::query_as(
        "SELECT course, part, COUNT(*) AS jobs FROM jobs WHERE state NOT IN ('started', 'done') AND run = 1
         GROUP BY course, part",
    );
    select.fetch_all(connection).await
}

/// The mean slot-seconds of one submission.
pub async fn cost(connection: &mut Connection, course: &CourseId, part: &PartName) -> Result<Option<f64>> {
    let select = sqlx::query_scalar(
        "SELECT AVG(r.seconds) FROM (
             SELECT id FROM submissions WHERE course = $1 AND part = $2 AND status = 'graded' ORDER BY id DESC LIMIT $3
         ) AS s JOIN runs r ON r.submission = s.id AND r.run = 1",
    );
    select.bind(course).bind(part).bind(COST_SAMPLE).fetch_one(connection).await
}

/// How many were handed in for those parts in each span before a deadline.
pub async fn before_deadline(
    connection: &mut Connection,
    course: &CourseId,
    parts: &[PartName],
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
    select.push(" AND part IN ").push_list(parts);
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
