//! The checkers that must be asked the stock way.

use gradefleet_course::ContentHash;
use sqlx::Result;

use super::Connection;
use super::sql::sql;

pub async fn all(connection: &mut Connection) -> Result<Vec<ContentHash>> {
    let found: Vec<(String,)> = sql!("SELECT checker FROM distrusted").all(connection).await?;
    Ok(found.into_iter().filter_map(|(checker,)| checker.try_into().ok()).collect())
}

/// Its fast results in runs that are unfinished, or only staged, are taken back.
pub async fn add(connection: &mut Connection, checker: ContentHash) -> Result<()> {
    sql!("INSERT INTO distrusted (checker) VALUES (?)", checker.to_string()).execute(connection).await?;
    for take_back in [
        "UPDATE regrade_items SET waiting = 1, outcome = 'pending' WHERE replaced IS NULL AND EXISTS (
             SELECT 1 FROM regrades g JOIN runs r ON r.submission = regrade_items.submission AND r.run = g.run
             WHERE g.id = regrade_items.regrade AND g.status IN ('selecting', 'staged') AND r.fast_checker = ?)",
        "DELETE FROM runs WHERE fast_checker = ? AND EXISTS (
             SELECT 1 FROM regrade_items i JOIN regrades g ON g.id = i.regrade
             WHERE i.submission = runs.submission AND g.run = runs.run AND i.waiting = 1)",
    ] {
        sql!(take_back, checker.to_string()).execute(connection).await?;
    }
    let again = sql!(
        "UPDATE jobs SET state = 'ready', result = NULL, attempt = attempt + 1, started = 0, tries = 0
         WHERE state = 'done' AND result LIKE ?",
        format!("%\"fast_checker\":\"{checker}\"%")
    );
    again.execute(connection).await.map(drop)
}

/// The courses and revisions of the standing grades that its fast way gave.
pub async fn revisions_affected(connection: &mut Connection, checker: ContentHash) -> Result<Vec<(String, String)>> {
    let select = sql!(
        "SELECT DISTINCT s.course, r.revision FROM runs r JOIN submissions s ON s.id = r.submission AND s.run = r.run
         WHERE r.fast_checker = ?",
        checker.to_string()
    );
    select.all(connection).await
}
