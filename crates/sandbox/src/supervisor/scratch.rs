//! Measures the disk space that a run holds. What it keeps from being measured counts as too much.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::io::ErrorKind;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::procfs::Process;

/// Empty files are not free, and this also bounds the length of a walk.
const MIN_ENTRY_BYTES: u64 = 4096;
/// Nothing tells the size of a deleted file that is only mapped. Some runtimes load a library or two that way.
const MAX_UNMEASURED_FILES: usize = 4;

pub fn exceeds(folders: &[&Path], processes: &[Process], limit_bytes: u64) -> bool {
    let Some(mut used) = deleted_bytes(folders, processes) else { return true };
    let mut pending = Vec::from_iter(folders.iter().map(|folder| folder.to_path_buf()));
    while let Some(folder) = pending.pop() {
        let entries = match fs::read_dir(folder) {
            Ok(entries) => entries,
            Err(error) if is_concealment(error.kind()) => return true,
            Err(_) => continue,
        };
        for entry in entries.flatten() {
            // This does not follow symbolic links.
            let metadata = match entry.metadata() {
                Ok(metadata) => metadata,
                Err(error) if is_concealment(error.kind()) => return true,
                Err(_) => continue,
            };
            if metadata.is_dir() {
                pending.push(entry.path());
            }
            let bytes = if metadata.is_file() { metadata.len() } else { 0 };
            used = used.saturating_add(bytes.max(MIN_ENTRY_BYTES));
            if used > limit_bytes {
                return true;
            }
        }
    }
    used > limit_bytes
}

/// The run has made a folder that cannot be read, or one whose path is too long.
fn is_concealment(error: ErrorKind) -> bool {
    matches!(error, ErrorKind::PermissionDenied | ErrorKind::InvalidFilename)
}

/// The size of the deleted files that the processes still hold, if that can be told.
fn deleted_bytes(folders: &[&Path], processes: &[Process]) -> Option<u64> {
    let mut sizes = HashMap::new();
    let mut mapped = HashSet::new();
    for thread in processes.iter().filter_map(|process| process.living_thread()) {
        match thread.deleted_files() {
            Ok(files) => sizes.extend(files.filter(fs::Metadata::is_file).map(|file| (file.ino(), file.len()))),
            // A thread that is ending refuses too, but it has let go of its memory by then.
            Err(error) if is_concealment(error.kind()) && thread.living_thread() == Some(thread) => return None,
            Err(_) => {}
        }
        mapped.extend(thread.deleted_mappings(folders)?);
    }
    mapped.retain(|inode| !sizes.contains_key(inode));
    (mapped.len() <= MAX_UNMEASURED_FILES).then(|| sizes.into_values().fold(0, u64::saturating_add))
}
