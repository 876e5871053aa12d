//! Where a job stands in its line.

use sqlx::Result;

use crate::Connection;
use crate::jobs::{JobRow, JobState};

/// The jobs that come before one, by where they wait.
#[derive(Debug, Clone, Copy, sqlx::FromRow)]
pub struct Ahead {
    /// Of any course.
    pub in_broker: i64,
    /// In the ledger. A held job also waits for its learner's earlier ones.
    pub of_course: i64,
}

/// It counts no further than this, since the number is only an estimate.
const MOST_COUNTED: i64 = 20_000;

/// For a job that has not started.
pub async fn ahead_of(connection: &mut Connection, job: &JobRow) -> Result<Ahead> {
    let (sent_before, due_before) = match job.state {
        JobState::Held => (i64::MAX, i64::MAX),
        JobState::Ready => (i64::MAX, job.due_at),
        JobState::Sending | JobState::Sent | JobState::Started | JobState::Done => (job.due_at, i64::MIN),
    };
    let select = sqlx::query_as(
        "SELECT (SELECT COUNT(*) FROM jobs WHERE state IN ('sending', 'sent') AND lane = $1 AND (due_at, id) < ($2, $3)
             ) AS in_broker,
             (SELECT COUNT(*) FROM (
                 SELECT 1 FROM jobs WHERE state = 'ready' AND lane = $1 AND course = $4 AND (due_at, id) < ($5, $3) LIMIT $6
             ) AS ready) + (SELECT COUNT(*) FROM (
                 SELECT 1 FROM jobs WHERE owner = $7 AND lane = $1 AND state = 'held' AND id < $3 LIMIT $6
             ) AS held) AS of_course",
    );
    let select = select.bind(job.lane.as_str()).bind(sent_before).bind(&job.id).bind(&job.course).bind(due_before);
    select.bind(MOST_COUNTED).bind(&job.owner).fetch_one(connection).await
}
