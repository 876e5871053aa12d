//! Decides when a job that the worker holds may start.

use std::collections::HashMap;
use std::sync::Arc;

use gradefleet_course::ContentHash;
use gradefleet_transport::messages::{Job, Lane, MAX_CARRIED_BYTES, Work};
use tokio::sync::{Mutex, OwnedMutexGuard, RwLock, RwLockReadGuard, RwLockWriteGuard, Semaphore, SemaphorePermit};

use crate::Memory;

/// How many solutions are worked on at once. Most of those wait for a checker, and so fill its next batch.
const CHECK_THREADS: usize = 256;
/// Reading a solution takes up to 40 times its size. Those that come in their jobs share this much.
const SMALL_SOLUTIONS_BYTES: usize = 2 << 20;
/// The others up to this size share [`MEDIUM_SOLUTIONS_BYTES`].
const MEDIUM_SOLUTION_BYTES: usize = 1 << 20;
const MEDIUM_SOLUTIONS_BYTES: usize = 2 << 20;
/// Larger ones share this much, so that the largest is read alone and keeps no smaller one waiting.
const LARGE_SOLUTIONS_BYTES: usize = 8 << 20;

pub(crate) struct Turns {
    memory: Memory,
    /// A job on its last try holds both for writing, and each job that must not run beside it holds one for reading.
    models: RwLock<()>,
    resent_solutions: RwLock<()>,
    /// A learner's solutions are checked one at a time, so that slow ones keep only that learner waiting.
    owners: parking_lot::Mutex<HashMap<ContentHash, Arc<Mutex<()>>>>,
    check_threads: Semaphore,
    small_solutions: Semaphore,
    medium_solutions: Semaphore,
    large_solutions: Semaphore,
    /// A permit for each MiB that models may have. They wait here, in order, and so never ahead of a checker.
    model_memory: Semaphore,
}

/// What a running job holds. It is given back on drop.
#[derive(Default)]
pub(crate) struct Turn<'a> {
    alone: Option<[RwLockWriteGuard<'a, ()>; 2]>,
    beside_others: Option<RwLockReadGuard<'a, ()>>,
    owner: Option<OwnedMutexGuard<()>>,
    memory: Option<SemaphorePermit<'a>>,
    thread: Option<SemaphorePermit<'a>>,
}

fn mebibytes(bytes: u64) -> u32 {
    u32::try_from(bytes.div_ceil(1 << 20)).unwrap_or(u32::MAX)
}

impl Turns {
    pub fn new(memory: Memory) -> Self {
        Self {
            memory,
            models: RwLock::default(),
            resent_solutions: RwLock::default(),
            owners: Default::default(),
            check_threads: Semaphore::new(CHECK_THREADS),
            small_solutions: Semaphore::new(SMALL_SOLUTIONS_BYTES),
            medium_solutions: Semaphore::new(MEDIUM_SOLUTIONS_BYTES),
            large_solutions: Semaphore::new(LARGE_SOLUTIONS_BYTES),
            model_memory: Semaphore::new(mebibytes(memory.for_models()) as usize),
        }
    }

    /// What all jobs of a lane need is taken last, so that one which waits for more keeps no other waiting.
    /// It gives nothing if the job had better go to another worker.
    pub async fn wait_for(&self, lane: Lane, job: &Job) -> Option<Turn<'_>> {
        if matches!(&job.work, Work::Grade { task, .. } if self.memory.needs_other_pool(task)) {
            return None;
        }
        let mut turn = Turn::default();
        match lane {
            // In this order, so that solutions go on while the running models end.
            _ if job.alone => turn.alone = Some([self.models.write().await, self.resent_solutions.write().await]),
            Lane::Solve => turn.beside_others = Some(self.models.read().await),
            Lane::Check if job.ticket.attempt > 0 => turn.beside_others = Some(self.resent_solutions.try_read().ok()?),
            // A solution that is sent for the first time has killed no worker yet, and has no try to lose.
            Lane::Check => {}
        }
        match (lane, &job.work) {
            (Lane::Solve, Work::Grade { task, .. }) if self.memory.shortfall(task).is_none() => {
                let bytes = task.run.memory_limit_bytes.min(self.memory.for_models());
                turn.memory = self.model_memory.acquire_many(mebibytes(bytes)).await.ok();
            }
            (Lane::Solve, _) => {}
            (Lane::Check, work) => {
                if let Some(owner) = job.owner {
                    turn.owner = Some(self.lock_of(owner).lock_owned().await);
                }
                if let Work::Grade { content, stored_content, .. } = work {
                    turn.memory = self.room_to_read(stored_content.map_or(content.len(), |stored| stored.bytes)).await;
                }
                turn.thread = self.check_threads.acquire().await.ok();
            }
        }
        Some(turn)
    }

    fn lock_of(&self, owner: ContentHash) -> Arc<Mutex<()>> {
        let mut owners = self.owners.lock();
        owners.retain(|_, lock| Arc::strong_count(lock) > 1);
        owners.entry(owner).or_default().clone()
    }

    async fn room_to_read(&self, bytes: usize) -> Option<SemaphorePermit<'_>> {
        let room = match bytes {
            _ if bytes <= MAX_CARRIED_BYTES as usize => &self.small_solutions,
            ..=MEDIUM_SOLUTION_BYTES => &self.medium_solutions,
            _ => &self.large_solutions,
        };
        room.acquire_many(bytes.min(LARGE_SOLUTIONS_BYTES) as u32).await.ok()
    }
}
