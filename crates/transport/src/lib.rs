//! Messages, the queue and the blob store.
//!
//! The queue and the store each have one form for a fleet (RabbitMQ, S3) and one for a single process (memory, a
//! folder), behind the same trait.

mod backoff;
mod blobs;
mod certificate;
pub mod messages;
mod queue;
mod redact;

pub use backoff::Backoff;
pub use blobs::{BlobError, BlobName, BlobStore, FolderStore, Pieces};
#[cfg(feature = "s3")]
pub use blobs::{S3Keys, S3Settings, S3Store};
pub use certificate::certificate_advice;
pub use queue::{
    AmqpIntake, AmqpQueue, Consumer, Delivery, MemoryQueue, Occupancy, Queue, QueueName, Receipt, ReplyAddress,
    Request, Requests, TransportError,
};
pub use redact::redact_url;

/// Chooses the one provider of cryptography for all TLS in this process. Call it before making an HTTP client.
#[expect(
    deprecated,
    reason = "ring has no post-quantum key exchange, but it builds in seconds with a C compiler alone"
)]
pub fn install_crypto_provider() {
    let _ = rustls::crypto::ring::default_provider().install_default();
}
