//! The worker's side of the broker: subscriptions, reports and heartbeats.
//!
//! A job is acknowledged once its report is confirmed, or once it has been here for [`LONG_JOB`]. A broker takes back
//! all that a consumer holds when one job passes its `consumer_timeout`, and the heartbeats guard a long job anyway.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use gradefleet_transport::messages::{CHECK_PREFETCH, Lane, Report, encode};
use gradefleet_transport::{Backoff, Consumer, Delivery, QueueName};
use tokio::time::timeout;

use crate::Shared;

const LONG_JOB: Duration = Duration::from_secs(2);
/// With more reports than this waiting, no dispatcher is reading, and an idle worker adds none.
const MOST_UNREAD_REPORTS: u64 = 1000;

/// Short enough that a worker is heard again, after an outage, before the dispatcher gives its jobs up.
fn backoff() -> Backoff {
    Backoff::new(Duration::from_millis(100), Duration::from_secs(3))
}

impl Shared {
    pub(crate) async fn take_checks(self: Arc<Self>) {
        while let Some(mut consumer) = self.subscribe(Lane::Check, CHECK_PREFETCH).await {
            while let Some(delivery) = self.next_delivery(Lane::Check, &mut *consumer).await {
                self.jobs.spawn(self.clone().handle_check(delivery));
            }
            consumer.cancel().await;
        }
    }

    async fn handle_check(self: Arc<Self>, Delivery { body, redelivered, receipt }: Delivery) {
        let mut job = self.jobs.spawn(self.clone().handle(Lane::Check, body, redelivered));
        let turned_long = async {
            tokio::time::sleep(LONG_JOB).await;
            self.long_checks.acquire().await
        };
        tokio::select! {
            _ = &mut job => receipt.ack().await,
            _room = turned_long => {
                receipt.ack().await;
                let _ = job.await;
            }
        }
    }

    /// A slot subscribes only while it is free, so that a model never waits here while another worker is idle.
    pub(crate) async fn take_models(self: Arc<Self>, slot: u16) {
        while self.stopping.run_until_cancelled(self.throttle.wait_until(slot, true)).await.is_some()
            && let Some(mut consumer) = self.subscribe(Lane::Solve, 1).await
        {
            self.take_models_while_quick(slot, &mut *consumer).await;
            consumer.cancel().await;
        }
    }

    async fn take_models_while_quick(self: &Arc<Self>, slot: u16, consumer: &mut dyn Consumer) {
        loop {
            let delivery = tokio::select! {
                delivery = self.next_delivery(Lane::Solve, consumer) => delivery,
                () = self.throttle.wait_until(slot, false) => None,
            };
            let Some(Delivery { body, redelivered, receipt }) = delivery else { return };
            let mut job = self.jobs.spawn(self.clone().handle(Lane::Solve, body, redelivered));
            let is_done = timeout(LONG_JOB, &mut job).await.is_ok();
            if is_done && self.throttle.is_open(slot) && !self.stopping.is_cancelled() {
                receipt.ack().await;
                continue;
            }
            // In this order, since the acknowledgement makes room for the next model.
            consumer.cancel().await;
            receipt.ack().await;
            if !is_done {
                let _ = job.await;
            }
            return;
        }
    }

    /// Tries until it succeeds. It gives nothing once the worker is stopping.
    async fn subscribe(&self, lane: Lane, prefetch: u16) -> Option<Box<dyn Consumer>> {
        let subscribed = &self.subscribed[lane as usize];
        let mut backoff = backoff();
        let mut has_complained = false;
        loop {
            match self.stopping.run_until_cancelled(self.queue.consume(lane.queue(), prefetch)).await? {
                Ok(consumer) => {
                    if !subscribed.swap(true, Relaxed) {
                        tracing::info!(lane = lane.as_str(), "taking jobs");
                    }
                    return Some(consumer);
                }
                Err(error) if !std::mem::replace(&mut has_complained, true) => tracing::warn!("{error}; trying again"),
                Err(_) => {}
            }
            subscribed.store(false, Relaxed);
            self.stopping.run_until_cancelled(backoff.wait()).await?;
        }
    }

    /// It gives nothing once the subscription is lost, or the worker is stopping.
    async fn next_delivery(&self, lane: Lane, consumer: &mut dyn Consumer) -> Option<Delivery> {
        let delivery = self.stopping.run_until_cancelled(consumer.next()).await?;
        if delivery.is_none() {
            self.subscribed[lane as usize].store(false, Relaxed);
            self.stopping.run_until_cancelled(backoff().wait()).await;
        }
        delivery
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
        while !self.grace_expired.is_cancelled() {
            self.send_heartbeat().await;
            tokio::time::sleep(self.tuning.heartbeat).await;
        }
    }

    /// The next heartbeat makes up for one that is lost.
    pub(crate) async fn send_heartbeat(&self) {
        let is_idle = self.held.lock().is_empty();
        if is_idle && !self.queue.depth(QueueName::Results).await.is_ok_and(|depth| depth < MOST_UNREAD_REPORTS) {
            return;
        }
        let jobs = self.held.lock().keys().cloned().collect();
        let slots = if self.stopping.is_cancelled() { 0 } else { self.throttle.open_slots(self.throttle.level()) };
        let heartbeat = Report::Heartbeat { worker: self.name.clone(), slots, jobs };
        let _ = self.queue.publish(QueueName::Results, &[encode(&heartbeat)]).await;
    }
}
