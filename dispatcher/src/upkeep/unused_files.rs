//! Deletes the files of deleted courses once their grace period is over, unless another course has them.

use std::sync::Arc;
use std::time::Duration;

use gradefleet_ledger::{Ledger, Result, unused_files};
use gradefleet_transport::{BlobName, BlobStore};

const LOOK_INTERVAL: Duration = Duration::from_secs(2);
const LEASE_MS: i64 = 60_000;
/// Well within the lease, after which the file may be published again.
const DELETION_TIMEOUT: Duration = Duration::from_secs(20);

pub(crate) async fn collect(ledger: Ledger, blobs: Arc<dyn BlobStore>) {
    loop {
        // A ledger that fails is reported by the writer.
        if !collect_one(&ledger, &*blobs).await.unwrap_or(false) {
            ledger.clock().sleep(LOOK_INTERVAL).await;
        }
    }
}

/// Gives whether to go on at once.
async fn collect_one(ledger: &Ledger, blobs: &dyn BlobStore) -> Result<bool> {
    if !unused_files::any_due(&mut *ledger.read().await?).await? {
        return Ok(false);
    }
    let mut transaction = ledger.write_bulk().await?;
    let Some(file) = unused_files::lease(&mut transaction, ledger.now() + LEASE_MS).await? else { return Ok(false) };
    transaction.commit().await?;
    if !unused_files::is_in_a_revision(&mut *ledger.read().await?, file).await? {
        let deleted = tokio::time::timeout(DELETION_TIMEOUT, blobs.delete(BlobName::CourseFile(file))).await;
        if !matches!(deleted, Ok(Ok(()))) {
            tracing::warn!(file = file.short(), "a deleted course's file stays in the blob store until a later try");
            return Ok(false);
        }
    }
    let mut transaction = ledger.write_bulk().await?;
    unused_files::settle(&mut transaction, file).await?;
    transaction.commit().await.map(|()| true)
}
