//! How the writers of several dispatchers share a PostgreSQL ledger. SQLite has one writer, and needs none of this.
//!
//! Nothing locks the whole ledger. A transaction takes what it needs in this order, which avoids deadlocks:
//!
//! 1. New large contents, which are stored before anything is locked.
//! 2. The list of distrusted checkers, which is only shared until a checker is added.
//! 3. A regrade that it moves on.
//! 4. The learners whose submissions, jobs, marks or extensions it changes, by [`crate::people::lock_learners`].
//! 5. Jobs, then a course whose revisions, regrades or webhooks it changes, then new small contents, and then
//!    the scores that platforms are owed.
//! 6. The tallies, which all learners share, so they are held only until the commit that follows.
//!
//! The queues of jobs, notices, uploads and regrade items are taken with `SKIP LOCKED`, which never waits.

use std::time::Duration;

use sqlx::{AssertSqlSafe, Executor, Result};

use crate::ids::CourseId;
use crate::postgres::within;
use crate::{Connection, Ledger, Pools, is_postgres};

const WATCH_INTERVAL: Duration = Duration::from_millis(200);
const WATCH_TIMEOUT: Duration = Duration::from_secs(5);

/// A writer has stalled if the server has waited a second for it to send or to read. PostgreSQL's own timeouts would
/// also end one that is in nobody's way, and miss one that has stopped reading. A process that asks has not stalled.
fn statement_to_end_stalled_writers(own_name: &str) -> String {
    format!(
        "
    SELECT pid FROM (
        SELECT pid, pg_terminate_backend(pid) AS is_ended FROM pg_stat_activity
        WHERE starts_with(application_name, 'gradefleet writer') AND datname = current_database()
            AND NOT starts_with(application_name, '{own_name}')
            AND wait_event_type = 'Client' AND state_change < clock_timestamp() - INTERVAL '1 second'
            AND pid IN (SELECT unnest(pg_blocking_pids(pid)) FROM pg_stat_activity
                        WHERE wait_event_type = 'Lock' AND datname = current_database())
        OFFSET 0
    ) AS stalled WHERE is_ended"
    )
}

/// It is a lock on the id, since a course has no row until a revision of it is accepted.
pub async fn lock_course(connection: &mut Connection, course: &CourseId) -> Result<()> {
    if is_postgres(connection) {
        let lock = sqlx::query("SELECT CAST(pg_advisory_xact_lock(hashtextextended($1, 0)) AS TEXT)");
        lock.bind(course).execute(connection).await?;
    }
    Ok(())
}

impl Ledger {
    /// Rolls back, for ever, the transaction of any other dispatcher that has stalled while another waits for it.
    pub async fn end_stalled_writers(&self) {
        let Pools::Postgres(pools) = &self.pools else { return std::future::pending().await };
        loop {
            tokio::time::sleep(WATCH_INTERVAL).await;
            let statement = AssertSqlSafe(statement_to_end_stalled_writers(&pools.writer_name));
            let end = async { pools.read().await?.fetch_all(statement).await };
            if pools.is_writing()
                && let Ok(ended) = within(WATCH_TIMEOUT, end).await
                && !ended.is_empty()
            {
                tracing::warn!("a dispatcher had stalled in a transaction, which is now rolled back");
            }
        }
    }
}
