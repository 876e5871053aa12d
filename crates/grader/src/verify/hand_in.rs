//! Hands in the reference as a learner hands in a model.

use gradefleet_course::{InstanceResult, PartKind, Source, Task, Verdict};

use super::{Notes, Probe};
use crate::{Case, Fault, Grader};

impl Grader {
    pub(super) fn hand_in_reference(&self, case: &Case, probe: &Probe, notes: &mut Notes) -> Result<(), Fault> {
        let Some(source) = case.reference_path().and_then(|path| Source::fold(path, case.files).ok()) else {
            return Ok(());
        };
        let grade_on = |solver: Option<&String>| {
            let mut task = Task { kind: PartKind::Model, ..case.task.clone() };
            task.run.requested_solver = solver.cloned();
            self.case(&task, case.files, case.prepared).grade_model(source.text.as_bytes())
        };
        let result = grade_on(None)?;
        // That the reference finds nothing in time has been reported already.
        if !matches!(result.grade.verdict, Verdict::Correct | Verdict::NoSolution | Verdict::ResourceLimit) {
            notes.fault(format!("as a learner's model, {}", describe(&result)));
        }
        if !probe.tries_other_solvers || result.grade.verdict != Verdict::Correct {
            return Ok(());
        }
        let run = &case.task.run;
        for solver in run.solvers.iter().filter(|name| **name != run.solver && self.minizinc.solver(name).is_ok()) {
            let result = grade_on(Some(solver))?;
            let message = format!("with the solver `{solver}`, {}", describe(&result));
            match result.grade.verdict {
                Verdict::Correct => {}
                // A learner's own model may suit this solver better than the reference does.
                Verdict::NoSolution | Verdict::ResourceLimit | Verdict::ModelError => notes.warn(message),
                _ => notes.fault(message),
            }
        }
        Ok(())
    }
}

fn describe(result: &InstanceResult) -> String {
    let detail = result.staff_detail.as_deref().unwrap_or_default();
    format!("the reference is graded `{}`: {}\n{detail}", result.grade.verdict, result.grade.feedback)
}
