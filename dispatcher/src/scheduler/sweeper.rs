//! Finds jobs that the broker or a worker has lost.
//!
//! Waiting proves nothing: at a deadline a job may wait for long. A job is lost if it must have left its queue, because
//! that drained or a later job overtook it, and no worker has spoken of it for a while since.
//! Only a queue with a consumer can be known to have drained, and with none there is no hurry.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use gradefleet_ledger::ids::time_of;
use gradefleet_ledger::loads;
use gradefleet_transport::messages::Lane;
use gradefleet_transport::{Occupancy, QueueName, TransportError};
use tokio::time::Instant;

use super::{Op, Scheduler};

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

pub(super) async fn run(scheduler: Arc<Scheduler>) {
    // What was known at each recent round, oldest first. Only knowledge as old as the silence may be acted on.
    let mut history: VecDeque<Sweep> = VecDeque::new();
    let mut left = [0; 2];
    let silence = scheduler.tuning.silence.as_millis() as i64;
    loop {
        tokio::time::sleep(INTERVAL).await;
        let confirmed = std::mem::take(&mut *scheduler.conditions.confirmed.lock());
        if !confirmed.is_empty() {
            let _ = scheduler.ops.send(Op::Confirmed(confirmed)).await;
        }
        count_backlog(&scheduler).await;
        let observed_at = scheduler.ledger.now();
        let mut op = Op::Wake;
        match observe(&scheduler, &mut left, observed_at).await {
            Err(error) => scheduler.conditions.broker_failed(&error),
            Ok(results) => {
                scheduler.conditions.broker_up.store(true, Relaxed);
                // After a pause of this process, heartbeats may be on their way that no queue shows.
                if history
                    .back()
                    .is_some_and(|last| observed_at - last.heard_before > silence / 2 + INTERVAL.as_millis() as i64)
                {
                    scheduler.conditions.trouble_at.store(observed_at, Relaxed);
                }
                history.push_back(Sweep { left_if_sent_before: left, heard_before: observed_at });
                while let Some(old) = history.pop_front_if(|old| old.heard_before < observed_at - silence) {
                    if results == Occupancy::Drained && scheduler.conditions.trouble_at.load(Relaxed) < old.heard_before
                    {
                        op = Op::Sweep(old);
                    }
                }
            }
        }
        // Either way the writer then sends the jobs whose delay has passed.
        let _ = scheduler.ops.send(op).await;
    }
}

/// Moves `left` forward, and says whether there are results that no dispatcher has taken.
async fn observe(scheduler: &Scheduler, left: &mut [i64; 2], observed_at: i64) -> Result<Occupancy, TransportError> {
    let mut is_stalled = false;
    for lane in Lane::ALL {
        let asked = Instant::now();
        let occupancy = scheduler.queue.occupancy(lane.queue()).await?;
        is_stalled |= occupancy == Occupancy::Unknown && asked.elapsed() >= LEADER_TIMEOUT;
        let overtaken_at = scheduler.conditions.overtaken_at[lane as usize].load(Relaxed);
        left[lane as usize] =
            if occupancy == Occupancy::Drained { observed_at } else { left[lane as usize].max(overtaken_at) };
    }
    // This dispatcher consumes the results, so a queue of them that answers shows a consumer.
    let results = scheduler.queue.occupancy(QueueName::Results).await?;
    // A stalled queue keeps back confirms or heartbeats, so the silence meanwhile means nothing.
    if is_stalled || results == Occupancy::Unknown {
        scheduler.conditions.trouble_at.store(scheduler.ledger.now(), Relaxed);
    }
    Ok(results)
}

async fn count_backlog(scheduler: &Scheduler) {
    let count = async { loads::backlog(&mut *scheduler.ledger.read().await?).await };
    let Ok(Ok(lanes)) = tokio::time::timeout(COUNTING_TIMEOUT, count).await else { return };
    scheduler.conditions.backlog.store(lanes.iter().map(|backlog| backlog.jobs).sum(), Relaxed);
    for lane in Lane::ALL {
        let found = lanes.iter().find(|backlog| backlog.lane == lane);
        let age = found
            .and_then(|backlog| backlog.oldest.as_ref())
            .map_or(0, |oldest| scheduler.ledger.now() - time_of(oldest));
        scheduler.metrics.backlog.with_label_values(&[lane.as_str()]).set(found.map_or(0, |backlog| backlog.jobs));
        scheduler.metrics.oldest_job.with_label_values(&[lane.as_str()]).set(age / 1000);
    }
}
