//! The workers, as their heartbeats show them.

use std::collections::BTreeMap;

use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt};
use crate::columns::without_nul;

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct WorkerRow {
    pub name: String,
    /// A worker that is stopping has none.
    pub slots: i64,
    pub heard_at: i64,
}

/// `slots` is by the worker's name.
pub async fn mark_heard(connection: &mut Connection, slots: &BTreeMap<&str, u16>) -> Result<()> {
    if slots.is_empty() {
        return Ok(());
    }
    let mut upsert = Builder::new("INSERT INTO workers (name, slots, heard_at) ");
    upsert.push_values(slots, |mut row, (name, slots)| {
        row.push_bind(without_nul(name)).push_bind(i64::from(*slots)).push_bind(connection.now());
    });
    upsert.push(" ON CONFLICT (name) DO UPDATE SET slots = excluded.slots, heard_at = excluded.heard_at");
    upsert.execute(connection).await.map(drop)
}

pub async fn heard_since(connection: &mut Connection, since: i64) -> Result<Vec<WorkerRow>> {
    let select = sqlx::query_as("SELECT name, slots, heard_at FROM workers WHERE heard_at >= $1 ORDER BY name");
    select.bind(since).fetch_all(connection).await
}

pub async fn forget_silent(connection: &mut Connection, heard_before: i64) -> Result<()> {
    sqlx::query("DELETE FROM workers WHERE heard_at < $1").bind(heard_before).execute(connection).await.map(drop)
}
