//! What the ledger knows of the demand for workers.

use gradefleet_scaling::Profile;
use sqlx::Result;

use super::Connection;
use super::sql::sql;
use super::submissions::first_id_at;

/// How many of a part's latest grades its cost is the mean of.
const COST_SAMPLE: usize = 200;

/// For each course and part: its submissions since `recent`, and those from `earlier` until then.
pub async fn arrivals(
    connection: &mut Connection,
    earlier: i64,
    recent: i64,
) -> Result<Vec<(String, String, i64, i64)>> {
    let [earlier, recent] = [earlier, recent].map(first_id_at);
    // Grouping by the bare columns would have SQLite read their whole index.
    let select = sql!(
        "SELECT course || '', part || '', COUNT(CASE WHEN id >= ? THEN 1 END), COUNT(CASE WHEN id < ? THEN 1 END)
         FROM submissions WHERE id >= ? GROUP BY 1, 2",
        &recent,
        &recent,
        earlier
    );
    select.all(connection).await
}

/// For each course and part, its submissions' jobs that have not started. Regrades only fill idle workers.
pub async fn waiting_jobs(connection: &mut Connection) -> Result<Vec<(String, String, i64)>> {
    sql!("SELECT course, part, COUNT(*) FROM jobs WHERE state <> 'done' AND started = 0 AND run = 1 GROUP BY course, part").all(connection).await
}

/// The mean slot-seconds of one submission.
pub async fn cost(connection: &mut Connection, course: &str, part: &str) -> Result<Option<f64>> {
    let select = sql!(
        "SELECT AVG(r.seconds) FROM (SELECT id FROM submissions WHERE course = ? AND part = ? AND status = 'graded' ORDER BY id DESC LIMIT ?) s
         JOIN runs r ON r.submission = s.id AND r.run = 1",
        course,
        part,
        COST_SAMPLE
    );
    Ok(select.first(connection).await?.and_then(|(mean,)| mean))
}

pub async fn learners(connection: &mut Connection, course: &str) -> Result<i64> {
    let count =
        |table| sql!("SELECT COUNT(DISTINCT learner) FROM ").then(sql!(table)).then(sql!(" WHERE course = ?", course));
    let [(submitting,), (enrolled,)]: [(i64,); 2] = [
        count("submissions").first(connection).await?.unwrap_or_default(),
        count("tokens").first(connection).await?.unwrap_or_default(),
    ];
    Ok(submitting.max(enrolled))
}

/// How many were handed in for those parts in each span before a deadline.
pub async fn before_deadline(
    connection: &mut Connection,
    course: &str,
    parts: &Vec<String>,
    deadline: i64,
) -> Result<[f64; 10]> {
    const MINUTE_MS: i64 = 60_000;
    let select = sql!(
        "SELECT (? - submitted_at) / ?, COUNT(*) FROM submissions WHERE course = ? AND part IN (?) AND submitted_at BETWEEN ? AND ? GROUP BY 1",
        deadline,
        MINUTE_MS,
        course,
        parts,
        deadline - Profile::EDGES[10] as i64 * 1000 + 1,
        deadline
    );
    let mut counts = [0.0; 10];
    for (minutes, count) in select.all::<(i64, i64)>(connection).await? {
        counts[Profile::EDGES.partition_point(|edge| *edge <= minutes as f64 * 60.0) - 1] += count as f64;
    }
    Ok(counts)
}

/// The times and numbers of the decisions since then.
pub async fn needed_since(connection: &mut Connection, since: i64) -> Result<Vec<(i64, i64)>> {
    sql!("SELECT decided_at, needed FROM scaling WHERE decided_at >= ?", since).all(connection).await
}

/// The first decision for a moment stands. Forgets what is older than `keep_from`.
pub async fn record_needed(connection: &mut Connection, at: i64, needed: i64, keep_from: i64) -> Result<()> {
    sql!("DELETE FROM scaling WHERE decided_at < ?", keep_from.min(at)).execute(connection).await?;
    sql!("INSERT INTO scaling (decided_at, needed) VALUES (?, ?) ON CONFLICT DO NOTHING", at, needed)
        .execute(connection)
        .await
        .map(drop)
}
