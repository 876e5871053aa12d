//! Moves regrades along: selects their submissions, feeds those to idle workers, and applies the new grades.

use std::sync::Arc;
use std::time::Duration;

use gradefleet_course::{PartRef, Purpose};
use gradefleet_ledger::failure::Failure;
use gradefleet_ledger::ids::{PartId, SubmissionId};
use gradefleet_ledger::jobs::{self, Grading, JobRow, Work};
use gradefleet_ledger::regrade_items::{self, Waiting};
use gradefleet_ledger::regrades::{self, RegradeRow, Stage};
use gradefleet_ledger::{Connection, Ledger, Result, loads, revisions};
use gradefleet_transport::messages::Lane;
use gradefleet_transport::{Occupancy, Queue};
use tokio::sync::Notify;

use crate::records::edition::Editions;
use crate::records::marks::Change;
use crate::records::regrade_outcomes;
use crate::records::revising::{REVISED_AT_ONCE, Revising};
use crate::scheduler::Scheduler;

/// No learner's owner starts with a slash.
const REGRADE_OWNER: &str = "/regrade";
const BUSY_INTERVAL: Duration = Duration::from_millis(25);
const IDLE_INTERVAL: Duration = Duration::from_millis(500);
/// How many submissions one transaction looks at.
const SELECTED_AT_ONCE: usize = 2000;

#[derive(Clone)]
pub(crate) struct Regrader {
    pub ledger: Ledger,
    pub editions: Arc<Editions>,
    pub queue: Arc<dyn Queue>,
    pub scheduler: Scheduler,
    pub notices_due: Arc<Notify>,
}

/// Work for a manual part gets no grade.
fn is_graded(part: &PartRef) -> bool {
    !part.part.kind.is_marked_by_hand()
}

impl Regrader {
    /// Makes jobs for a few regraded submissions whenever nothing waits in the lane.
    pub async fn feed_idle_workers(self, lane: Lane) {
        loop {
            let has_more = self.feed(lane).await.unwrap_or(false);
            self.ledger.clock().sleep(if has_more { BUSY_INTERVAL } else { IDLE_INTERVAL }).await;
        }
    }

    async fn feed(&self, lane: Lane) -> Result<bool> {
        if !regrade_items::any_waiting(&mut *self.ledger.read().await?, lane).await? {
            return Ok(false);
        }
        let Ok(occupancy @ (Occupancy::Waiting | Occupancy::Drained)) = self.queue.occupancy(lane.queue()).await else {
            return Ok(false);
        };
        if occupancy == Occupancy::Waiting || loads::any_waiting(&mut *self.ledger.read().await?, lane).await? {
            return Ok(true);
        }
        let mut transaction = self.ledger.write().await?;
        let taken =
            regrade_items::take_waiting(&mut transaction, lane, if lane == Lane::Check { 32 } else { 1 }).await?;
        for items in taken.chunk_by(|a, b| a.regrade.id == b.regrade.id) {
            if items[0].regrade.stage != Stage::Discarded {
                self.make_jobs(&mut transaction, lane, &items[0].regrade, items).await?;
            }
        }
        transaction.commit().await?;
        self.scheduler.wake();
        Ok(true)
    }

    /// A job names its part as the regrade's revision does, whatever the part is called by now.
    async fn make_jobs(
        &self,
        connection: &mut Connection,
        lane: Lane,
        regrade: &RegradeRow,
        items: &[Waiting],
    ) -> Result<()> {
        let revision = self.editions.revisions.get(connection, &regrade.course, &regrade.revision).await?;
        let part_ids = revisions::part_ids(connection, &regrade.course, &regrade.revision).await?;
        let mut new_jobs = Vec::new();
        for item in items {
            let name = part_ids.iter().find(|(_, id)| **id == item.part).map(|(name, _)| name);
            let Some(part) = name.and_then(|name| revision.course.part(name).ok()).filter(is_graded) else {
                regrade_items::delete(connection, &regrade.id, &item.submission).await?;
                continue;
            };
            for case in part.part.plan(Purpose::Regrade) {
                let work = Work::Grade(Grading {
                    submission: item.submission.clone(),
                    part: part.name().into(),
                    run: regrade.run,
                    purpose: Purpose::Regrade,
                    instance: case.number,
                    bytes: item.bytes,
                    model_hash: item.model_hash.clone(),
                });
                new_jobs.push(JobRow::new(
                    lane,
                    REGRADE_OWNER.into(),
                    regrade.course.clone(),
                    regrade.revision.clone(),
                    work,
                ));
            }
        }
        jobs::insert(connection, &new_jobs).await
    }

