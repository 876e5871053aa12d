//! Deletes submissions, with all that hangs on them.

use sqlx::Result;

use super::Connection;
use super::sql::sql;
use super::submissions::first_id_at;
use super::summaries::Revising;

/// So that other writers never wait for long.
const AT_ONCE: usize = 500;

async fn delete(connection: &mut Connection, found: Vec<(String,)>) -> Result<u64> {
    let ids: Vec<String> = found.into_iter().map(|(id,)| id).collect();
    let revising = Revising::begin(connection, &ids).await?;
    for statement in [
        "DELETE FROM contents WHERE submission IN (?)",
        "DELETE FROM runs WHERE submission IN (?)",
        "DELETE FROM jobs WHERE submission IN (?)",
        "DELETE FROM notices WHERE submission IN (?)",
        "DELETE FROM regrade_items WHERE submission IN (?)",
    ] {
        sql!(statement, &ids).execute(connection).await?;
    }
    let deleted = sql!("DELETE FROM submissions WHERE id IN (?)", &ids).execute(connection).await?;
    revising.finish(connection).await.map(|()| deleted)
}

/// Deletes a learner's tokens, extensions and some submissions, and gives the number of those. Repeat it until that is 0.
pub async fn of_learner(connection: &mut Connection, course: &str, learner: &str) -> Result<u64> {
    for statement in [
        "DELETE FROM tokens WHERE course = ? AND learner = ?",
        "DELETE FROM extensions WHERE course = ? AND learner = ?",
        "UPDATE audit SET learner = NULL, comment = NULL WHERE course = ? AND learner = ?",
    ] {
        sql!(statement, course, learner).execute(connection).await?;
    }
    // A regrade's selection may name them, and is not needed once it has been made.
    let forget =
        "UPDATE regrades SET selection = NULL WHERE course = ? AND status <> 'selecting' AND selection IS NOT NULL";
    sql!(forget, course).execute(connection).await?;
    // Newest first: if this is cut off, no job is left waiting behind one that is gone.
    let found = sql!(
        "SELECT id FROM submissions WHERE course = ? AND learner = ? ORDER BY id DESC LIMIT ?",
        course,
        learner,
        AT_ONCE
    )
    .all(connection)
    .await?;
    delete(connection, found).await
}

/// Likewise for graded submissions that arrived before that time.
pub async fn older_than(connection: &mut Connection, time: i64) -> Result<u64> {
    let select =
        sql!("SELECT id FROM submissions WHERE id < ? AND status <> 'queued' LIMIT ?", first_id_at(time), AT_ONCE);
    let found = select.all(connection).await?;
    delete(connection, found).await
}
