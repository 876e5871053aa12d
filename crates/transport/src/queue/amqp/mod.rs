//! Quorum queues on RabbitMQ.

mod broker;
mod consumer;
mod intake;
mod link;

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use lapin::options::{BasicPublishOptions, BasicQosOptions};
use lapin::{BasicProperties, Channel, Confirmation};

use self::broker::{Broker, Fault};
use self::consumer::AmqpConsumer;
pub use self::intake::{AmqpIntake, ReplyAddress, Request, Requests};
use self::link::{Dialer, Link};
use super::{Consumer, Occupancy, Queue, QueueName, TransportError};

/// For connecting, and for each request that carries no messages.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(10);
/// For sending one batch and getting all its confirms.
const PUBLISH_TIMEOUT: Duration = Duration::from_secs(30);
const PERSISTENT: u8 = 2;

/// The durable queues `PREFIX.check`, `PREFIX.solve` and `PREFIX.results`.
///
/// It connects on first use, and again on the next call after a loss. Publishing has a connection of its own, because
/// a broker that is short of memory stops reading from publishers, and acknowledgements must still get through.
pub struct AmqpQueue {
    broker: Arc<Broker>,
    publishing: Dialer,
    consuming: Dialer,
}

impl AmqpQueue {
    /// Checks the settings and connects to nothing. A `heartbeat` in the URL's query wins over the argument.
    pub fn new(url: &str, prefix: &str, heartbeat: Duration) -> Result<Self, TransportError> {
        let broker = Arc::new(Broker::new(url, prefix, heartbeat)?);
        Ok(Self {
            publishing: Dialer::new(broker.clone(), "publishing"),
            consuming: Dialer::new(broker.clone(), "consuming"),
            broker,
        })
    }

    /// Runs `work` under a deadline, and retires the link if a new one might do better.
    async fn attempt<T>(
        &self,
        link: &Link,
        action: &str,
        limit: Duration,
        work: impl Future<Output = Result<T, Fault>>,
    ) -> Result<T, TransportError> {
        let outcome = match link.is_blocked() {
            true => Err(Fault::Blocked),
            false => tokio::time::timeout(limit, work).await.unwrap_or(Err(Fault::Silent(limit))),
        };
        outcome.map_err(|fault| {
            // A new connection would be blocked too, and the broker would keep every abandoned one.
            let fault = if link.is_blocked() { Fault::Blocked } else { fault };
            if matches!(fault, Fault::Silent(_) | Fault::Returned) {
                link.retire();
            }
            self.broker.explain(action, &fault)
        })
    }

    async fn counts(&self, queue: QueueName) -> Result<lapin::Queue, TransportError> {
        let link = self.consuming.link().await?;
        let count = link.with_channel(async |channel| self.broker.declare(&channel, queue).await);
        self.attempt(&link, &format!("count `{}`", self.broker.queue_name(queue)), REQUEST_TIMEOUT, count).await
    }

    async fn ping(&self, dialer: &Dialer) -> Result<(), TransportError> {
        let link = dialer.link().await?;
        // Setting a prefetch is the cheapest request that gets an answer.
        let ping = link.with_channel(async |channel| Ok(channel.basic_qos(1, BasicQosOptions::default()).await?));
        self.attempt(&link, "be used", REQUEST_TIMEOUT, ping).await
    }
}

#[async_trait]
impl Queue for AmqpQueue {
    async fn publish(&self, queue: QueueName, bodies: &[Vec<u8>]) -> Result<(), TransportError> {
        if bodies.is_empty() {
            return Ok(());
        }
        let link = self.publishing.link().await?;
        let name = self.broker.queue_name(queue);
        let send = link.with_channel(async |channel| publish_confirmed(&channel, &name, bodies).await);
        self.attempt(&link, &format!("publish to `{name}`"), PUBLISH_TIMEOUT, send).await
    }

    async fn consume(&self, queue: QueueName, prefetch: u16) -> Result<Box<dyn Consumer>, TransportError> {
        let link = self.consuming.link().await?;
        let name = self.broker.queue_name(queue);
        let subscribe = async {
            let channel = link.open_channel().await?;
            // The last subscription may have ended because the queue was deleted.
            self.broker.declare(&channel, queue).await?;
            AmqpConsumer::subscribe(channel, &name, prefetch.max(1)).await
        };
        Ok(Box::new(self.attempt(&link, &format!("consume from `{name}`"), REQUEST_TIMEOUT, subscribe).await?))
    }

    async fn depth(&self, queue: QueueName) -> Result<u64, TransportError> {
        Ok(self.counts(queue).await?.message_count().into())
    }

    async fn occupancy(&self, queue: QueueName) -> Result<Occupancy, TransportError> {
        let counts = self.counts(queue).await?;
        // Both come from one answer of the queue's leader, so a consumer proves that it has answered.
        Ok(match (counts.message_count(), counts.consumer_count()) {
            (0, 0) => Occupancy::Unknown,
            (0, _) => Occupancy::Drained,
            _ => Occupancy::Waiting,
        })
    }

    async fn check(&self) -> Result<(), TransportError> {
        tokio::try_join!(self.ping(&self.publishing), self.ping(&self.consuming)).map(drop)
    }
}

/// Sends all the bodies before it waits for any confirm.
///
/// The channel must carry no other batch meanwhile: lapin pins a returned message on whichever confirm comes next, so
/// the batch that lost it could pass.
async fn publish_confirmed(channel: &Channel, queue: &str, bodies: &[Vec<u8>]) -> Result<(), Fault> {
    let options = BasicPublishOptions { mandatory: true, ..Default::default() };
    let mut confirms = Vec::with_capacity(bodies.len());
    for body in bodies {
        let properties = BasicProperties::default().with_delivery_mode(PERSISTENT);
        confirms.push(channel.basic_publish("".into(), queue.into(), options, body, properties).await?);
    }
    for confirm in confirms {
        match confirm.await? {
            Confirmation::Ack(None) => {}
            Confirmation::Ack(Some(_)) | Confirmation::Nack(Some(_)) => return Err(Fault::Returned),
            Confirmation::Nack(None) | Confirmation::NotRequested => return Err(Fault::Unconfirmed),
        }
    }
    Ok(())
}
