//! The queue of a single process. It keeps nothing across a restart; the ledger sends lost jobs again.

use std::collections::VecDeque;
use std::sync::Arc;

use async_trait::async_trait;
use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::{Consumer, Delivery, Occupancy, Queue, QueueName, Receipt, Settle, TransportError};

/// Clones share their messages.
#[derive(Clone, Default)]
pub struct MemoryQueue {
    lanes: [Arc<Lane>; QueueName::ALL.len()],
}

struct Lane {
    ready: Mutex<VecDeque<Message>>,
    /// One permit for each ready message, so that waiting consumers take turns.
    unclaimed: Semaphore,
}

struct Message {
    body: Vec<u8>,
    redelivered: bool,
}

impl Default for Lane {
    fn default() -> Self {
        Self { ready: Mutex::default(), unclaimed: Semaphore::new(0) }
    }
}

#[async_trait]
impl Queue for MemoryQueue {
    async fn publish(&self, queue: QueueName, bodies: &[Vec<u8>]) -> Result<(), TransportError> {
        let lane = &self.lanes[queue as usize];
        lane.ready.lock().extend(bodies.iter().map(|body| Message { body: body.clone(), redelivered: false }));
        lane.unclaimed.add_permits(bodies.len());
        Ok(())
    }

    async fn consume(&self, queue: QueueName, prefetch: u16) -> Result<Box<dyn Consumer>, TransportError> {
        let room = Arc::new(Semaphore::new(prefetch.max(1).into()));
        Ok(Box::new(MemoryConsumer { lane: self.lanes[queue as usize].clone(), room }))
    }

    async fn depth(&self, queue: QueueName) -> Result<u64, TransportError> {
        Ok(self.lanes[queue as usize].ready.lock().len() as u64)
    }

    async fn occupancy(&self, queue: QueueName) -> Result<Occupancy, TransportError> {
        Ok(if self.depth(queue).await? > 0 { Occupancy::Waiting } else { Occupancy::Drained })
    }

    async fn check(&self) -> Result<(), TransportError> {
        Ok(())
    }
}

struct MemoryConsumer {
    lane: Arc<Lane>,
    /// What is left of the prefetch. Closed on cancel.
    room: Arc<Semaphore>,
}

#[async_trait]
impl Consumer for MemoryConsumer {
    async fn next(&mut self) -> Option<Delivery> {
        let room = self.room.clone().acquire_owned().await.ok()?;
        self.lane.unclaimed.acquire().await.ok()?.forget();
        // Nothing is awaited from here on, so a dropped future cannot lose the message.
        let Message { body, redelivered } = self.lane.ready.lock().pop_front()?;
        let receipt = MemoryReceipt { lane: self.lane.clone(), unacked: Some(body.clone()), _room: room };
        Some(Delivery { body, redelivered, receipt: Receipt(Box::new(receipt)) })
    }

    async fn cancel(&mut self) {
        self.room.close();
    }
}

struct MemoryReceipt {
    lane: Arc<Lane>,
    unacked: Option<Vec<u8>>,
    _room: OwnedSemaphorePermit,
}

#[async_trait]
impl Settle for MemoryReceipt {
    async fn ack(mut self: Box<Self>) {
        self.unacked = None;
    }

    async fn requeue(self: Box<Self>) {
        drop(self);
    }
}

impl Drop for MemoryReceipt {
    fn drop(&mut self) {
        if let Some(body) = self.unacked.take() {
            self.lane.ready.lock().push_front(Message { body, redelivered: true });
            self.lane.unclaimed.add_permits(1);
        }
    }
}
