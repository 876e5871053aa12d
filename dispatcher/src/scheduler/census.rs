//! Counts the unfinished jobs and the workers, for the scheduler and for the metrics.

use gradefleet_ledger::ids::time_of;
use gradefleet_ledger::loads::{self, Backlog};
use gradefleet_ledger::shares::Shares;
use gradefleet_ledger::workers::{self, WorkerRow};
use gradefleet_ledger::{Connection, Result};
use gradefleet_transport::messages::Lane;

use crate::metrics::Metrics;

#[derive(Default)]
pub(crate) struct Census {
    /// Of the courses that are not paused.
    pub active: Vec<Backlog>,
    pub paused: Vec<Backlog>,
    pub workers: Vec<WorkerRow>,
}

impl Census {
    /// A worker counts until it has been silent for that long.
    pub async fn take(connection: &mut Connection, silence: std::time::Duration) -> Result<Self> {
        let shares = Shares::read(connection).await?;
        let (paused, active) =
            loads::backlog(connection).await?.into_iter().partition(|it| shares.is_paused(&it.course));
        let workers = workers::heard_since(connection, connection.now() - silence.as_millis() as i64).await?;
        Ok(Self { active, paused, workers })
    }

    pub fn backlogs(&self) -> impl Iterator<Item = &Backlog> {
        self.active.iter().chain(&self.paused)
    }

    pub(super) fn show_in(&self, metrics: &Metrics, now: i64) {
        for lane in Lane::ALL {
            let in_lane = |backlog: &&Backlog| backlog.lane == lane;
            let oldest = self.active.iter().filter(in_lane).filter_map(|backlog| backlog.oldest.as_ref()).min();
            let labels = [lane.as_str()];
            metrics.backlog.with_label_values(&labels).set(self.backlogs().filter(in_lane).map(|it| it.jobs).sum());
            metrics.paused.with_label_values(&labels).set(self.paused.iter().filter(in_lane).map(|it| it.jobs).sum());
            metrics.oldest_job.with_label_values(&labels).set(oldest.map_or(0, |id| now - time_of(id)) / 1000);
        }
        metrics.workers_present.set(self.workers.len() as i64);
    }
}
