//! What both stores promise.

use std::path::PathBuf;
use std::sync::Arc;

use futures::future::try_join_all;
use gradefleet_course::ContentHash;
use gradefleet_transport::{BlobError, BlobName, BlobStore, FolderStore, S3Settings, S3Store};

use crate::{assert_says, s3};

/// Where a store keeps its blobs. It does not exist until the store is prepared.
enum Place {
    Folder(PathBuf),
    Bucket(S3Settings),
}

impl Place {
    fn store(&self) -> Box<dyn BlobStore> {
        match self {
            Self::Folder(folder) => Box::new(FolderStore::new(folder.clone())),
            Self::Bucket(settings) => Box::new(S3Store::new(settings.clone()).unwrap()),
        }
    }

    async fn prepared_store(&self) -> Box<dyn BlobStore> {
        let store = self.store();
        store.prepare().await.unwrap();
        store
    }

    fn name(&self) -> String {
        match self {
            Self::Folder(folder) => folder.display().to_string(),
            Self::Bucket(settings) => settings.bucket.clone(),
        }
    }

    async fn damage(&self, hash: ContentHash) {
        match self {
            Self::Folder(folder) => std::fs::write(folder.join(hash.to_string()), b"damaged").unwrap(),
            Self::Bucket(settings) => s3::overwrite(settings, &format!("blobs/{hash}"), b"damaged").await,
        }
    }
}

macro_rules! on_both_stores {
    ($($promise:ident),* $(,)?) => {$(
        mod $promise {
            #[tokio::test]
            async fn in_a_folder() {
                let parent = tempfile::tempdir().unwrap();
                super::$promise(super::Place::Folder(parent.path().join("data/blobs"))).await;
            }

            #[tokio::test]
            async fn on_s3() {
                let Some(settings) = crate::s3::fresh_settings() else { return };
                super::$promise(super::Place::Bucket(settings)).await;
            }
        }
    )*};
}

on_both_stores!(
    another_process_gets_what_was_put,
    an_unknown_hash_is_missing,
    a_missing_place_is_an_outage_that_names_it,
    damage_is_noticed_and_a_put_mends_it,
    bytes_with_another_hash_are_refused,
    a_streamed_file_is_whole_or_ends_in_an_error,
    preparing_and_putting_may_race,
    a_submission_is_deleted_without_the_course_file_of_that_name,
);

pub fn blob(bytes: &[u8]) -> (ContentHash, Arc<[u8]>) {
    (ContentHash::of(bytes), bytes.into())
}

async fn another_process_gets_what_was_put(place: Place) {
    let writer = place.prepared_store().await;
    let large: Vec<u8> = (0..5 << 20).map(|at| (at % 251) as u8).collect();
    for (hash, bytes) in [blob(b""), blob(b"n = 8;"), blob(&large)] {
        writer.put(hash, bytes.clone()).await.unwrap();
        assert!(place.prepared_store().await.get(hash).await.unwrap() == bytes);
    }
}

async fn an_unknown_hash_is_missing(place: Place) {
    let hash = ContentHash::of(b"never stored");
    assert_eq!(place.prepared_store().await.get(hash).await, Err(BlobError::Missing(hash)));
}

async fn a_missing_place_is_an_outage_that_names_it(place: Place) {
    let store = place.store();
    for error in [store.check().await.unwrap_err(), store.get(ContentHash::of(b"")).await.unwrap_err()] {
        assert!(matches!(error, BlobError::Unavailable(_)), "{error}");
        assert_says(error, &[&place.name(), "GRADEFLEET_"]);
    }
    store.prepare().await.unwrap();
    store.check().await.unwrap();
}

async fn damage_is_noticed_and_a_put_mends_it(place: Place) {
    let (store, (hash, bytes)) = (place.prepared_store().await, blob(b"n = 8;"));
    store.put(hash, bytes.clone()).await.unwrap();
    place.damage(hash).await;
    assert_eq!(store.get(hash).await, Err(BlobError::Corrupt(hash)));
    store.put(hash, bytes.clone()).await.unwrap();
    assert_eq!(store.get(hash).await, Ok(bytes));
}

async fn bytes_with_another_hash_are_refused(place: Place) {
    let (store, hash) = (place.prepared_store().await, ContentHash::of(b"n = 8;"));
    assert_eq!(store.put(hash, blob(b"n = 9;").1).await, Err(BlobError::Corrupt(hash)));
    assert_eq!(store.get(hash).await, Err(BlobError::Missing(hash)));
}

async fn preparing_and_putting_may_race(place: Place) {
    let (store, (hash, bytes)) = (place.store(), blob(&[7; 100_000]));
    let racers = (0..4).map(|_| async {
        store.prepare().await?;
        store.put(hash, bytes.clone()).await?;
        store.get(hash).await
    });
    assert!(try_join_all(racers).await.unwrap().iter().all(|got| *got == bytes));
}

async fn a_submission_is_deleted_without_the_course_file_of_that_name(place: Place) {
    let (store, (hash, bytes)) = (place.prepared_store().await, blob(b"n = 8;"));
    let submission = BlobName::Submission(hash);
    store.put(hash, bytes.clone()).await.unwrap();
    store.write(submission, bytes.clone()).await.unwrap();
    assert_eq!(store.read(submission).await, Ok(Some(bytes.to_vec())));
    for _ in 0..2 {
        store.delete(submission).await.unwrap();
        assert_eq!(store.read(submission).await, Ok(None));
    }
    assert_eq!(store.get(hash).await, Ok(bytes));
}

async fn a_streamed_file_is_whole_or_ends_in_an_error(place: Place) {
    let store = place.prepared_store().await;
    let read = async |hash| futures::TryStreamExt::try_collect::<Vec<_>>(store.stream(hash).await?).await;
    for (hash, bytes) in [blob(b""), blob(&vec![7; 1 << 20])] {
        assert_eq!(read(hash).await, Err(BlobError::Missing(hash)));
        store.put(hash, bytes.clone()).await.unwrap();
        assert!(read(hash).await.unwrap().concat() == *bytes);
        place.damage(hash).await;
        assert_eq!(read(hash).await, Err(BlobError::Corrupt(hash)));
    }
}
