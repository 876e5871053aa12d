//! Messages, the queue and the blob store.
//!
//! The queue and the store each have one form for a fleet (RabbitMQ, S3) and one for a single process (memory, a
//! folder), behind the same trait.

mod backoff;
mod blobs;
pub mod messages;
mod queue;
mod redact;

pub use backoff::Backoff;
pub use blobs::{BlobError, BlobStore, FolderStore, S3Settings, S3Store};
pub use queue::{AmqpQueue, Consumer, Delivery, MemoryQueue, Queue, QueueName, Receipt, TransportError};
pub use redact::redact_url;
