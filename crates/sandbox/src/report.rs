//! What a program did.

use std::time::Duration;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    Stdout,
    Stderr,
}

/// How a run ended, and what its whole tree of processes used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Report {
    pub end: End,
    /// The program's own status, if it got to exit, even though it had passed a limit.
    #[serde(default)]
    pub exit_status: Option<i32>,
    pub cpu: Duration,
    pub wall: Duration,
    pub peak_memory_bytes: u64,
    /// It is `None` if the run was not traced.
    pub observed: Option<Observed>,
}

/// What tracing showed while the program ran.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Observed {
    /// A process aborted, or the kernel stopped it at a bad address or instruction, whether or not it caught that.
    pub crashed: bool,
    /// A descendant exited with a status other than 0.
    pub child_failed: bool,
    /// The first signal that ended a descendant. The kernel does not say who sent a SIGKILL.
    pub child_signal: Option<i32>,
    /// A process of a [`crate::Profile::Program`] has itself sent SIGKILL.
    #[serde(default)]
    pub sent_kill: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum End {
    Exited(i32),
    Signalled(i32),
    Stopped(Limit),
    /// By a [`crate::Canceller`].
    Cancelled,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Limit {
    Cpu,
    Wall,
    Memory,
    Output,
    Scratch,
    Processes,
}
