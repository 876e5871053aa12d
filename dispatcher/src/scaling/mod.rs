//! Decides how many workers are wanted.

mod situation;

use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Duration;

use gradefleet_course::deserialize_duration;
use gradefleet_scaling::{Cause, Decision, Policy, decide};
use serde::Deserialize;
pub(crate) use situation::Histories;

use crate::Shared;
use crate::ledger::{demand, now};

const INTERVAL_MS: i64 = 15_000;

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Scaling {
    pub min_workers: u32,
    pub max_workers: u32,
    pub slots_per_worker: NonZeroU32,
    #[serde(deserialize_with = "deserialize_duration")]
    pub start_time: Duration,
    #[serde(deserialize_with = "deserialize_duration")]
    pub hold: Duration,
    pub token: String,
}

impl Scaling {
    pub fn policy(&self) -> Policy {
        Policy {
            min_workers: self.min_workers,
            max_workers: self.max_workers,
            slots_per_worker: self.slots_per_worker.get(),
            start_seconds: self.start_time.as_secs_f64(),
            hold_seconds: self.hold.as_secs_f64(),
        }
    }
}

impl Shared {
    pub(crate) async fn wanted_workers(&self) -> sqlx::Result<Decision> {
        let decision = decide(&self.situation().await?, &self.scaling.policy());
        self.metrics.workers_wanted.set(decision.workers.into());
        for cause in Cause::ALL {
            self.metrics.scaling_reason.with_label_values(&[cause.as_str()]).set((cause == decision.cause).into());
        }
        Ok(decision)
    }

    /// The decisions are kept in the ledger, so that every dispatcher holds the number up alike.
    async fn record_decision(&self) -> sqlx::Result<()> {
        let needed = self.wanted_workers().await?.needed;
        let (at, keep_from) = (now() / INTERVAL_MS * INTERVAL_MS, now() - self.scaling.hold.as_millis() as i64);
        let mut transaction = self.ledger.write().await?;
        demand::record_needed(&mut transaction, at, needed.into(), keep_from).await?;
        transaction.commit().await
    }
}

pub(crate) async fn run(shared: Arc<Shared>) {
    loop {
        if let Err(error) = shared.record_decision().await {
            tracing::warn!("cannot work out how many workers are wanted: {error}");
        }
        tokio::time::sleep(Duration::from_millis(INTERVAL_MS as u64)).await;
    }
}
