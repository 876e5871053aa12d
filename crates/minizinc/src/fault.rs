//! The error for what goes wrong on our side.

use gradefleet_sandbox::SandboxError;

/// A fault of ours. It is never a learner's verdict: the job is tried again.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub struct Fault {
    pub cause: String,
    /// The machine gave a run too little CPU time. That says nothing against the job.
    pub is_starvation: bool,
}

impl Fault {
    pub fn new(cause: String) -> Self {
        Self { cause, is_starvation: false }
    }
}

impl From<SandboxError> for Fault {
    fn from(error: SandboxError) -> Self {
        let is_starvation = matches!(error, SandboxError::Starved { .. });
        Self { cause: format!("the sandbox failed: {error}"), is_starvation }
    }
}
