//! Grades a solution file.

use gradefleet_course::{InstanceResult, Verdict};
use gradefleet_syntax::{Answer, read_answer};

use gradefleet_judge::{SolutionJudge, tidy, unsatisfiable_result};
use gradefleet_minizinc::Fault;

pub(crate) fn grade_solution(judge: &SolutionJudge, text: &str) -> Result<InstanceResult, Fault> {
    let instance = &judge.task.instance;
    let text = &*gradefleet_course::plain_solution(
        text,
        judge.task,
        &judge.prepared.signature,
        super::model::any_printed_value,
    );
    Ok(match read_answer(text, &judge.prepared.signature) {
        Ok(Answer::Solution(solution)) => {
            let mut result = judge.result(judge.with_broken_constraints(&solution, judge.check(&solution)?), "");
            result.grade.solutions = Some(1);
            result.grade.checked = Some(1);
            result
        }
        Ok(Answer::Unsatisfiable) => unsatisfiable_result(instance),
        Ok(Answer::Nothing) => {
            InstanceResult::new(instance, Verdict::NoSolution, "The file holds no solution.").without_data()
        }
        Err(error) => {
            let mut message = error.to_string();
            // The members of an enum may be hidden data.
            let may_reveal_enum = |cause: &str| instance.hidden && cause.contains("enum");
            if let Some((before_hint, _)) =
                message.split_once("; did you mean").filter(|(cause, _)| may_reveal_enum(cause))
            {
                message.truncate(before_hint.len());
            }
            let result = InstanceResult::new(instance, Verdict::BadInput, tidy(&message));
            let result = if may_reveal_enum(&message) { result } else { result.without_data() };
            result.with_staff_detail(tidy(&error.to_string()))
        }
    })
}
