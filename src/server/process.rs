//! Sets this process up for a long life under load.

use std::num::NonZeroUsize;

use nix::sys::resource::{Resource, getrlimit, setrlimit};

/// The soft limit on open files is raised to at least this, if the hard limit allows.
const WANTED_FILES: u64 = 65_536;

/// Raises the limit on open files, and gives the number of connections that leaves half of them for all else.
pub fn raise_file_limit(connections: NonZeroUsize) -> nix::Result<NonZeroUsize> {
    let (soft, hard) = getrlimit(Resource::RLIMIT_NOFILE)?;
    let files = WANTED_FILES.max(2 * connections.get() as u64).clamp(soft, hard);
    setrlimit(Resource::RLIMIT_NOFILE, files, hard)?;
    let allowed = NonZeroUsize::new((files / 2) as usize).map_or(NonZeroUsize::MIN, |room| room.min(connections));
    if allowed < connections {
        tracing::warn!("the hard limit of {hard} open files leaves room for {allowed} connections, not {connections}");
    }
    Ok(allowed)
}

/// By default glibc keeps freed blocks of up to 32 MiB for each thread, which doubles the peak under large bodies.
/// It also keeps the gaps that thousands of closed connections leave between small blocks.
#[allow(unsafe_code)]
pub fn return_freed_memory() {
    #[cfg(target_env = "gnu")]
    {
        use nix::libc::{M_MMAP_THRESHOLD, M_TRIM_THRESHOLD, malloc_trim, mallopt};
        // SAFETY: `mallopt` takes the allocator's own lock, and only sets a number.
        unsafe {
            mallopt(M_MMAP_THRESHOLD, 512 << 10);
            mallopt(M_TRIM_THRESHOLD, 2 << 20);
        }
        std::thread::spawn(|| {
            loop {
                std::thread::sleep(std::time::Duration::from_secs(2));
                // SAFETY: it takes the allocator's own locks, and touches only pages that are free.
                unsafe { malloc_trim(0) };
            }
        });
    }
}
