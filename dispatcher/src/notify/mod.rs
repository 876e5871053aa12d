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
use gradefleet_ledger::notices::{self, Destination, Notice};
use gradefleet_ledger::webhooks::{self, WebhookRow};
use gradefleet_ledger::{Connection, Ledger, to_json};
use gradefleet_transport::{AmqpIntake, ReplyAddress};
pub(crate) use platforms::{PlatformSender, serve_platforms};
use tokio::sync::{Notify, Semaphore};
use tokio_util::sync::CancellationToken;
pub(crate) use webhook::WebhookClient;

use crate::metrics::Metrics;
use crate::service::{Caller, ErrorKind, Marks, ServiceResult, Submissions};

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
    pub submissions: Submissions,
    pub marks: Marks,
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

type Sent = Vec<(Notice, Result<(), Failure>)>;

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
    let mut sent = Sent::new();
    loop {
        // After a failure the calls under way go on. What was leased and not settled is sent again when the lease ends.
        if settle_and_send_more(&notifier, &destination, sent, &mut calls).await.is_err() {
            tokio::time::sleep(LOOK_AGAIN_AFTER).await;
        }
        if calls.is_empty() {
            return;
        }
        sent = calls.next_ended(&more_due).await;
    }
}

/// One transaction settles the calls that have ended, and leases as many notices as there is room for.
async fn settle_and_send_more(
    notifier: &Arc<Notifier>,
    destination: &Destination,
    sent: Sent,
    calls: &mut Calls<(Notice, Result<(), Failure>)>,
) -> ServiceResult<()> {
    let mut transaction = notifier.ledger.write().await?;
    settle(notifier, &mut transaction, destination, sent).await?;
    let webhook = match destination.webhook() {
        None => None,
        Some(id) => webhooks::find(&mut transaction, id).await?,
    };
    let room = if notifier.draining.is_cancelled() { Vec::new() } else { calls.take_room() };
    let leased = notices::lease(&mut transaction, destination, room.len(), notifier.ledger.now() + LEASE_MS).await?;
    transaction.commit().await?;
    // The calls under way would overwrite the error that disabled it.
    if webhook.as_ref().is_some_and(|webhook| webhook.disabled) && leased.is_empty() {
        calls.abandon();
    }
    for (notice, place) in leased.into_iter().zip(room) {
        let body = match read_body(notifier, &notice).await {
            Ok(body) => body,
            Err(deleted) if deleted.kind == ErrorKind::NotFound => continue,
            Err(problem) => return Err(problem),
        };
        let (notifier, webhook) = (notifier.clone(), webhook.clone());
        calls.start(place, async move { send(&notifier, webhook.as_ref(), notice, body).await });
    }
    Ok(())
}

/// It is read when it is sent, so that a late retry cannot put an old grade or mark over a newer one.
async fn read_body(notifier: &Notifier, notice: &Notice) -> ServiceResult<String> {
    let Notice { course, learner, part, submission, .. } = notice;
    Ok(match submission {
        Some(id) => to_json(&notifier.submissions.submission(&Caller::Admin, course, id, Duration::ZERO).await?),
        None => to_json(&notifier.marks.event(course, learner, part).await?),
    })
}

async fn send(
    notifier: &Notifier,
    webhook: Option<&WebhookRow>,
    notice: Notice,
    body: String,
) -> (Notice, Result<(), Failure>) {
    let outcome = match webhook {
        Some(webhook) => notifier.webhook_client.call(webhook, &notice.id, body).await,
        None => reply(notifier, &notice, body).await,
    };
    (notice, outcome)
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
    sent: Sent,
) -> gradefleet_ledger::Result<()> {
    if sent.is_empty() {
        return Ok(());
    }
    let webhook_id = destination.webhook();
    let webhook = webhook_id.map(|id| &**id);
    let kind = if webhook.is_some() { "webhook" } else { "reply" };
    let (mut ended, mut postponed, mut worst) = (Vec::new(), Vec::new(), None::<Failure>);
    for (notice, outcome) in sent {
        let fate = match (&outcome, pause_after(notice.tries)) {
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
