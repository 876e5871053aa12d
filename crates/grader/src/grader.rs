//! The way in: prepares a task's checker, grades a submission with it, and caches both.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use gradefleet_course::{ContentHash, CourseError, Files, InstanceResult, PartKind, Task, ValueWords, Verdict};
use gradefleet_sandbox::Sandbox;
use moka::{policy::EvictionPolicy, sync::Cache};

use crate::check::SolutionJudge;
use crate::fast::{Counters, FastChecker, FastPaths, FastState};
use crate::fault::Fault;
use crate::minizinc::MiniZinc;
use crate::model::{ModelGrader, ModelRunner};
use crate::prepare::{self, PrepareError, Prepared};
use crate::settings::Settings;
use crate::solution::grade_solution;

const PREPARED_CACHE_BYTES: u64 = 64 << 20;

/// A prepared checker, with what this process has learnt about its fast path.
pub(crate) struct LoadedChecker {
    pub prepared: Prepared,
    fast: FastState,
}

pub struct Grader {
    minizinc: MiniZinc,
    fast: FastPaths,
    checkers: Cache<ContentHash, Arc<LoadedChecker>>,
    grades: Cache<ContentHash, Arc<InstanceResult>>,
}

impl Grader {
    pub fn new(settings: Settings, sandbox: Sandbox) -> Result<Self, Fault> {
        let checkers = Cache::builder().max_capacity(PREPARED_CACHE_BYTES).eviction_policy(EvictionPolicy::lru());
        let grades = Cache::builder().max_capacity(settings.grade_cache_bytes).eviction_policy(EvictionPolicy::lru());
        let weight = |_: &_, result: &Arc<InstanceResult>| {
            (600 + result.grade.feedback.len() + result.staff_detail.as_ref().map_or(0, String::len)) as u32
        };
        Ok(Self {
            fast: FastPaths::new(&settings),
            minizinc: MiniZinc::find(settings, sandbox)?,
            checkers: checkers.weigher(|_, checker: &Arc<LoadedChecker>| checker.prepared.size).build(),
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
    pub fn disable_fast_path(&self, checker: ContentHash) {
        self.fast.disable(checker);
    }

    /// Grades a submission on one instance. A fault of the course's is a result, a `grader_error`, and not an error.
    pub fn grade(&self, task: &Task, files: &Files, submission: &[u8]) -> Result<InstanceResult, Fault> {
        // The task holds the hashes of the revision's files.
        let key = ContentHash::of_json(&(self.minizinc.version(), task, ContentHash::of(submission)));
        if let Some(known) = self
            .grades
            .get(&key)
            .filter(|known| known.fast_checker.is_none_or(|checker| self.fast.is_enabled(&checker)))
        {
            self.fast.counters.cached.fetch_add(1, Relaxed);
            return Ok(Arc::unwrap_or_clone(known));
        }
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
        let mut met_limit = false;
        let mut result = match task.kind {
            PartKind::Solution => grade_solution(&judge, &gradefleet_syntax::decode(submission))?,
            PartKind::Model => {
                let files = prepared.files(files);
                let runner = ModelRunner { minizinc: &self.minizinc, task, prepared, files: &files };
                let model_grader = ModelGrader::new(runner, &judge);
                let graded = model_grader.grade(submission)?;
                met_limit = model_grader.met_limit();
                graded.result
            }
        };
        let words = prepared.value_words.get_or_init(|| ValueWords::of(&prepared.checker, &prepared.data));
        result.mistake = words.pattern(&result.grade);
        result.staff_detail = staff_detail(task, &result);
        result.fast_checker = judge.relied_on_fast_path().then_some(prepared.checker_id);
        result.distrusted_checker = judge.met_disagreement().then_some(prepared.checker_id);
        if result.grade.score.is_some() && !met_limit {
            self.grades.insert(key, Arc::new(result.clone()));
        }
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
            prepared.map(|prepared| Arc::new(LoadedChecker { prepared, fast: FastState::default() }))
        };
        self.checkers.try_get_with(key, load).map_err(Arc::unwrap_or_clone)
    }

    pub(crate) fn judge<'a>(&'a self, task: &'a Task, checker: &'a LoadedChecker) -> SolutionJudge<'a> {
        let minizinc = &self.minizinc;
        let prepared = &checker.prepared;
        let fast = FastChecker { minizinc, prepared, paths: &self.fast, state: &checker.fast };
        SolutionJudge::new(minizinc, task, prepared, fast)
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
