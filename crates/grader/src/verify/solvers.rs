//! Tries the solvers that learners may choose.

use gradefleet_course::Verdict;

use super::notes::Notes;
use crate::produce::model::{ModelGrader, ModelRunner};
use crate::produce::ruling::Referee;
use gradefleet_minizinc::Fault;

/// Hands in the reference on each installed solver of `solvers`.
pub(super) fn try_other_solvers(referee: Referee, notes: &mut Notes) -> Result<(), Fault> {
    let runner = referee.runner;
    let Some(source) = runner.reference() else { return Ok(()) };
    let run = &runner.task.run;
    for solver in run.solvers.iter().filter(|name| **name != run.solver && runner.minizinc.solver(name).is_ok()) {
        let mut task = runner.task.clone();
        task.run.requested_solver = Some(solver.clone());
        let result = ModelGrader::new(Referee { runner: ModelRunner { task: &task, ..runner }, ..referee })
            .grade(source.text.as_bytes())?
            .result;
        let verdict = result.grade.verdict;
        let cause = result.staff_detail.filter(|_| verdict == Verdict::GraderError).unwrap_or(result.grade.feedback);
        let message = format!("with the solver `{solver}`, the reference is graded `{verdict}`: {cause}");
        match verdict {
            Verdict::Correct => {}
            // A learner's own model may suit this solver better than the reference does.
            Verdict::NoSolution | Verdict::ResourceLimit | Verdict::ModelError => notes.warn(message),
            _ => notes.fault(message),
        }
    }
    Ok(())
}
