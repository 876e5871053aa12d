//! How many jobs there are: for one owner, in the broker, and in all.

use std::collections::{BTreeSet, HashMap};

use gradefleet_transport::messages::{Lane, MAX_CARRIED_BYTES};
use sqlx::Result;

use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::Column;
use crate::ids::{JobId, Owner};
use crate::{Connection, now};

/// What one owner has in one lane.
#[derive(Debug, Clone, Copy, Default, sqlx::FromRow)]
pub struct Load {
    pub held: i64,
    /// Neither held nor done.
    pub active: i64,
    pub submissions: i64,
    /// Of the held and the active jobs.
    pub bytes: i64,
}

#[derive(sqlx::FromRow)]
struct LoadRow {
    owner: Owner,
    #[sqlx(try_from = "Column<String>")]
    lane: Lane,
    #[sqlx(flatten)]
    load: Load,
}

pub async fn of_owners(connection: &mut Connection, owners: &BTreeSet<Owner>) -> Result<HashMap<(Owner, Lane), Load>> {
    let mut loads = HashMap::new();
    for chunk in Vec::from_iter(owners).chunks(ROWS_PER_STATEMENT) {
        let mut select = Builder::new(
            "SELECT owner, lane, COUNT(CASE WHEN state = 'held' THEN 1 END) AS held,
                 COUNT(CASE WHEN state NOT IN ('held', 'done') THEN 1 END) AS active,
                 COUNT(CASE WHEN instance = 0 THEN 1 END) AS submissions,
                 CAST(SUM(CASE WHEN state <> 'done' THEN bytes ELSE 0 END) AS BIGINT) AS bytes
             FROM jobs WHERE owner IN ",
        );
        let rows: Vec<LoadRow> = select.push_list(chunk).push(" GROUP BY owner, lane").fetch_all(connection).await?;
        loads.extend(rows.into_iter().map(|row| ((row.owner, row.lane), row.load)));
    }
    Ok(loads)
}

/// The jobs of one lane that are in the broker or with workers, and the content that their messages carry.
#[derive(Debug, Clone, Copy, sqlx::FromRow)]
pub struct InBroker {
    pub jobs: i64,
    pub small_bytes: i64,
    /// Of large content that bypasses the blob store.
    pub large_bytes: i64,
}

pub async fn in_broker(connection: &mut Connection, lane: Lane) -> Result<InBroker> {
    let select = sqlx::query_as(
        "SELECT COUNT(*) AS jobs,
             CAST(COALESCE(SUM(CASE WHEN bytes <= $1 THEN bytes END), 0) AS BIGINT) AS small_bytes,
             CAST(COALESCE(SUM(CASE WHEN bytes > $1 THEN bytes * bypasses_store END), 0) AS BIGINT) AS large_bytes
         FROM jobs WHERE state IN ('sending', 'sent', 'started') AND lane = $2",
    );
    select.bind(MAX_CARRIED_BYTES).bind(lane.as_str()).fetch_one(connection).await
}

/// Whether a job of this lane could be in the broker but is not yet.
pub async fn any_waiting(connection: &mut Connection, lane: Lane) -> Result<bool> {
    let select =
        sqlx::query("SELECT id FROM jobs WHERE state IN ('held', 'ready') AND lane = $1 AND due_at <= $2 LIMIT 1");
    Ok(select.bind(lane.as_str()).bind(now()).fetch_optional(connection).await?.is_some())
}

/// The unfinished jobs of one lane.
#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Backlog {
    #[sqlx(try_from = "Column<String>")]
    pub lane: Lane,
    pub jobs: i64,
    /// The oldest that is not a regrade's.
    pub oldest: Option<JobId>,
}

pub async fn backlog(connection: &mut Connection) -> Result<Vec<Backlog>> {
    let select = sqlx::query_as(
        "SELECT lane, COUNT(*) AS jobs, MIN(CASE WHEN run <= 1 THEN id END) AS oldest FROM jobs
         WHERE state IN ('held', 'ready', 'sending', 'sent', 'started') GROUP BY lane",
    );
    select.fetch_all(connection).await
}
