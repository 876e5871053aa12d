//! Moves work along: submissions into the ledger, jobs to the broker, and results back.
//!
//! One task, the writer, does all of it in shared transactions. Whatever arrives during one commit goes into the next,
//! so a busy dispatcher pays for one disk flush for hundreds of submissions, and an idle one waits for nothing.
//! A second writer stores the bulky submissions, so that ordinary ones never queue behind them.

mod admission;
mod fast_path_audit;
mod finishing;
mod job_messages;
mod life;
pub(crate) mod marks;
mod outbox;
mod regrades;
mod renaming;
mod reports;
mod results;
mod retention;
mod reuse;
mod revising;
mod sweeper;
mod transaction;
mod uploads;
mod waiters;
mod writer;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};

pub(crate) use admission::{Admitted, Application, PartRules, Refusal};
use gradefleet_ledger::revisions::Revisions;
use gradefleet_ledger::{Clock, Ledger};
use gradefleet_transport::messages::{Lane, Report, Ticket};
use gradefleet_transport::{BlobStore, Queue, Receipt};
pub(crate) use regrades::{advance as advance_regrade, clear_discarded};
pub(crate) use revising::{REVISED_AT_ONCE, delete_submissions};
use tokio::sync::{Notify, mpsc, oneshot};
pub(crate) use waiters::Waiters;

use crate::metrics::Metrics;
use crate::tasks::Tasks;
use crate::{Scaling, Tuning};

const OPS_WAITING: usize = 2048;

pub(crate) struct Scheduler {
    ledger: Ledger,
    revisions: Arc<Revisions>,
    queue: Arc<dyn Queue>,
    blobs: Arc<dyn BlobStore>,
    tuning: Arc<Tuning>,
    metrics: Arc<Metrics>,
    /// How many jobs of one lane may be in the broker.
    room_in_broker: i64,
    ops: mpsc::Sender<Op>,
    bulky_submissions: mpsc::Sender<Op>,
    conditions: Conditions,
    waiters: Arc<Waiters>,
    notices_due: Arc<Notify>,
    uploads_due: Notify,
}

/// What a scheduler is made from.
pub(crate) struct Parts<'a> {
    pub ledger: Ledger,
    pub revisions: Arc<Revisions>,
    pub queue: Arc<dyn Queue>,
    /// True for a queue inside this process, which has lost whatever was sent before.
    pub queue_starts_empty: bool,
    pub blobs: Arc<dyn BlobStore>,
    pub tuning: Arc<Tuning>,
    pub scaling: &'a Scaling,
    pub metrics: Arc<Metrics>,
    pub waiters: Arc<Waiters>,
    /// Told whenever a webhook call or a reply may have become due.
    pub notices_due: Arc<Notify>,
}

enum Op {
    Submit(Box<Application>, oneshot::Sender<Result<Admitted, Refusal>>),
    Report(Box<Report>, Receipt),
    /// The broker did not confirm these jobs.
    Unsent(Vec<Ticket>),
    /// The broker has confirmed these.
    Confirmed(Vec<Ticket>),
    Sweep(sweeper::Sweep),
    /// There may be jobs to send.
    Wake,
}

/// What the tasks here know of the world, and tell each other.
#[derive(Default)]
struct Conditions {
    clock: Clock,
    broker_up: AtomicBool,
    ledger_failing: AtomicBool,
    /// The last time that the broker or the ledger failed. A worker's silence counts only from then.
    trouble_at: AtomicI64,
    /// The last time that the broker failed, and so may have lost results.
    broker_failed_at: AtomicI64,
    /// By lane, when the latest job that a worker has spoken of was sent.
    overtaken_at: [AtomicI64; 2],
    /// Unfinished jobs, as last counted.
    backlog: AtomicI64,
    /// Jobs that the broker has confirmed. They are recorded at the next sweep, by when most quick ones are finished.
    confirmed: parking_lot::Mutex<Vec<Ticket>>,
}

impl Conditions {
    fn broker_failed(&self, error: &dyn std::fmt::Display) {
        self.trouble_at.store(self.clock.now(), Relaxed);
        self.broker_failed_at.store(self.clock.now(), Relaxed);
        if self.broker_up.swap(false, Relaxed) {
            tracing::warn!("{error}; jobs wait in the ledger meanwhile");
        }
    }

    fn ledger_failing(&self) -> bool {
        self.ledger_failing.load(Relaxed)
    }
}

impl Scheduler {
    pub async fn start(parts: Parts<'_>, tasks: &Tasks) -> Arc<Self> {
        let Parts {
            ledger,
            revisions,
            queue,
            queue_starts_empty,
            blobs,
            tuning,
            scaling,
            metrics,
            waiters,
            notices_due,
        } = parts;
        let (ops, pending_ops) = mpsc::channel(OPS_WAITING);
        let (bulky_submissions, pending_bulky_submissions) = mpsc::channel(OPS_WAITING);
        let room_in_broker = outbox::room_in_broker(scaling);
        let conditions = Conditions { clock: ledger.clock().clone(), ..Conditions::default() };
        let scheduler = Arc::new(Self {
            ledger,
            revisions,
            queue,
            blobs,
            tuning,
            metrics,
            room_in_broker,
            ops,
            bulky_submissions,
            conditions,
            waiters,
            notices_due,
            uploads_due: Notify::new(),
        });
        if queue_starts_empty {
            let _ = scheduler.ops.send(Op::Sweep(sweeper::Sweep::EVERYTHING)).await;
        }
        let outboxes = Lane::ALL.map(|lane| outbox::Outbox::start(&scheduler, tasks, lane));
        tasks.spawn(writer::run(scheduler.clone(), pending_ops, outboxes.into()));
        tasks.spawn(writer::run(scheduler.clone(), pending_bulky_submissions, Vec::new()));
        tasks.spawn(results::consume(scheduler.clone()));
        tasks.spawn(sweeper::run(scheduler.clone()));
        for lane in Lane::ALL {
            tasks.spawn(regrades::feed_idle_workers(scheduler.clone(), lane));
        }
        tasks.spawn(regrades::finish_what_was_begun(scheduler.clone()));
        tasks.spawn(marks::follow_changes_of_rules(scheduler.clone()));
        tasks.spawn(uploads::run(scheduler.clone()));
        if !scheduler.tuning.retention.is_zero() {
            tasks.spawn(retention::enforce(scheduler.clone()));
        }
        let ledger = scheduler.ledger.clone();
        tasks.spawn(async move { ledger.end_stalled_writers().await });
        let listener = scheduler.clone();
        tasks.spawn(async move {
            listener.ledger.listen(|| listener.waiters.keys(), |key| listener.waiters.wake(key)).await
        });
        scheduler
    }

    /// Stores a submission with its jobs. It gives nothing if the ledger could not store it.
    pub async fn admit(&self, application: Application) -> Option<Result<Admitted, Refusal>> {
        let (sender, receiver) = oneshot::channel();
        let writer = if application.is_bulky() { &self.bulky_submissions } else { &self.ops };
        writer.send(Op::Submit(Box::new(application), sender)).await.ok()?;
        receiver.await.ok()
    }

    /// Has the writer look for jobs to send. If its queue is full, the sweeper's next round does that.
    pub fn wake(&self) {
        let _ = self.ops.try_send(Op::Wake);
    }

    /// Whether the last transaction failed.
    pub fn cannot_store(&self) -> bool {
        self.conditions.ledger_failing()
    }
}
