//! A course's files in the blob store.

use futures::{StreamExt, TryStreamExt};
use gradefleet_course::{Files, Revision};
use gradefleet_transport::{BlobError, BlobStore};

use crate::service::{ServiceError, ServiceResult};

const TRANSFERS_AT_ONCE: usize = 8;

pub(in crate::service) async fn fetch_all(blobs: &dyn BlobStore, revision: &Revision) -> ServiceResult<Files> {
    let fetches = futures::stream::iter(revision.manifest.files.clone())
        .map(|(path, hash)| async move { blobs.get(hash).await.map(|content| (path, content)) });
    fetches.boxed().buffer_unordered(TRANSFERS_AT_ONCE).try_collect().await.map_err(store_failed)
}

pub(in crate::service) async fn store_all(
    blobs: &dyn BlobStore,
    revision: &Revision,
    files: Files,
) -> ServiceResult<()> {
    blobs.prepare().await.map_err(store_failed)?;
    let contents = Vec::from_iter(files.into_iter().map(|(path, content)| (revision.manifest.files[&path], content)));
    let uploads = futures::stream::iter(contents).map(|(hash, content)| blobs.put(hash, content)).boxed();
    uploads.buffer_unordered(TRANSFERS_AT_ONCE).try_collect().await.map_err(store_failed)
}

pub(in crate::service) fn store_failed(error: BlobError) -> ServiceError {
    ServiceError::unavailable(format!("the course's files cannot be reached: {error}"))
}
