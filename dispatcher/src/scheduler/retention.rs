//! Deletes submissions that are past their retention.

use std::sync::Arc;
use std::time::Duration;

use gradefleet_ledger::submissions;

use super::Scheduler;
use super::revising::{REVISED_AT_ONCE, delete_submissions};

pub(super) async fn enforce(scheduler: Arc<Scheduler>) {
    let retention = scheduler.tuning.retention;
    let delete_some = async || {
        let mut transaction = scheduler.ledger.write().await?;
        let oldest_kept = scheduler.ledger.now().saturating_sub(retention.as_millis() as i64);
        let expired = submissions::ids_older_than(&mut transaction, oldest_kept, REVISED_AT_ONCE).await?;
        let deleted = delete_submissions(&scheduler.revisions, &mut transaction, &expired).await?;
        transaction.commit().await.map(|()| deleted)
    };
    loop {
        match delete_some().await {
            Ok(deleted @ 1..) => tracing::info!(deleted, "deleted submissions that are past their retention"),
            _ => tokio::time::sleep((retention / 10).clamp(Duration::from_secs(1), Duration::from_secs(600))).await,
        }
    }
}
