//! Gathers what has arrived into one transaction, and acts on it only after the commit.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use gradefleet_ledger::failure::Failure;
use gradefleet_ledger::ids::time_of;
use gradefleet_transport::Receipt;
use gradefleet_transport::messages::{Outcome, Report, Ticket};
use tokio::sync::{Notify, mpsc, oneshot};

use super::reports::JobEvents;
use super::sweeper::Sweep;
use super::transaction::{Committed, Recorder};
use super::waiters::FirstGrade;
use super::{Admitted, Cancellation, Op, PendingSubmission, Refusal, Scheduler, Waiters};

const MAX_BATCH: usize = 512;
const MAX_BATCH_BYTES: usize = 4 << 20;
const MAX_BATCH_JOBS: usize = 2048;
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(250);

#[derive(Default)]
struct Batch {
    arrivals: Vec<PendingSubmission>,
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
    cancellations: Vec<(Cancellation, oneshot::Sender<bool>)>,
}

pub(super) struct Writer {
    pub recorder: Recorder,
    pub scheduler: Scheduler,
    pub waiters: Arc<Waiters>,
    pub notices_due: Arc<Notify>,
}

impl Writer {
    pub async fn run(self, mut ops: mpsc::Receiver<Op>) {
        let mut batch = Batch::default();
        while let Some(first) = ops.recv().await {
            batch.add(first);
            for _ in 1..MAX_BATCH {
                if !batch.has_room() {
                    break;
                }
                let Ok(op) = ops.try_recv() else { break };
                batch.add(op);
            }
            for (cancellation, answer) in std::mem::take(&mut batch.cancellations) {
                self.cancel(&cancellation, answer).await;
            }
            let arrivals = std::mem::take(&mut batch.arrivals);
            let error = match self.recorder.commit(batch.events(), &arrivals).await {
                Ok(committed) => {
                    self.follow_up(std::mem::take(&mut batch), committed);
                    continue;
                }
                Err(error) => error,
            };
            // Dropping an answer tells its request that nothing was stored.
            batch.answers.clear();
            batch.bytes = 0;
            batch.jobs = 0;
            let is_outage = Failure::of(&error).is_outage();
            if !is_outage {
                tracing::error!("the ledger refused a transaction: {error}");
            }
            if is_outage || self.store_reports_singly(&mut batch).await.is_err() {
                if !self.scheduler.conditions.ledger_failing.swap(true, Relaxed) {
                    tracing::error!("the ledger cannot store: {error}");
                }
                self.scheduler.conditions.note_trouble();
                tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
            }
        }
    }

    async fn cancel(&self, cancellation: &Cancellation, answer: oneshot::Sender<bool>) {
        match self.recorder.commit(JobEvents { cancellation: Some(cancellation), ..JobEvents::default() }, &[]).await {
            Ok(committed) => {
                let _ = answer.send(!committed.finished.runs.is_empty());
                self.follow_up(Batch::default(), committed);
            }
            Err(error) => tracing::error!("a cancellation cannot be stored: {error}"),
        }
    }

    /// One report that the ledger refuses must not hold up all the others for ever. It is taken as a fault of its job, or
    /// failing that is dropped, which has the job sent again. This fails if the ledger does with no report at all.
    async fn store_reports_singly(&self, batch: &mut Batch) -> gradefleet_ledger::Result<()> {
        // No report is to blame if the ledger refuses every write.
        self.recorder.prove_storing().await?;
        let committed =
            self.recorder.commit(JobEvents { may_have_due_jobs: true, ..JobEvents::default() }, &[]).await?;
        self.follow_up(Batch::default(), committed);
        while !batch.reports.is_empty() {
            let events = JobEvents { reports: &batch.reports[..1], ..JobEvents::default() };
            let error = match self.recorder.commit(events, &[]).await {
                Ok(committed) => {
                    self.follow_up(batch.take_first_report(), committed);
                    continue;
                }
                Err(error) if Failure::of(&error).is_outage() => return Err(error),
                Err(error) => error,
            };
            tracing::error!("a worker's report cannot be stored: {error}");
            match &mut batch.reports[0] {
                Report::Finished {
                    outcome: outcome @ (Outcome::Graded { .. } | Outcome::Screened { .. } | Outcome::Inspected { .. }),
                    ..
                } => {
                    *outcome = Outcome::Fault { message: format!("its result could not be stored: {error}") };
                }
                _ => drop(
                    futures::future::join_all(batch.take_first_report().receipts.into_iter().map(Receipt::ack)).await,
                ),
            }
        }
        // The next sweep finds again whatever these were about.
        *batch = Batch::default();
        Ok(())
    }

    fn follow_up(&self, batch: Batch, committed: Committed) {
        let Recorder { outboxes, metrics, ledger, .. } = &self.recorder;
        if self.scheduler.conditions.ledger_failing.swap(false, Relaxed) {
            tracing::info!("the ledger stores again");
        }
        outboxes.iter().zip(committed.shipments).for_each(|(outbox, shipment)| outbox.send(shipment));
        if outboxes.is_empty() {
            self.scheduler.wake();
        }
        for (answer, admission) in batch.answers.into_iter().zip(committed.admissions) {
            let _ = answer.send(admission);
        }
        for ((course, _), usage) in &committed.usage {
            metrics.cpu.with_label_values(&[&**course]).inc_by(usage.cpu_micros as f64 / 1e6);
        }
        committed.finished.awaited_keys().iter().for_each(|key| self.waiters.wake(key));
        for run in committed.finished.runs {
            let submission = &*run.submission;
            let grade = &run.whole.grade;
            tracing::info!(
                course = &*run.course,
                submission,
                part = grade.part,
                verdict = grade.verdict.as_str(),
                score = grade.score,
                "graded"
            );
            // It would raise the alert on failed grades.
            if !committed.is_cancellation {
                metrics.graded(&run, (ledger.now() - time_of(submission)) as f64 / 1000.0);
            }
            let edition = committed.editions.get(&run.course).cloned();
            self.waiters.wake_with_grade(FirstGrade { run, edition });
        }
        if committed.has_notices {
            self.notices_due.notify_one();
        }
        if !batch.receipts.is_empty() {
            tokio::spawn(futures::future::join_all(batch.receipts.into_iter().map(Receipt::ack)));
        }
    }
}

impl Batch {
    fn has_room(&self) -> bool {
        self.bytes < MAX_BATCH_BYTES && self.jobs < MAX_BATCH_JOBS
    }

    fn events(&self) -> JobEvents<'_> {
        JobEvents {
            reports: &self.reports,
            confirmed: &self.confirmed,
            unsent: &self.unsent,
            sweep: self.sweep,
            cancellation: None,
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
            Op::Submit(pending, answer) => {
                self.bytes += pending.content.bytes().len();
                self.jobs += pending.cases();
                self.arrivals.push(*pending);
                self.answers.push(answer);
            }
            Op::Cancel(cancellation, answer) => self.cancellations.push((*cancellation, answer)),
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
