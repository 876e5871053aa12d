//! Immutable files, named by the hash of their content.

mod folder;
mod s3;

use std::sync::Arc;

use async_trait::async_trait;
use gradefleet_course::ContentHash;

pub use folder::FolderStore;
pub use s3::{S3Settings, S3Store};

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

#[async_trait]
pub trait BlobStore: Send + Sync {
    /// Stores `bytes` durably, replacing a damaged copy. Bytes that do not have that hash are refused as `Corrupt`.
    async fn put(&self, hash: ContentHash, bytes: Arc<[u8]>) -> Result<(), BlobError>;

    /// The bytes, verified against the hash.
    async fn get(&self, hash: ContentHash) -> Result<Arc<[u8]>, BlobError>;

    /// Creates the bucket or folder if it is missing. It needs the right to write.
    async fn prepare(&self) -> Result<(), BlobError>;

    /// Whether the store has been prepared and can be read now. It needs only the right to get an object.
    async fn check(&self) -> Result<(), BlobError>;
}

fn verify(hash: ContentHash, bytes: &[u8]) -> Result<(), BlobError> {
    if ContentHash::of(bytes) == hash { Ok(()) } else { Err(BlobError::Corrupt(hash)) }
}
