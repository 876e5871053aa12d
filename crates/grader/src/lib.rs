//! Runs MiniZinc: inspects a course, runs a model, asks a checker. Every call blocks, and is safe from many threads.

mod check;
mod inputs;
mod minizinc;
mod model;
mod prepare;
mod solution;
pub mod verify;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use gradefleet_course::{ContentHash, CourseError, Files, InstanceResult, PartKind, Task};
use gradefleet_sandbox::{Sandbox, SandboxError};
pub use minizinc::{MiniZinc, Solver};
use prepare::{Prepared, Unprepared};

/// A fault of ours. It is never a learner's verdict: the job is tried again.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Fault(pub String);

impl From<SandboxError> for Fault {
    fn from(error: SandboxError) -> Self {
        Self(format!("the sandbox failed: {error}"))
    }
}

#[derive(Debug, Clone)]
pub struct Settings {
    /// A path, or a name to look up on `PATH`.
    pub minizinc: PathBuf,
    /// CPU time for a checker to judge one solution.
    pub checker_time: Duration,
    pub checker_memory_bytes: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { minizinc: "minizinc".into(), checker_time: Duration::from_secs(20), checker_memory_bytes: 1 << 30 }
    }
}

const PREPARED_CACHE_BYTES: u64 = 64 << 20;

pub struct Grader {
    minizinc: MiniZinc,
    prepared: moka::sync::Cache<ContentHash, Arc<Prepared>>,
}

impl Grader {
    pub fn new(settings: Settings, sandbox: Sandbox) -> Result<Self, Fault> {
        let prepared = moka::sync::Cache::builder()
            .max_capacity(PREPARED_CACHE_BYTES)
            .weigher(|_, prepared: &Arc<Prepared>| prepared.size)
            .eviction_policy(moka::policy::EvictionPolicy::lru());
        Ok(Self { minizinc: MiniZinc::find(settings, sandbox)?, prepared: prepared.build() })
    }

    pub fn minizinc(&self) -> &MiniZinc {
        &self.minizinc
    }

    /// Grades a submission on one instance. A fault of the course's is a result, a `grader_error`, and not an error.
    pub fn grade(&self, task: &Task, files: &Files, submission: &[u8]) -> Result<InstanceResult, Fault> {
        let prepared = match self.prepare(task, files) {
            Ok(prepared) => prepared,
            Err(Unprepared::Course(error)) => {
                return Ok(InstanceResult::grader_error(&task.instance, error.to_string()));
            }
            Err(Unprepared::Fault(fault)) => return Err(fault),
        };
        let case = Case { minizinc: &self.minizinc, task, files, prepared: &prepared };
        let text = gradefleet_syntax::decode(submission);
        match task.kind {
            PartKind::Solution => case.grade_solution(&text),
            PartKind::Model => case.grade_model(&text),
        }
    }

    /// Type-checks each task's checker with its data. It solves nothing.
    pub fn inspect(&self, tasks: impl IntoIterator<Item = Task>, files: &Files) -> Result<Vec<CourseError>, Fault> {
        let mut errors = BTreeSet::new();
        for task in tasks {
            match self.prepare(&task, files) {
                Ok(_) => {}
                Err(Unprepared::Course(error)) => drop(errors.insert(error)),
                Err(Unprepared::Fault(fault)) => return Err(fault),
            }
        }
        Ok(errors.into_iter().collect())
    }

    fn prepare(&self, task: &Task, files: &Files) -> Result<Arc<Prepared>, Unprepared> {
        let prepare = || Prepared::new(&self.minizinc, task, files).map(Arc::new);
        self.prepared.try_get_with(Prepared::key(task), prepare).map_err(Arc::unwrap_or_clone)
    }
}

/// One instance, ready to be graded on.
#[derive(Clone, Copy)]
struct Case<'a> {
    minizinc: &'a MiniZinc,
    task: &'a Task,
    files: &'a Files,
    prepared: &'a Prepared,
}
