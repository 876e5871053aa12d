//! Blobs as files in one folder.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use async_trait::async_trait;
use futures::{StreamExt, TryStreamExt};
use tempfile::NamedTempFile;
use tokio_util::io::ReaderStream;

use super::{BlobError, BlobName, BlobStore, Pieces};

const PIECE_BYTES: usize = 64 << 10;

/// A reader sees a whole file or none, and a file that `write` has accepted survives a power cut.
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
    async fn write(&self, name: BlobName, bytes: Arc<[u8]>) -> Result<(), BlobError> {
        self.on_disk("write to", move |folder| {
            let mut file = NamedTempFile::new_in(folder)?;
            file.write_all(&bytes)?;
            file.as_file().sync_all()?;
            file.persist(folder.join(file_name(name)))?;
            sync_folder(folder)
        })
        .await
    }

    async fn read(&self, name: BlobName) -> Result<Option<Vec<u8>>, BlobError> {
        self.on_disk("read", move |folder| match fs::read(folder.join(file_name(name))) {
            Err(error) if error.kind() == ErrorKind::NotFound && folder.is_dir() => Ok(None),
            read => read.map(Some),
        })
        .await
    }

    async fn open(&self, name: BlobName) -> Result<Option<Pieces>, BlobError> {
        let file = self.on_disk("read", move |folder| match File::open(folder.join(file_name(name))) {
            Err(error) if error.kind() == ErrorKind::NotFound && folder.is_dir() => Ok(None),
            opened => opened.map(Some),
        });
        let unreadable = |error| BlobError::Unavailable(format!("cannot read a file of the blob folder: {error}"));
        let pieces = |file| ReaderStream::with_capacity(tokio::fs::File::from_std(file), PIECE_BYTES);
        Ok(file.await?.map(|file| pieces(file).map_err(unreadable).boxed()))
    }

    async fn delete(&self, name: BlobName) -> Result<(), BlobError> {
        self.on_disk("delete from", move |folder| match fs::remove_file(folder.join(file_name(name))) {
            Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
            _ => sync_folder(folder),
        })
        .await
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

fn file_name(name: BlobName) -> String {
    match name {
        BlobName::CourseFile(hash) => hash.to_string(),
        BlobName::Submission(name) => format!("submission-{name}"),
    }
}

/// A new name is durable only once the folder that holds it has been synced.
fn sync_folder(folder: &Path) -> io::Result<()> {
    File::open(folder)?.sync_all()
}
