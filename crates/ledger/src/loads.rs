//! How many jobs there are: for one owner, in the broker, and in all.
//!
//! One learner may have 200,000 jobs held, so nothing here reads those. The table `held_jobs` has their totals.

use std::collections::{BTreeSet, HashMap};

use gradefleet_transport::messages::{Lane, MAX_CARRIED_BYTES};
use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::Column;
use crate::ids::{CourseId, JobId, Owner};
use crate::shares::{Shares, waiting_courses};

/// Neither held nor done.
pub(crate) const IS_ACTIVE: &str = "state IN ('ready', 'sending', 'sent', 'started')";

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
    let mut loads: HashMap<_, Load> = HashMap::new();
    for chunk in Vec::from_iter(owners).chunks(ROWS_PER_STATEMENT) {
        // The active states are those that sort after `held`, which makes them one range of the owner's index.
        let mut select = Builder::new(
            "SELECT owner, lane, CAST(0 AS BIGINT) AS held, COUNT(*) AS active,
                 COUNT(DISTINCT submission) AS submissions, CAST(SUM(bytes) AS BIGINT) AS bytes
             FROM jobs WHERE lane IN ('check', 'solve') AND state > 'held' AND owner IN ",
        );
        select.push_list(chunk).push(" GROUP BY owner, lane");
        select.push(" UNION ALL SELECT owner, lane, jobs, 0, submissions, bytes FROM held_jobs WHERE owner IN ");
        for LoadRow { owner, lane, load } in select.push_list(chunk).fetch_all(connection).await? {
            let sum = loads.entry((owner, lane)).or_default();
            sum.held += load.held;
            sum.active += load.active;
            sum.submissions += load.submissions;
            sum.bytes += load.bytes;
        }
    }
    Ok(loads)
}

/// Those of these owners who have a job held.
pub async fn with_held_jobs(connection: &mut Connection, owners: &BTreeSet<Owner>) -> Result<BTreeSet<Owner>> {
    let mut found = BTreeSet::new();
    for chunk in Vec::from_iter(owners).chunks(ROWS_PER_STATEMENT) {
        let mut select = Builder::new("SELECT owner FROM held_jobs WHERE owner IN ");
        let rows: Vec<(Owner,)> = select.push_list(chunk).fetch_all(connection).await?;
        found.extend(rows.into_iter().map(|(owner,)| owner));
    }
    Ok(found)
}

/// One course's jobs of one lane that are in the broker or with workers, and the content that their messages carry.
#[derive(Debug, Clone, sqlx::FromRow)]
pub struct InBroker {
    pub course: CourseId,
    pub jobs: i64,
    pub small_bytes: i64,
    /// Of large content that bypasses the blob store.
    pub large_bytes: i64,
}

pub async fn in_broker(connection: &mut Connection, lane: Lane) -> Result<Vec<InBroker>> {
    let select = sqlx::query_as(
        "SELECT course, COUNT(*) AS jobs,
             CAST(COALESCE(SUM(CASE WHEN bytes <= $1 THEN bytes END), 0) AS BIGINT) AS small_bytes,
             CAST(COALESCE(SUM(CASE WHEN bytes > $1 THEN bytes * bypasses_store END), 0) AS BIGINT) AS large_bytes
         FROM jobs WHERE state IN ('sending', 'sent', 'started') AND lane = $2 GROUP BY course",
    );
    select.bind(MAX_CARRIED_BYTES).bind(lane.as_str()).fetch_all(connection).await
}

/// Whether a job of this lane waits for the fleet. Paused work does not, nor do the models of a course with a cap.
pub async fn any_waiting(connection: &mut Connection, lane: Lane) -> Result<bool> {
    let shares = Shares::read(connection).await?;
    let waits =
        |course: &CourseId| !shares.is_paused(course) && (lane == Lane::Check || shares.of(course).max_slots.is_none());
    if waiting_courses(connection, lane, 1).await?.iter().any(|ready| ready.due > 0 && waits(&ready.course)) {
        return Ok(true);
    }
    let held = sqlx::query_scalar("SELECT DISTINCT course FROM held_jobs WHERE lane = $1").bind(lane.as_str());
    Ok(held.fetch_all(connection).await?.iter().any(waits))
}

/// One course's unfinished jobs in one lane.
#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Backlog {
    pub course: CourseId,
    #[sqlx(try_from = "Column<String>")]
    pub lane: Lane,
    pub jobs: i64,
    /// Those of them that a worker has spoken of.
    pub running: i64,
    /// The oldest that is not a regrade's. A held job is never that, since it waits behind an older one.
    pub oldest: Option<JobId>,
}

pub async fn backlog(connection: &mut Connection) -> Result<Vec<Backlog>> {
    let mut select = Builder::new(format!(
        "SELECT course, lane, CAST(SUM(jobs) AS BIGINT) AS jobs, COUNT(worker) AS running, MIN(id) AS oldest FROM (
             SELECT course, lane, 1 AS jobs, CASE WHEN state <> 'ready' THEN worker END AS worker,
                 CASE WHEN purpose = 'live' THEN id END AS id
             FROM jobs WHERE {IS_ACTIVE}
             UNION ALL SELECT course, lane, jobs, NULL, NULL FROM held_jobs
         ) AS unfinished GROUP BY course, lane"
    ));
    select.fetch_all(connection).await
}
