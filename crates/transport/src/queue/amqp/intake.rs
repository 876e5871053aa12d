//! The way in for backends that publish their submissions, and the way back for the replies.

use std::time::Duration;

use lapin::options::{BasicPublishOptions, ExchangeDeclareOptions, QueueBindOptions};
use lapin::types::{FieldTable, ShortString};
use lapin::{BasicProperties, Channel, Confirmation, ExchangeKind};

use super::broker::{Fault, declare_quorum_queue};
use super::consumer::AmqpConsumer;
use super::{AmqpQueue, PERSISTENT, PUBLISH_TIMEOUT, REQUEST_TIMEOUT};
use crate::{Consumer, Receipt, TransportError};

/// Only a lost subscription uses up a delivery. This ends a message that breaks every connection that it reaches.
/// Keep it above the prefetch: each such message costs those fetched with it a delivery too.
const DELIVERY_LIMIT: i32 = 100;
const DIRECT_REPLY_TO: &str = "amq.rabbitmq.reply-to.";

/// The exchange `PREFIX.submit` and its queue `PREFIX.submissions`.
///
/// It has connections of its own, so that nothing that a backend sends can disturb jobs and results.
pub struct AmqpIntake(AmqpQueue);

/// What a backend published.
pub struct Request {
    pub body: Vec<u8>,
    pub message_id: Option<String>,
    pub reply: Option<ReplyAddress>,
    pub receipt: Receipt,
}

#[derive(Debug, Clone)]
pub struct ReplyAddress {
    pub queue: String,
    pub correlation_id: Option<String>,
}

pub struct Requests(AmqpConsumer);

impl AmqpIntake {
    /// Checks the settings and connects to nothing.
    pub fn new(url: &str, prefix: &str, heartbeat: Duration) -> Result<Self, TransportError> {
        AmqpQueue::new(url, prefix, heartbeat).map(Self)
    }

    /// Declares the exchange and the queue if they are missing, and subscribes.
    pub async fn consume(&self, prefetch: u16) -> Result<Requests, TransportError> {
        let link = self.0.consuming.link().await?;
        let (exchange, queue) = (self.0.broker.queue_name("submit"), self.0.broker.queue_name("submissions"));
        let subscribe = async {
            let channel = link.open_channel().await?;
            declare_quorum_queue(&channel, &queue, DELIVERY_LIMIT).await?;
            let durable = ExchangeDeclareOptions { durable: true, ..Default::default() };
            let (from, to) = (ShortString::from(exchange), ShortString::from(queue.as_str()));
            channel.exchange_declare(from.clone(), ExchangeKind::Fanout, durable, FieldTable::default()).await?;
            channel.queue_bind(to, from, "".into(), QueueBindOptions::default(), FieldTable::default()).await?;
            AmqpConsumer::subscribe(channel, &queue, prefetch).await
        };
        self.0.attempt(&link, &format!("consume from `{queue}`"), REQUEST_TIMEOUT, subscribe).await.map(Requests)
    }

    /// Replies go out with our permissions, so an address must not lead them in among the jobs or the results.
    pub fn may_reply_to(&self, address: &ReplyAddress) -> bool {
        !address.queue.starts_with(&self.0.broker.queue_name("")) && !address.queue.contains(char::is_control)
    }

    /// Whether a queue took it. An error means that the broker could not be asked.
    pub async fn reply(&self, to: &ReplyAddress, content_type: &str, body: &[u8]) -> Result<bool, TransportError> {
        if !self.may_reply_to(to) {
            return Ok(false);
        }
        let link = self.0.publishing.link().await?;
        let send = link.with_channel(async |channel| publish_reply(&channel, to, content_type, body).await);
        self.0.attempt(&link, "publish a reply", PUBLISH_TIMEOUT, send).await
    }
}

async fn publish_reply(channel: &Channel, to: &ReplyAddress, content_type: &str, body: &[u8]) -> Result<bool, Fault> {
    let mut properties =
        BasicProperties::default().with_delivery_mode(PERSISTENT).with_content_type(content_type.into());
    if let Some(id) = to.correlation_id.as_ref().and_then(|id| ShortString::try_new(id).ok()) {
        properties = properties.with_correlation_id(id);
    }
    // RabbitMQ may report a direct reply as unroutable although it delivers it.
    let options = BasicPublishOptions { mandatory: !to.queue.starts_with(DIRECT_REPLY_TO), ..Default::default() };
    let confirm = channel.basic_publish("".into(), to.queue.as_str().into(), options, body, properties).await?;
    Ok(matches!(confirm.await?, Confirmation::Ack(None)))
}

impl Requests {
    /// The next one, or `None` once the subscription is lost or cancelled. Dropping the future loses nothing.
    pub async fn next(&mut self) -> Option<Request> {
        let (delivery, properties) = self.0.next_with_properties().await?;
        let text = |value: &Option<ShortString>| value.as_ref().map(ToString::to_string).filter(|it| !it.is_empty());
        let correlation_id = text(properties.correlation_id());
        Some(Request {
            body: delivery.body,
            message_id: text(properties.message_id()),
            reply: text(properties.reply_to()).map(|queue| ReplyAddress { queue, correlation_id }),
            receipt: delivery.receipt,
        })
    }

    /// Hands back what `next` has not yet returned. Receipts already given out stay usable.
    pub async fn cancel(&mut self) {
        self.0.cancel().await;
    }
}
