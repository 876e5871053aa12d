//! Sends one lane's due jobs to the broker.
//!
//! A job counts as sent only once the broker has confirmed it. If this process dies before, the sweeper sends it again.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use gradefleet_course::ContentHash;
use gradefleet_ledger::jobs::{self, JobRow};
use gradefleet_ledger::uploads::{self, UploadState};
use gradefleet_ledger::{Connection, loads};
use gradefleet_transport::messages::{Lane, MAX_CARRIED_BYTES};
use tokio::sync::mpsc;

use super::job_messages::{self, Claimed, Payload};
use super::reuse::RunsUnderWay;
use super::{Application, Op, Scheduler};
use crate::Scaling;
use crate::tasks::Tasks;

/// For each lane, however small the fleet is.
const LEAST_ROOM_IN_BROKER: i64 = 4096;
/// The broker has room for this much small content for each job that it has room for.
const BYTES_FOR_EACH_JOB: i64 = 16 << 10;
/// Large content that bypasses the blob store has room of its own, so that it never keeps other jobs out.
const ROOM_FOR_LARGE_BYTES: i64 = 32 << 20;
const MAX_PARCEL_JOBS: usize = 512;
/// Each may carry 256 KiB of kept runs, and in a regrade twice that.
const MAX_PARCEL_MODELS: usize = 64;
const MAX_PARCEL_BYTES: i64 = 16 << 20;
const PARCELS_WAITING: usize = 4;
/// How long a job that cannot be sent yet stands aside, so that it does not hold up the line.
const WAIT_FOR_UPLOAD_MS: i64 = 50;
const WAIT_FOR_OTHERS_MS: i64 = 1000;
const PAUSE_AFTER_FAILED_READ: Duration = Duration::from_millis(250);

#[derive(Default)]
pub(super) struct Parcel {
    jobs: Vec<Claimed>,
    distrusted: Vec<ContentHash>,
    /// More were due than this holds.
    is_partial: bool,
    /// It is empty because all that it had room for must wait, and others may be due behind those.
    has_more_behind_postponed: bool,
    /// Some job waits for its content to reach the blob store.
    wants_upload: bool,
}

impl Parcel {
    /// Most jobs are sent by the transaction that stores them, so their content need not be read back.
    pub fn take_contents_from(&mut self, applications: &[Application]) {
        let by_id: HashMap<_, _> =
            applications.iter().map(|application| (&application.submission.id, application)).collect();
        for claimed in &mut self.jobs {
            let small = claimed.job.grading().filter(|grading| grading.bytes <= MAX_CARRIED_BYTES);
            claimed.payload = small.and_then(|grading| by_id.get(&grading.submission)).map(|application| Payload {
                content: application.content.bytes().to_vec(),
                stored_content: None,
                solver: application.submission.solver.clone(),
            });
        }
    }
}

pub(super) struct Outbox {
    pub lane: Lane,
    parcels: mpsc::Sender<Parcel>,
}

impl Outbox {
    pub fn start(scheduler: &Arc<Scheduler>, tasks: &Tasks, lane: Lane) -> Self {
        let (parcels, receiver) = mpsc::channel(PARCELS_WAITING);
        tasks.spawn(publish(scheduler.clone(), lane, receiver));
        Self { lane, parcels }
    }

