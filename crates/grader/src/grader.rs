//! The way in: prepares a task's checker, grades a submission with it, and caches both.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use gradefleet_course::{ContentHash, CourseError, Files, InstanceResult, Task, Toolchain, ValueWords, Verdict};
use gradefleet_judge::{Counters, FastPaths, LoadedChecker, PrepareError, Prepared, Slot, SolutionJudge, judge_solver};
use gradefleet_minizinc::{Fault, MiniZinc, Settings, Solver};
use gradefleet_sandbox::Sandbox;
use moka::{policy::EvictionPolicy, sync::Cache};

use crate::produce::kept::{KeptRuns, RunStore};
use crate::produce::model::{ModelRunner, References};
use crate::produce::program::{Languages, Programs};
use crate::produce::ruling::Referee;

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
    /// Only for work that is run, and only if they are small enough to keep.
    pub kept_runs: Option<KeptRuns>,
}

/// What this process knows of one instance.
pub(crate) struct LoadedInstance {
    pub checker: LoadedChecker,
    pub references: References,
}

pub struct Grader {
    pub(crate) minizinc: MiniZinc,
    pub(crate) fast: FastPaths,
    pub(crate) programs: Programs,
    checkers: Cache<ContentHash, Arc<LoadedInstance>>,
    /// Of solutions.
    pub(crate) grades: Cache<ContentHash, Arc<InstanceResult>>,
    /// By the submission's id, for its instances that were sent before the first one's result was stored.
    pub(crate) runs_without_data: Cache<String, Arc<[u8]>>,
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
            programs: Programs::new(Languages::new()),
            minizinc: MiniZinc::find(settings, sandbox)?,
            checkers: checkers.weigher(|_, loaded: &Arc<LoadedInstance>| loaded.checker.prepared.size).build(),
            grades: grades.weigher(weight).build(),
            runs_without_data: Cache::builder()
                .max_capacity(REMEMBERED_SUBMISSIONS)
                .time_to_live(REMEMBERED_FOR)
                .build(),
        })
    }

    /// Until this is called, it can grade no program.
    pub fn with_languages(self, languages: Languages) -> Self {
        Self { programs: Programs::new(languages), ..self }
    }

    /// Has it run programs even where the sandbox lacks a layer, for a caller that grades its own files.
    pub fn trusting_programs(mut self) -> Self {
        self.programs.are_trusted = true;
        self
    }

    /// Listing the languages starts each of them, so it is done only if that is wanted.
    pub fn toolchain(&self, wants_languages: bool) -> Toolchain {
        let name_and_version = |solver: &Solver| {
            let name = solver.id.rsplit('.').next().unwrap_or_default();
            let has_version = solver.version.starts_with(|first: char| first.is_ascii_digit());
            if has_version { format!("{name} {}", solver.version) } else { name.to_owned() }
        };
        Toolchain {
            minizinc: self.minizinc.version().to_owned(),
            solvers: self.minizinc.solvers().iter().map(name_and_version).collect(),
            languages: if wants_languages { self.programs.describe(&self.minizinc) } else { Vec::new() },
        }
    }

    /// Why it would give a `grader_error` for some programs of this task, as sentences.
    pub fn obstacles_to_programs(&self, task: &Task, files: &Files) -> Vec<String> {
        self.programs.obstacles(&self.minizinc, &task.run, files)
    }

    /// Builds and runs a language's sample, and gives its version. It gives nothing if the language is not installed.
    pub fn try_language(&self, name: &str) -> Result<Option<String>, Fault> {
        self.programs.try_language(&self.minizinc, name)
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

    /// Has `grade` use the task's checker, and adds to its result what is for staff and for the dispatcher.
    pub(crate) fn with_referee(
        &self,
        task: &Task,
        files: &Files,
        slot: Slot,
        runs: &RunStore,
        grade: impl FnOnce(Referee) -> Result<InstanceResult, Fault>,
    ) -> Result<InstanceResult, Fault> {
        // Another try would meet the same installation.
        if let Err(Fault { cause, .. }) = self.minizinc.solver(judge_solver(task)) {
            return Ok(InstanceResult::grader_error(&task.instance, cause));
        }
        let loaded = match self.load(task, files) {
            Ok(loaded) => loaded,
            Err(PrepareError::Course(error)) => {
                return Ok(InstanceResult::grader_error(&task.instance, error.to_string()));
            }
            Err(PrepareError::Fault(fault)) => return Err(fault),
        };
        let prepared = &loaded.checker.prepared;
        let judge = self.judge(task, &loaded, slot);
        let runner = ModelRunner { minizinc: &self.minizinc, task, prepared, files: &prepared.files(files), runs };
        let mut result = grade(Referee { judge: &judge, runner, references: &loaded.references })?;
        let words = prepared.value_words.get_or_init(|| ValueWords::of(&prepared.checker, &prepared.data));
        result.mistake = result.mistake.or_else(|| words.pattern(&result.grade));
        result.staff_detail = staff_detail(task, &result);
        result.fast_checker = judge.relied_on_fast_path().then_some(prepared.checker_id);
        result.distrusted_checker = judge.met_disagreement().then_some(prepared.checker_id);
        Ok(result)
    }

    /// Type-checks each task's checker with its data. It solves nothing.
    pub fn inspect(&self, tasks: impl IntoIterator<Item = Task>, files: &Files) -> Result<Vec<CourseError>, Fault> {
        let mut errors = BTreeSet::new();
        for task in tasks {
            let inspect = || {
                let loaded = self.load(&task, files)?;
                if task.kind.uses_language() {
                    self.programs.input(&self.minizinc, &task, &loaded.checker.prepared, files)?;
                }
                Ok(())
            };
            match inspect() {
                Ok(()) => {}
                Err(PrepareError::Course(error)) => drop(errors.insert(error)),
                Err(PrepareError::Fault(fault)) => return Err(fault),
            }
        }
        Ok(errors.into_iter().collect())
    }

    pub(crate) fn load(&self, task: &Task, files: &Files) -> Result<Arc<LoadedInstance>, PrepareError> {
        let key = Prepared::key(task);
        let load = || {
            let prepared = self.minizinc.disk.get_or_make(&key, || Prepared::new(&self.minizinc, task, files));
            prepared.map(|prepared| {
                Arc::new(LoadedInstance { checker: prepared.into(), references: References::default() })
            })
        };
        self.checkers.try_get_with(key, load).map_err(Arc::unwrap_or_clone)
    }

    pub(crate) fn judge<'a>(&'a self, task: &'a Task, loaded: &'a LoadedInstance, slot: Slot) -> SolutionJudge<'a> {
        SolutionJudge::new(&self.minizinc, &self.fast, &loaded.checker, task, slot)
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
