//! Moves regrades along in short transactions, so that live submissions never wait for one.

use std::sync::Arc;
use std::time::Duration;

use gradefleet_ledger::jobs::{self, JobRow, JobState};
use gradefleet_ledger::regrades::{self, RegradeRow, Stage};
use gradefleet_ledger::summaries::Revising;
use gradefleet_ledger::{Connection, notices, now, runs};
use gradefleet_transport::messages::Lane;

use super::Scheduler;

/// No learner's owner starts with a slash.
const REGRADE_OWNER: &str = "/regrade";
const BUSY_INTERVAL: Duration = Duration::from_millis(25);
const IDLE_INTERVAL: Duration = Duration::from_millis(500);
/// How many submissions one transaction looks at.
const SELECTED_AT_ONCE: usize = 2000;
const APPLIED_AT_ONCE: usize = 500;

/// Makes jobs for a few regraded submissions whenever nothing waits in the lane.
pub(super) async fn feed_idle_workers(scheduler: Arc<Scheduler>, lane: Lane) {
    loop {
        let has_more = feed(&scheduler, lane).await.unwrap_or(false);
        tokio::time::sleep(if has_more { BUSY_INTERVAL } else { IDLE_INTERVAL }).await;
    }
}

async fn feed(scheduler: &Scheduler, lane: Lane) -> gradefleet_ledger::Result<bool> {
    if regrades::waiting(&mut *scheduler.ledger.read().await?, lane, 1).await?.is_empty() {
        return Ok(false);
    }
    let Ok(depth) = scheduler.queue.depth(lane.queue()).await else { return Ok(false) };
    if depth > 0 || jobs::any_waiting(&mut *scheduler.ledger.read().await?, lane).await? {
        return Ok(true);
    }
    let mut transaction = scheduler.ledger.write().await?;
    for item in regrades::waiting(&mut transaction, lane, if lane == Lane::Check { 32 } else { 1 }).await? {
        let regrade = &item.regrade;
        if regrade.stage == Stage::Discarded {
            regrades::mark_started(&mut transaction, &item).await?;
            continue;
        }
        let revision = scheduler.revisions.get(&mut transaction, &regrade.course, &regrade.revision).await?;
        let job = |instance| JobRow {
            id: JobRow::id_of(&item.submission, regrade.run, instance),
            lane: lane.as_str().to_owned(),
            state: JobState::Ready,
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
    scheduler.wake();
    Ok(true)
}

/// Goes on with each regrade whose request was cut off, and applies the automatic ones once they are graded.
pub(super) async fn finish_what_was_begun(scheduler: Arc<Scheduler>) {
    loop {
        tokio::time::sleep(IDLE_INTERVAL).await;
        // A ledger that fails is reported by the writer, and this is tried again.
        let unfinished = async { regrades::unfinished(&mut *scheduler.ledger.read().await?).await };
        for regrade in unfinished.await.unwrap_or_default() {
            let _ = finish(&scheduler, &regrade).await;
        }
    }
}

async fn finish(scheduler: &Scheduler, regrade: &RegradeRow) -> gradefleet_ledger::Result<()> {
    if regrade.stage == Stage::Staged {
        if regrades::has_pending(&mut *scheduler.ledger.read().await?, regrade).await? {
            return Ok(());
        }
        let mut transaction = scheduler.ledger.write().await?;
        regrades::change_stage(&mut transaction, regrade, &[Stage::Staged], Stage::Applying).await?;
        transaction.commit().await?;
    }
    advance(scheduler, regrade).await
}

/// Selects or applies a regrade to the end. Each step starts from the stored progress, so several tasks may do this.
pub(crate) async fn advance(scheduler: &Scheduler, regrade: &RegradeRow) -> gradefleet_ledger::Result<()> {
    loop {
        let mut transaction = scheduler.ledger.write().await?;
        let Some(regrade) = regrades::find(&mut transaction, &regrade.course, &regrade.id).await? else {
            return Ok(());
        };
        let (reached, next_stage) = match regrade.stage {
            Stage::Selecting => (select_some(scheduler, &mut transaction, &regrade).await?, Stage::Staged),
            Stage::Applying => (apply_some(&mut transaction, &regrade).await?, Stage::Applied),
            Stage::Staged | Stage::Applied | Stage::Discarded => return Ok(()),
        };
        match reached {
            Some(submission) => regrades::record_progress(&mut transaction, &regrade, &submission).await?,
            None => drop(regrades::change_stage(&mut transaction, &regrade, &[regrade.stage], next_stage).await?),
        }
        transaction.commit().await?;
        scheduler.notices_due.notify_one();
    }
}

/// Selects what the revision still has a part for. It gives the last submission that it looked at, if there was one.
async fn select_some(
    scheduler: &Scheduler,
    connection: &mut Connection,
    regrade: &RegradeRow,
) -> gradefleet_ledger::Result<Option<String>> {
    let Some(last) = regrades::end_of_next_span(connection, regrade, SELECTED_AT_ONCE).await? else { return Ok(None) };
    let revision = scheduler.revisions.get(connection, &regrade.course, &regrade.revision).await?;
    for lane in Lane::ALL {
        let parts = revision.course.parts().filter(|part| Lane::of(part.part.kind) == lane);
        regrades::add_items(connection, regrade, lane, &parts.map(|part| part.name()).collect(), &last).await?;
    }
    Ok(Some(last))
}

async fn apply_some(connection: &mut Connection, regrade: &RegradeRow) -> gradefleet_ledger::Result<Option<String>> {
    let ids = regrades::take_to_apply(connection, regrade, APPLIED_AT_ONCE).await?;
    let revising = Revising::begin(connection, &ids).await?;
    runs::make_current(connection, ids.iter().map(|id| (id, regrade.run))).await?;
    revising.finish(connection).await?;
    regrades::note_outcomes(connection, &ids).await?;
    let changed = regrades::changed(connection, regrade, &ids).await?;
    notices::record(connection, &changed, Vec::new()).await?;
    Ok(ids.last().cloned())
}

/// Takes a discarded regrade's submissions out of the line. Any that are left are passed over when their turn comes.
pub(crate) async fn clear_discarded(scheduler: &Scheduler, regrade: &RegradeRow) -> gradefleet_ledger::Result<()> {
    loop {
        let mut transaction = scheduler.ledger.write().await?;
        let cleared = regrades::stop_waiting(&mut transaction, regrade, SELECTED_AT_ONCE).await?;
        transaction.commit().await?;
        if cleared == 0 {
            return Ok(());
        }
    }
}
