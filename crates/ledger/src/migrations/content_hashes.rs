//! The step before migration 7, on SQLite.

use gradefleet_course::ContentHash;
use sqlx::{Executor, Result};

use crate::Connection;
use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::ids::SubmissionId;

/// Fills a temporary table with the hash of each submission's content, which SQLite cannot work out.
pub(super) async fn hash_contents(connection: &mut Connection) -> Result<()> {
    const BYTES_AT_ONCE: i64 = 16 << 20;
    connection.execute("CREATE TEMPORARY TABLE content_hashes (submission TEXT PRIMARY KEY, hash BLOB)").await?;
    let mut reached = SubmissionId::default();
    loop {
        let next = sqlx::query_as(
            "SELECT next.id, COALESCE(c.content, x'') FROM (
                 SELECT id, SUM(bytes) OVER (ORDER BY id) - bytes AS bytes_before FROM (
                     SELECT s.id, COALESCE(LENGTH(c.content), 0) AS bytes
                     FROM submissions s LEFT JOIN contents c ON c.submission = s.id WHERE s.id > $1 ORDER BY s.id LIMIT $2)
             ) AS next LEFT JOIN contents c ON c.submission = next.id WHERE bytes_before < $3",
        );
        let next = next.bind(&reached).bind(ROWS_PER_STATEMENT as i64).bind(BYTES_AT_ONCE);
        let contents: Vec<(SubmissionId, Vec<u8>)> = next.fetch_all(&mut *connection).await?;
        let Some(last) = contents.iter().map(|(submission, _)| submission).max() else { return Ok(()) };
        reached = last.clone();
        let mut insert = Builder::new("INSERT INTO content_hashes ");
        insert.push_values(contents, |mut row, (submission, content)| {
            row.push_bind(submission).push_bind(ContentHash::of(&content).to_bytes().to_vec());
        });
        insert.execute(connection).await?;
    }
}
