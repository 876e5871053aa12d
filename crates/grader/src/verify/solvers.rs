//! Tries the solvers that learners may choose.

use gradefleet_course::{Source, Verdict};

use super::Notes;
use crate::{Case, Fault, Grader};

impl Grader {
    /// Hands in the reference on each installed solver of `solvers`.
    pub(super) fn try_other_solvers(&self, case: &Case, notes: &mut Notes) -> Result<(), Fault> {
        let Some(source) = case.reference_path().and_then(|path| Source::fold(path, &case.files).ok()) else {
            return Ok(());
        };
        let run = &case.task.run;
        for solver in run.solvers.iter().filter(|name| **name != run.solver && self.minizinc.solver(name).is_ok()) {
            let mut task = case.task.clone();
            task.run.requested_solver = Some(solver.clone());
            let result = self.case(&task, &case.files, case.prepared).grade_model(source.text.as_bytes())?;
            let verdict = result.grade.verdict;
            let cause =
                result.staff_detail.filter(|_| verdict == Verdict::GraderError).unwrap_or(result.grade.feedback);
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
}
