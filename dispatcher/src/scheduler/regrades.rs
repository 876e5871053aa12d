//! Moves regrades along in short transactions, so that live submissions never wait for one.

use std::sync::Arc;
use std::time::Duration;

use gradefleet_course::Purpose;
use gradefleet_ledger::failure::Failure;
use gradefleet_ledger::ids::{PartName, SubmissionId};
use gradefleet_ledger::jobs::{self, Grading, JobRow, Work};
use gradefleet_ledger::regrade_items::{self, Waiting};
use gradefleet_ledger::regrades::{self, RegradeRow, Stage};
use gradefleet_ledger::{Connection, loads, notices, runs};
use gradefleet_transport::Occupancy;
use gradefleet_transport::messages::Lane;

use super::Scheduler;
use super::revising::{REVISED_AT_ONCE, Revising};

/// No learner's owner starts with a slash.
const REGRADE_OWNER: &str = "/regrade";
const BUSY_INTERVAL: Duration = Duration::from_millis(25);
const IDLE_INTERVAL: Duration = Duration::from_millis(500);
/// How many submissions one transaction looks at.
const SELECTED_AT_ONCE: usize = 2000;

/// Makes jobs for a few regraded submissions whenever nothing waits in the lane.
pub(super) async fn feed_idle_workers(scheduler: Arc<Scheduler>, lane: Lane) {
    loop {
        let has_more = feed(&scheduler, lane).await.unwrap_or(false);
        scheduler.ledger.clock().sleep(if has_more { BUSY_INTERVAL } else { IDLE_INTERVAL }).await;
    }
}

async fn feed(scheduler: &Scheduler, lane: Lane) -> gradefleet_ledger::Result<bool> {
    if !regrade_items::any_waiting(&mut *scheduler.ledger.read().await?, lane).await? {
        return Ok(false);
    }
    let Ok(occupancy @ (Occupancy::Waiting | Occupancy::Drained)) = scheduler.queue.occupancy(lane.queue()).await
    else {
        return Ok(false);
    };
    if occupancy == Occupancy::Waiting || loads::any_waiting(&mut *scheduler.ledger.read().await?, lane).await? {
        return Ok(true);
    }
    let mut transaction = scheduler.ledger.write().await?;
    let taken = regrade_items::take_waiting(&mut transaction, lane, if lane == Lane::Check { 32 } else { 1 }).await?;
    let mut new_jobs = Vec::new();
    for Waiting { regrade, submission, part, bytes, model_hash } in taken {
        if regrade.stage == Stage::Discarded {
            continue;
        }
        let revision = scheduler.revisions.get(&mut transaction, &regrade.course, &regrade.revision).await?;
        let purpose = Purpose::Regrade;
        for case in revision.course.part(&part).map(|part| part.part.plan(purpose)).unwrap_or_default() {
            let (submission, part, model_hash) = (submission.clone(), part.clone(), model_hash.clone());
            let grading =
                Grading { submission, part, run: regrade.run, purpose, instance: case.number, bytes, model_hash };
            new_jobs.push(JobRow::new(
                lane,
                REGRADE_OWNER.into(),
                regrade.course.clone(),
                regrade.revision.clone(),
                Work::Grade(grading),
            ));
        }
    }
    jobs::insert(&mut transaction, &new_jobs).await?;
    transaction.commit().await?;
    scheduler.wake();
    Ok(true)
}

/// Goes on with each regrade whose request was cut off, and applies the automatic ones once they are graded.
pub(super) async fn finish_what_was_begun(scheduler: Arc<Scheduler>) {
    loop {
        scheduler.ledger.clock().sleep(IDLE_INTERVAL).await;
        // A ledger that fails is reported by the writer, and this is tried again.
        let unfinished = async { regrades::unfinished(&mut *scheduler.ledger.read().await?).await };
        for regrade in unfinished.await.unwrap_or_default() {
            if let Err(error) = finish(&scheduler, &regrade).await
                && !Failure::of(&error).is_outage()
            {
                tracing::error!(regrade = %regrade.id, "a regrade cannot go on: {error}");
            }
        }
    }
}

async fn finish(scheduler: &Scheduler, regrade: &RegradeRow) -> gradefleet_ledger::Result<()> {
    if regrade.stage == Stage::Staged {
        if regrade_items::has_pending(&mut *scheduler.ledger.read().await?, regrade).await? {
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
        let Some(regrade) = regrades::try_lock(&mut transaction, &regrade.id).await? else {
            // Waiting for the lock would keep this dispatcher's other writers waiting too.
            transaction.rollback().await?;
            tokio::time::sleep(BUSY_INTERVAL).await;
            continue;
        };
        let (reached, next_stage) = match regrade.stage {
            Stage::Selecting => (select_some(scheduler, &mut transaction, &regrade).await?, Stage::Staged),
            Stage::Applying => (apply_some(scheduler, &mut transaction, &regrade).await?, Stage::Applied),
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
) -> gradefleet_ledger::Result<Option<SubmissionId>> {
    let Some(last) = regrades::end_of_next_span(connection, regrade, SELECTED_AT_ONCE).await? else { return Ok(None) };
    let revision = scheduler.revisions.get(connection, &regrade.course, &regrade.revision).await?;
    let selection = regrades::selection(connection, regrade).await?;
    for lane in Lane::ALL {
        let in_lane = revision.course.parts().filter(|part| Lane::of(part.part.kind) == lane);
        let parts: Vec<PartName> = in_lane.map(|part| part.name().into()).collect();
        regrade_items::add(connection, regrade, &selection, lane, &parts, &last).await?;
    }
    Ok(Some(last))
}

/// It too gives the last submission that it looked at.
async fn apply_some(
    scheduler: &Scheduler,
    connection: &mut Connection,
    regrade: &RegradeRow,
) -> gradefleet_ledger::Result<Option<SubmissionId>> {
    let ids = regrade_items::next(connection, regrade, REVISED_AT_ONCE).await?;
    let revising = Revising::begin(connection, &ids).await?;
    let replaced = regrade_items::take_to_apply(connection, regrade, &ids).await?;
    runs::make_current(connection, &replaced, regrade.run).await?;
    regrade_items::note_outcomes(connection, &replaced).await?;
    let changed = regrade_items::changed(connection, regrade, &replaced).await?;
    notices::record_grades(connection, &changed).await?;
    revising.finish(&scheduler.revisions, connection).await?;
    Ok(ids.last().cloned())
}

/// Takes a discarded regrade's submissions out of the line. Any that are left are passed over when their turn comes.
pub(crate) async fn clear_discarded(scheduler: &Scheduler, regrade: &RegradeRow) -> gradefleet_ledger::Result<()> {
    loop {
        let mut transaction = scheduler.ledger.write().await?;
        let cleared = regrade_items::stop_waiting(&mut transaction, regrade, SELECTED_AT_ONCE).await?;
        transaction.commit().await?;
        if cleared == 0 {
            return Ok(());
        }
    }
}
