//! Takes a job, fetches its files, grades it and publishes the result. A worker keeps nothing that it cannot fetch again.

mod capacity;
mod files;
mod job;
mod lanes;
mod metrics;
mod throttle;
mod turns;
mod verification;

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

pub use capacity::Memory;
use gradefleet_course::{deserialize_duration, deserialize_size};
use gradefleet_grader::Grader;
use gradefleet_transport::messages::CHECK_PREFETCH;
use gradefleet_transport::{BlobStore, Queue};
use parking_lot::Mutex;
use serde::Deserialize;
use throttle::Throttle;
use tokio::sync::{Semaphore, watch};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use turns::Turns;

/// How long the worker has, after the grace period, to tell the dispatcher what is left undone.
const RELEASE_TIMEOUT: Duration = Duration::from_secs(3);

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tuning {
    /// With 0, it is what the cgroup or the machine has.
    #[serde(deserialize_with = "deserialize_size")]
    pub memory: u64,
    /// The highest `memory_limit` that a worker of another pool can give.
    #[serde(deserialize_with = "deserialize_size")]
    pub other_pools_memory_limit: u64,
    #[serde(deserialize_with = "deserialize_size")]
    pub blob_cache: u64,
    #[serde(deserialize_with = "deserialize_duration")]
    pub heartbeat: Duration,
    #[serde(deserialize_with = "deserialize_duration")]
    pub grace: Duration,
}

pub struct Parts {
    pub queue: Arc<dyn Queue>,
    pub blobs: Arc<dyn BlobStore>,
    pub grader: Grader,
    /// How many models run at once.
    pub slots: u16,
    pub memory: Memory,
    pub tuning: Tuning,
    pub registry: prometheus::Registry,
}

#[derive(Clone)]
pub struct Worker(Arc<Shared>);

struct Shared {
    /// Its host and its process.
    name: String,
    queue: Arc<dyn Queue>,
    files: files::FileCache,
    grader: Grader,
    memory: Memory,
    tuning: Tuning,
    metrics: metrics::Metrics,
    turns: Turns,
    throttle: Throttle,
    /// A permit for each solution that may be here although it is acknowledged.
    long_checks: Semaphore,
    /// By lane.
    subscribed: [AtomicBool; 2],
    /// How many copies of each job are here.
    held: Mutex<HashMap<String, usize>>,
    jobs: TaskTracker,
    /// Says so once a job has shown that the rest of the fleet is of a newer version.
    outdated: watch::Sender<Option<String>>,
    stopping: CancellationToken,
    grace_expired: CancellationToken,
}

impl Worker {
    pub fn start(Parts { queue, blobs, grader, slots, memory, tuning, registry }: Parts) -> anyhow::Result<Self> {
        let host = std::fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default();
        let shared = Arc::new(Shared {
            name: format!("{}:{}", host.trim(), std::process::id()),
            queue,
            files: files::FileCache::new(blobs, tuning.blob_cache),
            metrics: metrics::Metrics::new(&registry, &grader, slots)?,
            grader,
            memory,
            tuning,
            turns: Turns::new(memory),
            throttle: Throttle::new(slots),
            long_checks: Semaphore::new(CHECK_PREFETCH.into()),
            subscribed: Default::default(),
            held: Mutex::default(),
            jobs: TaskTracker::new(),
            outdated: watch::Sender::default(),
            stopping: CancellationToken::new(),
            grace_expired: CancellationToken::new(),
        });
        metrics::register_admitted_memory(&registry, shared.clone())?;
        shared.jobs.spawn(shared.clone().take_checks());
        for slot in 0..slots {
            shared.jobs.spawn(shared.clone().take_models(slot));
        }
        let throttled = shared.clone();
        tokio::spawn(async move { throttled.throttle.run(&throttled.grader, &throttled.metrics.open_slots).await });
        tokio::spawn(shared.clone().send_heartbeats());
        Ok(Self(shared))
    }

    /// What keeps it from grading now. Empty if it is ready.
    pub async fn problems(&self) -> Vec<String> {
        if self.0.stopping.is_cancelled() {
            return vec!["it is shutting down".to_owned()];
        }
        let (broker, store) = tokio::join!(self.0.queue.check(), self.0.files.store.check());
        let mut problems: Vec<String> = broker.err().iter().map(ToString::to_string).collect();
        if problems.is_empty() && !self.0.subscribed.iter().all(|subscribed| subscribed.load(Relaxed)) {
            problems.push("it is not subscribed to the job queues yet".to_owned());
        }
        problems.extend(store.err().map(|error| error.to_string()));
        problems
    }

    /// Returns, with the reason, once it has stopped taking work because it is too old for it.
    pub async fn outdated(&self) -> String {
        let mut outdated = self.0.outdated.subscribe();
        let reason = outdated.wait_for(Option::is_some).await;
        reason.ok().and_then(|reason| reason.clone()).unwrap_or_default()
    }

    /// Takes nothing new, and within the grace period finishes or hands back what it holds.
    pub async fn stop(&self) {
        let Shared { stopping, grace_expired, jobs, tuning, .. } = &*self.0;
        stopping.cancel();
        jobs.close();
        let shared = self.0.clone();
        tokio::spawn(async move { shared.send_heartbeat().await });
        let _ = tokio::time::timeout(tuning.grace, jobs.wait()).await;
        grace_expired.cancel();
        if tokio::time::timeout(RELEASE_TIMEOUT, jobs.wait()).await.is_err() {
            tracing::warn!("the broker did not confirm in time; it will deliver the remaining jobs again");
        }
    }
}
