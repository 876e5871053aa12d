//! Grades a program: builds it with no data in reach, runs it on one instance, and has what it prints checked.

mod build;
mod explain;
mod input;
mod java;
mod language;
mod output;
mod process;
mod sources;
mod tools;

use std::sync::Arc;
use std::time::Duration;

use build::{Build, Built};
use explain::Explainer;
use gradefleet_course::{ContentHash, Diagnostic, InstanceResult, Usage, Verdict};
use gradefleet_judge::PrepareError;
use gradefleet_minizinc::{Fault, Run};
use gradefleet_sandbox::{End, Limit};
use gradefleet_syntax::Solution;
use input::Input;
pub use language::{Language, Languages};
use output::{Output, Printed, SEPARATOR};
use process::{Step, limits};
use sources::{Refusal, Sources, driver_files};
pub(crate) use tools::Programs;

use super::found::{Numbered, WorkRun};
use super::ruling::Referee;
use super::sample::{Judgements, SampleChecker, turn_to_read};
use super::solution::read_solution;

/// With more text than this, a run is kept with only the solutions that settled its grade.
const MAX_WHOLLY_KEPT_BYTES: usize = 256 << 10;

pub(crate) struct GradedProgram {
    pub result: InstanceResult,
    /// The solution that settled the result, if it can be read.
    pub solution: Option<Solution>,
}

impl From<InstanceResult> for GradedProgram {
    fn from(result: InstanceResult) -> Self {
        Self { result, solution: None }
    }
}

/// The inner error is the result of a program that does not get as far as a run.
type Outcome<T> = Result<Result<T, Box<InstanceResult>>, Fault>;

pub(crate) struct ProgramGrader<'a> {
    programs: &'a Programs,
    referee: Referee<'a>,
}

impl<'a> ProgramGrader<'a> {
    pub fn new(programs: &'a Programs, referee: Referee<'a>) -> Self {
        Self { programs, referee }
    }

    /// Gives the result only if the program cannot be built.
    pub fn screen(&self, submission: &[u8]) -> Result<Option<InstanceResult>, Fault> {
        let _slot = self.referee.judge.checker_slot();
        let refusal = match self.sources(submission) {
            Ok(sources) => self.build(&sources)?.err(),
            Err(result) => Some(result),
        };
        Ok(refusal.map(|result| *result))
    }

    pub fn grade(&self, submission: &[u8]) -> Result<GradedProgram, Fault> {
        let runner = self.referee.runner;
        let sources = match self.sources(submission) {
            Ok(sources) => sources,
            Err(result) => return Ok((*result).into()),
        };
        let input = match self.programs.input(runner.minizinc, runner.task, runner.prepared, runner.files) {
            Ok(input) => input,
            Err(PrepareError::Course(error)) => {
                return Ok(InstanceResult::grader_error(&runner.task.instance, error.to_string()).into());
            }
            Err(PrepareError::Fault(fault)) => return Err(fault),
        };
        let run = &runner.task.run;
        let key = ContentHash::of_json(&(sources.hash, input.hash, run.time_limit_ms, run.memory_limit_bytes));
        let mut ran = match runner.runs.find(key) {
            Some(kept) => kept,
            None => match self.build(&sources)? {
                Ok(built) => self.run(sources.language, &built, &input)?,
                Err(result) => return Ok((*result).into()),
            },
        };
        let (graded, deciding) = self.judge(&ran)?;
        // A search with a clock or a random seed may do worse the next time, so a regrade must find this run.
        if ran.found.bytes() > MAX_WHOLLY_KEPT_BYTES {
            let is_needed = |(number, _): &Numbered| [deciding, ran.found.count].contains(number);
            ran.found.later = ran.found.all().filter(|solution| is_needed(solution)).cloned().collect();
            ran.found.first.clear();
        }
        runner.runs.add(key, &ran, true);
        Ok(graded)
    }

