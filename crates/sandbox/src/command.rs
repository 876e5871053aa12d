//! What to run, and under which limits.

use std::path::{Path, PathBuf};
use std::time::Duration;

use nix::unistd::{AccessFlags, access};
use serde::{Deserialize, Serialize};

pub(crate) const PLAIN_PATH: &str = "/usr/local/bin:/usr/bin:/bin";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Command {
    /// A bare name is looked up in the run's `PATH`. Any other relative path starts at the caller's directory.
    pub program: PathBuf,
    pub args: Vec<String>,
    /// Added to `PATH`, `HOME` and `TMPDIR`, which it may replace. Nothing is inherited.
    pub env: Vec<(String, String)>,
    /// The program's installation: what it needs to read besides its run folder.
    pub readable: Vec<PathBuf>,
    /// A file to read as stdin, which is otherwise empty.
    pub stdin: Option<PathBuf>,
    pub limits: Limits,
    pub observe: Observe,
    pub profile: Profile,
}

/// The threads of all the processes of a [`Profile::Program`] together.
pub const MAX_PROGRAM_THREADS: u64 = 128;

/// Whose code a run is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Profile {
    /// An installed tool, of which only the input is a stranger's.
    Tool,
    /// A stranger's code, which may set out to cheat the supervisor.
    ///
    /// It has one core, and can write its working folder. At its limit on CPU time it gets SIGTERM, and a second more.
    /// It reaches [`crate::Limit::Wall`] once it has slept for 5 s longer than that limit.
    Program,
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
    /// The folders that it can write, and deleted files that are still open. Each file or folder counts as at least 4 KiB.
    pub scratch_bytes: u64,
    /// Processes at one time, the program included. Threads do not count.
    pub processes: u32,
}

/// The file that a run with `env` would execute. The path is absolute, so that no file among the inputs can stand in for it.
pub fn locate(program: &Path, env: &[(String, String)]) -> Option<PathBuf> {
    let search_path = env.iter().rfind(|(name, _)| name == "PATH").map_or(PLAIN_PATH, |(_, value)| value);
    let path = if program.as_os_str().as_encoded_bytes().contains(&b'/') {
        program.to_owned()
    } else {
        std::env::split_paths(search_path)
            .map(|folder| folder.join(program))
            .find(|path| path.is_file() && access(path, AccessFlags::X_OK).is_ok())?
    };
    std::path::absolute(path).ok()
}
