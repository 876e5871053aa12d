//! Sends the notices that the ledger holds: webhook calls and AMQP replies, each at least once.
//!
//! Each destination has a task of its own while it is owed something, so that a slow one holds up no other. It
//! starts a call whenever another has ended, so that a call that hangs holds up no other either.

mod calls;
mod platforms;
mod rosters;
mod scores;
mod webhook;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use calls::Calls;
use futures::StreamExt;
use futures::stream::FuturesUnordered;
use gradefleet_ledger::ids::LearnerKey;
use gradefleet_ledger::locks::lock_learners;
use gradefleet_ledger::notices::{self, Destination, Notice};
use gradefleet_ledger::webhooks::{self, WebhookRow};
use gradefleet_ledger::{Connection, Ledger};
use gradefleet_transport::{AmqpIntake, ReplyAddress};
pub(crate) use platforms::{PlatformSender, serve_platforms};
use tokio::sync::{Notify, Semaphore};
use tokio_util::sync::CancellationToken;
pub(crate) use webhook::WebhookClient;

use crate::metrics::Metrics;
use crate::service::{NoticeBodies, NoticeBody, ServiceResult};

/// For retries, and for what another dispatcher left behind. A new notice wakes the sender at once.
const LOOK_AGAIN_AFTER: Duration = Duration::from_secs(1);
/// Longer than any one sending may take.
const LEASE_MS: i64 = 60_000;
/// With the pauses below, about three days.
const ATTEMPTS: i64 = 32;
const FIRST_PAUSE_MS: i64 = 1000;
const LONGEST_PAUSE_MS: i64 = 4 * 3600 * 1000;

pub(crate) struct Notifier {
    pub ledger: Ledger,
    pub bodies: NoticeBodies,
    /// For replies, if there is a broker.
    pub intake: Option<Arc<AmqpIntake>>,
    pub webhook_client: WebhookClient,
    pub metrics: Arc<Metrics>,
    pub notices_due: Arc<Notify>,
    pub draining: CancellationToken,
}

struct Failure {
    cause: String,
    /// The receiver wants no more.
    gone: bool,
}

impl Failure {
    fn for_now(cause: impl ToString) -> Self {
        Self { cause: cause.to_string(), gone: false }
    }
}

/// A call that has ended.
struct Sent {
    notice: Notice,
    is_receipt: bool,
    outcome: Result<(), Failure>,
}

pub(crate) async fn run(notifier: Arc<Notifier>) {
    // For each destination that has a task, how to tell it that more is due.
    let mut served: HashMap<Destination, Arc<Notify>> = HashMap::new();
    let mut tasks = FuturesUnordered::new();
    let shared_room = calls::shared_room();
    loop {
        let due = async { notices::destinations_due(&mut *notifier.ledger.read().await?).await };
        for destination in due.await.unwrap_or_default() {
            // `serve` has no broker to reply through.
            let can_send =
                !notifier.draining.is_cancelled() && (destination != Destination::Replies || notifier.intake.is_some());
            if let Some(more_due) = served.get(&destination) {
                more_due.notify_one();
            } else if can_send {
                let more_due = served.entry(destination.clone()).or_default().clone();
                let task = tokio::spawn(serve(notifier.clone(), destination.clone(), shared_room.clone(), more_due));
                tasks.push(async move { task.await.map_or(destination.clone(), |()| destination) });
            }
        }
        tokio::select! {
            Some(destination) = tasks.next() => drop(served.remove(&destination)),
            () = notifier.notices_due.notified() => {}
            () = notifier.ledger.clock().sleep(LOOK_AGAIN_AFTER) => {}
        }
    }
}

async fn serve(notifier: Arc<Notifier>, destination: Destination, shared_room: Arc<Semaphore>, more_due: Arc<Notify>) {
    let mut calls = Calls::new(shared_room);
    let mut sent = Vec::new();
    loop {
        // After a failure the calls under way go on. What was leased and not settled is sent again when the lease ends.
        let has_leased = settle_and_send_more(&notifier, &destination, sent, &mut calls).await;
        if has_leased.is_err() {
            tokio::time::sleep(LOOK_AGAIN_AFTER).await;
        }
        sent = match has_leased {
            _ if !calls.is_empty() => calls.next_ended(&more_due).await,
            // All that was leased has been parked, and more may be due.
            Ok(true) => Vec::new(),
            _ => return,
        };
    }
}

/// One transaction settles the calls that have ended, and leases as many notices as there is room for. It gives
/// whether there were any.
async fn settle_and_send_more(
    notifier: &Arc<Notifier>,
    destination: &Destination,
    sent: Vec<Sent>,
    calls: &mut Calls<Sent>,
) -> ServiceResult<bool> {
    let mut transaction = notifier.ledger.write().await?;
    settle(notifier, &mut transaction, destination, sent).await?;
    let webhook = match destination.webhook() {
        None => None,
        Some(id) => webhooks::find(&mut transaction, id).await?,
    };
    let room = if notifier.draining.is_cancelled() { Vec::new() } else { calls.take_room() };
    let first_sequence = match destination {
        Destination::Marks(id) => webhooks::take_sequence(&mut transaction, id, room.len() as i64).await?,
        Destination::Grades(_) | Destination::Replies => 0,
    };
    let leased = notices::lease(&mut transaction, destination, room.len(), notifier.ledger.now() + LEASE_MS).await?;
    transaction.commit().await?;
    // The calls under way would overwrite the error that disabled it.
    if webhook.as_ref().is_some_and(|webhook| webhook.disabled) && leased.is_empty() {
        calls.abandon();
    }
    let has_leased = !leased.is_empty();
    let mut unsent = Vec::new();
    for ((notice, place), sequence) in leased.into_iter().zip(room).zip(first_sequence..) {
        let body = notifier.bodies.read(&mut *notifier.ledger.read().await?, &notice, sequence).await?;
        let is_receipt = matches!(body, NoticeBody::Receipt(_));
        match body {
            NoticeBody::Final(body) | NoticeBody::Receipt(body) => {
                calls.start(place, send(notifier.clone(), webhook.clone(), notice, body, is_receipt));
            }
            NoticeBody::NotYet { .. } | NoticeBody::Gone => unsent.push(notice),
        }
    }
    set_aside(notifier, destination, unsent).await?;
    Ok(has_leased)
}

