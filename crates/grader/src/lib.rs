//! Runs MiniZinc: inspects a course, runs a model, asks a checker. Every call blocks, and is safe from many threads.

mod check;
mod disk;
mod fast;
mod inputs;
mod minizinc;
mod model;
mod prepare;
mod solution;
pub mod verify;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

pub use fast::Counters;
use fast::Fast;
use gradefleet_course::{ContentHash, CourseError, Files, InstanceResult, PartKind, Task, ValueWords, Verdict};
use gradefleet_sandbox::{Sandbox, SandboxError};
pub use minizinc::{MiniZinc, Solver};
use moka::{policy::EvictionPolicy, sync::Cache};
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
    /// How many checkers work at once for solution parts.
    pub checks_at_once: usize,
    /// Use resident checkers and batches.
    pub fast: bool,
    /// One in this many of their answers is checked again the stock way.
    pub audit_every: u64,
    /// It grades one submission and ends, so a fast way pays only for a model with many solutions.
    pub one_shot: bool,
    /// Where to keep prepared courses between runs.
    pub cache_dir: Option<PathBuf>,
    pub grade_cache_bytes: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            minizinc: "minizinc".into(),
            checker_time: Duration::from_secs(20),
            checker_memory_bytes: 1 << 30,
            checks_at_once: 2,
            fast: true,
            audit_every: 2000,
            one_shot: false,
            cache_dir: None,
            grade_cache_bytes: 0,
        }
    }
}

const PREPARED_CACHE_BYTES: u64 = 64 << 20;

pub struct Grader {
    minizinc: MiniZinc,
    fast: Fast,
    prepared: Cache<ContentHash, Arc<Prepared>>,
    grades: Cache<ContentHash, Arc<InstanceResult>>,
}

impl Grader {
    pub fn new(settings: Settings, sandbox: Sandbox) -> Result<Self, Fault> {
        let prepared = Cache::builder().max_capacity(PREPARED_CACHE_BYTES).eviction_policy(EvictionPolicy::lru());
        let grades = Cache::builder().max_capacity(settings.grade_cache_bytes).eviction_policy(EvictionPolicy::lru());
        let weight = |_: &_, it: &Arc<InstanceResult>| {
            (600 + it.grade.feedback.len() + it.staff_detail.as_ref().map_or(0, String::len)) as u32
        };
        Ok(Self {
            fast: Fast::new(&settings),
            minizinc: MiniZinc::find(settings, sandbox)?,
            prepared: prepared.weigher(|_, prepared: &Arc<Prepared>| prepared.size).build(),
            grades: grades.weigher(weight).build(),
        })
    }

    pub fn minizinc(&self) -> &MiniZinc {
        &self.minizinc
    }

    pub fn counters(&self) -> &Counters {
        &self.fast.counters
    }

    /// From now on that checker is asked only the stock way.
    pub fn distrust(&self, checker: ContentHash) {
        self.fast.distrust(checker);
    }

    /// Grades a submission on one instance. A fault of the course's is a result, a `grader_error`, and not an error.
    pub fn grade(&self, task: &Task, files: &Files, submission: &[u8]) -> Result<InstanceResult, Fault> {
        // The task holds the hashes of the revision's files.
        let key = ContentHash::of_json(&(self.minizinc.version(), task, ContentHash::of(submission)));
        if let Some(known) =
            self.grades.get(&key).filter(|it| it.fast_checker.is_none_or(|checker| self.fast.trusts(&checker)))
        {
            self.fast.counters.cached.fetch_add(1, Relaxed);
            return Ok(Arc::unwrap_or_clone(known));
        }
        // Another try would meet the same installation.
        if let Err(Fault(cause)) = self.minizinc.solver(prepare::judge_solver(task)) {
            return Ok(InstanceResult::grader_error(&task.instance, cause));
        }
        let prepared = match self.prepare(task, files) {
            Ok(prepared) => prepared,
            Err(Unprepared::Course(error)) => {
                return Ok(InstanceResult::grader_error(&task.instance, error.to_string()));
            }
            Err(Unprepared::Fault(fault)) => return Err(fault),
        };
        let case = self.case(task, files, &prepared);
        let mut result = match task.kind {
            PartKind::Solution => case.grade_solution(&gradefleet_syntax::decode(submission))?,
            PartKind::Model => case.grade_model(submission)?,
        };
        let words = prepared.value_words.get_or_init(|| ValueWords::of(&prepared.checker, &prepared.data));
        result.mistake = words.pattern(&result.grade);
        result.staff_detail = staff_detail(task, &result);
        result.fast_checker = case.relied_on_fast_way.into_inner().then_some(prepared.checker_id);
        result.distrusted_checker = case.met_disagreement.into_inner().then_some(prepared.checker_id);
        if result.grade.score.is_some() && !case.met_limit.into_inner() {
            self.grades.insert(key, Arc::new(result.clone()));
        }
        Ok(result)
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
        let key = Prepared::key(task);
        let prepare =
            || self.minizinc.disk.get_or_make(&key, || Prepared::new(&self.minizinc, task, files)).map(Arc::new);
        self.prepared.try_get_with(key, prepare).map_err(Arc::unwrap_or_clone)
    }

    fn case<'a>(&'a self, task: &'a Task, files: &'a Files, prepared: &'a Prepared) -> Case<'a> {
        let [relied_on_fast_way, met_disagreement, met_limit] = Default::default();
        Case {
            minizinc: &self.minizinc,
            fast: &self.fast,
            task,
            files: prepared.files(files),
            prepared,
            relied_on_fast_way,
            met_disagreement,
            met_limit,
        }
    }
}

/// What staff are told of a result that is not correct. The learner may be told less, or not which data it was.
fn staff_detail(task: &Task, result: &InstanceResult) -> Option<String> {
    if result.grade.verdict == Verdict::Correct {
        return result.staff_detail.clone();
    }
    let message = result.staff_detail.as_ref().unwrap_or(&result.grade.feedback);
    Some(match task.instance.data.as_slice() {
        [] => message.clone(),
        files => format!("On {}:\n{message}", files.join(", ")),
    })
}

/// The grading of one submission on one instance.
struct Case<'a> {
    minizinc: &'a MiniZinc,
    fast: &'a Fast,
    task: &'a Task,
    files: std::borrow::Cow<'a, Files>,
    prepared: &'a Prepared,
    relied_on_fast_way: AtomicBool,
    met_disagreement: AtomicBool,
    /// A limit ended a run, so another time the result may differ.
    met_limit: AtomicBool,
}
