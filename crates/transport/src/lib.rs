//! Messages, the queue and the blob store.