/// It looks at each again with its learner locked, since whatever would wake it may have happened just now.
async fn set_aside(notifier: &Notifier, destination: &Destination, unsent: Vec<Notice>) -> ServiceResult<()> {
    if unsent.is_empty() {
        return Ok(());
    }
    let learners =
        unsent.iter().map(|notice| LearnerKey { course: notice.course.clone(), learner: notice.learner.clone() });
    let mut transaction = notifier.ledger.write().await?;
    let mut locked = lock_learners(&mut transaction, &learners.collect()).await?;
    for notice in unsent {
        match notifier.bodies.read(&mut locked, &notice, 0).await? {
            NoticeBody::NotYet { until } => notices::park(&mut locked, destination, &notice, until).await?,
            NoticeBody::Gone => notices::delete(&mut locked, destination, &[notice.id]).await?,
            NoticeBody::Final(_) | NoticeBody::Receipt(_) => {
                notices::postpone(&mut locked, destination, &[(notice, notifier.ledger.now())]).await?;
            }
        }
    }
    locked.finish().await?;
    Ok(transaction.commit().await?)
}

async fn send(
    notifier: Arc<Notifier>,
    webhook: Option<WebhookRow>,
    notice: Notice,
    body: String,
    is_receipt: bool,
) -> Sent {
    // A receiver that drops repeats by their id must still take the result.
    let id = if is_receipt { format!("{}_withheld", notice.id) } else { notice.id.to_string() };
    let outcome = match webhook {
        Some(webhook) => notifier.webhook_client.call(&webhook, &id, body).await,
        None => reply(&notifier, &notice, body).await,
    };
    Sent { notice, is_receipt, outcome }
}

async fn reply(notifier: &Notifier, notice: &Notice, body: String) -> Result<(), Failure> {
    let intake = notifier.intake.as_ref().ok_or_else(|| Failure::for_now("there is no broker"))?;
    let address = ReplyAddress {
        queue: notice.reply_to.clone().unwrap_or_default(),
        correlation_id: notice.correlation_id.clone(),
    };
    let taken = intake.reply(&address, "application/json", body.as_bytes()).await.map_err(Failure::for_now)?;
    taken.then_some(()).ok_or_else(|| Failure::for_now(format!("the queue `{}` is missing or full", address.queue)))
}

async fn settle(
    notifier: &Notifier,
    connection: &mut Connection,
    destination: &Destination,
    sent: Vec<Sent>,
) -> gradefleet_ledger::Result<()> {
    if sent.is_empty() {
        return Ok(());
    }
    let webhook_id = destination.webhook();
    let webhook = webhook_id.map(|id| &**id);
    let kind = if webhook.is_some() { "webhook" } else { "reply" };
    let mut ended = Vec::new();
    let mut receipts = Vec::new();
    let mut postponed = Vec::new();
    let mut worst: Option<Failure> = None;
    for Sent { notice, is_receipt, outcome } in sent {
        let fate = match (&outcome, pause_after(notice.tries)) {
            (Ok(()), _) if is_receipt => {
                receipts.push(notice.id);
                "delivered"
            }
            (Ok(()), _) => {
                ended.push(notice.id);
                "delivered"
            }
            (Err(Failure { gone: false, .. }), Some(pause)) => {
                postponed.push((notice, connection.now() + pause));
                "postponed"
            }
            (Err(Failure { cause, .. }), _) => {
                tracing::error!(submission = notice.submission.as_deref(), webhook, "giving up on a {kind}: {cause}");
                ended.push(notice.id);
                "abandoned"
            }
        };
        notifier.metrics.notices.with_label_values(&[kind, fate]).inc();
        worst = worst.into_iter().chain(outcome.err()).max_by_key(|failure| failure.gone);
    }
    if let Some(Failure { cause, gone: false }) = &worst {
        tracing::warn!(webhook, "a {kind} was not delivered: {cause}");
    }
    // The webhook is locked before its notices, as when it is deleted.
    if let Some(id) = webhook_id {
        if worst.as_ref().is_some_and(|failure| failure.gone) {
            webhooks::disable(connection, id).await?;
        }
        webhooks::set_last_error(connection, id, worst.map(|failure| failure.cause)).await?;
    }
    notices::delete(connection, destination, &ended).await?;
    notices::record_receipts(connection, &receipts).await?;
    notices::postpone(connection, destination, &postponed).await
}

/// In milliseconds, or nothing after the last attempt. The jitter spreads out what failed together.
fn pause_after(attempt: i64) -> Option<i64> {
    let pause = (FIRST_PAUSE_MS << (attempt.clamp(1, ATTEMPTS) - 1)).min(LONGEST_PAUSE_MS);
    (attempt < ATTEMPTS).then(|| rand::random_range(pause * 4 / 5..=pause * 6 / 5))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retries_start_soon_and_end_after_about_three_days() {
        let pauses: Vec<i64> = (1..1000).map_while(pause_after).collect();
        assert!(pauses[0] <= 1200);
        assert!((56..=88).contains(&(pauses.iter().sum::<i64>() / 3_600_000)), "{pauses:?}");
    }
}
