//! Grades a model: runs it, and has its solutions checked in other processes.

mod errors;
mod program;
mod run;
mod stream;
mod trial;
mod unsat;

use gradefleet_course::{InstanceResult, Usage, Verdict};
use gradefleet_sandbox::End;
pub(crate) use run::{Launch, ModelRun};
use stream::Numbered;
pub(crate) use trial::{Allowed, Trial};

use crate::minizinc::Diagnostic;
use crate::{Case, Fault};

impl Case<'_> {
    pub(crate) fn grade_model(&self, text: &str) -> Result<InstanceResult, Fault> {
        if gradefleet_syntax::tokens(text).next().is_none() {
            return Ok(InstanceResult::new(&self.task.instance, Verdict::NoSolution, "The file holds no model."));
        }
        let launch = match self.launch(text)? {
            Ok(launch) => launch,
            Err(refusal) => return Ok(self.model_error(&refusal)),
        };
        if let Some(complaint) =
            launch.program.complaint(&self.prepared.signature, &self.prepared.data, self.task.sense)
        {
            return self.refuse_model(&launch, &complaint);
        }
        let mut ran = self.solve(&launch)?;
        if ended_unexplained(&ran) {
            ran = self.solve(&launch)?;
        }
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
                self.check_solutions(&launch, &ran, sample)?
            }
        };
        let cpu_seconds = ran.run.report.cpu.as_millis() as f64 / 1000.0;
        result.grade.usage = Some(Usage { cpu_seconds, memory_bytes: ran.run.report.peak_memory_bytes });
        result.grade.solutions = Some(ran.stream.count);
        result.grade.checked.get_or_insert(0);
        Ok(result)
    }

    /// The first wrong solution decides, or else the last.
    pub(crate) fn check_solutions(
        &self,
        launch: &Launch,
        ran: &ModelRun,
        sample: Vec<Numbered>,
    ) -> Result<InstanceResult, Fault> {
        let count = ran.stream.count;
        for ((number, printed), checked_so_far) in sample.into_iter().zip(1..) {
            let solution = match launch.program.read_solution(&printed, &self.prepared.signature) {
                Ok(solution) => solution,
                Err((name, cause)) => return Ok(self.unreadable(launch, &name, &cause)),
            };
            let checked = self.check(&solution)?;
            let passes =
                |on_the_way| checked.as_ref().is_ok_and(|it| it.ruling.correct || on_the_way && it.valid_on_the_way);
            if number < count && passes(true) {
                continue;
            }
            let lead = match (passes(false), ran.run.limit()) {
                (false, _) => format!("Solution {number} of {count} is wrong:\n"),
                (true, Some(limit)) => {
                    format!(
                        "The run ended at the limit on {}, so its last solution counts.\n",
                        crate::check::limit_name(limit)
                    )
                }
                (true, None) => String::new(),
            };
            let mut result = self.result(checked, &lead);
            result.grade.checked = Some(checked_so_far);
            return Ok(result);
        }
        Err(Fault("the last solution of a run was not kept".to_owned()))
    }

    fn unreadable(&self, launch: &Launch, name: &str, cause: &str) -> InstanceResult {
        let place = launch.program.line_of(name).map(|line| format!("line {line}: ")).unwrap_or_default();
        let detail = if self.task.instance.hidden { String::new() } else { format!(": {cause}") };
        let feedback = format!("{place}`{name}` took a value that is not of the type that the checker needs{detail}.");
        self.model_error(&feedback).with_staff_detail(format!("`{name}`: {cause}"))
    }
}

/// MiniZinc says nothing when its solver is killed, and that may have been the machine's doing.
fn ended_unexplained(ModelRun { run, .. }: &ModelRun) -> bool {
    matches!(run.report.end, End::Exited(code) if code != 0)
        && run.limit().is_none()
        && Diagnostic::parse(&run.stderr).is_none()
}
