//! Finds jobs that the broker or a worker has lost.
//!
//! Waiting proves nothing: at a deadline a job may wait for long. A job is lost if it must have left its queue, because
//! that drained or a later job overtook it, and no worker has spoken of it for a while since.
//! Only a queue with a consumer can be known to have drained, and with none there is no hurry.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use gradefleet_ledger::Ledger;
use gradefleet_transport::messages::Lane;
use gradefleet_transport::{Occupancy, Queue, QueueName, TransportError};
use tokio::time::Instant;

use super::{Census, Op, Scheduler};
use crate::metrics::Metrics;

const INTERVAL: Duration = Duration::from_millis(500);
/// A connection that the network dropped in silence would otherwise end all sweeping.
const COUNTING_TIMEOUT: Duration = Duration::from_secs(10);
/// RabbitMQ waits this long for a queue's leader, and then answers that the queue has nothing.
const LEADER_TIMEOUT: Duration = Duration::from_millis(250);

#[derive(Debug, Clone, Copy)]
pub(super) struct Sweep {
    /// By lane.
    pub left_if_sent_before: [i64; 2],
    pub heard_before: i64,
}

impl Sweep {
    /// For a queue that is known to be empty, with no worker alive.
    pub const EVERYTHING: Self = Self { left_if_sent_before: [i64::MAX; 2], heard_before: i64::MAX };
}

pub(super) struct Sweeper {
    pub ledger: Ledger,
    pub queue: Arc<dyn Queue>,
    pub silence: Duration,
    pub metrics: Arc<Metrics>,
    pub scheduler: Scheduler,
}

impl Sweeper {
    pub async fn run(self) {
        // What was known at each recent round, oldest first. Only knowledge as old as the silence may be acted on.
        let mut history: VecDeque<Sweep> = VecDeque::new();
        let mut left = [0; 2];
        let silence = self.silence.as_millis() as i64;
        loop {
            tokio::time::sleep(INTERVAL).await;
            let confirmed = std::mem::take(&mut *self.scheduler.conditions.confirmed.lock());
            if !confirmed.is_empty() {
                self.scheduler.send(Op::Confirmed(confirmed)).await;
            }
            self.take_census().await;
            let observed_at = self.ledger.now();
            let mut op = Op::Wake;
            match self.observe(&mut left, observed_at).await {
                Err(error) => self.scheduler.conditions.broker_failed(&error),
                Ok(results) => {
                    self.scheduler.conditions.broker_up.store(true, Relaxed);
                    // After a pause of this process, heartbeats may be on their way that no queue shows.
                    if history
                        .back()
                        .is_some_and(|last| observed_at - last.heard_before > silence / 2 + INTERVAL.as_millis() as i64)
                    {
                        self.scheduler.conditions.trouble_at.store(observed_at, Relaxed);
                    }
                    history.push_back(Sweep { left_if_sent_before: left, heard_before: observed_at });
                    while let Some(old) = history.pop_front_if(|old| old.heard_before < observed_at - silence) {
                        if results == Occupancy::Drained
                            && self.scheduler.conditions.trouble_at.load(Relaxed) < old.heard_before
                        {
                            op = Op::Sweep(old);
                        }
                    }
                }
            }
            // Either way the writer then sends the jobs whose delay has passed.
            self.scheduler.send(op).await;
        }
    }

    /// Moves `left` forward, and says whether there are results that no dispatcher has taken.
    async fn observe(&self, left: &mut [i64; 2], observed_at: i64) -> Result<Occupancy, TransportError> {
        let mut is_stalled = false;
        for lane in Lane::ALL {
            let asked = Instant::now();
            let occupancy = self.queue.occupancy(lane.queue()).await?;
            is_stalled |= occupancy == Occupancy::Unknown && asked.elapsed() >= LEADER_TIMEOUT;
            let overtaken_at = self.scheduler.conditions.overtaken_at[lane as usize].load(Relaxed);
            left[lane as usize] =
                if occupancy == Occupancy::Drained { observed_at } else { left[lane as usize].max(overtaken_at) };
        }
        // This dispatcher consumes the results, so a queue of them that answers shows a consumer.
        let results = self.queue.occupancy(QueueName::Results).await?;
        // A stalled queue keeps back confirms or heartbeats, so the silence meanwhile means nothing.
        if is_stalled || results == Occupancy::Unknown {
            self.scheduler.conditions.note_trouble();
        }
        Ok(results)
    }

    async fn take_census(&self) {
        let count = async { Census::take(&mut *self.ledger.read().await?, self.silence).await };
        let Ok(Ok(census)) = tokio::time::timeout(COUNTING_TIMEOUT, count).await else {
            // An old count would pass for a sound fleet.
            [&self.metrics.backlog, &self.metrics.paused, &self.metrics.oldest_job].iter().for_each(|it| it.reset());
            return;
        };
        census.show_in(&self.metrics, self.ledger.now());
        self.scheduler.conditions.backlog.store(census.backlogs().map(|backlog| backlog.jobs).sum(), Relaxed);
        *self.scheduler.conditions.census.lock() = Arc::new(census);
    }
}