    pub async fn claim(
        &self,
        scheduler: &Scheduler,
        connection: &mut Connection,
        distrusted: &[ContentHash],
    ) -> gradefleet_ledger::Result<Parcel> {
        if !scheduler.conditions.broker_up.load(Relaxed) || self.parcels.capacity() == 0 {
            return Ok(Parcel::default());
        }
        let most_jobs = if self.lane == Lane::Solve { MAX_PARCEL_MODELS } else { MAX_PARCEL_JOBS };
        let due = jobs::lock_due(connection, self.lane, most_jobs).await?;
        if due.is_empty() {
            return Ok(Parcel::default());
        }
        let used = loads::in_broker(connection, self.lane).await?;
        let mut small_room = (scheduler.room_in_broker * BYTES_FOR_EACH_JOB - used.small_bytes).min(MAX_PARCEL_BYTES);
        let mut large_room = ROOM_FOR_LARGE_BYTES - used.large_bytes;
        let mut parcel =
            Parcel { distrusted: distrusted.to_vec(), is_partial: due.len() == most_jobs, ..Parcel::default() };
        let mut changed = Vec::new();
        let mut under_way = RunsUnderWay::read(scheduler, connection, &due).await?;
        for mut job in due {
            if used.jobs + parcel.jobs.len() as i64 >= scheduler.room_in_broker || small_room <= 0 {
                parcel.is_partial = true;
                break;
            }
            let Some(revision) = scheduler.revisions.get_if_readable(connection, &job.course, &job.revision).await?
            else {
                // It is for a newer dispatcher.
                changed.push(JobRow { due_at: connection.now() + WAIT_FOR_OTHERS_MS, ..job });
                continue;
            };
            if under_way.is_awaited_by(connection, &job, &revision).await? {
                changed.push(JobRow { due_at: connection.now() + WAIT_FOR_OTHERS_MS, ..job });
                continue;
            }
            let bytes = job.grading().map_or(0, |grading| grading.bytes);
            if bytes <= MAX_CARRIED_BYTES {
                small_room -= bytes;
            } else {
                match upload_of(connection, &job).await? {
                    UploadState::Stored => {}
                    UploadState::Wanted => {
                        parcel.wants_upload = true;
                        changed.push(JobRow { due_at: connection.now() + WAIT_FOR_UPLOAD_MS, ..job });
                        continue;
                    }
                    UploadState::Failed | UploadState::Unwanted if large_room <= 0 => {
                        changed.push(JobRow { due_at: connection.now() + WAIT_FOR_OTHERS_MS, ..job });
                        continue;
                    }
                    UploadState::Failed | UploadState::Unwanted => {
                        large_room -= bytes;
                        job.bypasses_store = true;
                        changed.push(job.clone());
                    }
                }
            }
            under_way.add(&job, &revision)?;
            parcel.jobs.push(Claimed { job, revision, payload: None, kept_runs: Default::default() });
        }
        parcel.has_more_behind_postponed = parcel.jobs.is_empty() && changed.len() == most_jobs;
        jobs::save(connection, &changed).await?;
        jobs::mark_sending(connection, &Vec::from_iter(parcel.jobs.iter().map(|claimed| &claimed.job.id))).await?;
        Ok(parcel)
    }

    pub fn send(&self, scheduler: &Scheduler, parcel: Parcel) {
        if parcel.wants_upload {
            scheduler.uploads_due.notify_one();
        }
        if parcel.has_more_behind_postponed {
            scheduler.wake();
        }
        if !parcel.jobs.is_empty() {
            // Only one writer sends, and `claim` saw room.
            let _ = self.parcels.try_send(parcel);
        }
    }
}

/// For a job that a worker could not fetch the content of, the upload counts as failed.
async fn upload_of(connection: &mut Connection, job: &JobRow) -> gradefleet_ledger::Result<UploadState> {
    match job.grading().filter(|_| !job.bypasses_store) {
        Some(grading) => uploads::request(connection, &grading.submission).await,
        None => Ok(UploadState::Failed),
    }
}

async fn publish(scheduler: Arc<Scheduler>, lane: Lane, mut parcels: mpsc::Receiver<Parcel>) {
    while let Some(mut parcel) = parcels.recv().await {
        let was_full = parcels.len() + 1 >= PARCELS_WAITING;
        while let Ok(more) = parcels.try_recv() {
            parcel.jobs.extend(more.jobs);
            parcel.distrusted = more.distrusted;
            parcel.is_partial |= more.is_partial;
        }
        if parcel.is_partial || was_full {
            scheduler.wake();
        }
        let tickets = parcel.jobs.iter().map(Claimed::ticket).collect();
        let is_confirmed = match job_messages::encode_all(&scheduler, parcel.jobs, &parcel.distrusted).await {
            Ok(bodies) => {
                let published = scheduler.queue.publish(lane.queue(), &bodies).await;
                published.inspect_err(|error| scheduler.conditions.broker_failed(error)).is_ok()
            }
            Err(error) => {
                tracing::warn!("cannot read what jobs are to carry: {error}; trying again");
                tokio::time::sleep(PAUSE_AFTER_FAILED_READ).await;
                false
            }
        };
        if is_confirmed {
            scheduler.conditions.confirmed.lock().extend(tickets);
        } else {
            let _ = scheduler.ops.send(Op::Unsent(tickets)).await;
        }
    }
}

/// How many jobs of one lane may be in the broker or with workers. It bounds the broker's memory, and leaves each slot
/// of the largest fleet a job to run and another to take next.
pub(super) fn room_in_broker(scaling: &Scaling) -> i64 {
    let slots = i64::from(scaling.max_workers).saturating_mul(scaling.slots_per_worker.get().into());
    slots.saturating_mul(2).max(LEAST_ROOM_IN_BROKER)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_broker_has_room_for_more_jobs_than_the_largest_fleet_has_slots() {
        let fleet_of = |max_workers: u32| {
            let settings = serde_json::json!({"min_workers": 1, "max_workers": max_workers, "slots_per_worker": 16,
                "start_time": "1s", "hold": "1s", "token": "", "deployment": ""});
            serde_json::from_value::<Scaling>(settings).unwrap()
        };
        assert_eq!([1, 500].map(|workers| room_in_broker(&fleet_of(workers))), [4096, 16_000]);
    }
}
