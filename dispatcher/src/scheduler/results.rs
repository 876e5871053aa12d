//! Hands the workers' reports to the writer, which acknowledges each once it is stored.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use gradefleet_transport::messages::{Unreadable, decode};
use gradefleet_transport::{Backoff, Delivery, Queue, QueueName};

use super::{Op, Scheduler};

const PREFETCH: u16 = 512;

/// Returns, with the reason, only once a report has shown that the workers are of a newer version.
pub(super) async fn consume(queue: Arc<dyn Queue>, scheduler: Scheduler) -> String {
    let mut backoff = Backoff::new(Duration::from_millis(100), Duration::from_secs(3));
    let mut complained = false;
    loop {
        match queue.consume(QueueName::Results, PREFETCH).await {
            Ok(mut consumer) => {
                tracing::info!("taking results");
                backoff.reset();
                scheduler.conditions.note_trouble();
                scheduler.conditions.broker_up.store(true, Relaxed);
                scheduler.wake();
                while let Some(Delivery { body, receipt, .. }) = consumer.next().await {
                    match decode(&body) {
                        Ok(report) => scheduler.send(Op::Report(report, receipt)).await,
                        Err(newer @ Unreadable::Newer { .. }) => {
                            consumer.cancel().await;
                            receipt.requeue().await;
                            return newer.to_string();
                        }
                        Err(error) => {
                            tracing::error!("dropping a result, whose job will be sent again: {error}");
                            receipt.ack().await;
                        }
                    }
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
