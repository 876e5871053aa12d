//! The checkers whose fast path is off.

use gradefleet_course::ContentHash;
use sqlx::{Executor, Result};

use crate::builder::{Builder, BuilderExt};
use crate::ids::{CourseId, RevisionId};
use crate::{Connection, is_postgres};

/// No checker can be added until the transaction ends, so the results that it stores need be compared only with these.
pub async fn all(connection: &mut Connection) -> Result<Vec<ContentHash>> {
    let mut select = Builder::new("SELECT checker FROM distrusted_checkers");
    let found: Vec<(String,)> = select.push_lock(connection, " FOR KEY SHARE").fetch_all(connection).await?;
    Ok(found.into_iter().filter_map(|(checker,)| checker.try_into().ok()).collect())
}

/// Waits for every transaction that has read the list, so call it first. Gives whether the checker is new to it.
pub async fn add(connection: &mut Connection, checker: ContentHash) -> Result<bool> {
    if is_postgres(connection) {
        // This mode does not wait for a backup.
        connection.execute("LOCK TABLE distrusted_checkers IN EXCLUSIVE MODE").await?;
    }
    let insert = sqlx::query("INSERT INTO distrusted_checkers (checker) VALUES ($1) ON CONFLICT DO NOTHING");
    Ok(insert.bind(checker.to_string()).execute(connection).await?.rows_affected() > 0)
}

/// Has the regrades that are not applied yet grade again what the checker's fast path gave them.
pub async fn take_back_staged_runs(connection: &mut Connection, checker: ContentHash) -> Result<()> {
    if is_postgres(connection) {
        let lock = "SELECT id FROM regrades WHERE stage IN ('selecting', 'staged') ORDER BY id FOR NO KEY UPDATE";
        connection.execute(lock).await?;
    }
    for take_back in [
        "UPDATE regrade_items SET waiting = 1, outcome = 'pending' WHERE replaced IS NULL AND EXISTS (
             SELECT 1 FROM regrades g JOIN runs r ON r.submission = regrade_items.submission AND r.run = g.run
             WHERE g.id = regrade_items.regrade AND g.stage IN ('selecting', 'staged') AND r.fast_checker = $1)",
        "DELETE FROM runs WHERE fast_checker = $1 AND EXISTS (
             SELECT 1 FROM regrade_items i JOIN regrades g ON g.id = i.regrade
             WHERE i.submission = runs.submission AND g.run = runs.run AND i.waiting = 1)",
    ] {
        sqlx::query(take_back).bind(checker.to_string()).execute(&mut *connection).await?;
    }
    Ok(())
}

#[derive(Debug, sqlx::FromRow)]
pub struct Affected {
    pub course: CourseId,
    pub revision: RevisionId,
}

/// The revisions of the standing grades that its fast path gave.
pub async fn revisions_affected(connection: &mut Connection, checker: ContentHash) -> Result<Vec<Affected>> {
    let select = sqlx::query_as(
        "SELECT DISTINCT s.course, r.revision FROM runs r JOIN submissions s ON s.id = r.submission AND s.run = r.run
         WHERE r.fast_checker = $1 ORDER BY 1",
    );
    select.bind(checker.to_string()).fetch_all(connection).await
}
