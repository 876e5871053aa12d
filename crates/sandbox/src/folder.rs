//! The folders of a sandbox and of its runs, and their removal.

use std::fs::{self, DirBuilder, File, OpenOptions, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use crate::SandboxError;

const ROOT_PREFIX: &str = "gradefleet-sandbox-";
const PRIVATE: u32 = 0o700;
const MAX_REMOVED_DEPTH: usize = 8;

/// A sandbox's own folder. The kernel frees its lock however the owner dies, which marks it as abandoned.
#[derive(Debug)]
pub(crate) struct Root {
    path: PathBuf,
    _lock: File,
}

impl Root {
    pub fn create(work_dir: &Path) -> Result<Self, SandboxError> {
        let cannot_create = |cause| SandboxError::CreateFolder { path: work_dir.to_owned(), cause };
        fs::create_dir_all(work_dir).map_err(cannot_create)?;
        let work_dir = work_dir.canonicalize().map_err(cannot_create)?;
        clear_abandoned(&work_dir);
        loop {
            let path = tempfile::Builder::new()
                .prefix(ROOT_PREFIX)
                .permissions(Permissions::from_mode(PRIVATE))
                .tempdir_in(&work_dir)
                .map_err(cannot_create)?
                .keep();
            // Until it is locked the folder looks abandoned, and another sandbox that is starting may clear it.
            match open_folder(&path).and_then(|lock| lock.lock().map(|()| lock)) {
                Ok(lock) if path.exists() => return Ok(Self { path, _lock: lock }),
                Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
                    remove(&path);
                    return Err(SandboxError::LockFolder { path, cause });
                }
                _ => {}
            }
        }
    }
}

impl Drop for Root {
    fn drop(&mut self) {
        remove(&self.path);
    }
}

/// The files of a run. They are removed on drop.
#[derive(Debug)]
pub struct RunFolder {
    path: PathBuf,
    inputs: PathBuf,
    scratch: PathBuf,
    _root: Arc<Root>,
}

impl RunFolder {
    pub(crate) fn create(root: Arc<Root>) -> Result<Self, SandboxError> {
        // Landlock does not hide the sizes of files, so no run may be able to guess another's path.
        let path = root.path.join(random_name());
        let folder = Self { inputs: path.join("inputs"), scratch: path.join("scratch"), path, _root: root };
        for path in [&folder.path, &folder.inputs, &folder.scratch] {
            DirBuilder::new().mode(PRIVATE).create(path).map_err(|cause| SandboxError::CreateFolder {
                path: path.parent().unwrap_or(path).to_owned(),
                cause,
            })?;
        }
        Ok(folder)
    }

    /// The run's working directory, as a canonical path.
    pub fn inputs(&self) -> &Path {
        &self.inputs
    }

    /// The run's `TMPDIR` and `HOME`, as a canonical path.
    pub fn scratch(&self) -> &Path {
        &self.scratch
    }

    /// The space that is left on its disk.
    pub fn free_bytes(&self) -> u64 {
        let disk = nix::sys::statvfs::statvfs(&self.path);
        disk.map_or(0, |disk| disk.blocks_available().saturating_mul(disk.fragment_size()))
    }

    /// Writes a file into [`inputs`](Self::inputs). `name` may contain folders, which are made.
    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result<(), SandboxError> {
        write_inside(&self.inputs, name, bytes.as_ref())
    }

    /// Writes a file into [`scratch`](Self::scratch), and gives its path.
    pub fn write_to_scratch(&self, name: &str, bytes: &[u8]) -> Result<PathBuf, SandboxError> {
        write_inside(&self.scratch, name, bytes).map(|()| self.scratch.join(name))
    }
}

/// The file can be executed, since it may be a program that an earlier run has built.
fn write_inside(folder: &Path, name: &str, bytes: &[u8]) -> Result<(), SandboxError> {
    if name.is_empty() || !Path::new(name).components().all(|part| matches!(part, Component::Normal(_))) {
        return Err(SandboxError::InputName(name.to_owned()));
    }
    let path = folder.join(name);
    let write = || {
        fs::create_dir_all(path.parent().unwrap_or(folder))?;
        OpenOptions::new().write(true).create(true).truncate(true).mode(PRIVATE).open(&path)?.write_all(bytes)
    };
    write().map_err(|cause| SandboxError::WriteInput { path: path.clone(), cause })
}

fn random_name() -> String {
    format!("{:016x}", rand::random::<u64>())
}

impl Drop for RunFolder {
    fn drop(&mut self) {
        remove(&self.path);
    }
}

fn open_folder(path: &Path) -> io::Result<File> {
    OpenOptions::new().read(true).custom_flags(libc::O_DIRECTORY | libc::O_NOFOLLOW).open(path)
}

fn clear_abandoned(work_dir: &Path) {
    let user = nix::unistd::geteuid().as_raw();
    for entry in fs::read_dir(work_dir).into_iter().flatten().flatten() {
        if entry.file_name().as_encoded_bytes().starts_with(ROOT_PREFIX.as_bytes())
            && let Ok(folder) = open_folder(&entry.path())
            && folder.metadata().is_ok_and(|metadata| metadata.uid() == user)
            && folder.try_lock().is_ok()
        {
            remove(&entry.path());
        }
    }
}

/// Whatever resists is tried again when the sandbox is dropped, and by its successor.
fn remove(path: &Path) {
    make_removable(path);
    let _ = fs::remove_dir_all(path);
}

/// A program may have made its folders unreadable, or nested them so deeply that removing them would overflow the stack.
fn make_removable(top: &Path) {
    let mut pending = vec![(top.to_owned(), 0)];
    while let Some((folder, depth)) = pending.pop() {
        let _ = fs::set_permissions(&folder, Permissions::from_mode(PRIVATE));
        if depth > MAX_REMOVED_DEPTH {
            let moved = top.join(random_name());
            if fs::rename(&folder, &moved).is_ok() {
                pending.push((moved, 1));
            }
            continue;
        }
        let entries = fs::read_dir(&folder).into_iter().flatten().flatten();
        let folders = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
        pending.extend(folders.map(|entry| (entry.path(), depth + 1)));
    }
}
