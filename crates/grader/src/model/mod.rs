//! Grades a model: runs it, and has its solutions checked in other processes.

mod checking;
mod collector;
mod errors;
mod program;
mod run;
mod stream;
mod trial;
mod unsat;

use gradefleet_course::{InstanceResult, Usage, Verdict};
use gradefleet_sandbox::End;
pub(crate) use run::{Launch, ModelRun};

pub(crate) use trial::{Allowed, Trial};

use crate::minizinc::Diagnostic;
use crate::{Case, Fault};

impl Case<'_> {
    pub(crate) fn grade_model(&self, submission: &[u8]) -> Result<InstanceResult, Fault> {
        let text = &gradefleet_syntax::decode(submission);
        if gradefleet_syntax::tokens(text).next().is_none() {
            return Ok(InstanceResult::new(&self.task.instance, Verdict::NoSolution, "The file holds no model."));
        }
        let launch = match self.launch(text)? {
            Ok(launch) => launch,
            Err(refusal) => return Ok(self.model_error(&refusal)),
        };
        if let Some(complaint) = self.complaint(&launch.program) {
            return self.refuse_model(&launch, &complaint);
        }
        let (mut ran, mut known) = self.solve_and_check(&launch)?;
        if ended_unexplained(&ran) {
            (ran, known) = self.solve_and_check(&launch)?;
        }
        self.met_limit
            .store(ran.run.limit().is_some() || ended_unexplained(&ran), std::sync::atomic::Ordering::Relaxed);
        let mut result = match ran.stream.count {
            0 if ran.stream.unsatisfiable && ran.run.succeeded() => {
                let mut result = self.unsatisfiable();
                if result.grade.verdict == Verdict::WrongUnsat {
                    result
                        .grade
                        .feedback
                        .extend(self.explain_unsatisfiable(&launch)?.iter().map(|line| format!("\n{line}")));
                }
                result
            }
            0 => self.fruitless(&launch, &ran)?,
            _ => {
                let sample = ran.stream.take_sample();
                self.check_solutions(&launch, &ran, &sample, known)?
            }
        };
        let cpu_seconds = ran.run.report.cpu.as_millis() as f64 / 1000.0;
        result.grade.usage = Some(Usage { cpu_seconds, memory_bytes: ran.run.report.peak_memory_bytes });
        result.grade.solutions = Some(ran.stream.count);
        result.grade.checked.get_or_insert(0);
        Ok(result)
    }
}

/// MiniZinc says nothing when its solver is killed, and that may have been the machine's doing.
fn ended_unexplained(ModelRun { run, .. }: &ModelRun) -> bool {
    matches!(run.report.end, End::Exited(code) if code != 0)
        && run.limit().is_none()
        && Diagnostic::parse(&run.stderr).is_none()
}
