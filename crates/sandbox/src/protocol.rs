//! What the caller and the supervisor say to each other, as a line of JSON each.

use std::fmt::Display;
use std::io::{self, BufRead, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::layers::Active;
use crate::{Command, Profile, SandboxError};

/// The caller's only message. Closing the socket after it asks the supervisor to end the run.
#[derive(Serialize, Deserialize)]
pub struct Plan {
    pub command: Command,
    pub inputs: PathBuf,
    pub scratch: PathBuf,
    pub mode: Mode,
    pub layers: Active,
}

impl Plan {
    pub fn is_program(&self) -> bool {
        self.command.profile == Profile::Program
    }

    pub fn writable_folders(&self) -> Vec<&Path> {
        if self.is_program() { vec![&self.scratch, &self.inputs] } else { vec![&self.scratch] }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Mode {
    Run,
    /// Stdout is a socket, and is stdin too.
    Session,
}

/// The supervisor replies twice: with the process id of the program once that is executed, and with a
/// [`Report`](crate::Report) once the whole tree is gone. A failure can take the place of either, and is final.
pub type Reply<T> = Result<T, Failure>;

#[derive(Serialize, Deserialize)]
pub enum Failure {
    Step { step: String, cause: String },
    Execute { errno: i32 },
    Starved { cpu: Duration, wall: Duration },
    Signalled { signal: i32 },
    Shortage { errno: i32 },
}

impl Failure {
    pub fn into_error(self, program: &Path) -> SandboxError {
        match self {
            Self::Step { step, cause } => SandboxError::Supervise { step, cause },
            Self::Execute { errno } => {
                SandboxError::Execute { program: program.to_owned(), cause: io::Error::from_raw_os_error(errno) }
            }
            Self::Signalled { signal } => SandboxError::Signalled(signal),
            Self::Shortage { errno } => SandboxError::Shortage(io::Error::from_raw_os_error(errno)),
            Self::Starved { cpu, wall } => SandboxError::Starved { cpu, wall },
        }
    }
}

/// Names the step that failed, in words that follow "the sandbox cannot".
pub trait Step<T> {
    fn step(self, step: &str) -> Result<T, Failure>;
}

impl<T, E: Display> Step<T> for Result<T, E> {
    fn step(self, step: &str) -> Result<T, Failure> {
        self.map_err(|cause| Failure::Step { step: step.to_owned(), cause: cause.to_string() })
    }
}

pub fn send(mut channel: impl Write, message: &impl Serialize) -> io::Result<()> {
    let mut line = serde_json::to_vec(message)?;
    line.push(b'\n');
    channel.write_all(&line)
}

/// Gives `None` if the other side closed the channel instead.
pub fn receive<T: DeserializeOwned>(mut channel: impl BufRead) -> io::Result<Option<T>> {
    let mut line = Vec::new();
    if channel.read_until(b'\n', &mut line)? == 0 {
        return Ok(None);
    }
    Ok(Some(serde_json::from_slice(&line)?))
}
