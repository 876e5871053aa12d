//! Moves work along: submissions into the ledger, jobs to the broker, and results back.
//!
//! One task, the writer, does all of it in shared transactions. Whatever arrives during one commit goes into the next,
//! so a busy dispatcher pays for one disk flush for hundreds of submissions, and an idle one waits for nothing.

mod admission;
mod fast_path_audit;
mod finishing;
mod life;
mod outbox;
mod regrades;
mod reports;
mod results;
mod retention;
mod sweeper;
mod waiters;
mod writer;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};

pub(crate) use admission::{Admitted, Application, Refusal};
use gradefleet_transport::Receipt;
use gradefleet_transport::messages::{Lane, Report, Ticket};
pub(crate) use regrades::{advance as advance_regrade, clear_discarded};
use tokio::sync::{mpsc, oneshot};
pub(crate) use waiters::{Waiter, Waiters};

use crate::Shared;
use crate::ledger::now;

pub(crate) enum Op {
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
pub(crate) struct Conditions {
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
        self.trouble_at.store(now(), Relaxed);
        self.broker_failed_at.store(now(), Relaxed);
        if self.broker_up.swap(false, Relaxed) {
            tracing::warn!("{error}; jobs wait in the ledger meanwhile");
        }
    }

    pub fn ledger_failing(&self) -> bool {
        self.ledger_failing.load(Relaxed)
    }
}

pub(crate) async fn start(shared: &Arc<Shared>, ops: mpsc::Receiver<Op>, queue_starts_empty: bool) {
    if queue_starts_empty {
        let _ = shared.ops.send(Op::Sweep(sweeper::Sweep::EVERYTHING)).await;
    }
    let outboxes = Lane::ALL.map(|lane| outbox::Outbox::start(shared, lane));
    shared.spawn(writer::run(shared.clone(), ops, outboxes));
    shared.spawn(results::consume(shared.clone()));
    shared.spawn(sweeper::run(shared.clone()));
    for lane in Lane::ALL {
        shared.spawn(regrades::feed_idle_workers(shared.clone(), lane));
    }
    shared.spawn(regrades::finish_what_was_begun(shared.clone()));
    if !shared.tuning.retention.is_zero() {
        shared.spawn(retention::enforce(shared.clone()));
    }
    let listener = shared.clone();
    shared.spawn(async move { listener.ledger.listen(|key| listener.waiters.wake(key)).await });
}
