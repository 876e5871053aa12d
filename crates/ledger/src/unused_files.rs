//! The files of deleted courses. Files are stored by content, so another course may have one of them, or come to.

use gradefleet_course::ContentHash;
use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};

/// Has them looked at again at that time.
pub async fn add(connection: &mut Connection, files: &[ContentHash], due_at: i64) -> Result<()> {
    for chunk in files.chunks(ROWS_PER_STATEMENT) {
        let mut upsert = Builder::new("INSERT INTO unused_files (hash, due_at) ");
        upsert.push_values(chunk, |mut row, file| _ = row.push_bind(file.to_string()).push_bind(due_at));
        upsert.push(" ON CONFLICT (hash) DO UPDATE SET due_at = excluded.due_at").execute(connection).await?;
    }
    Ok(())
}

/// Keeps these files until that time at least. It gives false if one of them is being deleted just now.
pub async fn keep(connection: &mut Connection, files: &[ContentHash], until: i64) -> Result<bool> {
    let now = connection.now();
    let mut are_kept = true;
    for chunk in files.chunks(ROWS_PER_STATEMENT) {
        let mut update = Builder::new("UPDATE unused_files SET due_at = CASE WHEN due_at > ");
        update.push_bind(until).push(" THEN due_at ELSE ").push_bind(until);
        update.push(" END WHERE hash IN ").push_list(chunk.iter().map(ToString::to_string));
        let leases: Vec<(i64,)> = update.push(" RETURNING leased_until").fetch_all(connection).await?;
        are_kept &= leases.iter().all(|(leased_until,)| *leased_until <= now);
    }
    Ok(are_kept)
}

const DUE: &str = "SELECT hash FROM unused_files WHERE due_at <= ";

pub async fn any_due(connection: &mut Connection) -> Result<bool> {
    let found: Vec<()> = Builder::new(DUE).push_bind(connection.now()).push(" LIMIT 1").fetch_all(connection).await?;
    Ok(!found.is_empty())
}

/// Takes one that is due. Until that time no other dispatcher gets it, and it cannot be published.
pub async fn lease(connection: &mut Connection, until: i64) -> Result<Option<ContentHash>> {
    let mut update = Builder::new("UPDATE unused_files SET due_at = ");
    update.push_bind(until).push(", leased_until = ").push_bind(until);
    update.push(" WHERE hash = (").push(DUE).push_bind(connection.now()).push(" LIMIT 1");
    update.push_lock(connection, " FOR UPDATE SKIP LOCKED").push(") RETURNING hash");
    let leased: Vec<(String,)> = update.fetch_all(connection).await?;
    Ok(leased.into_iter().find_map(|(hash,)| hash.try_into().ok()))
}

pub async fn is_in_a_revision(connection: &mut Connection, file: ContentHash) -> Result<bool> {
    let select = sqlx::query("SELECT 1 FROM revisions WHERE manifest LIKE $1 LIMIT 1");
    Ok(select.bind(format!("%{file}%")).fetch_optional(connection).await?.is_some())
}

/// Ends the lease. The file is forgotten, unless it has been added or kept again meanwhile.
pub async fn settle(connection: &mut Connection, file: ContentHash) -> Result<()> {
    let delete = sqlx::query("DELETE FROM unused_files WHERE hash = $1 AND due_at = leased_until");
    delete.bind(file.to_string()).execute(&mut *connection).await?;
    let update = sqlx::query("UPDATE unused_files SET leased_until = 0 WHERE hash = $1");
    update.bind(file.to_string()).execute(connection).await.map(drop)
}
