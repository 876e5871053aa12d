//! How the writers of several dispatchers share a PostgreSQL ledger. SQLite has one writer, and needs none of this.
//!
//! Nothing locks the whole ledger. A transaction takes what it needs in this order, which avoids deadlocks:
//!
//! 1. New large contents, which are stored before anything is locked.
//! 2. The list of distrusted checkers, which is only shared until a checker is added.
//! 3. A regrade that it moves on.
//! 4. A course. [`lock_course`] takes it alone, to change its edition, its regrades or its webhooks. [`lock_learners`]
//!    shares it, so that the course's rules stay as they are while work and marks are stored by them.
//! 5. The learners whose submissions, jobs, marks or extensions it changes.
//! 6. Jobs, then new small contents, and then the scores that platforms are owed.
//! 7. The workers, the courses' usage and the tallies, which all learners share,
//!    so they are held only until the commit that follows.
//!
//! The queues of jobs, notices, uploads and regrade items are taken with `SKIP LOCKED`, which never waits.

use std::collections::BTreeSet;
use std::time::Duration;

use sqlx::{AssertSqlSafe, Executor, Result};

use crate::ids::{CourseId, LearnerKey};
use crate::postgres::within;
use crate::{Connection, Ledger, Pools, is_postgres, people};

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

/// A transaction that has one course to itself.
#[derive(derive_more::Deref, derive_more::DerefMut)]
pub struct LockedCourse<'a> {
    #[deref(forward)]
    #[deref_mut(forward)]
    connection: &'a mut Connection,
    course: CourseId,
}

impl LockedCourse<'_> {
    pub fn course(&self) -> CourseId {
        self.course.clone()
    }
}

/// It is a lock on the id, since a course has no row until a revision of it is accepted.
pub async fn lock_course<'a>(connection: &'a mut Connection, course: &CourseId) -> Result<LockedCourse<'a>> {
    if is_postgres(connection) {
        let lock = sqlx::query("SELECT CAST(pg_advisory_xact_lock(hashtextextended($1, 0)) AS TEXT)");
        lock.bind(course).execute(&mut *connection).await?;
    }
    Ok(LockedCourse { connection, course: course.clone() })
}

/// A transaction that has some learners to itself, and in which their courses' editions cannot change.
#[must_use = "call `finish` before the commit"]
#[derive(derive_more::Deref, derive_more::DerefMut)]
pub struct LockedLearners<'a> {
    #[deref(forward)]
    #[deref_mut(forward)]
    connection: &'a mut Connection,
    /// Those who may have nothing for which they are kept.
    maybe_unused: BTreeSet<LearnerKey>,
}

impl<'a> LockedLearners<'a> {
    /// Notes that the learner has just got something for which they are kept.
    pub fn keep(&mut self, learner: &LearnerKey) {
        self.maybe_unused.remove(learner);
    }

    /// Notes that the learner may have lost the last thing for which they were kept.
    pub fn may_forget(&mut self, learner: &LearnerKey) {
        self.maybe_unused.insert(learner.clone());
    }

    /// Deletes those who have nothing for which they are kept. The lock itself ends with the transaction.
    pub async fn finish(self) -> Result<&'a mut Connection> {
        people::forget_unused(self.connection, &self.maybe_unused).await?;
        Ok(self.connection)
    }
}

/// It first adds those who are new.
pub async fn lock_learners<'a>(
    connection: &'a mut Connection,
    learners: &BTreeSet<LearnerKey>,
) -> Result<LockedLearners<'a>> {
    if is_postgres(connection) {
        for course in BTreeSet::from_iter(learners.iter().map(|learner| &learner.course)) {
            let share = sqlx::query("SELECT CAST(pg_advisory_xact_lock_shared(hashtextextended($1, 0)) AS TEXT)");
            share.bind(course).execute(&mut *connection).await?;
        }
    }
    let maybe_unused = people::lock_or_add(connection, learners).await?.into_iter().collect();
    Ok(LockedLearners { connection, maybe_unused })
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
