//! Sends one lane's due jobs to the broker.
//!
//! A job is marked as sent before it is. If this process dies in between, the sweeper finds it missing from the queue.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use gradefleet_course::ContentHash;
use gradefleet_transport::messages::{Job, Lane, Ticket, Work, encode};
use tokio::sync::mpsc;

use super::Op;
use super::finishing::part_of;
use crate::Shared;
use crate::ledger::jobs::{self, JobRow, SENT};
use crate::ledger::{Connection, submissions};

/// For each lane. Enough for any fleet, and it bounds the broker's memory.
const MAX_JOBS_IN_BROKER: i64 = 4096;
const MAX_BYTES_IN_BROKER: i64 = 64 << 20;
const MAX_PARCEL_JOBS: usize = 512;
const MAX_PARCEL_BYTES: i64 = 16 << 20;
const PARCELS_WAITING: usize = 4;

#[derive(Default)]
pub(super) struct Parcel {
    ids: Vec<String>,
    bodies: Vec<Vec<u8>>,
    /// More were due than this holds.
    is_partial: bool,
}

pub(super) struct Outbox {
    lane: Lane,
    parcels: mpsc::Sender<Parcel>,
}

impl Outbox {
    pub fn start(shared: &Arc<Shared>, lane: Lane) -> Self {
        let (parcels, receiver) = mpsc::channel(PARCELS_WAITING);
        shared.spawn(publish(shared.clone(), lane, receiver));
        Self { lane, parcels }
    }

    pub async fn claim(
        &self,
        shared: &Shared,
        connection: &mut Connection,
        distrusted: &[ContentHash],
    ) -> sqlx::Result<Parcel> {
        if !shared.conditions.broker_up.load(Relaxed) || self.parcels.capacity() == 0 {
            return Ok(Parcel::default());
        }
        let mut due = jobs::due(connection, self.lane, MAX_PARCEL_JOBS).await?;
        if due.is_empty() {
            return Ok(Parcel::default());
        }
        let (found, (in_broker, bytes_in_broker)) = (due.len(), jobs::in_broker(connection, self.lane).await?);
        let mut room = (MAX_BYTES_IN_BROKER - bytes_in_broker).min(MAX_PARCEL_BYTES);
        due.truncate((MAX_JOBS_IN_BROKER - in_broker).max(0) as usize);
        due.retain(|job| {
            let fits = room > 0;
            room -= job.bytes;
            fits
        });
        let ids = due.iter().map(|job| job.submission.clone()).collect();
        let contents = submissions::contents(connection, &ids).await?;
        let solvers = match self.lane {
            Lane::Solve => submissions::solvers(connection, &ids).await?,
            Lane::Check => HashMap::new(),
        };
        let mut parcel = Parcel { is_partial: due.len() < found || found == MAX_PARCEL_JOBS, ..Parcel::default() };
        for job in due {
            if !shared.revisions.is_readable(connection, &job.course, &job.revision).await? {
                // For a newer dispatcher. Meanwhile it must not stand at the head of the line.
                jobs::save(connection, &[&JobRow { due_at: crate::ledger::now() + 1000, ..job }]).await?;
                continue;
            }
            let content = contents.get(&job.submission).cloned().unwrap_or_default();
            let solver = solvers.get(&job.submission).cloned();
            parcel.bodies.push(encode(&Job {
                distrusted: distrusted.to_vec(),
                ..message(shared, connection, &job, content, solver).await?
            }));
            parcel.ids.push(job.id);
        }
        jobs::set_state(connection, &parcel.ids, SENT).await?;
        Ok(parcel)
    }

    pub fn send(&self, parcel: Parcel) {
        if !parcel.ids.is_empty() {
            // Only the writer sends, and `claim` saw room.
            let _ = self.parcels.try_send(parcel);
        }
    }
}

async fn message(
    shared: &Shared,
    connection: &mut Connection,
    job: &JobRow,
    content: Vec<u8>,
    solver: Option<String>,
) -> sqlx::Result<Job> {
    let revision = shared.revisions.get(connection, &job.course, &job.revision).await?;
    let work = if job.is_inspection() {
        Work::Inspect { manifest: revision.manifest.clone() }
    } else {
        let mut task = Box::new(revision.task(part_of(&revision, job)?, job.instance as usize));
        task.run.requested_solver = solver;
        Work::Grade { submission: job.submission.clone(), task, content }
    };
    Ok(Job {
        ticket: Ticket { job: job.id.clone(), attempt: job.attempt },
        // Announcing would double the traffic of quick checks, so their first attempt is free.
        announce: job.lane() == Lane::Solve || job.attempt > 0,
        alone: job.tries > 0 && job.tries + 1 >= shared.tuning.tries.get().into(),
        distrusted: Vec::new(),
        work,
    })
}

async fn publish(shared: Arc<Shared>, lane: Lane, mut parcels: mpsc::Receiver<Parcel>) {
    while let Some(mut parcel) = parcels.recv().await {
        let was_full = parcels.len() + 1 >= PARCELS_WAITING;
        while let Ok(more) = parcels.try_recv() {
            parcel.ids.extend(more.ids);
            parcel.bodies.extend(more.bodies);
            parcel.is_partial |= more.is_partial;
        }
        if parcel.is_partial || was_full {
            shared.wake();
        }
        if let Err(error) = shared.queue.publish(lane.queue(), &parcel.bodies).await {
            shared.conditions.broker_failed(&error);
            let _ = shared.ops.send(Op::Unsent(parcel.ids)).await;
        }
    }
}
