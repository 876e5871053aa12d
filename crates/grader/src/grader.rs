//! The way in: prepares a task's checker, grades a submission with it, and caches both.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use gradefleet_course::{
    ContentHash, CourseError, Diagnostic, Files, InstanceResult, PartKind, Task, ValueWords, Verdict,
};
use gradefleet_sandbox::Sandbox;
use moka::{policy::EvictionPolicy, sync::Cache};

use crate::check::{SolutionJudge, Testers};
use crate::fast::{Backoff, Counters, FastChecker, FastPaths, FastState};
use crate::fault::Fault;
use crate::minizinc::MiniZinc;
use crate::model::{KeptRuns, ModelGrader, ModelRunner, References, RunStore};
use crate::prepare::{self, PrepareError, Prepared};
use crate::settings::Settings;
use crate::solution::grade_solution;

/// How many submissions' runs without data are remembered for their other instances, and for how long.
const REMEMBERED_SUBMISSIONS: u64 = 64;
const REMEMBERED_FOR: Duration = Duration::from_secs(60);

/// What was handed in.
#[derive(Clone, Copy, Default)]
pub struct Submission<'a> {
    /// The same for all its instances.
    pub id: &'a str,
    pub content: &'a [u8],
    /// [`KeptRuns::content`] from its own last grading, and from another's of the same model. Either may be empty.
    pub kept_runs: [&'a [u8]; 2],
}

pub struct Graded {
    pub result: InstanceResult,
    /// Only for a model, and only if they are small enough to keep.
    pub kept_runs: Option<KeptRuns>,
}

/// A prepared checker, with what this process has learnt about its fast path.
pub(crate) struct LoadedChecker {
    pub prepared: Prepared,
    fast: FastState,
    testers: Testers,
    references: References,
}

pub struct Grader {
    minizinc: MiniZinc,
    fast: FastPaths,
    checkers: Cache<ContentHash, Arc<LoadedChecker>>,
    /// Of solutions.
    grades: Cache<ContentHash, Arc<InstanceResult>>,
    /// By the submission's id, for its instances that were sent before the first one's result was stored.
    runs_without_data: Cache<String, Arc<[u8]>>,
}

impl Grader {
    pub fn new(settings: Settings, sandbox: Sandbox) -> Result<Self, Fault> {
        let checkers =
            Cache::builder().max_capacity(settings.prepared_cache_bytes).eviction_policy(EvictionPolicy::lru());
        let grades = Cache::builder().max_capacity(settings.grade_cache_bytes).eviction_policy(EvictionPolicy::lru());
        let weight = |_: &_, result: &Arc<InstanceResult>| {
            (600 + result.grade.feedback.len() + result.staff_detail.as_ref().map_or(0, String::len)) as u32
        };
        Ok(Self {
            fast: FastPaths::new(&settings),
            minizinc: MiniZinc::find(settings, sandbox)?,
            checkers: checkers.weigher(|_, checker: &Arc<LoadedChecker>| checker.prepared.size).build(),
            grades: grades.weigher(weight).build(),
            runs_without_data: Cache::builder()
                .max_capacity(REMEMBERED_SUBMISSIONS)
                .time_to_live(REMEMBERED_FOR)
                .build(),
        })
    }

    pub fn minizinc(&self) -> &MiniZinc {
        &self.minizinc
    }

    pub fn counters(&self) -> &Counters {
        &self.fast.counters
    }

    /// From now on that checker is asked only the stock way.
    pub fn disable_fast_path(&self, checker: ContentHash) {
        self.fast.disable(checker);
    }

    /// Grades a submission on one instance. A fault of the course's is a result, a `grader_error`, and not an error.
    pub fn grade(&self, task: &Task, files: &Files, submission: Submission) -> Result<Graded, Fault> {
        match task.kind {
            PartKind::Solution => {
                Ok(Graded { result: self.grade_solution(task, files, submission.content)?, kept_runs: None })
            }
            PartKind::Model => self.grade_model(task, files, submission),
            PartKind::Manual => Err(Fault::new("a manual part is marked by staff".to_owned())),
        }
    }

    fn grade_solution(&self, task: &Task, files: &Files, content: &[u8]) -> Result<InstanceResult, Fault> {
        // The task holds the hashes of the revision's files.
        let key = ContentHash::of_json(&(self.minizinc.version(), task, ContentHash::of(content)));
        let is_trusted = |known: &Arc<InstanceResult>| known.fast_checker.is_none_or(|id| self.fast.is_enabled(&id));
        if let Some(known) = self.grades.get(&key).filter(is_trusted) {
            self.fast.counters.cached.fetch_add(1, Relaxed);
            return Ok(Arc::unwrap_or_clone(known));
        }
        let result =
            self.with_judge(task, files, |judge, _| grade_solution(judge, &gradefleet_syntax::decode(content)))?;
        if result.grade.score.is_some() {
            self.grades.insert(key, Arc::new(result.clone()));
        }
        Ok(result)
    }