    fn sources(&self, submission: &[u8]) -> Result<Sources<'a>, Box<InstanceResult>> {
        let runner = self.referee.runner;
        let instance = &runner.task.instance;
        if let Some(cause) = self.programs.lack_of_confinement(runner.minizinc) {
            return Err(InstanceResult::grader_error(instance, cause).into());
        }
        Sources::read(submission, runner.task, runner.files, &self.programs.languages).map_err(|refusal| {
            Box::new(match refusal {
                Refusal::Empty => {
                    InstanceResult::new(instance, Verdict::NoSolution, "The file holds no program.").without_data()
                }
                Refusal::Faulty(cause) => {
                    InstanceResult::error(instance, Verdict::ModelError, Diagnostic::error(cause)).without_data()
                }
                Refusal::NotInstalled(cause) => InstanceResult::grader_error(instance, cause),
            })
        })
    }

    fn build(&self, sources: &Sources) -> Outcome<Arc<Built>> {
        let runner = self.referee.runner;
        Ok(match self.programs.build(runner.minizinc, sources)? {
            Build::Done(built) => Ok(built),
            Build::Failed(words) => {
                let (instance, driver) = (&runner.task.instance, driver_files(&runner.task.run.driver, runner.files));
                let name = sources.single_file.as_ref();
                Err(Box::new(match self.programs.fault_of_driver(runner.minizinc, sources.language, driver, name)? {
                    Some(cause) => InstanceResult::grader_error(instance, cause),
                    None => explain::failed_build(instance, sources, &words),
                }))
            }
        })
    }

    fn run(&self, language: &Language, built: &Built, input: &Input) -> Result<WorkRun, Fault> {
        let runner = self.referee.runner;
        let cpu = Duration::from_millis(runner.task.run.time_limit_ms);
        let limits = limits(cpu, runner.task.run.memory_limit_bytes);
        let step = Step { language, command: &built.command, files: &built.files, input: Some(input), limits };
        let finished = step.run::<Output>(runner.minizinc)?;
        let Printed { found, tail, stderr } = finished.printed.finish();
        let stderr = process::without_paths(&stderr, &finished.folder);
        let run = Run { report: finished.report, stdout: tail, stderr };
        if run.failed_by_itself() {
            self.programs.self_test(runner.minizinc, language)?;
        }
        Ok(WorkRun { run, found, is_reused: false })
    }

    /// The first wrong solution decides, or else the last. It also gives that one's number.
    fn judge(&self, ran: &WorkRun) -> Result<(GradedProgram, u64), Fault> {
        let explainer = Explainer { task: self.referee.judge.task, run: &ran.run };
        let read = |text: &str| read_solution(&self.referee, text);
        let checker = SampleChecker::new(self.referee.judge, |text| read(text).ok());
        let mut sample = checker.sample(&ran.found)?;
        let tail = self.last_solution_and_rest(ran);
        let _turn = turn_to_read(&Vec::from_iter(sample.iter().copied().chain(&tail)));
        // As in a solution file, a remark at the end is passed over.
        let is_new = |(_, text): &Numbered| ran.found.last().is_none_or(|last| read(last).ok() != read(text).ok());
        let tail = tail.filter(is_new);
        sample.extend(&tail);

        let mut known = Judgements::new();
        let position = checker.first_to_fail(&sample, &mut known)?.or(sample.len().checked_sub(1));
        let count = ran.found.count + u64::from(tail.is_some());
        let (number, text) = position.map_or((0, ""), |position| (sample[position].0, &sample[position].1));
        let mut graded = match (read(text), known.remove(&number)) {
            _ if position.is_none() => explainer.no_solution(ran.found.oversized).into(),
            (Ok(solution), Some(checked)) => {
                let is_right = checked.as_ref().is_ok_and(|judgement| judgement.ruling.correct);
                let lead = match (is_right, count) {
                    (true, _) => explainer.remark_on_ending(),
                    (false, 1) => String::new(),
                    (false, _) => format!("Solution {number} is wrong:\n"),
                };
                GradedProgram { result: self.referee.result(&solution, checked, &lead)?, solution: Some(solution) }
            }
            (Ok(_), None) => return Err(Fault::new("a solution of a run was not checked".to_owned())),
            (Err(result), _) => explainer.not_a_solution(*result, text).into(),
        };
        explainer.add_stderr(&mut graded.result);
        let report = &ran.run.report;
        let grade = &mut graded.result.grade;
        let cpu_seconds = report.cpu.as_millis() as f64 / 1000.0;
        grade.usage = Some(Usage { cpu_seconds, memory_bytes: report.peak_memory_bytes });
        grade.solutions = Some(count);
        grade.checked = Some(position.map_or(0, |position| position as u64 + 1));
        Ok((graded, number))
    }

    /// The last ended solution and all that follows it, as a solution file would have them. It gives nothing if nothing
    /// follows, or if the program did not end well and so may have torn that.
    fn last_solution_and_rest(&self, ran: &WorkRun) -> Option<Numbered> {
        let Run { report, stdout: tail, .. } = &ran.run;
        let ended_well =
            report.exit_status == Some(0) && matches!(report.end, End::Exited(_) | End::Stopped(Limit::Cpu));
        let before = ran.found.last().map(|last| format!("{last}{SEPARATOR}\n")).unwrap_or_default();
        (ended_well && !tail.trim().is_empty()).then(|| (ran.found.count + 1, before + tail))
    }
}
