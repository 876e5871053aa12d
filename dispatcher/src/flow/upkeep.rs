//! Work that gives way to live submissions: regrades, and deleting what is past its retention.

use std::sync::Arc;
use std::time::Duration;

use gradefleet_transport::messages::Lane;

use crate::Shared;
use crate::ledger::jobs::{self, JobRow, READY};
use crate::ledger::{erasure, now, regrades};

/// No learner's owner starts with a slash.
const REGRADE_OWNER: &str = "/regrade";
const BUSY_INTERVAL: Duration = Duration::from_millis(25);
const IDLE_INTERVAL: Duration = Duration::from_millis(500);

/// Makes jobs for a few regraded submissions whenever nothing waits in the lane, so it fills only idle workers.
pub(super) async fn feed_regrades(shared: Arc<Shared>, lane: Lane) {
    loop {
        let has_more = feed(&shared, lane).await.unwrap_or(false);
        if !has_more && lane == Lane::Check {
            // A ledger that fails is reported by the writer, and this is tried again.
            let _ = super::distrust::apply_finished(&shared).await;
        }
        tokio::time::sleep(if has_more { BUSY_INTERVAL } else { IDLE_INTERVAL }).await;
    }
}

async fn feed(shared: &Shared, lane: Lane) -> sqlx::Result<bool> {
    if regrades::waiting(&mut *shared.ledger.read().await?, lane, 1).await?.is_empty() {
        return Ok(false);
    }
    let Ok(depth) = shared.queue.depth(lane.queue()).await else { return Ok(false) };
    if depth > 0 || jobs::any_waiting(&mut *shared.ledger.read().await?, lane).await? {
        return Ok(true);
    }
    let mut transaction = shared.ledger.write().await?;
    for item in regrades::waiting(&mut transaction, lane, if lane == Lane::Check { 32 } else { 1 }).await? {
        let regrade = &item.regrade;
        let revision = shared.revisions.get(&mut transaction, &regrade.course, &regrade.revision).await?;
        let job = |instance| JobRow {
            id: JobRow::id_of(&item.submission, regrade.run, instance),
            lane: lane.as_str().to_owned(),
            state: READY.to_owned(),
            owner: REGRADE_OWNER.to_owned(),
            course: regrade.course.clone(),
            revision: regrade.revision.clone(),
            submission: item.submission.clone(),
            part: item.part.clone(),
            run: regrade.run,
            instance: instance as i64,
            bytes: item.bytes,
            due_at: now(),
            ..JobRow::default()
        };
        let instances = revision.course.part(&item.part).map_or(0, |part| part.part.instances.len());
        jobs::insert(&mut transaction, &(0..instances).map(job).collect::<Vec<_>>()).await?;
        regrades::mark_started(&mut transaction, &item).await?;
    }
    transaction.commit().await?;
    shared.wake();
    Ok(true)
}

pub(super) async fn enforce_retention(shared: Arc<Shared>) {
    let retention = shared.tuning.retention;
    let delete_some = async || {
        let mut transaction = shared.ledger.write().await?;
        let deleted = erasure::older_than(&mut transaction, now().saturating_sub(retention.as_millis() as i64)).await?;
        transaction.commit().await.map(|()| deleted)
    };
    loop {
        match delete_some().await {
            Ok(deleted @ 1..) => tracing::info!(deleted, "deleted submissions that are past their retention"),
            _ => tokio::time::sleep((retention / 10).clamp(Duration::from_secs(1), Duration::from_secs(600))).await,
        }
    }
}
