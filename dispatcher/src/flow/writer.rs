//! Gathers what has arrived into one transaction, and acts on it only after the commit.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use gradefleet_transport::Receipt;
use gradefleet_transport::messages::Report;
use tokio::sync::{mpsc, oneshot};

use super::finishing::Finished;
use super::outbox::{Outbox, Parcel};
use super::sweeper::Sweep;
use super::{Admitted, Application, Op, Refusal, admission, finishing, tries};
use crate::Shared;
use crate::ledger::{notices, now};

const MAX_BATCH: usize = 512;
const MAX_BATCH_BYTES: usize = 16 << 20;
/// A connection that the network dropped in silence would otherwise hold up everything.
const TRANSACTION_PATIENCE: Duration = Duration::from_secs(30);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(250);

#[derive(Default)]
struct Batch {
    applications: Vec<Application>,
    answers: Vec<oneshot::Sender<Result<Admitted, Refusal>>>,
    bytes: usize,
    /// These stay through a failed transaction, and go into the next.
    reports: Vec<Report>,
    receipts: Vec<Receipt>,
    unsent: Vec<String>,
    sweep: Option<Sweep>,
}

struct Committed {
    admissions: Vec<Result<Admitted, Refusal>>,
    finished: Finished,
    parcels: [Parcel; 2],
    has_notices: bool,
    /// Jobs whose reports go back into the queue.
    left: Vec<String>,
}

pub(super) async fn run(shared: Arc<Shared>, mut ops: mpsc::Receiver<Op>, outboxes: [Outbox; 2]) {
    let mut batch = Batch::default();
    while let Some(first) = ops.recv().await {
        batch.add(first);
        for _ in 1..MAX_BATCH {
            let Some(op) = (batch.bytes < MAX_BATCH_BYTES).then(|| ops.try_recv().ok()).flatten() else { break };
            batch.add(op);
        }
        let applications = std::mem::take(&mut batch.applications);
        let attempt =
            tokio::time::timeout(TRANSACTION_PATIENCE, commit(&shared, &batch, applications, &outboxes)).await;
        match attempt.unwrap_or(Err(sqlx::Error::PoolTimedOut)) {
            Ok(committed) => follow_up(&shared, std::mem::take(&mut batch), committed, &outboxes),
            Err(error) => {
                if !shared.conditions.ledger_failing.swap(true, Relaxed) {
                    tracing::error!("the ledger cannot store: {error}");
                }
                shared.conditions.trouble_at.store(now(), Relaxed);
                // Dropping an answer tells its request that nothing was stored.
                (batch.answers, batch.bytes) = (Vec::new(), 0);
                tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
            }
        }
    }
}

impl Batch {
    fn add(&mut self, op: Op) {
        match op {
            // A request that has given up was told that nothing is stored.
            Op::Submit(_, answer) if answer.is_closed() => {}
            Op::Submit(application, answer) => {
                self.bytes += application.submission.content.len();
                self.applications.push(*application);
                self.answers.push(answer);
            }
            Op::Report(report, receipt) => {
                self.reports.push(*report);
                self.receipts.push(receipt);
            }
            Op::Unsent(jobs) => self.unsent.extend(jobs),
            Op::Sweep(sweep) => drop(self.sweep.get_or_insert(sweep)),
            Op::Wake => {}
        }
    }
}

async fn commit(
    shared: &Shared,
    batch: &Batch,
    applications: Vec<Application>,
    outboxes: &[Outbox; 2],
) -> sqlx::Result<Committed> {
    let mut transaction = shared.ledger.write().await?;
    // A transaction that writes nothing commits on a full or read-only ledger too, and would pass for a recovery.
    if shared.conditions.ledger_failing() {
        crate::ledger::submissions::prove_storing(&mut transaction).await?;
    }
    let distrusted = super::distrust::update(shared, &mut transaction, &batch.reports).await?;
    let (changed, left) =
        tries::apply(shared, &mut transaction, &batch.reports, &distrusted, &batch.unsent, batch.sweep).await?;
    let finished = finishing::store(shared, &mut transaction, changed).await?;
    let replies: Vec<_> = applications.iter().map(|it| Some((it.reply.clone()?, it.submission.id.clone()))).collect();
    let admissions = admission::admit(shared, &mut transaction, applications).await?;
    let asking = replies.into_iter().zip(&admissions).filter_map(|(reply, admission)| match (reply?, admission) {
        ((address, id), Ok(Admitted::New)) => Some((id, address)),
        ((address, _), Ok(Admitted::Repeat(id))) => Some((id.clone(), address)),
        (_, Err(_)) => None,
    });
    let has_notices = notices::record(&mut transaction, &finished.graded(), asking.collect()).await?;
    let parcels = [
        outboxes[0].claim(shared, &mut transaction, &distrusted).await?,
        outboxes[1].claim(shared, &mut transaction, &distrusted).await?,
    ];
    transaction.commit().await?;
    Ok(Committed { admissions, finished, parcels, has_notices, left })
}

fn follow_up(shared: &Shared, batch: Batch, committed: Committed, outboxes: &[Outbox; 2]) {
    if shared.conditions.ledger_failing.swap(false, Relaxed) {
        tracing::info!("the ledger stores again");
    }
    outboxes.iter().zip(committed.parcels).for_each(|(outbox, parcel)| outbox.send(parcel));
    for (answer, admission) in batch.answers.into_iter().zip(committed.admissions) {
        let _ = answer.send(admission);
    }
    committed.finished.announce(shared);
    if committed.has_notices {
        shared.notices_due.notify_one();
    }
    let mut stored = Vec::new();
    for (report, receipt) in batch.reports.iter().zip(batch.receipts) {
        match report {
            Report::Finished { ticket, .. } if committed.left.contains(&ticket.job) => {
                super::results::leave_for_newer(receipt)
            }
            _ => stored.push(receipt.ack()),
        }
    }
    if !stored.is_empty() {
        tokio::spawn(futures::future::join_all(stored));
    }
}
