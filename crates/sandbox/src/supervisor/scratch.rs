//! Measures the disk space that a run holds.

use std::collections::HashSet;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::procfs::Process;

/// Empty files are not free, and this also bounds the length of a walk.
const MIN_ENTRY_BYTES: u64 = 512;

pub fn exceeds(folder: &Path, processes: &[Process], limit_bytes: u64) -> bool {
    let mut used = deleted_but_open_bytes(processes);
    let mut pending = vec![folder.to_owned()];
    while let Some(folder) = pending.pop() {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            // This does not follow symbolic links.
            let Ok(metadata) = entry.metadata() else { continue };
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

fn deleted_but_open_bytes(processes: &[Process]) -> u64 {
    let mut counted = HashSet::new();
    processes
        .iter()
        .flat_map(|process| process.deleted_files())
        .filter(|file| file.is_file() && counted.insert((file.dev(), file.ino())))
        .fold(0, |total, file| total.saturating_add(file.len()))
}
