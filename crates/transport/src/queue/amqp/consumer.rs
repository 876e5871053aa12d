//! A subscription and its receipts. Each holds the channel, which lapin closes when the last of them is dropped.

use async_trait::async_trait;
use futures::StreamExt;
use lapin::options::{BasicAckOptions, BasicCancelOptions, BasicConsumeOptions, BasicNackOptions, BasicQosOptions};
use lapin::types::FieldTable;
use lapin::{Acker, BasicProperties, Channel};
use tokio::runtime::Handle;

use super::REQUEST_TIMEOUT;
use super::broker::Fault;
use crate::queue::{Consumer, Delivery, Receipt, Settle};

const REQUEUE: BasicNackOptions = BasicNackOptions { multiple: false, requeue: true };

pub(super) struct AmqpConsumer(Option<Subscription>);

struct Subscription {
    deliveries: lapin::Consumer,
    channel: Channel,
}

impl AmqpConsumer {
    pub async fn subscribe(channel: Channel, queue: &str, prefetch: u16) -> Result<Self, Fault> {
        channel.basic_qos(prefetch, BasicQosOptions::default()).await?;
        let options = BasicConsumeOptions::default();
        let deliveries = channel.basic_consume(queue.into(), "".into(), options, FieldTable::default()).await?;
        Ok(Self(Some(Subscription { deliveries, channel })))
    }

    pub async fn next_with_properties(&mut self) -> Option<(Delivery, BasicProperties)> {
        let subscription = self.0.as_mut()?;
        match subscription.deliveries.next().await {
            // What was prefetched on a channel now lost has gone back to the queue, and is another consumer's to do.
            Some(Ok(delivery)) if subscription.channel.status().connected() => {
                let receipt = AmqpReceipt(Some((delivery.acker, subscription.channel.clone())));
                let receipt = Receipt(Box::new(receipt));
                let (body, redelivered) = (delivery.data, delivery.redelivered);
                return Some((Delivery { body, redelivered, receipt }, delivery.properties));
            }
            Some(Err(error)) => tracing::debug!(%error, "a subscription to RabbitMQ was lost"),
            Some(Ok(_)) | None => {}
        }
        self.0 = None;
        None
    }
}

#[async_trait]
impl Consumer for AmqpConsumer {
    async fn next(&mut self) -> Option<Delivery> {
        self.next_with_properties().await.map(|(delivery, _)| delivery)
    }

    async fn cancel(&mut self) {
        if let Some(subscription) = self.0.take() {
            subscription.end().await;
        }
    }
}

impl Drop for AmqpConsumer {
    fn drop(&mut self) {
        if let Some(subscription) = self.0.take() {
            in_background(subscription.end());
        }
    }
}

impl Subscription {
    /// Prefetched messages are handed back one by one, since a receipt may keep the channel open for a long time.
    async fn end(mut self) {
        best_effort("cancel a subscription", async {
            self.channel.basic_cancel(self.deliveries.tag(), BasicCancelOptions::default()).await?;
            while let Some(delivery) = self.deliveries.next().await {
                delivery?.acker.nack(REQUEUE).await?;
            }
            Ok(())
        })
        .await;
    }
}

struct AmqpReceipt(Option<(Acker, Channel)>);

#[async_trait]
impl Settle for AmqpReceipt {
    async fn ack(mut self: Box<Self>) {
        if let Some((acker, _channel)) = self.0.take() {
            best_effort("acknowledge a message", acker.ack(BasicAckOptions::default())).await;
        }
    }

    async fn requeue(mut self: Box<Self>) {
        if let Some(unsettled) = self.0.take() {
            hand_back(unsettled).await;
        }
    }
}

impl Drop for AmqpReceipt {
    fn drop(&mut self) {
        if let Some(unsettled) = self.0.take() {
            in_background(hand_back(unsettled));
        }
    }
}

async fn hand_back((acker, _channel): (Acker, Channel)) {
    best_effort("hand a message back", acker.nack(REQUEUE)).await;
}

/// For requests that fail only with their channel, whose end hands back all that it held.
async fn best_effort<T>(action: &str, request: impl Future<Output = lapin::Result<T>>) {
    let fault = match tokio::time::timeout(REQUEST_TIMEOUT, request).await {
        Ok(Ok(_)) => return,
        Ok(Err(error)) => Fault::Amqp(error),
        Err(_) => Fault::Silent(REQUEST_TIMEOUT),
    };
    tracing::debug!(%fault, "could not {action}");
}

/// Without a runtime the work is dropped, and with it a hold on the channel.
fn in_background(work: impl Future<Output = ()> + Send + 'static) {
    if let Ok(runtime) = Handle::try_current() {
        runtime.spawn(work);
    }
}
