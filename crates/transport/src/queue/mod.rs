//! Queues that deliver each message at least once.

mod amqp;
mod memory;

use std::fmt;

use async_trait::async_trait;
use strum::{Display, IntoStaticStr, VariantArray};

pub use amqp::{AmqpIntake, AmqpQueue, ReplyAddress, Request, Requests};
pub use memory::MemoryQueue;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, IntoStaticStr, VariantArray, Display)]
#[strum(serialize_all = "snake_case")]
pub enum QueueName {
    /// Quick jobs, which must never wait behind a model.
    Check,
    /// Jobs that run a model.
    Solve,
    /// What workers send back.
    Results,
}

impl QueueName {
    pub const ALL: [Self; 3] = *Self::VARIANTS.as_array().expect("every variant is counted");

    pub fn as_str(self) -> &'static str {
        self.into()
    }
}

/// Says which service failed, where it is and what to do about it. It never holds a password.
#[derive(Debug, Clone, thiserror::Error)]
#[error("RabbitMQ at {place}: {problem}; {advice}")]
pub struct TransportError {
    place: String,
    problem: String,
    advice: &'static str,
}

/// What a queue's counts prove.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Occupancy {
    /// Messages wait for a consumer.
    Waiting,
    /// Every message that it had has gone to a consumer, or is lost.
    Drained,
    /// It shows no message and no consumer. So does a full quorum queue whose leader is missing or slow.
    Unknown,
}

#[async_trait]
pub trait Queue: Send + Sync {
    /// Succeeds only once the queue has stored every body, and ends in bounded time. After an error any of them may
    /// still be delivered, so receivers must bear repeats.
    async fn publish(&self, queue: QueueName, bodies: &[Vec<u8>]) -> Result<(), TransportError>;

    /// Subscribes. The consumer holds at most `prefetch` unsettled deliveries; 0 counts as 1.
    async fn consume(&self, queue: QueueName, prefetch: u16) -> Result<Box<dyn Consumer>, TransportError>;

    /// How many messages wait for a consumer. Those delivered and not yet settled do not count.
    /// A broker in trouble may say 0, so nothing may be concluded from that: ask for the [`Self::occupancy`].
    async fn depth(&self, queue: QueueName) -> Result<u64, TransportError>;

    async fn occupancy(&self, queue: QueueName) -> Result<Occupancy, TransportError>;

    /// Whether the queue can be used now.
    async fn check(&self) -> Result<(), TransportError>;
}

#[async_trait]
pub trait Consumer: Send {
    /// The next delivery, or `None` once the subscription is lost or cancelled. Dropping the future loses nothing.
    async fn next(&mut self) -> Option<Delivery>;

    /// Ends the subscription and hands back what `next` has not yet returned. Receipts already given out stay usable.
    async fn cancel(&mut self);
}

#[derive(Debug)]
pub struct Delivery {
    pub body: Vec<u8>,
    /// The message went to a consumer before, which may or may not have looked at it.
    pub redelivered: bool,
    pub receipt: Receipt,
}

/// The duty to settle one delivery. It outlives its consumer, and dropping it hands the message back.
///
/// Settling has no result: if it is lost, the message is delivered again.
pub struct Receipt(Box<dyn Settle>);

impl Receipt {
    /// Removes the message from the queue for good.
    pub async fn ack(self) {
        self.0.ack().await;
    }

    /// Hands the message back, to be delivered again at once.
    pub async fn requeue(self) {
        self.0.requeue().await;
    }
}

impl fmt::Debug for Receipt {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Receipt").finish_non_exhaustive()
    }
}

#[async_trait]
trait Settle: Send + Sync {
    async fn ack(self: Box<Self>);
    async fn requeue(self: Box<Self>);
}
