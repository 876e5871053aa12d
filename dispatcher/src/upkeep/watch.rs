//! Counts the notices that cannot be delivered, and forgets workers that have gone.

use std::sync::Arc;
use std::time::Duration;

use gradefleet_ledger::{Ledger, Result, undelivered, workers};

use crate::metrics::Metrics;

const INTERVAL: Duration = Duration::from_secs(10);
const WORKER_KEPT_MS: i64 = 3_600_000;

pub(crate) async fn run(ledger: Ledger, metrics: Arc<Metrics>) {
    loop {
        // A ledger that fails is reported by the writer.
        let _ = tokio::time::timeout(INTERVAL * 3, round(&ledger, &metrics)).await;
        tokio::time::sleep(INTERVAL).await;
    }
}

async fn round(ledger: &Ledger, metrics: &Metrics) -> Result<()> {
    let owed = undelivered::by_course(&mut *ledger.read().await?).await?;
    for kind in undelivered::KINDS {
        let notices = owed.iter().filter(|row| row.kind == kind).map(|row| row.notices).sum();
        metrics.undelivered.with_label_values(&[kind]).set(notices);
    }
    let mut transaction = ledger.write().await?;
    workers::forget_silent(&mut transaction, ledger.now() - WORKER_KEPT_MS).await?;
    transaction.commit().await
}
