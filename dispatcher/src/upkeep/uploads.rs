//! Copies large contents to the blob store for the workers, and deletes each copy after its last submission.

use std::sync::Arc;
use std::time::Duration;

use gradefleet_ledger::ids::ContentId;
use gradefleet_ledger::uploads::{self, Upload, UploadState};
use gradefleet_ledger::{Ledger, Result, contents};
use gradefleet_transport::{BlobName, BlobStore};
use tokio::sync::Notify;

use crate::scheduler::{Scheduler, name_in_store};

/// What was not done in this time is tried again. Doing it twice does no harm.
const LEASE_MS: i64 = 15_000;
const LOOK_AGAIN_AFTER: Duration = Duration::from_secs(1);

pub(crate) struct Uploader {
    pub ledger: Ledger,
    pub blobs: Arc<dyn BlobStore>,
    pub scheduler: Scheduler,
    pub uploads_due: Arc<Notify>,
}

impl Uploader {
    pub async fn run(self) {
        loop {
            // A ledger that fails is reported by the writer.
            if !self.handle_next().await.unwrap_or(false) {
                let _ = tokio::time::timeout(LOOK_AGAIN_AFTER, self.uploads_due.notified()).await;
            }
        }
    }

    /// Gives whether there was one.
    async fn handle_next(&self) -> Result<bool> {
        if !uploads::any_due(&mut *self.ledger.read().await?).await? {
            return Ok(false);
        }
        let mut transaction = self.ledger.write_bulk().await?;
        let leased = uploads::lease(&mut transaction, self.ledger.now() + LEASE_MS).await?;
        transaction.commit().await?;
        match leased {
            None => return Ok(false),
            Some(upload) if upload.state == UploadState::Unwanted => self.delete(&upload).await?,
            Some(upload) => self.copy(&upload.content).await?,
        }
        Ok(true)
    }

    async fn copy(&self, content: &ContentId) -> Result<()> {
        let found = contents::find(&mut *self.ledger.read().await?, content).await?;
        let outcome = match found {
            None => UploadState::Unwanted,
            Some(bytes) => match self.blobs.write(BlobName::Submission(name_in_store(content)), bytes.into()).await {
                Ok(()) => UploadState::Stored,
                Err(error) => {
                    tracing::warn!("{error}; a large submission goes through the broker instead");
                    UploadState::Failed
                }
            },
        };
        let mut transaction = self.ledger.write_bulk().await?;
        uploads::record_copy(&mut transaction, content, outcome).await?;
        transaction.commit().await?;
        self.scheduler.wake();
        Ok(())
    }

    async fn delete(&self, upload: &Upload) -> Result<()> {
        if let Err(error) = self.blobs.delete(BlobName::Submission(name_in_store(&upload.content))).await {
            tracing::warn!("{error}; the copy of a deleted submission stays there until a later try");
            return Ok(());
        }
        let mut transaction = self.ledger.write_bulk().await?;
        uploads::record_deletion(&mut transaction, upload).await?;
        transaction.commit().await
    }
}
