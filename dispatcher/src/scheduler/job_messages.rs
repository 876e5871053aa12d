//! Makes the messages of claimed jobs. It reads their contents after the commit, so that no lock is held meanwhile.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use gradefleet_course::{ContentHash, Revision};
use gradefleet_ledger::contents::{self, HandedIn};
use gradefleet_ledger::jobs::{Grading, JobRow};
use gradefleet_ledger::{Connection, Error, Result};
use gradefleet_transport::messages::{Job, Lane, MAX_CARRIED_BYTES, StoredContent, Ticket, Work};

use super::Scheduler;
use super::finishing::part_of;
use super::uploads::name_in_store;

/// A connection that the network dropped in silence would otherwise stop the lane.
const READING_TIMEOUT: Duration = Duration::from_secs(30);

pub(super) struct Claimed {
    pub job: JobRow,
    pub revision: Arc<Revision>,
}

impl Claimed {
    pub fn ticket(&self) -> Ticket {
        Ticket { job: self.job.id.to_string(), attempt: self.job.delivery }
    }

    /// Nothing if the submission has just been deleted.
    async fn grading(
        &self,
        connection: &mut Connection,
        grading: &Grading,
        handed_in: Option<&HandedIn>,
    ) -> Result<Option<Work>> {
        let Some(handed_in) = handed_in else { return Ok(None) };
        let mut stored_content = None;
        let content = match &handed_in.bytes {
            Some(small) => Some(small.clone()),
            None if self.job.bypasses_store => contents::find(connection, &handed_in.content).await?,
            None => {
                let name = name_in_store(&handed_in.content);
                stored_content = Some(StoredContent { name, hash: handed_in.hash, bytes: grading.bytes as usize });
                Some(Vec::new())
            }
        };
        let mut task = Box::new(self.revision.task(part_of(&self.revision, grading)?, grading.instance));
        task.run.requested_solver = handed_in.solver.clone().filter(|_| self.job.lane == Lane::Solve);
        Ok(content.map(|content| Work::Grade {
            submission: grading.submission.to_string(),
            task,
            content,
            stored_content,
        }))
    }
}

pub(super) async fn encode_all(
    scheduler: &Scheduler,
    jobs: &[Claimed],
    distrusted: &[ContentHash],
) -> Result<Vec<Vec<u8>>> {
    let encoding = async {
        let connection = &mut *scheduler.ledger.read().await?;
        let ids =
            BTreeSet::from_iter(jobs.iter().filter_map(|claimed| Some(claimed.job.grading()?.submission.clone())));
        let found = contents::handed_in(connection, &Vec::from_iter(ids), MAX_CARRIED_BYTES).await?;
        let by_submission: HashMap<_, _> = found.iter().map(|handed_in| (&handed_in.submission, handed_in)).collect();
        let mut bodies = Vec::new();
        for claimed in jobs {
            let job = &claimed.job;
            let work = match job.grading() {
                None => Some(Work::Inspect { manifest: claimed.revision.manifest.clone() }),
                Some(grading) => {
                    claimed.grading(connection, grading, by_submission.get(&grading.submission).copied()).await?
                }
            };
            let Some(work) = work else { continue };
            let message = Job {
                ticket: claimed.ticket(),
                // Announcing would double the traffic of quick checks, so their first delivery is free.
                announce: job.lane == Lane::Solve || job.delivery > 0,
                alone: job.tries_used > 0 && job.tries_used + 1 >= scheduler.tuning.tries.get().into(),
                distrusted: distrusted.to_vec(),
                work,
            };
            bodies.push(message.encode());
        }
        Ok(bodies)
    };
    tokio::time::timeout(READING_TIMEOUT, encoding).await.unwrap_or(Err(Error::PoolTimedOut))
}
