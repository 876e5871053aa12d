//! Sends one lane's due jobs to the broker.
//!
//! A job counts as sent only once the broker has confirmed it. If this process dies before, the sweeper sends it again.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use gradefleet_course::ContentHash;
use gradefleet_ledger::failure::Failure;
use gradefleet_ledger::jobs::{self, JobRow};
use gradefleet_ledger::uploads::{self, UploadState};
use gradefleet_ledger::{Connection, Ledger, Result};
use gradefleet_transport::Queue;
use gradefleet_transport::messages::{Lane, MAX_CARRIED_BYTES};
use tokio::sync::{Notify, mpsc};

use super::job_messages::{self, Claimed, Payload};
use super::line::{Line, Picked, room_in_broker};
use super::reuse::RunsUnderWay;
use super::{Op, Parts, PendingSubmission, Scheduler};
use crate::records::edition::Editions;

/// For each lane, the broker has room for this much small content.
const ROOM_FOR_SMALL_BYTES: i64 = 64 << 20;
/// Large content that bypasses the blob store has room of its own, so that it never keeps other jobs out.
const ROOM_FOR_LARGE_BYTES: i64 = 32 << 20;
const MAX_SHIPMENT_JOBS: usize = 512;
/// Each may carry 256 KiB of kept runs, and in a regrade twice that.
const MAX_SHIPMENT_MODELS: usize = 64;
const MAX_SHIPMENT_BYTES: i64 = 16 << 20;
const SHIPMENTS_WAITING: usize = 4;
/// How long a job that cannot be sent yet stands aside, so that it does not hold up the line.
const WAIT_FOR_UPLOAD_MS: i64 = 50;
const WAIT_FOR_OTHERS_MS: i64 = 1000;
const WAIT_FOR_REPAIR_MS: i64 = 60_000;
const PAUSE_AFTER_FAILED_READ: Duration = Duration::from_millis(250);

#[derive(Default)]
pub(super) struct Shipment {
    jobs: Vec<Claimed>,
    distrusted: Vec<ContentHash>,
    /// More were due than this holds, and the broker has room for some of those.
    is_partial: bool,
    /// It is empty because all that it had room for must wait, and others may be due behind those.
    has_more_behind_postponed: bool,
    /// Some job waits for its content to reach the blob store.
    wants_upload: bool,
}

impl Shipment {
    /// Most jobs are sent by the transaction that stores them, so their content need not be read back.
    pub fn take_contents_from(&mut self, arrivals: &[PendingSubmission]) {
        let by_id: HashMap<_, _> = arrivals.iter().map(|pending| (&pending.submission.id, pending)).collect();
        for claimed in &mut self.jobs {
            let small = claimed.job.grading().filter(|grading| grading.bytes <= MAX_CARRIED_BYTES);
            claimed.payload = small.and_then(|grading| by_id.get(&grading.submission)).map(|pending| Payload {
                content: pending.content.bytes().to_vec(),
                stored_content: None,
                solver: pending.submission.solver.clone(),
                label: pending.submission.label.clone(),
            });
        }
    }
}

pub(super) struct Outbox {
    pub lane: Lane,
    shipments: mpsc::Sender<Shipment>,
    line: Line,
    editions: Arc<Editions>,
    uploads_due: Arc<Notify>,
    scheduler: Scheduler,
}

impl Outbox {
    /// Also gives the other end, for the lane's [`Publisher`].
    pub fn new(lane: Lane, parts: &Parts, scheduler: &Scheduler) -> (Self, mpsc::Receiver<Shipment>) {
        let (shipments, receiver) = mpsc::channel(SHIPMENTS_WAITING);
        let outbox = Self {
            lane,
            shipments,
            line: Line::new(lane),
            editions: parts.editions.clone(),
            uploads_due: parts.uploads_due.clone(),
            scheduler: scheduler.clone(),
        };
        (outbox, receiver)
    }

