//! Keeps what was worked out about a course between two runs of the program. Losing any of it only costs time.

use std::fs::DirBuilder;
use std::io::Write;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use gradefleet_course::ContentHash;
use serde::Serialize;
use serde::de::DeserializeOwned;

const KEPT_FOR: Duration = Duration::from_secs(14 * 24 * 3600);

#[derive(Clone, Default)]
pub struct DiskCache {
    folder: Option<PathBuf>,
    /// Part of every key: what the entries were made with.
    scope: String,
}

/// Changes whenever the file or folder does.
pub fn stamp(path: &Path) -> String {
    let facts =
        path.metadata().ok().map(|metadata| (metadata.ino(), metadata.len(), metadata.ctime(), metadata.ctime_nsec()));
    format!("{}:{facts:?};", path.display())
}

impl DiskCache {
    /// Only its owner may enter the folder: entries hold hidden data.
    pub fn new(folder: Option<PathBuf>) -> Self {
        let is_private = |folder: &PathBuf| {
            DirBuilder::new().recursive(true).mode(0o700).create(folder).is_ok()
                && folder.metadata().is_ok_and(|metadata| metadata.mode() & 0o077 == 0)
        };
        Self { folder: folder.filter(is_private), scope: stamp(Path::new("/proc/self/exe")) }
    }

    pub fn within(&self, scope: &str) -> Self {
        Self { folder: self.folder.clone(), scope: format!("{}{scope}", self.scope) }
    }

    fn path(&self, key: &impl Serialize) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(format!("{}.json", ContentHash::of_json(&(&self.scope, key)))))
    }

    pub fn get<T: DeserializeOwned>(&self, key: &impl Serialize) -> Option<T> {
        serde_json::from_slice(&std::fs::read(self.path(key)?).ok()?).ok()
    }

    pub fn put(&self, key: &impl Serialize, value: &impl Serialize) {
        let (Some(folder), Some(path)) = (&self.folder, self.path(key)) else { return };
        let write = || -> std::io::Result<()> {
            let mut file = tempfile::NamedTempFile::new_in(folder)?;
            file.write_all(&serde_json::to_vec(value)?)?;
            file.persist(path)?;
            for entry in std::fs::read_dir(folder)?.flatten() {
                let is_ours = entry.path().file_stem().is_some_and(|stem| stem.len() == 64);
                if is_ours && entry.metadata()?.modified()?.elapsed().is_ok_and(|age| age > KEPT_FOR) {
                    std::fs::remove_file(entry.path())?;
                }
            }
            Ok(())
        };
        if let Err(error) = write() {
            tracing::debug!("cannot write to the cache in {}: {error}", folder.display());
        }
    }

    pub fn get_or_make<T: Serialize + DeserializeOwned, E>(
        &self,
        key: &impl Serialize,
        make: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        self.get(key).map_or_else(|| make().inspect(|value| self.put(key, value)), Ok)
    }
}