    fn grade_model(&self, task: &Task, files: &Files, submission: Submission) -> Result<Graded, Fault> {
        let library = || self.minizinc.library_listing();
        let remembered = self.runs_without_data.get(submission.id);
        let runs = RunStore::with_earlier(submission.kept_runs.into_iter().chain(remembered.as_deref()), library);
        let result = self.with_judge(task, files, |judge, references| {
            let (prepared, files) = (judge.prepared, &judge.prepared.files(files));
            let runner = ModelRunner { minizinc: &self.minizinc, task, prepared, files, runs: &runs };
            Ok(ModelGrader::new(runner, judge).with_advice(references).grade(submission.content)?.result)
        })?;
        self.fast.counters.solved.fetch_add(runs.has_new_run().into(), Relaxed);
        self.fast.counters.reused.fetch_add(runs.saved_all_runs().into(), Relaxed);
        let kept_runs = runs.into_kept(library);
        if let Some(kept) = kept_runs.as_ref().filter(|kept| kept.serves_all_instances) {
            self.runs_without_data.insert(submission.id.to_owned(), kept.content.as_slice().into());
        }
        Ok(Graded { result, kept_runs })
    }

    /// Has `grade` use the task's checker, and adds to its result what is for staff and for the dispatcher.
    fn with_judge(
        &self,
        task: &Task,
        files: &Files,
        grade: impl FnOnce(&SolutionJudge, &References) -> Result<InstanceResult, Fault>,
    ) -> Result<InstanceResult, Fault> {
        // Another try would meet the same installation.
        if let Err(Fault { cause, .. }) = self.minizinc.solver(prepare::judge_solver(task)) {
            return Ok(InstanceResult::grader_error(&task.instance, cause));
        }
        let checker = match self.load(task, files) {
            Ok(checker) => checker,
            Err(PrepareError::Course(error)) => {
                return Ok(InstanceResult::grader_error(&task.instance, error.to_string()));
            }
            Err(PrepareError::Fault(fault)) => return Err(fault),
        };
        let prepared = &checker.prepared;
        let judge = self.judge(task, &checker);
        let mut result = grade(&judge, &checker.references)?;
        if matches!(result.grade.verdict, Verdict::ModelError | Verdict::BadInput) {
            result.grade.diagnostics.push(Diagnostic::error(&result.grade.feedback));
        }
        let words = prepared.value_words.get_or_init(|| ValueWords::of(&prepared.checker, &prepared.data));
        result.mistake = words.pattern(&result.grade);
        result.staff_detail = staff_detail(task, &result);
        result.fast_checker = judge.relied_on_fast_path().then_some(prepared.checker_id);
        result.distrusted_checker = judge.met_disagreement().then_some(prepared.checker_id);
        Ok(result)
    }

    /// Type-checks each task's checker with its data. It solves nothing.
    pub fn inspect(&self, tasks: impl IntoIterator<Item = Task>, files: &Files) -> Result<Vec<CourseError>, Fault> {
        let mut errors = BTreeSet::new();
        for task in tasks {
            match self.load(&task, files) {
                Ok(_) => {}
                Err(PrepareError::Course(error)) => drop(errors.insert(error)),
                Err(PrepareError::Fault(fault)) => return Err(fault),
            }
        }
        Ok(errors.into_iter().collect())
    }

    pub(crate) fn load(&self, task: &Task, files: &Files) -> Result<Arc<LoadedChecker>, PrepareError> {
        let key = Prepared::key(task);
        let load = || {
            let prepared = self.minizinc.disk.get_or_make(&key, || Prepared::new(&self.minizinc, task, files));
            prepared.map(|prepared| {
                Arc::new(LoadedChecker {
                    prepared,
                    fast: FastState::default(),
                    testers: Testers::default(),
                    references: References::default(),
                })
            })
        };
        self.checkers.try_get_with(key, load).map_err(Arc::unwrap_or_clone)
    }

    pub(crate) fn judge<'a>(&'a self, task: &'a Task, checker: &'a LoadedChecker) -> SolutionJudge<'a> {
        let minizinc = &self.minizinc;
        let prepared = &checker.prepared;
        let fast = FastChecker {
            minizinc,
            prepared,
            paths: &self.fast,
            state: &checker.fast,
            own_backoff: Backoff::default(),
        };
        SolutionJudge::new(minizinc, task, prepared, fast, &checker.testers)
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
