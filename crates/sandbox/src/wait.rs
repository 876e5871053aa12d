//! Waiting on descriptors.

use std::io;
use std::time::Duration;

use nix::errno::Errno;
use nix::poll::{PollFd, PollTimeout, poll};

/// Waits for an event on any descriptor. It may return early with none, so callers keep their own clock.
pub fn for_any(descriptors: &mut [PollFd], timeout: Duration) -> io::Result<()> {
    // Rounding down would spin through the last millisecond.
    let timeout = PollTimeout::try_from(timeout.as_nanos().div_ceil(1_000_000)).unwrap_or(PollTimeout::MAX);
    match poll(descriptors, timeout) {
        Ok(_) | Err(Errno::EINTR) => Ok(()),
        Err(errno) => Err(errno.into()),
    }
}

pub fn is_ready(descriptor: &PollFd) -> bool {
    descriptor.any().unwrap_or(true)
}
