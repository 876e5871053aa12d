//! Sends one lane's due jobs to the broker.
//!
//! A job counts as sent only once the broker has confirmed it. If this process dies before, the sweeper sends it again.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use gradefleet_course::ContentHash;
use gradefleet_ledger::jobs::{self, JobRow};
use gradefleet_ledger::{Connection, submissions};
use gradefleet_transport::messages::{Job, Lane, Ticket, Work, encode};
use tokio::sync::mpsc;

use super::finishing::part_of;
use super::{Op, Scheduler};
use crate::Scaling;
use crate::tasks::Tasks;

/// For each lane, however small the fleet is.
const LEAST_ROOM_IN_BROKER: i64 = 4096;
const MAX_BYTES_IN_BROKER: i64 = 64 << 20;
const MAX_PARCEL_JOBS: usize = 512;
const MAX_PARCEL_BYTES: i64 = 16 << 20;
const PARCELS_WAITING: usize = 4;

#[derive(Default)]
pub(super) struct Parcel {
    tickets: Vec<Ticket>,
    bodies: Vec<Vec<u8>>,
    /// More were due than this holds.
    is_partial: bool,
}

pub(super) struct Outbox {
    lane: Lane,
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
        let mut due = jobs::due(connection, self.lane, MAX_PARCEL_JOBS).await?;
        if due.is_empty() {
            return Ok(Parcel::default());
        }
        let (found, (in_broker, bytes_in_broker)) = (due.len(), jobs::in_broker(connection, self.lane).await?);
        let mut room = (MAX_BYTES_IN_BROKER - bytes_in_broker).min(MAX_PARCEL_BYTES);
        due.truncate((scheduler.room_in_broker - in_broker).max(0) as usize);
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
            if !scheduler.revisions.is_readable(connection, &job.course, &job.revision).await? {
                // For a newer dispatcher. Meanwhile it must not stand at the head of the line.
                jobs::save(connection, &[&JobRow { due_at: gradefleet_ledger::now() + 1000, ..job }]).await?;
                continue;
            }
            let content = contents.get(&job.submission).cloned().unwrap_or_default();
            let solver = solvers.get(&job.submission).cloned();
            parcel.bodies.push(encode(&Job {
                distrusted: distrusted.to_vec(),
                ..message(scheduler, connection, &job, content, solver).await?
            }));
            parcel.tickets.push(Ticket { job: job.id, attempt: job.attempt });
        }
        let taken: Vec<String> = parcel.tickets.iter().map(|ticket| ticket.job.clone()).collect();
        jobs::mark_sending(connection, &taken).await?;
        Ok(parcel)
    }

    pub fn send(&self, parcel: Parcel) {
        if !parcel.tickets.is_empty() {
            // Only the writer sends, and `claim` saw room.
            let _ = self.parcels.try_send(parcel);
        }
    }
}

async fn message(
    scheduler: &Scheduler,
    connection: &mut Connection,
    job: &JobRow,
    content: Vec<u8>,
    solver: Option<String>,
) -> gradefleet_ledger::Result<Job> {
    let revision = scheduler.revisions.get(connection, &job.course, &job.revision).await?;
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
        alone: job.tries > 0 && job.tries + 1 >= scheduler.tuning.tries.get().into(),
        distrusted: Vec::new(),
        work,
    })
}

async fn publish(scheduler: Arc<Scheduler>, lane: Lane, mut parcels: mpsc::Receiver<Parcel>) {
    while let Some(mut parcel) = parcels.recv().await {
        let was_full = parcels.len() + 1 >= PARCELS_WAITING;
        while let Ok(more) = parcels.try_recv() {
            parcel.tickets.extend(more.tickets);
            parcel.bodies.extend(more.bodies);
            parcel.is_partial |= more.is_partial;
        }
        if parcel.is_partial || was_full {
            scheduler.wake();
        }
        match scheduler.queue.publish(lane.queue(), &parcel.bodies).await {
            Ok(()) => scheduler.conditions.confirmed.lock().extend(parcel.tickets),
            Err(error) => {
                scheduler.conditions.broker_failed(&error);
                let _ = scheduler.ops.send(Op::Unsent(parcel.tickets)).await;
            }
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
