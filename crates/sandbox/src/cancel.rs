//! Lets another thread end a run.

use std::io::{PipeReader, PipeWriter};
use std::os::fd::{AsFd, BorrowedFd};

use crate::SandboxError;

/// Dropping it changes nothing.
#[derive(Debug)]
pub struct Canceller {
    reader: PipeReader,
    writer: PipeWriter,
}

impl Canceller {
    pub fn new() -> Result<Self, SandboxError> {
        let (reader, writer) = std::io::pipe().map_err(SandboxError::OpenChannel)?;
        Ok(Self { reader, writer })
    }

    pub fn cancel(&self) {
        // If this fails, the run goes on to its limit.
        let _ = nix::unistd::write(&self.writer, b"!");
    }

    /// Becomes readable once the run is to end.
    pub(crate) fn descriptor(&self) -> BorrowedFd<'_> {
        self.reader.as_fd()
    }
}
