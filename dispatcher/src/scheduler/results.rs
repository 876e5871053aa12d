//! Hands the workers' reports to the writer, which acknowledges each once it is stored.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use gradefleet_transport::messages::{Unreadable, decode};
use gradefleet_transport::{Backoff, Delivery, QueueName};

use super::{Op, Scheduler};

const PREFETCH: u16 = 512;
const PAUSE_FOR_NEWER_READER: Duration = Duration::from_secs(1);

pub(super) async fn consume(scheduler: Arc<Scheduler>) {
    let mut backoff = Backoff::new(Duration::from_millis(100), Duration::from_secs(3));
    let mut complained = false;
    loop {
        match scheduler.queue.consume(QueueName::Results, PREFETCH).await {
            Ok(mut consumer) => {
                tracing::info!("taking results");
                backoff.reset();
                scheduler.conditions.trouble_at.store(scheduler.ledger.now(), Relaxed);
                scheduler.conditions.broker_up.store(true, Relaxed);
                scheduler.wake();
                while let Some(delivery) = consumer.next().await {
                    pass_on(&scheduler, delivery).await;
                }
                scheduler.conditions.broker_failed(&"the connection to the broker was lost");
            }
            Err(error) => {
                if !std::mem::replace(&mut complained, true) {
                    tracing::warn!("{error}; trying again");
                }
                scheduler.conditions.broker_failed(&error);
            }
        }
        backoff.wait().await;
    }
}

pub(super) fn leave_for_newer(receipt: gradefleet_transport::Receipt) {
    tokio::spawn(async {
        tokio::time::sleep(PAUSE_FOR_NEWER_READER).await;
        receipt.requeue().await;
    });
}

async fn pass_on(scheduler: &Scheduler, Delivery { body, receipt, .. }: Delivery) {
    match decode(&body) {
        Ok(report) => drop(scheduler.ops.send(Op::Report(report, receipt)).await),
        Err(error @ Unreadable::Newer { .. }) => {
            tracing::warn!("leaving a result for a newer dispatcher: {error}");
            leave_for_newer(receipt);
        }
        Err(error) => {
            tracing::error!("dropping a result, whose job will be sent again: {error}");
            receipt.ack().await;
        }
    }
}
