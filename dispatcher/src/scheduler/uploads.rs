//! Copies large contents to the blob store for the workers, and deletes each copy after its last submission.

use std::sync::Arc;
use std::time::Duration;

use gradefleet_course::ContentHash;
use gradefleet_ledger::ids::ContentId;
use gradefleet_ledger::uploads::{self, Upload, UploadState};
use gradefleet_ledger::{Result, contents};
use gradefleet_transport::BlobName;

use super::Scheduler;

/// What was not done in this time is tried again. Doing it twice does no harm.
const LEASE_MS: i64 = 15_000;
const LOOK_AGAIN_AFTER: Duration = Duration::from_secs(1);

/// It comes from the id, so bytes that are handed in again after their deletion get another name.
pub(super) fn name_in_store(content: &ContentId) -> ContentHash {
    ContentHash::of(content.as_bytes())
}

pub(super) async fn run(scheduler: Arc<Scheduler>) {
    loop {
        // A ledger that fails is reported by the writer.
        if !handle_next(&scheduler).await.unwrap_or(false) {
            let _ = tokio::time::timeout(LOOK_AGAIN_AFTER, scheduler.uploads_due.notified()).await;
        }
    }
}

/// Gives whether there was one.
async fn handle_next(scheduler: &Scheduler) -> Result<bool> {
    if !uploads::any_due(&mut *scheduler.ledger.read().await?).await? {
        return Ok(false);
    }
    let mut transaction = scheduler.ledger.write_bulk().await?;
    let leased = uploads::lease(&mut transaction, scheduler.ledger.now() + LEASE_MS).await?;
    transaction.commit().await?;
    match leased {
        None => return Ok(false),
        Some(upload) if upload.state == UploadState::Unwanted => delete(scheduler, &upload).await?,
        Some(upload) => copy(scheduler, &upload.content).await?,
    }
    Ok(true)
}

async fn copy(scheduler: &Scheduler, content: &ContentId) -> Result<()> {
    let found = contents::find(&mut *scheduler.ledger.read().await?, content).await?;
    let outcome = match found {
        None => UploadState::Unwanted,
        Some(bytes) => match scheduler.blobs.write(BlobName::Submission(name_in_store(content)), bytes.into()).await {
            Ok(()) => UploadState::Stored,
            Err(error) => {
                tracing::warn!("{error}; a large submission goes through the broker instead");
                UploadState::Failed
            }
        },
    };
    let mut transaction = scheduler.ledger.write_bulk().await?;
    uploads::record_copy(&mut transaction, content, outcome).await?;
    transaction.commit().await?;
    scheduler.wake();
    Ok(())
}

async fn delete(scheduler: &Scheduler, upload: &Upload) -> Result<()> {
    if let Err(error) = scheduler.blobs.delete(BlobName::Submission(name_in_store(&upload.content))).await {
        tracing::warn!("{error}; the copy of a deleted submission stays there until a later try");
        return Ok(());
    }
    let mut transaction = scheduler.ledger.write_bulk().await?;
    uploads::record_deletion(&mut transaction, upload).await?;
    transaction.commit().await
}
