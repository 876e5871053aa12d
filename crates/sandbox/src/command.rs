//! What to run, and under which limits.

use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Command {
    /// A bare name is looked up in the run's `PATH`. Any other relative path starts at the caller's directory.
    pub program: PathBuf,
    pub args: Vec<String>,
    /// Added to `PATH`, `HOME` and `TMPDIR`, which it may replace. Nothing is inherited.
    pub env: Vec<(String, String)>,
    /// The program's installation: what it needs to read besides its run folder.
    pub readable: Vec<PathBuf>,
    pub limits: Limits,
    pub observe: Observe,
}

/// How closely a run is traced, where the host allows `ptrace`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Observe {
    Nothing,
    /// A signal from outside the run is an error. This costs next to nothing.
    Signals,
    /// So is a system call that fails for want of disk space, descriptors, memory or processes. This slows every call.
    SystemCalls,
}

/// Each limit covers the program and all its descendants together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Limits {
    /// User and system time.
    pub cpu: Duration,
    /// Catches a program that sleeps. Keep it well above `cpu`: a busy program that reaches it counts as starved.
    pub wall: Duration,
    /// Resident memory. Pages that processes share count once for each of them.
    pub memory_bytes: u64,
    /// Stdout and stderr together.
    pub output_bytes: u64,
    /// The scratch folder, and deleted files that are still open. Each file or folder counts as at least 512 bytes.
    pub scratch_bytes: u64,
    /// Processes at one time, the program included. Threads do not count.
    pub processes: u32,
}
