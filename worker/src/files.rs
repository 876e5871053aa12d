//! A bounded cache of course files. It is in memory, where no sandboxed run can read it.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures::{StreamExt, TryStreamExt};
use gradefleet_course::{ContentHash, Files};
use gradefleet_transport::{BlobError, BlobStore};

const FETCHES_AT_ONCE: usize = 8;

pub(crate) struct FileCache {
    pub store: Arc<dyn BlobStore>,
    cache: moka::sync::Cache<ContentHash, Arc<[u8]>>,
}

impl FileCache {
    pub fn new(store: Arc<dyn BlobStore>, max_bytes: u64) -> Self {
        let weight = |_: &ContentHash, content: &Arc<[u8]>| u32::try_from(content.len() + 256).unwrap_or(u32::MAX);
        Self { store, cache: moka::sync::Cache::builder().max_capacity(max_bytes).weigher(weight).build() }
    }

    pub async fn fetch(&self, wanted: &BTreeMap<String, ContentHash>) -> Result<Files, BlobError> {
        let fetches =
            futures::stream::iter(wanted.clone()).map(|(path, hash)| async move { Ok((path, self.get(hash).await?)) });
        fetches.buffer_unordered(FETCHES_AT_ONCE).try_collect().await
    }

    async fn get(&self, hash: ContentHash) -> Result<Arc<[u8]>, BlobError> {
        if let Some(content) = self.cache.get(&hash) {
            return Ok(content);
        }
        self.store.get(hash).await.inspect(|content| self.cache.insert(hash, content.clone()))
    }
}
