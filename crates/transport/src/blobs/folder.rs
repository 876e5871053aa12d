//! Blobs as files in one folder.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use async_trait::async_trait;
use gradefleet_course::ContentHash;
use tempfile::NamedTempFile;

use super::{BlobError, BlobStore, verify};

/// A reader sees a whole file or none, and a file that `put` has accepted survives a power cut.
#[derive(Debug, Clone)]
pub struct FolderStore {
    folder: PathBuf,
}

impl FolderStore {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder }
    }

    async fn on_disk<T: Send + 'static>(
        &self,
        action: &str,
        work: impl FnOnce(&Path) -> io::Result<T> + Send + 'static,
    ) -> Result<T, BlobError> {
        let folder = self.folder.clone();
        let outcome = tokio::task::spawn_blocking(move || work(&folder)).await;
        outcome.unwrap_or_else(|stopped| Err(stopped.into())).map_err(|error| {
            BlobError::Unavailable(format!(
                "cannot {action} the blob folder {}: {error}; check that GRADEFLEET_DATA_DIR is a writable folder on a \
                 disk with free space",
                self.folder.display()
            ))
        })
    }
}

#[async_trait]
impl BlobStore for FolderStore {
    async fn put(&self, hash: ContentHash, bytes: Arc<[u8]>) -> Result<(), BlobError> {
        verify(hash, &bytes)?;
        self.on_disk("write to", move |folder| {
            let mut file = NamedTempFile::new_in(folder)?;
            file.write_all(&bytes)?;
            file.as_file().sync_all()?;
            file.persist(folder.join(hash.to_string()))?;
            sync_folder(folder)
        })
        .await
    }

    async fn get(&self, hash: ContentHash) -> Result<Arc<[u8]>, BlobError> {
        let read = self.on_disk("read", move |folder| match fs::read(folder.join(hash.to_string())) {
            Err(error) if error.kind() == ErrorKind::NotFound && folder.is_dir() => Ok(None),
            read => read.map(Some),
        });
        let bytes = read.await?.ok_or(BlobError::Missing(hash))?;
        verify(hash, &bytes)?;
        Ok(bytes.into())
    }

    async fn prepare(&self) -> Result<(), BlobError> {
        self.on_disk("create", |folder| {
            let folder = std::path::absolute(folder)?;
            let missing = folder.ancestors().take_while(|ancestor| !ancestor.exists()).count();
            fs::create_dir_all(&folder)?;
            folder.ancestors().skip(1).take(missing).try_for_each(sync_folder)
        })
        .await
    }

    async fn check(&self) -> Result<(), BlobError> {
        self.on_disk("read", |folder| fs::read_dir(folder).map(drop)).await
    }
}

/// A new name is durable only once the folder that holds it has been synced.
fn sync_folder(folder: &Path) -> io::Result<()> {
    File::open(folder)?.sync_all()
}
