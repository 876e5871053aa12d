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
