//! Submissions that backends publish to the broker. Each is acknowledged once it is stored, or refused for good.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use axum::http::StatusCode;
use gradefleet_api::{Problem, SubmissionRequest};
use gradefleet_course::show_size;
use gradefleet_transport::{AmqpIntake, Backoff, ReplyAddress, Request, Requests};
use parking_lot::Mutex;
use serde::Deserialize;
use serde_json::value::RawValue;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use super::extract::parse_json;
use super::submissions::SUBMISSION_BODY_BYTES;
use crate::budget::ORDINARY_BODY_BYTES;
use crate::metrics::Metrics;
use crate::problem::ApiResult;
use crate::service::{Handling, Permission, Services};

const VERSION: u64 = 1;
/// So many share one transaction, and are in memory at once. The broker cannot limit them by their size.
const PREFETCH: u16 = 12;
const PAUSE_BEFORE_HANDING_BACK: Duration = Duration::from_secs(5);

pub(crate) struct AmqpConsumer {
    pub queue: Arc<AmqpIntake>,
    pub services: Arc<Services>,
    pub metrics: Arc<Metrics>,
    pub draining: CancellationToken,
    /// Why no submissions are being taken from the broker.
    pub problem: Mutex<Option<String>>,
    /// Large messages are stored one at a time, since that makes several copies of each.
    pub large_turn: tokio::sync::Mutex<()>,
}

/// What HTTP carries in its path and headers.
#[derive(Deserialize)]
struct Envelope {
    token: String,
    course: String,
    idempotency_key: Option<String>,
}

pub(crate) async fn consume(consumer: Arc<AmqpConsumer>) {
    let mut backoff = Backoff::new(Duration::from_millis(100), Duration::from_secs(3));
    let mut prefetch = PREFETCH;
    while !consumer.draining.is_cancelled() {
        match consumer.queue.consume(prefetch).await {
            Ok(requests) => {
                backoff.reset();
                *consumer.problem.lock() = None;
                if take_all(&consumer, requests, prefetch == 1).await {
                    prefetch = PREFETCH;
                    continue;
                }
                // A message with a property that is not UTF-8 breaks the connection. Taken alone, it uses up its own
                // deliveries and not those of the messages behind it.
                prefetch = 1;
            }
            Err(error) => {
                if consumer.problem.lock().replace(error.to_string()).is_none() {
                    tracing::warn!("{error}; trying again");
                }
            }
        }
        backoff.wait().await;
    }
    std::future::pending().await
}

/// False if the subscription was lost. The broker then delivers again what was in hand, so that work is dropped.
async fn take_all(consumer: &Arc<AmqpConsumer>, mut requests: Requests, only_one: bool) -> bool {
    let mut in_hand = JoinSet::new();
    while let Some(next) = consumer.draining.run_until_cancelled(requests.next()).await {
        let Some(request) = next else { return false };
        if only_one {
            requests.cancel().await;
        }
        in_hand.spawn(take(consumer.clone(), request));
        while in_hand.try_join_next().is_some() {}
        if only_one {
            break;
        }
    }
    requests.cancel().await;
    while in_hand.join_next().await.is_some() {}
    true
}

async fn take(consumer: Arc<AmqpConsumer>, Request { body, message_id, reply, receipt }: Request) {
    let outcome = match &reply {
        Some(address) if !consumer.queue.may_reply_to(address) => {
            Err(Problem::invalid("`reply_to` has the prefix of gradefleet's own queues, or a control character"))
        }
        _ => store(&consumer, body, message_id, reply.as_ref()).await,
    };
    let fate = if outcome.is_ok() { "stored" } else { "refused" };
    if let Err(problem) = outcome {
        // The detail may quote a learner's text, so it is logged only if nobody else will see it.
        let told = match &reply {
            Some(address) => {
                consumer.queue.reply(address, "application/problem+json", to_json(&problem).as_bytes()).await
            }
            None => Ok(false),
        };
        match told {
            Ok(true) => {}
            Ok(false) => tracing::warn!(cause = ?problem.detail, "refused an AMQP submission, and cannot reply"),
            Err(error) => {
                tracing::warn!("{error}; handing a refused submission back");
                tokio::time::sleep(PAUSE_BEFORE_HANDING_BACK).await;
                return receipt.requeue().await;
            }
        }
    }
    receipt.ack().await;
    consumer.metrics.amqp_submissions.with_label_values(&[fate]).inc();
}

/// Waits out an outage here, since handing the message back would use up its deliveries.
async fn store(
    consumer: &AmqpConsumer,
    body: Vec<u8>,
    message_id: Option<String>,
    reply: Option<&ReplyAddress>,
) -> ApiResult<()> {
    let _turn = if body.len() > ORDINARY_BODY_BYTES { Some(consumer.large_turn.lock().await) } else { None };
    let (Envelope { token, course, idempotency_key }, request) = parse(&body)?;
    drop(body);
    // A key of our own covers at least these retries, should a commit succeed unseen.
    let key = idempotency_key.or(message_id).unwrap_or_else(|| uuid::Uuid::now_v7().to_string());
    let handling = Handling { idempotency_key: Some(&key), reply, ..Handling::default() };
    let mut backoff = Backoff::new(Duration::from_millis(500), Duration::from_secs(10));
    loop {
        let attempt = async {
            let caller = consumer.services.access.authenticate(&token).await?;
            caller.require(&course, Permission::HandInByAmqp)?;
            ApiResult::Ok(consumer.services.intake.submit(&caller, &course, request.clone(), handling.clone()).await?)
        };
        match attempt.await {
            Err(problem) if problem.status_code().is_server_error() => {
                consumer.metrics.amqp_submissions.with_label_values(&["retried"]).inc();
                backoff.wait().await;
            }
            outcome => return outcome.map(drop),
        }
    }
}

fn parse(body: &[u8]) -> ApiResult<(Envelope, SubmissionRequest)> {
    if body.len() > SUBMISSION_BODY_BYTES {
        let limit = show_size(SUBMISSION_BODY_BYTES as u64);
        let detail = format!("a message may be {limit} at most, and a submission in it 8 MiB");
        return Err(Problem::new(StatusCode::PAYLOAD_TOO_LARGE, detail));
    }
    let mut fields: BTreeMap<String, Box<RawValue>> = parse_json(body)?;
    if fields.remove("version").and_then(|version| version.get().parse().ok()) != Some(VERSION) {
        return Err(Problem::invalid(format!("the field `version` must be the number {VERSION}")));
    }
    let envelope: BTreeMap<_, _> =
        ["token", "course", "idempotency_key"].into_iter().filter_map(|name| fields.remove_entry(name)).collect();
    Ok((parse_json(to_json(&envelope).as_bytes())?, parse_json(to_json(&fields).as_bytes())?))
}

fn to_json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("a problem and parsed JSON can both be written")
}
