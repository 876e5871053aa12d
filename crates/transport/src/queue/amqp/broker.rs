//! Where the broker is, which queues it must have, and how to describe its failures.

use std::time::Duration;

use lapin::options::QueueDeclareOptions;
use lapin::protocol::{AMQPErrorKind, AMQPHardError, AMQPSoftError};
use lapin::types::{AMQPValue, FieldTable};
use lapin::uri::AMQPUri;
use lapin::{Channel, ErrorKind};

use super::REQUEST_TIMEOUT;
use crate::{QueueName, TransportError, certificate_advice, redact_url};

/// RabbitMQ 4 would drop a message after 20 deliveries, which an outage can use up. The ledger counts the tries that
/// matter; this only ends a message that circles for ever.
const DELIVERY_LIMIT: i32 = 10_000;
const MAX_PREFIX_BYTES: usize = 200;

const URL_ADVICE: &str = "set GRADEFLEET_AMQP_URL to amqp://USER:PASSWORD@HOST:5672/VHOST (amqps:// for TLS), \
                          with special characters percent-encoded";
const REACH_ADVICE: &str = "check that RabbitMQ is running and that GRADEFLEET_AMQP_URL names it";

pub(super) struct Broker {
    pub uri: AMQPUri,
    place: String,
    prefix: String,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Fault {
    #[error(transparent)]
    Amqp(#[from] lapin::Error),
    #[error("no answer in {} s", .0.as_secs())]
    Silent(Duration),
    #[error("the queue is gone")]
    Returned,
    #[error("the broker did not take a message")]
    Unconfirmed,
    #[error("the broker is blocking publishers")]
    Blocked,
}

impl Broker {
    pub fn new(url: &str, prefix: &str, heartbeat: Duration) -> Result<Self, TransportError> {
        let place = redact_url(url);
        let refuse = |problem, advice| TransportError { place: place.clone(), problem, advice };
        let mut uri: AMQPUri =
            url.parse().map_err(|cause| refuse(format!("the URL is not valid ({cause})"), URL_ADVICE))?;
        // Such a URL parses with part of its password as the virtual host, which the broker's errors would quote.
        if url.splitn(4, '/').nth(3).is_some_and(|path| path.contains('@')) {
            return Err(refuse("the URL has an `@` after its host".into(), URL_ADVICE));
        }
        if !is_valid_prefix(prefix) {
            let advice = "use 1 to 200 letters, digits, `-`, `_` and `.`, and do not start with `amq.`";
            return Err(refuse(format!("{prefix:?} cannot be the prefix of a queue's name"), advice));
        }
        // The specification reads a bare `/` as the virtual host with an empty name, which nobody means.
        if uri.vhost.is_empty() {
            uri.vhost = "/".into();
        }
        uri.query.heartbeat.get_or_insert(heartbeat.as_secs().max(1).try_into().unwrap_or(u16::MAX));
        uri.query.connection_timeout.get_or_insert(REQUEST_TIMEOUT.as_secs() * 1000);
        Ok(Self { uri, place, prefix: prefix.into() })
    }

    pub fn queue_name(&self, queue: impl std::fmt::Display) -> String {
        format!("{}.{queue}", self.prefix)
    }

    /// Creates the queue if it is missing, and returns its counts.
    pub async fn declare(&self, channel: &Channel, queue: QueueName) -> Result<lapin::Queue, Fault> {
        declare_quorum_queue(channel, &self.queue_name(queue), DELIVERY_LIMIT).await
    }

    pub fn explain(&self, action: &str, fault: &Fault) -> TransportError {
        TransportError {
            place: self.place.clone(),
            problem: format!("cannot {action}: {fault}"),
            advice: certificate_advice(&fault.to_string()).unwrap_or_else(|| advice(fault)),
        }
    }
}

pub(super) async fn declare_quorum_queue(
    channel: &Channel,
    name: &str,
    delivery_limit: i32,
) -> Result<lapin::Queue, Fault> {
    let mut arguments = FieldTable::default();
    arguments.insert("x-queue-type".into(), AMQPValue::LongString("quorum".into()));
    arguments.insert("x-delivery-limit".into(), AMQPValue::LongInt(delivery_limit));
    let options = QueueDeclareOptions { durable: true, ..Default::default() };
    Ok(channel.queue_declare(name.into(), options, arguments).await?)
}

fn is_valid_prefix(prefix: &str) -> bool {
    (1..=MAX_PREFIX_BYTES).contains(&prefix.len())
        && prefix.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
        && prefix.split('.').next() != Some("amq")
}

fn advice(fault: &Fault) -> &'static str {
    let refusal = match fault {
        Fault::Amqp(error) => match error.kind() {
            ErrorKind::ProtocolError(refusal) => refusal,
            _ => return REACH_ADVICE,
        },
        Fault::Silent(_) => return REACH_ADVICE,
        Fault::Returned => return "it is declared again on the next try",
        Fault::Unconfirmed => return "check the broker's log, and any policy that limits the queue's length",
        Fault::Blocked => return "free memory or disk space on the broker to clear its alarm",
    };
    match refusal.kind() {
        AMQPErrorKind::Soft(AMQPSoftError::ACCESSREFUSED) => {
            "check the user and password in GRADEFLEET_AMQP_URL, and that the user may configure, write and read \
             these queues"
        }
        AMQPErrorKind::Hard(AMQPHardError::NOTALLOWED) => {
            "check that the virtual host in GRADEFLEET_AMQP_URL exists and that the user may use it"
        }
        AMQPErrorKind::Soft(AMQPSoftError::PRECONDITIONFAILED) if refusal.get_message().as_str().contains("size") => {
            "raise the broker's max_message_size"
        }
        AMQPErrorKind::Soft(AMQPSoftError::PRECONDITIONFAILED) => {
            "a queue of that name has other settings: delete it, or choose another prefix"
        }
        _ => REACH_ADVICE,
    }
}
