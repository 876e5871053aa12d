//! Faults of the sandbox or the machine.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

/// A step that the sandbox could not take. The program's own failure is never one: that is an [`End`](crate::End).
#[derive(Debug, thiserror::Error)]
pub enum SandboxError {
    #[error("cannot make a folder in {}: {cause}", path.display())]
    CreateFolder { path: PathBuf, cause: io::Error },
    #[error("cannot lock the sandbox's folder {}: {cause}", path.display())]
    LockFolder { path: PathBuf, cause: io::Error },
    #[error("the name of an input must be a relative path without `..`, and {0:?} is not")]
    InputName(String),
    #[error("cannot write the input {}: {cause}", path.display())]
    WriteInput { path: PathBuf, cause: io::Error },
    #[error("cannot open a channel to the sandbox: {0}")]
    OpenChannel(io::Error),
    #[error("cannot start the sandbox's supervisor from /proc/self/exe: {0}")]
    StartSupervisor(io::Error),
    #[error("cannot send the command to the sandbox's supervisor: {0}")]
    SendPlan(io::Error),
    #[error("the sandbox cannot {step}: {cause}")]
    Supervise { step: String, cause: String },
    #[error("cannot execute {}: {cause}", program.display())]
    Execute { program: PathBuf, cause: io::Error },
    #[error("cannot read the program's output: {0}")]
    ReadOutput(io::Error),
    #[error("the sandbox's supervisor gave no report: {0}")]
    SupervisorLost(String),
    #[error("something outside the run sent it signal {0}")]
    Signalled(i32),
    #[error("the machine refused the run something that its limits allow: {0}")]
    Shortage(io::Error),
    #[error("the run got only {cpu:.1?} of CPU time in {wall:.1?}; the machine is too busy, so try again")]
    Starved { cpu: Duration, wall: Duration },
}
