//! Grades a solution file.

use gradefleet_course::{InstanceResult, Verdict};
use gradefleet_syntax::{Answer, read_answer};

use crate::check::tidy;
use crate::{Case, Fault};

impl Case<'_> {
    pub(crate) fn grade_solution(&self, text: &str) -> Result<InstanceResult, Fault> {
        let instance = &self.task.instance;
        Ok(match read_answer(text, &self.prepared.signature) {
            Ok(Answer::Solution(solution)) => {
                let mut result = self.result(self.check(&solution)?, "");
                (result.grade.solutions, result.grade.checked) = (Some(1), Some(1));
                result
            }
            Ok(Answer::Unsatisfiable) => self.unsatisfiable(),
            Ok(Answer::Nothing) => InstanceResult::new(instance, Verdict::NoSolution, "The file holds no solution."),
            Err(error) => {
                let mut message = error.to_string();
                // The members of an enum may be hidden data.
                if let Some((before_hint, _)) =
                    message.split_once("; did you mean").filter(|it| instance.hidden && it.0.contains("enum"))
                {
                    message.truncate(before_hint.len());
                }
                InstanceResult::new(instance, Verdict::BadInput, tidy(&message))
                    .with_staff_detail(tidy(&error.to_string()))
            }
        })
    }
}