    /// Goes on with each regrade whose request was cut off, and applies the automatic ones once they are graded.
    pub async fn resume_regrades(self) {
        loop {
            self.ledger.clock().sleep(IDLE_INTERVAL).await;
            // A ledger that fails is reported by the writer, and this is tried again.
            let unfinished = async { regrades::unfinished(&mut *self.ledger.read().await?).await };
            for regrade in unfinished.await.unwrap_or_default() {
                if let Err(error) = self.resume(&regrade).await
                    && !Failure::of(&error).is_outage()
                {
                    tracing::error!(regrade = %regrade.id, "a regrade cannot go on: {error}");
                }
            }
        }
    }

    async fn resume(&self, regrade: &RegradeRow) -> Result<()> {
        if regrade.stage == Stage::Staged {
            if regrade_items::has_pending(&mut *self.ledger.read().await?, regrade).await? {
                return Ok(());
            }
            let mut transaction = self.ledger.write().await?;
            regrades::change_stage(&mut transaction, regrade, &[Stage::Staged], Stage::Applying).await?;
            transaction.commit().await?;
        }
        self.advance(regrade).await
    }

    /// Selects or applies a regrade to the end. Each step starts from the stored progress, so several tasks may do this.
    pub async fn advance(&self, regrade: &RegradeRow) -> Result<()> {
        loop {
            let mut transaction = self.ledger.write().await?;
            let Some(regrade) = regrades::try_lock(&mut transaction, &regrade.id).await? else {
                // Waiting for the lock would keep this dispatcher's other writers waiting too.
                transaction.rollback().await?;
                tokio::time::sleep(BUSY_INTERVAL).await;
                continue;
            };
            let (reached, next_stage) = match regrade.stage {
                Stage::Selecting => (self.select_some(&mut transaction, &regrade).await?, Stage::Staged),
                Stage::Applying => (self.apply_some(&mut transaction, &regrade).await?, Stage::Applied),
                Stage::Staged | Stage::Applied | Stage::Discarded => return Ok(()),
            };
            match reached {
                Some(submission) => regrades::record_progress(&mut transaction, &regrade, &submission).await?,
                None => drop(regrades::change_stage(&mut transaction, &regrade, &[regrade.stage], next_stage).await?),
            }
            transaction.commit().await?;
            self.notices_due.notify_one();
        }
    }

    /// Selects what the revision can grade. It gives the last submission that it looked at, if there was one.
    async fn select_some(&self, connection: &mut Connection, regrade: &RegradeRow) -> Result<Option<SubmissionId>> {
        let Some(last) = regrades::end_of_next_span(connection, regrade, SELECTED_AT_ONCE).await? else {
            return Ok(None);
        };
        let revision = self.editions.revisions.get(connection, &regrade.course, &regrade.revision).await?;
        let part_ids = revisions::part_ids(connection, &regrade.course, &regrade.revision).await?;
        let selection = regrades::selection(connection, regrade).await?;
        for lane in Lane::ALL {
            let in_lane = revision.course.parts().filter(|part| is_graded(part) && Lane::of(part.part.kind) == lane);
            let parts: Vec<&PartId> = in_lane.filter_map(|part| part_ids.get(&part.name().into())).collect();
            regrade_items::add(connection, regrade, &selection, lane, &parts, &last).await?;
        }
        Ok(Some(last))
    }

    /// It too gives the last submission that it looked at.
    async fn apply_some(&self, connection: &mut Connection, regrade: &RegradeRow) -> Result<Option<SubmissionId>> {
        let ids = regrade_items::next(connection, regrade, REVISED_AT_ONCE).await?;
        let mut revising = Revising::begin(connection, &ids).await?;
        regrade_outcomes::apply(&mut revising.locked, regrade, &ids).await?;
        revising.finish(&self.editions, Change::Revised).await?;
        Ok(ids.last().cloned())
    }

    /// Takes a discarded regrade's submissions out of the line. Any that are left are passed over when their turn comes.
    pub async fn clear_discarded(&self, regrade: &RegradeRow) -> Result<()> {
        loop {
            let mut transaction = self.ledger.write().await?;
            let cleared = regrade_items::stop_waiting(&mut transaction, regrade, SELECTED_AT_ONCE).await?;
            transaction.commit().await?;
            if cleared == 0 {
                return Ok(());
            }
        }
    }
}
