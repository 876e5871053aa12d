//! Immutable files: those of courses, and copies of large submissions.

mod folder;
#[cfg(feature = "s3")]
mod s3;

use std::sync::Arc;

use async_trait::async_trait;
use bytes::Bytes;
use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};
use gradefleet_course::ContentHash;
use sha2::{Digest, Sha256};

pub use folder::FolderStore;
#[cfg(feature = "s3")]
pub use s3::{S3Keys, S3Settings, S3Store};

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum BlobError {
    /// An outage, refused credentials or no bucket. The text says where, and what to do about it.
    #[error("{0}")]
    Unavailable(String),
    #[error("the blob store has no file {0}; publish the course again")]
    Missing(ContentHash),
    #[error("the content of the file {0} does not match its hash; publish the course again")]
    Corrupt(ContentHash),
}

/// The two kinds are kept apart, so that deleting a submission never deletes a course's file with the same bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BlobName {
    /// By the hash of its content.
    CourseFile(ContentHash),
    Submission(ContentHash),
}

/// A file, piece by piece.
pub type Pieces = BoxStream<'static, Result<Bytes, BlobError>>;

#[async_trait]
pub trait BlobStore: Send + Sync {
    /// Stores `bytes` durably, replacing what had that name.
    async fn write(&self, name: BlobName, bytes: Arc<[u8]>) -> Result<(), BlobError>;

    async fn read(&self, name: BlobName) -> Result<Option<Vec<u8>>, BlobError>;

    /// As [`Self::read`], but the file is never whole in memory.
    async fn open(&self, name: BlobName) -> Result<Option<Pieces>, BlobError>;

    /// It is no error if there is none of that name.
    async fn delete(&self, name: BlobName) -> Result<(), BlobError>;

    /// Stores a course's file, replacing a damaged copy. Bytes that do not have that hash are refused as `Corrupt`.
    async fn put(&self, hash: ContentHash, bytes: Arc<[u8]>) -> Result<(), BlobError> {
        verify(hash, &bytes)?;
        self.write(BlobName::CourseFile(hash), bytes).await
    }

    /// A course's file, verified against its hash.
    async fn get(&self, hash: ContentHash) -> Result<Arc<[u8]>, BlobError> {
        self.read_verified(BlobName::CourseFile(hash), hash).await.map(Arc::from)
    }

    /// A course's file. If it is damaged, an error comes in place of its last piece.
    async fn stream(&self, hash: ContentHash) -> Result<Pieces, BlobError> {
        let mut pieces = self.open(BlobName::CourseFile(hash)).await?.ok_or(BlobError::Missing(hash))?;
        let first = pieces.try_next().await?.unwrap_or_default();
        let verified = stream::try_unfold(Some((first, pieces, Sha256::new())), move |state| async move {
            let Some((piece, mut pieces, mut digest)) = state else { return Ok(None) };
            digest.update(&piece);
            match pieces.try_next().await? {
                Some(next) => Ok(Some((piece, Some((next, pieces, digest))))),
                None if ContentHash::from_bytes(digest.finalize().into()) == hash => Ok(Some((piece, None))),
                None => Err(BlobError::Corrupt(hash)),
            }
        });
        Ok(verified.boxed())
    }

    async fn read_verified(&self, name: BlobName, hash: ContentHash) -> Result<Vec<u8>, BlobError> {
        let bytes = self.read(name).await?.ok_or(BlobError::Missing(hash))?;
        verify(hash, &bytes).map(|()| bytes)
    }

    /// Creates the bucket or folder if it is missing. It needs the right to write.
    async fn prepare(&self) -> Result<(), BlobError>;

    /// Whether the store has been prepared and can be read now. It needs only the right to get an object.
    async fn check(&self) -> Result<(), BlobError>;
}

fn verify(hash: ContentHash, bytes: &[u8]) -> Result<(), BlobError> {
    if ContentHash::of(bytes) == hash { Ok(()) } else { Err(BlobError::Corrupt(hash)) }
}
