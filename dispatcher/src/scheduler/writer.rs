//! Gathers what has arrived into one transaction, and acts on it only after the commit.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use gradefleet_ledger::failure::Failure;
use gradefleet_transport::Receipt;
use gradefleet_transport::messages::{Outcome, Report, Ticket};
use tokio::sync::{mpsc, oneshot};

use super::outbox::Outbox;
use super::reports::News;
use super::sweeper::Sweep;
use super::transaction::{Committed, commit, prove_storing};
use super::{Admitted, Application, Op, Refusal, Scheduler};

const MAX_BATCH: usize = 512;
const MAX_BATCH_BYTES: usize = 4 << 20;
const MAX_BATCH_JOBS: usize = 2048;
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(250);

#[derive(Default)]
struct Batch {
    applications: Vec<Application>,
    answers: Vec<oneshot::Sender<Result<Admitted, Refusal>>>,
    bytes: usize,
    jobs: usize,
    /// These stay through a failed transaction, and go into the next.
    reports: Vec<Report>,
    receipts: Vec<Receipt>,
    confirmed: Vec<Ticket>,
    unsent: Vec<Ticket>,
    sweep: Option<Sweep>,
    is_woken: bool,
}

/// A writer with no outboxes leaves it to the other to send the jobs that it stores.
pub(super) async fn run(scheduler: Arc<Scheduler>, mut ops: mpsc::Receiver<Op>, outboxes: Vec<Outbox>) {
    let mut batch = Batch::default();
    while let Some(first) = ops.recv().await {
        batch.add(first);
        for _ in 1..MAX_BATCH {
            let Some(op) = batch.has_room().then(|| ops.try_recv().ok()).flatten() else { break };
            batch.add(op);
        }
        let applications = std::mem::take(&mut batch.applications);
        let error = match commit(&scheduler, batch.news(), &applications, &outboxes).await {
            Ok(committed) => {
                follow_up(&scheduler, std::mem::take(&mut batch), committed, &outboxes);
                continue;
            }
            Err(error) => error,
        };
        // Dropping an answer tells its request that nothing was stored.
        batch.answers.clear();
        (batch.bytes, batch.jobs) = (0, 0);
        let is_outage = Failure::of(&error).is_outage();
        if !is_outage {
            tracing::error!("the ledger refused a transaction: {error}");
        }
        if is_outage || store_reports_singly(&scheduler, &mut batch, &outboxes).await.is_err() {
            if !scheduler.conditions.ledger_failing.swap(true, Relaxed) {
                tracing::error!("the ledger cannot store: {error}");
            }
            scheduler.conditions.trouble_at.store(scheduler.ledger.now(), Relaxed);
            tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
        }
    }
}

/// One report that the ledger refuses must not hold up all the others for ever. It is taken as a fault of its job, or
/// failing that is dropped, which has the job sent again. This fails if the ledger does with no report at all.
async fn store_reports_singly(
    scheduler: &Scheduler,
    batch: &mut Batch,
    outboxes: &[Outbox],
) -> gradefleet_ledger::Result<()> {
    // No report is to blame if the ledger refuses every write.
    prove_storing(scheduler).await?;
    let committed = commit(scheduler, News { may_have_due_jobs: true, ..News::default() }, &[], outboxes).await?;
    follow_up(scheduler, Batch::default(), committed, outboxes);
    while !batch.reports.is_empty() {
        let news = News { reports: &batch.reports[..1], ..News::default() };
        let error = match commit(scheduler, news, &[], outboxes).await {
            Ok(committed) => {
                follow_up(scheduler, batch.take_first_report(), committed, outboxes);
                continue;
            }
            Err(error) if Failure::of(&error).is_outage() => return Err(error),
            Err(error) => error,
        };
        tracing::error!("a worker's report cannot be stored: {error}");
        match &mut batch.reports[0] {
            Report::Finished { outcome: outcome @ (Outcome::Graded { .. } | Outcome::Inspected { .. }), .. } => {
                *outcome = Outcome::Fault { message: format!("its result could not be stored: {error}") };
            }
            _ => {
                drop(futures::future::join_all(batch.take_first_report().receipts.into_iter().map(Receipt::ack)).await)
            }
        }
    }
    // The next sweep finds again whatever these were about.
    *batch = Batch::default();
    Ok(())
}

impl Batch {
    fn has_room(&self) -> bool {
        self.bytes < MAX_BATCH_BYTES && self.jobs < MAX_BATCH_JOBS
    }

    fn news(&self) -> News<'_> {
        News {
            reports: &self.reports,
            confirmed: &self.confirmed,
            unsent: &self.unsent,
            sweep: self.sweep,
            may_have_due_jobs: self.is_woken || self.sweep.is_some(),
        }
    }

    fn take_first_report(&mut self) -> Self {
        Self { reports: vec![self.reports.remove(0)], receipts: vec![self.receipts.remove(0)], ..Self::default() }
    }

    fn add(&mut self, op: Op) {
        match op {
            // A request that has given up was told that nothing is stored.
            Op::Submit(_, answer) if answer.is_closed() => {}
            Op::Submit(application, answer) => {
                self.bytes += application.content.bytes().len();
                self.jobs += application.cases;
                self.applications.push(*application);
                self.answers.push(answer);
            }
            Op::Report(report, receipt) => {
                self.reports.push(*report);
                self.receipts.push(receipt);
            }
            Op::Unsent(jobs) => self.unsent.extend(jobs),
            Op::Confirmed(jobs) => self.confirmed.extend(jobs),
            Op::Sweep(sweep) => drop(self.sweep.get_or_insert(sweep)),
            Op::Wake => self.is_woken = true,
        }
    }
}

fn follow_up(scheduler: &Scheduler, batch: Batch, committed: Committed, outboxes: &[Outbox]) {
    if scheduler.conditions.ledger_failing.swap(false, Relaxed) {
        tracing::info!("the ledger stores again");
    }
    outboxes.iter().zip(committed.parcels).for_each(|(outbox, parcel)| outbox.send(scheduler, parcel));
    if outboxes.is_empty() {
        scheduler.wake();
    }
    for (answer, admission) in batch.answers.into_iter().zip(committed.admissions) {
        let _ = answer.send(admission);
    }
    committed.finished.announce(scheduler);
    if committed.has_notices {
        scheduler.notices_due.notify_one();
    }
    let mut stored = Vec::new();
    for (report, receipt) in batch.reports.iter().zip(batch.receipts) {
        match report {
            Report::Finished { ticket, .. } if committed.left_for_newer.iter().any(|job| **job == ticket.job) => {
                super::results::leave_for_newer(receipt)
            }
            _ => stored.push(receipt.ack()),
        }
    }
    if !stored.is_empty() {
        tokio::spawn(futures::future::join_all(stored));
    }
}