    pub async fn claim(&self, connection: &mut Connection, distrusted: &[ContentHash]) -> Result<Shipment> {
        if !self.scheduler.conditions.broker_up.load(Relaxed) || self.shipments.capacity() == 0 {
            return Ok(Shipment::default());
        }
        let most_jobs = if self.lane == Lane::Solve { MAX_SHIPMENT_MODELS } else { MAX_SHIPMENT_JOBS };
        let room = room_in_broker(self.lane, &self.scheduler.census().workers);
        let Picked { jobs: due, room, has_more, in_broker } = self.line.pick(connection, room, most_jobs).await?;
        if due.is_empty() {
            return Ok(Shipment::default());
        }
        let small_bytes: i64 = in_broker.iter().map(|used| used.small_bytes).sum();
        let mut small_room = (ROOM_FOR_SMALL_BYTES - small_bytes).min(MAX_SHIPMENT_BYTES);
        let mut large_room = ROOM_FOR_LARGE_BYTES - in_broker.iter().map(|used| used.large_bytes).sum::<i64>();
        let mut shipment = Shipment { distrusted: distrusted.to_vec(), ..Shipment::default() };
        let mut changed = Vec::new();
        let mut under_way = RunsUnderWay::read(&self.editions.revisions, connection, &due).await?;
        for mut job in due {
            if shipment.jobs.len() >= room || small_room <= 0 {
                break;
            }
            let revision = match self.editions.revisions.get(connection, &job.course, &job.revision).await {
                Ok(revision) => revision,
                // One damaged course must not hold up the others.
                Err(error) if Failure::of(&error) == Failure::Unreadable => {
                    tracing::error!(job = &*job.id, "a job cannot be sent: {error}");
                    changed.push(JobRow { due_at: connection.now() + WAIT_FOR_REPAIR_MS, ..job });
                    continue;
                }
                Err(error) => return Err(error),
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
                        shipment.wants_upload = true;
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
            shipment.jobs.push(Claimed { job, revision, payload: None, kept_runs: Default::default() });
        }
        shipment.is_partial = shipment.jobs.len() < room && (has_more || small_room <= 0);
        shipment.has_more_behind_postponed = shipment.jobs.is_empty() && !changed.is_empty() && has_more;
        jobs::save(connection, &changed).await?;
        jobs::mark_sending(connection, &Vec::from_iter(shipment.jobs.iter().map(|claimed| &claimed.job.id))).await?;
        Ok(shipment)
    }

    pub fn send(&self, shipment: Shipment) {
        if shipment.wants_upload {
            self.uploads_due.notify_one();
        }
        if shipment.has_more_behind_postponed {
            self.scheduler.wake();
        }
        if !shipment.jobs.is_empty() {
            // Only one writer sends, and `claim` saw room.
            let _ = self.shipments.try_send(shipment);
        }
    }
}

/// For a job that a worker could not fetch the content of, the upload counts as failed.
async fn upload_of(connection: &mut Connection, job: &JobRow) -> Result<UploadState> {
    match job.grading().filter(|_| !job.bypasses_store) {
        Some(grading) => uploads::request(connection, &grading.submission).await,
        None => Ok(UploadState::Failed),
    }
}

/// Sends what an [`Outbox`] has claimed, once that is committed.
pub(super) struct Publisher {
    pub lane: Lane,
    pub ledger: Ledger,
    pub queue: Arc<dyn Queue>,
    pub allowed_tries: i64,
    pub scheduler: Scheduler,
}

impl Publisher {
    pub async fn run(self, mut shipments: mpsc::Receiver<Shipment>) {
        while let Some(mut shipment) = shipments.recv().await {
            let was_full = shipments.len() + 1 >= SHIPMENTS_WAITING;
            while let Ok(more) = shipments.try_recv() {
                shipment.jobs.extend(more.jobs);
                shipment.distrusted = more.distrusted;
                shipment.is_partial |= more.is_partial;
            }
            if shipment.is_partial || was_full {
                self.scheduler.wake();
            }
            let tickets = shipment.jobs.iter().map(Claimed::ticket).collect();
            for Claimed { job, .. } in &shipment.jobs {
                let submission = job.grading().map(|grading| &*grading.submission);
                tracing::info!(course = &*job.course, submission, attempt = job.delivery, "sent");
            }
            let is_confirmed =
                match job_messages::encode_all(&self.ledger, shipment.jobs, self.allowed_tries, &shipment.distrusted)
                    .await
                {
                    Ok(bodies) => {
                        let published = self.queue.publish(self.lane.queue(), &bodies).await;
                        published.inspect_err(|error| self.scheduler.conditions.broker_failed(error)).is_ok()
                    }
                    Err(error) => {
                        tracing::warn!("cannot read what jobs are to carry: {error}; trying again");
                        tokio::time::sleep(PAUSE_AFTER_FAILED_READ).await;
                        false
                    }
                };
            if is_confirmed {
                self.scheduler.conditions.confirmed.lock().extend(tickets);
            } else {
                self.scheduler.send(Op::Unsent(tickets)).await;
            }
        }
    }
}
