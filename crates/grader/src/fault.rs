//! The error for what goes wrong on our side.

use gradefleet_sandbox::SandboxError;

/// A fault of ours. It is never a learner's verdict: the job is tried again.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Fault(pub String);

impl From<SandboxError> for Fault {
    fn from(error: SandboxError) -> Self {
        Self(format!("the sandbox failed: {error}"))
    }
}
