//! Decides how many workers are wanted, and on Kubernetes asks for them.

#[cfg_attr(not(feature = "kubernetes"), path = "no_kubernetes.rs")]
mod kubernetes;
mod plan;
mod situation;

use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use gradefleet_api::PlannedHour;
use gradefleet_course::deserialize_duration;
use gradefleet_ledger::{Ledger, demand};
use gradefleet_scaling::{Cause, Decision, Policy, decide};
pub use kubernetes::ScaledDeployment;
use serde::Deserialize;
use situation::Histories;
use subtle::ConstantTimeEq;

use crate::Tuning;
use crate::metrics::Metrics;
use crate::records::edition::Editions;

const INTERVAL: Duration = Duration::from_secs(15);
const ROUND_TIMEOUT: Duration = Duration::from_secs(60);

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
    pub deployment: String,
}

impl Scaling {
    /// Between two decisions. A longer one than the hold would lengthen that.
    fn interval(&self) -> Duration {
        self.hold.clamp(Duration::from_secs(1), INTERVAL)
    }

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

pub(crate) struct Scaler {
    ledger: Ledger,
    editions: Arc<Editions>,
    pub scaling: Scaling,
    tuning: Arc<Tuning>,
    metrics: Arc<Metrics>,
    histories: Histories,
}

impl Scaler {
    pub fn new(
        ledger: Ledger,
        editions: Arc<Editions>,
        scaling: Scaling,
        tuning: Arc<Tuning>,
        metrics: Arc<Metrics>,
    ) -> Self {
        Self { ledger, editions, scaling, tuning, metrics, histories: Histories::default() }
    }

    /// Whether this is the token that may ask how many workers are wanted, and nothing else.
    pub fn is_own_token(&self, token: &str) -> bool {
        let own = self.scaling.token.trim();
        !own.is_empty() && bool::from(own.as_bytes().ct_eq(token.trim().as_bytes()))
    }

    /// The number for now, and the plan for the coming hours.
    pub(crate) async fn wanted_workers(&self) -> gradefleet_ledger::Result<(Decision, Vec<PlannedHour>)> {
        let situation = self.situation().await?;
        let decision = decide(&situation, &self.scaling.policy());
        let plan = self.plan_from(&situation, &decision);
        self.metrics.workers_needed.set(decision.needed.into());
        self.metrics.workers_needed_soon.set(plan.iter().map(|hour| hour.needed).max().unwrap_or(0).into());
        self.metrics.workers_max.set(self.scaling.max_workers.into());
        self.metrics.workers_wanted.set(decision.workers.into());
        for cause in Cause::ALL {
            self.metrics.scaling_reason.with_label_values(&[cause.as_str()]).set((cause == decision.cause).into());
        }
        Ok((decision, plan))
    }

    /// The decisions are kept in the ledger, so that every dispatcher holds the number up alike.
    async fn record_decision(&self) -> gradefleet_ledger::Result<()> {
        let (needed, interval) = (self.wanted_workers().await?.0.needed, self.scaling.interval().as_millis() as i64);
        let (at, keep_from) =
            (self.ledger.now() / interval * interval, self.ledger.now() - self.scaling.hold.as_millis() as i64);
        let mut transaction = self.ledger.write().await?;
        demand::record_need(&mut transaction, demand::Need { decided_at: at, needed }, keep_from).await?;
        transaction.commit().await
    }

    /// The number that the recorded decisions alone call for.
    #[cfg(feature = "kubernetes")]
    async fn agreed_workers(&self) -> gradefleet_ledger::Result<Option<u32>> {
        let recorded = demand::needed_since(&mut *self.ledger.read().await?, 0).await?;
        let held = recorded.into_iter().map(|need| need.needed).max();
        Ok(held.map(|held| held.clamp(self.scaling.min_workers, self.scaling.max_workers)))
    }
}

pub(crate) async fn run(scaler: Arc<Scaler>, workers: Option<ScaledDeployment>) {
    loop {
        let round = async {
            scaler.record_decision().await.context("cannot work out how many workers are wanted")?;
            let Some(workers) = &workers else { return Ok(()) };
            workers.follow(&scaler).await.with_context(|| format!("cannot scale `{}`", scaler.scaling.deployment))
        };
        match tokio::time::timeout(ROUND_TIMEOUT, round).await {
            Ok(Ok(())) => {}
            Ok(Err(error)) => tracing::warn!("{error:#}"),
            Err(_) => tracing::warn!("cannot scale: the ledger or Kubernetes did not answer"),
        }
        tokio::time::sleep(scaler.scaling.interval()).await;
    }
}
