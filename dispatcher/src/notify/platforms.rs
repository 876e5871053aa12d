//! Calls each learning platform while it is owed scores or has a roster to be read.
//!
//! One dispatcher at a time leases a platform, and makes one call at a time. When the platform throttles us or is down,
//! the lease is left blocked for a while, so that every dispatcher pauses.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use futures::StreamExt;
use futures::stream::FuturesUnordered;
use gradefleet_ledger::Ledger;
use gradefleet_ledger::ids::PlatformId;
use gradefleet_ledger::lti::platforms;
use tokio_util::sync::CancellationToken;

use super::{LOOK_AGAIN_AFTER, rosters, scores};
use crate::metrics::Metrics;
use crate::records::edition::Editions;
use crate::remote::advantage::{AccessTokens, Client};
use crate::remote::http::{CallError, Http};
use crate::remote::platform::Platform;
use crate::service::ServiceResult;
use crate::service::platforms::lti::{Scores, SigningKeys};

/// Longer than one step may take: a batch of scores or a page of a roster, with a new access token.
const LEASE_MS: i64 = 60_000;
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
const LONGEST_ASKED_PAUSE: Duration = Duration::from_secs(3600);

pub(crate) struct PlatformSender {
    pub ledger: Ledger,
    pub editions: Arc<Editions>,
    pub scores: Scores,
    pub keys: Arc<SigningKeys>,
    pub http: Arc<Http>,
    pub metrics: Arc<Metrics>,
    /// This dispatcher's name in a lease.
    pub name: String,
    pub draining: CancellationToken,
}

/// What is remembered of a platform from one turn to the next.
#[derive(Default)]
struct Memory {
    tokens: AccessTokens,
    failures_in_a_row: u32,
}

/// What came of one step.
pub(super) enum Step {
    Idle,
    Worked,
    /// The platform needs a pause.
    Failed(CallError),
}

pub(crate) async fn serve_platforms(sender: Arc<PlatformSender>) {
    let mut served = HashSet::new();
    let mut memories: HashMap<PlatformId, Memory> = HashMap::new();
    let mut turns = FuturesUnordered::new();
    loop {
        tokio::select! {
            Some((id, memory)) = turns.next() => {
                served.remove(&id);
                memories.insert(id, memory);
                continue;
            }
            () = sender.ledger.clock().sleep(LOOK_AGAIN_AFTER) => {}
        }
        let due = async { platforms::with_work_due(&mut *sender.ledger.read().await?, &sender.name).await };
        for id in due.await.unwrap_or_default() {
            if !sender.draining.is_cancelled() && served.insert(id.clone()) {
                let turn = tokio::spawn(sender.clone().take_turn(id.clone(), memories.remove(&id).unwrap_or_default()));
                turns.push(async move { (id, turn.await.unwrap_or_default()) });
            }
        }
    }
}

impl PlatformSender {
    /// Gives the platform, unless it is gone, another dispatcher has it, or this one is stopping.
    pub(super) async fn renew_lease(&self, id: &PlatformId) -> ServiceResult<Option<Platform>> {
        if self.draining.is_cancelled() {
            return Ok(None);
        }
        let mut transaction = self.ledger.write().await?;
        let row = platforms::lease(&mut transaction, id, &self.name, self.ledger.now() + LEASE_MS).await?;
        transaction.commit().await?;
        Ok(row.map(Platform::from_row).transpose()?)
    }

    async fn take_turn(self: Arc<Self>, id: PlatformId, mut memory: Memory) -> Memory {
        let turn = async {
            let pause = self.work(&id, &mut memory).await?;
            let mut transaction = self.ledger.write().await?;
            platforms::release(&mut transaction, &id, &self.name, self.ledger.now() + pause.as_millis() as i64).await?;
            ServiceResult::Ok(transaction.commit().await?)
        };
        if let Err(error) = turn.await {
            tracing::warn!(platform = &*id, "cannot serve a platform yet: {error}");
        }
        memory
    }

    /// Gives the pause that the platform needs next.
    async fn work(&self, id: &PlatformId, memory: &mut Memory) -> ServiceResult<Duration> {
        while let Some(platform) = self.renew_lease(id).await? {
            let key = self.keys.current().await?;
            let client = &mut Client { http: self.http.clone(), platform, key, tokens: &mut memory.tokens };
            let step = match scores::send_some(self, client).await? {
                Step::Idle => rosters::read_one(self, client).await?,
                step => step,
            };
            match step {
                Step::Idle => break,
                Step::Worked => memory.failures_in_a_row = 0,
                Step::Failed(CallError::Throttled { retry_after: Some(asked) }) => {
                    return Ok(asked.min(LONGEST_ASKED_PAUSE));
                }
                Step::Failed(cause) => {
                    tracing::warn!(platform = client.platform.details.name, "pausing the calls to a platform: {cause}");
                    memory.failures_in_a_row += 1;
                    return Ok(Duration::from_millis(500 << memory.failures_in_a_row.min(10)).min(LONGEST_PAUSE));
                }
            }
        }
        Ok(Duration::ZERO)
    }
}
