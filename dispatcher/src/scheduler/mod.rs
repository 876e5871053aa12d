//! Moves work along: submissions into the ledger, jobs to the broker, and results back.
//!
//! One task, the writer, does all of it in shared transactions. Whatever arrives during one commit goes into the next,
//! so a busy dispatcher pays for one disk flush for hundreds of submissions, and an idle one waits for nothing.
//! A second writer stores the bulky submissions, so that ordinary ones never queue behind them.

mod admission;
mod cancelling;
mod census;
mod fast_path_audit;
mod finishing;
mod job_messages;
mod life;
mod line;
mod outbox;
mod reports;
mod results;
mod reuse;
mod sweeper;
mod transaction;
mod turns;
mod waiters;
mod writer;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};

pub(crate) use admission::{Admitted, PendingSubmission, Refusal};
pub(crate) use cancelling::Cancellation;
pub(crate) use census::Census;
use gradefleet_ledger::{Clock, Ledger};
use gradefleet_transport::messages::{Lane, Report, Ticket};
use gradefleet_transport::{Queue, Receipt};
pub(crate) use job_messages::name_in_store;
use outbox::{Outbox, Publisher};
use sweeper::{Sweep, Sweeper};
use tokio::sync::{Notify, mpsc, oneshot};
use transaction::Recorder;
pub(crate) use waiters::{FirstGrade, Waiter, Waiters};
use writer::Writer;

use crate::Tuning;
use crate::metrics::Metrics;
use crate::records::edition::Editions;
use crate::tasks::Tasks;

const OPS_WAITING: usize = 2048;

/// The way to the writers.
#[derive(Clone)]
pub(crate) struct Scheduler {
    ops: mpsc::Sender<Op>,
    bulky_submissions: mpsc::Sender<Op>,
    conditions: Arc<Conditions>,
}

/// What the scheduler's tasks are made from. Each keeps only what it uses.
pub(crate) struct Parts<'a> {
    pub ledger: &'a Ledger,
    pub editions: &'a Arc<Editions>,
    pub queue: &'a Arc<dyn Queue>,
    /// True for a queue inside this process, which has lost whatever was sent before.
    pub queue_starts_empty: bool,
    pub tuning: &'a Arc<Tuning>,
    pub metrics: &'a Arc<Metrics>,
    pub waiters: &'a Arc<Waiters>,
    /// Told whenever a webhook call or a reply may have become due.
    pub notices_due: &'a Arc<Notify>,
    /// Told whenever a job waits for its content to reach the blob store.
    pub uploads_due: &'a Arc<Notify>,
}

enum Op {
    Submit(Box<PendingSubmission>, oneshot::Sender<Result<Admitted, Refusal>>),
    /// The answer says whether it was still waiting.
    Cancel(Box<Cancellation>, oneshot::Sender<bool>),
    Report(Box<Report>, Receipt),
    /// The broker did not confirm these jobs.
    Unsent(Vec<Ticket>),
    /// The broker has confirmed these.
    Confirmed(Vec<Ticket>),
    Sweep(Sweep),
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
    /// The latest that could be taken.
    census: parking_lot::Mutex<Arc<Census>>,
    /// Jobs that the broker has confirmed. They are recorded at the next sweep, by when most quick ones are finished.
    confirmed: parking_lot::Mutex<Vec<Ticket>>,
}

impl Conditions {
    fn broker_failed(&self, error: &dyn std::fmt::Display) {
        self.note_trouble();
        self.broker_failed_at.store(self.clock.now(), Relaxed);
        if self.broker_up.swap(false, Relaxed) {
            tracing::warn!("{error}; jobs wait in the ledger meanwhile");
        }
    }

    /// A worker's silence counts only from now.
    fn note_trouble(&self) {
        self.trouble_at.store(self.clock.now(), Relaxed);
    }

    fn ledger_failing(&self) -> bool {
        self.ledger_failing.load(Relaxed)
    }
}

impl Scheduler {
    pub async fn start(parts: Parts<'_>, tasks: &Tasks) -> Self {
        let (ops, pending_ops) = mpsc::channel(OPS_WAITING);
        let (bulky_submissions, pending_bulky_submissions) = mpsc::channel(OPS_WAITING);
        let conditions = Arc::new(Conditions { clock: parts.ledger.clock().clone(), ..Conditions::default() });
        let scheduler = Self { ops, bulky_submissions, conditions };
        if parts.queue_starts_empty {
            scheduler.send(Op::Sweep(Sweep::EVERYTHING)).await;
        }

        let outbox = |lane| {
            let (outbox, shipments) = Outbox::new(lane, &parts, &scheduler);
            let publisher = Publisher {
                lane,
                ledger: parts.ledger.clone(),
                queue: parts.queue.clone(),
                allowed_tries: parts.tuning.tries.get().into(),
                scheduler: scheduler.clone(),
            };
            tasks.spawn(publisher.run(shipments));
            outbox
        };
        let writer = |outboxes| Writer {
            recorder: Recorder {
                ledger: parts.ledger.clone(),
                editions: parts.editions.clone(),
                tuning: parts.tuning.clone(),
                metrics: parts.metrics.clone(),
                conditions: scheduler.conditions.clone(),
                outboxes,
            },
            scheduler: scheduler.clone(),
            waiters: parts.waiters.clone(),
            notices_due: parts.notices_due.clone(),
        };
        tasks.spawn(writer(Lane::ALL.map(outbox).into()).run(pending_ops));
        tasks.spawn(writer(Vec::new()).run(pending_bulky_submissions));
        tasks.spawn_until(results::consume(parts.queue.clone(), scheduler.clone()));
        let sweeper = Sweeper {
            ledger: parts.ledger.clone(),
            queue: parts.queue.clone(),
            silence: parts.tuning.silence,
            metrics: parts.metrics.clone(),
            scheduler: scheduler.clone(),
        };
        tasks.spawn(sweeper.run());
        scheduler
    }

    async fn send(&self, op: Op) {
        // If the writer has ended, so does the process.
        let _ = self.ops.send(op).await;
    }

    /// Stores a submission with its jobs. It gives nothing if the ledger could not store it.
    pub async fn admit(&self, pending: PendingSubmission) -> Option<Result<Admitted, Refusal>> {
        let (sender, receiver) = oneshot::channel();
        let writer = if pending.is_bulky() { &self.bulky_submissions } else { &self.ops };
        writer.send(Op::Submit(Box::new(pending), sender)).await.ok()?;
        receiver.await.ok()
    }

    /// Gives whether the submission was still waiting, or nothing if the ledger could not store that.
    pub async fn cancel(&self, cancellation: Cancellation) -> Option<bool> {
        let (sender, receiver) = oneshot::channel();
        self.bulky_submissions.send(Op::Cancel(Box::new(cancellation), sender)).await.ok()?;
        receiver.await.ok()
    }

    /// It may be half a second old.
    pub fn census(&self) -> Arc<Census> {
        self.conditions.census.lock().clone()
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
