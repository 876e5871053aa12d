//! The worker's side of the broker: subscriptions, reports and heartbeats.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use gradefleet_transport::messages::{Lane, Report, encode};
use gradefleet_transport::{Backoff, QueueName};

use crate::{CHECK_PREFETCH, Shared};

/// Short enough that a worker is heard again, after an outage, before the dispatcher gives its jobs up.
fn backoff() -> Backoff {
    Backoff::new(Duration::from_millis(100), Duration::from_secs(3))
}

impl Shared {
    pub(crate) async fn take_jobs(self: Arc<Self>, lane: Lane) {
        // A model is taken only when a slot is free, so that it never waits here while another worker is idle.
        let prefetch = if lane == Lane::Solve { self.slots } else { CHECK_PREFETCH };
        let (mut backoff, mut complained) = (backoff(), false);
        while let Some(subscription) =
            self.stopping.run_until_cancelled(self.queue.consume(lane.queue(), prefetch)).await
        {
            match subscription {
                Ok(mut consumer) => {
                    tracing::info!(lane = lane.as_str(), "taking jobs");
                    backoff.reset();
                    complained = false;
                    self.subscribed[lane as usize].store(true, Relaxed);
                    while let Some(Some(delivery)) = self.stopping.run_until_cancelled(consumer.next()).await {
                        self.jobs.spawn(self.clone().handle(lane, delivery));
                    }
                    self.subscribed[lane as usize].store(false, Relaxed);
                    consumer.cancel().await;
                }
                Err(error) if !std::mem::replace(&mut complained, true) => tracing::warn!("{error}; trying again"),
                Err(_) => {}
            }
            self.stopping.run_until_cancelled(backoff.wait()).await;
        }
    }

    /// Returns once the broker has confirmed it, however long that takes.
    pub(crate) async fn report(&self, report: &Report) {
        let (bodies, mut backoff) = ([encode(report)], backoff());
        while let Err(error) = self.queue.publish(QueueName::Results, &bodies).await {
            tracing::debug!("cannot report yet: {error}");
            backoff.wait().await;
        }
    }

    pub(crate) async fn send_heartbeats(self: Arc<Self>) {
        while self.grace_expired.run_until_cancelled(tokio::time::sleep(self.tuning.heartbeat)).await.is_some() {
            let held: Vec<String> = self.held.lock().keys().cloned().collect();
            if !held.is_empty() {
                // The next heartbeat makes up for one that is lost.
                let _ = self.queue.publish(QueueName::Results, &[encode(&Report::Holding(held))]).await;
            }
        }
    }
}
