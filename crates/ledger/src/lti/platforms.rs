//! The registered platforms, and which dispatcher may call each.

use sqlx::{AssertSqlSafe, Result};

use super::line_items::{FROM_LINE_ITEMS, IS_OUTDATED};
use crate::Connection;
use crate::ids::PlatformId;

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct PlatformRow {
    pub id: PlatformId,
    pub issuer: String,
    pub client_id: String,
    /// JSON.
    pub details: String,
}

/// Oldest first.
pub async fn all(connection: &mut Connection) -> Result<Vec<PlatformRow>> {
    sqlx::query_as("SELECT id, issuer, client_id, details FROM lti_platforms ORDER BY id").fetch_all(connection).await
}

/// Adds it, or changes the one with its id.
pub async fn save(connection: &mut Connection, platform: &PlatformRow) -> Result<()> {
    let upsert = sqlx::query(
        "INSERT INTO lti_platforms (id, issuer, client_id, details) VALUES ($1, $2, $3, $4)
         ON CONFLICT (id) DO UPDATE SET issuer = excluded.issuer, client_id = excluded.client_id, details = excluded.details",
    );
    let upsert = upsert.bind(&platform.id).bind(&platform.issuer).bind(&platform.client_id);
    upsert.bind(&platform.details).execute(connection).await.map(drop)
}

pub async fn delete(connection: &mut Connection, id: &PlatformId) -> Result<()> {
    sqlx::query("DELETE FROM lti_platforms WHERE id = $1").bind(id).execute(connection).await.map(drop)
}

/// Those that no other dispatcher has leased, and that have a score or a roster due.
pub async fn with_work_due(connection: &mut Connection, holder: &str) -> Result<Vec<PlatformId>> {
    let select = sqlx::query_scalar(AssertSqlSafe(format!(
        "SELECT id FROM lti_platforms p WHERE (leased_until < $1 OR lease_holder = $2) AND (
             EXISTS (SELECT 1 FROM lti_scores WHERE platform = p.id AND due_at <= $1)
             OR EXISTS (SELECT 1 FROM lti_contexts WHERE platform = p.id AND roster_due_at <= $1)
             OR EXISTS (SELECT 1 {FROM_LINE_ITEMS} WHERE c.platform = p.id AND {IS_OUTDATED}))"
    )));
    select.bind(connection.now()).bind(holder).fetch_all(connection).await
}

/// Takes or renews the lease, and gives the platform if `holder` has it.
pub async fn lease(
    connection: &mut Connection,
    id: &PlatformId,
    holder: &str,
    until: i64,
) -> Result<Option<PlatformRow>> {
    let update = sqlx::query_as(
        "UPDATE lti_platforms SET lease_holder = $1, leased_until = $2
         WHERE id = $3 AND (leased_until < $4 OR lease_holder = $1) RETURNING id, issuer, client_id, details",
    );
    Ok(update.bind(holder).bind(until).bind(id).bind(connection.now()).fetch_all(connection).await?.pop())
}

/// Gives up the lease. No dispatcher gets it before `until`.
pub async fn release(connection: &mut Connection, id: &PlatformId, holder: &str, until: i64) -> Result<()> {
    let update = sqlx::query(
        "UPDATE lti_platforms SET lease_holder = '', leased_until = $1 WHERE id = $2 AND lease_holder = $3",
    );
    update.bind(until).bind(id).bind(holder).execute(connection).await.map(drop)
}
