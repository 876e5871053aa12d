//! Makes one submission of the files that a learner names.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use gradefleet_course::{MAX_MODEL_BYTES, pack_model, show_size};

use crate::commands::read_submission;

/// One file as it is, or several as a zip, with their paths from the nearest folder that holds them all.
pub fn read_files(paths: &[PathBuf]) -> anyhow::Result<Vec<u8>> {
    if let [only] = paths {
        return read_submission(only);
    }
    let locate = |path: &PathBuf| {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let folder = folder.canonicalize().with_context(|| format!("cannot read {}", path.display()))?;
        Ok(folder.join(path.file_name().unwrap_or_default()))
    };
    let mut paths = paths.iter().map(locate).collect::<anyhow::Result<Vec<_>>>()?;
    paths.sort();
    paths.dedup();
    let mut folders = paths.first().context("no file is named")?.ancestors().skip(1);
    let top = folders.find(|folder| paths.iter().all(|path| path.starts_with(folder))).unwrap_or(Path::new("/"));
    let mut files = Vec::new();
    let mut size = 0;
    for path in &paths {
        let content = read_submission(path)?;
        size += content.len() as u64;
        ensure!(size <= MAX_MODEL_BYTES, "the files may be {} together", show_size(MAX_MODEL_BYTES));
        files.push((path.strip_prefix(top)?.to_string_lossy().into_owned(), content));
    }
    pack_model(&files).map_err(anyhow::Error::msg)
}
