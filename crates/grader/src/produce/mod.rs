//! A producer for each kind of work. It runs the work on one case, and hands each candidate solution to the judge.

mod found;
pub(crate) mod kept;
mod measures;
pub(crate) mod model;
pub(crate) mod program;
pub(crate) mod ruling;
mod sample;
mod solution;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use gradefleet_course::{ContentHash, Files, InstanceResult, PartKind, Task, Verdict};
use gradefleet_judge::Slot;
use gradefleet_minizinc::Fault;
use kept::RunStore;
use model::ModelGrader;
use program::ProgramGrader;
use ruling::Referee;
use solution::{grade_solution, read_solution};

use crate::{Graded, Grader, Submission};

impl Grader {
    /// Grades a submission on one instance. A fault of the course's is a result, a `grader_error`, and not an error.
    pub fn grade(&self, task: &Task, files: &Files, submission: Submission) -> Result<Graded, Fault> {
        match task.kind {
            PartKind::Solution => {
                Ok(Graded { result: self.grade_solution(task, files, submission.content)?, kept_runs: None })
            }
            PartKind::Model => self.grade_model(task, files, submission),
            PartKind::Program => self.grade_program(task, files, submission),
            PartKind::Manual => Err(Fault::new("a manual part is marked by staff".to_owned())),
        }
    }

    /// Does only the checks that need no data, and gives the error that they find, in the words of a grade.
    pub fn screen(&self, task: &Task, files: &Files, content: &[u8]) -> Result<Option<String>, Fault> {
        let screen = |referee: Referee| {
            let found = match task.kind {
                PartKind::Solution => {
                    read_solution(&referee, &gradefleet_syntax::decode(content)).err().map(|result| *result)
                }
                PartKind::Model => ModelGrader::new(referee).screen(content)?,
                PartKind::Program => ProgramGrader::new(&self.programs, referee).screen(content)?,
                PartKind::Manual => None,
            };
            Ok(found.unwrap_or_else(|| InstanceResult::new(&task.instance, Verdict::Correct, "")))
        };
        let grade = self.with_referee(task, files, Slot::Shared, &RunStore::default(), screen)?.grade;
        Ok(grade.found_without_data.then_some(grade.feedback))
    }

    fn grade_solution(&self, task: &Task, files: &Files, content: &[u8]) -> Result<InstanceResult, Fault> {
        // The task holds the hashes of the revision's files.
        let key = ContentHash::of_json(&(self.minizinc.version(), task, ContentHash::of(content)));
        let is_trusted = |known: &Arc<InstanceResult>| known.fast_checker.is_none_or(|id| self.fast.is_enabled(&id));
        if let Some(known) = self.grades.get(&key).filter(is_trusted) {
            self.fast.counters.cached.fetch_add(1, Relaxed);
            return Ok(Arc::unwrap_or_clone(known));
        }
        let grade = |referee: Referee| grade_solution(&referee, &gradefleet_syntax::decode(content));
        let result = self.with_referee(task, files, Slot::Shared, &RunStore::default(), grade)?;
        if result.grade.score.is_some() {
            self.grades.insert(key, Arc::new(result.clone()));
        }
        Ok(result)
    }

    fn grade_model(&self, task: &Task, files: &Files, submission: Submission) -> Result<Graded, Fault> {
        let library = || self.minizinc.library_listing();
        let remembered = self.runs_without_data.get(submission.id);
        let runs = RunStore::with_earlier(submission.kept_runs.into_iter().chain(remembered.as_deref()), library);
        let grade = |referee: Referee| Ok(ModelGrader::new(referee).with_advice().grade(submission.content)?.result);
        let result = self.with_referee(task, files, Slot::Own, &runs, grade)?;
        self.count_runs(&runs);
        let kept_runs = runs.into_kept(library);
        if let Some(kept) = kept_runs.as_ref().filter(|kept| kept.serves_all_instances) {
            self.runs_without_data.insert(submission.id.to_owned(), kept.content.as_slice().into());
        }
        Ok(Graded { result, kept_runs })
    }

    fn grade_program(&self, task: &Task, files: &Files, submission: Submission) -> Result<Graded, Fault> {
        let packages = || ContentHash::of_json(&self.programs.describe(&self.minizinc));
        let runs = RunStore::with_earlier(submission.kept_runs, packages);
        let grade =
            |referee: Referee| Ok(ProgramGrader::new(&self.programs, referee).grade(submission.content)?.result);
        let result = self.with_referee(task, files, Slot::Own, &runs, grade)?;
        self.count_runs(&runs);
        Ok(Graded { result, kept_runs: runs.into_kept(packages) })
    }

    fn count_runs(&self, runs: &RunStore) {
        self.fast.counters.solved.fetch_add(runs.has_new_run().into(), Relaxed);
        self.fast.counters.reused.fetch_add(runs.saved_all_runs().into(), Relaxed);
    }
}
