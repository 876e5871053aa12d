//! Runs one command under limits and reports how it ended.
//!
//! A run involves three processes:
//!
//! - The **caller** starts a supervisor, sends it a plan over a Unix socket, and reads the program's output.
//! - The **supervisor** is the caller's own executable, diverted before `main`. It adopts orphans, measures the whole
//!   tree, and ends it at a limit, when the program exits, or when the socket closes, as it does if the caller dies.
//! - The **program** is forked by the supervisor and confined just before `execve`.
//!
//! What the program did is a [`Report`]. What the sandbox or the machine failed to do is a [`SandboxError`].
//!
//! CPU time, memory, processes and scratch space are sampled, so a run can pass a limit for one tick: 20 ms (100 ms
//! for scratch space), or in a [`Session`] 250 ms, and 4 s after it has been idle. Linux with a mounted `/proc` is required.

mod cancel;
mod command;
mod error;
mod folder;
mod layers;
mod link;
mod memory;
mod protocol;
mod report;
mod run;
mod session;
mod supervisor;
mod wait;

use std::path::PathBuf;
use std::sync::Arc;

pub use cancel::Canceller;
pub use command::{Command, Limits, MAX_PROGRAM_THREADS, Observe, Profile, locate};
pub use error::SandboxError;
pub use folder::RunFolder;
pub use layers::{Layer, LayerStatus};
pub use memory::available_memory;
pub use report::{End, Limit, Observed, Report, Stream};
pub use session::{Patience, Session};

#[derive(Clone, Debug)]
pub struct Settings {
    /// Where the sandbox makes its private folder. Several processes may share it.
    pub work_dir: PathBuf,
    /// Each is used if the host has it.
    pub layers: Vec<Layer>,
    /// A run waits until its limit on memory fits in this, beside the limits of those that are running.
    pub memory_bytes: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { work_dir: std::env::temp_dir(), layers: Layer::ALL.to_vec(), memory_bytes: u64::MAX }
    }
}

/// Starts confined programs, from any number of threads at once.
#[derive(Debug)]
pub struct Sandbox {
    root: Arc<folder::Root>,
    active: layers::Active,
    statuses: Vec<LayerStatus>,
    memory: memory::Budget,
}

impl Sandbox {
    /// Makes a private folder under `work_dir`, and clears those that killed predecessors left there.
    pub fn new(settings: Settings) -> Result<Self, SandboxError> {
        let (active, statuses) = layers::Active::probe(&settings.layers);
        let memory = memory::Budget::new(settings.memory_bytes);
        Ok(Self { root: Arc::new(folder::Root::create(&settings.work_dir)?), active, statuses, memory })
    }

    /// One for each of [`Layer::ALL`].
    pub fn layers(&self) -> &[LayerStatus] {
        &self.statuses
    }

    /// The memory that runs share. Sessions are not counted in it.
    pub fn memory_bytes(&self) -> u64 {
        self.memory.total_bytes()
    }

    /// How much of that the runs that are going on may use.
    pub fn admitted_memory_bytes(&self) -> u64 {
        self.memory.reserved_bytes()
    }

    /// Makes an empty folder for one run, or for several in turn.
    pub fn folder(&self) -> Result<RunFolder, SandboxError> {
        RunFolder::create(Arc::clone(&self.root))
    }

    /// Runs a command, and returns once it and all its descendants are gone.
    ///
    /// `sink` gets the output as it comes, up to [`Limits::output_bytes`]. The wall clock runs while it blocks.
    /// It must not wait for another run, which may be waiting for this one's memory.
    pub fn run(
        &self,
        command: &Command,
        folder: &RunFolder,
        sink: &mut dyn FnMut(Stream, &[u8]),
    ) -> Result<Report, SandboxError> {
        self.run_unless_cancelled(command, folder, None, sink)
    }

    /// As [`Self::run`], but the run may end early, as [`End::Cancelled`].
    pub fn run_unless_cancelled(
        &self,
        command: &Command,
        folder: &RunFolder,
        canceller: Option<&Canceller>,
        sink: &mut dyn FnMut(Stream, &[u8]),
    ) -> Result<Report, SandboxError> {
        let _reservation = self.memory.reserve(command.limits.memory_bytes);
        run::run(command, folder, &self.active, canceller, sink)
    }

    /// Starts a long-lived program that answers questions.
    ///
    /// The limits cover its whole life, except that [`Session::ask`] caps each answer in place of `output_bytes`.
    pub fn start(&self, command: &Command, folder: RunFolder) -> Result<Session, SandboxError> {
        Session::start(command, folder, &self.active)
    }
}
