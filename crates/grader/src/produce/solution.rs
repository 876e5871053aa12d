//! Grades a solution file.

use gradefleet_course::{Diagnostic, InstanceResult, Verdict, plain_solution};
use gradefleet_judge::{tidy, unsatisfiable_result};
use gradefleet_minizinc::Fault;
use gradefleet_syntax::{Answer, Signature, Solution, SyntaxError, error_without_data, read_answer};

use super::model::any_printed_value;
use super::ruling::Referee;

pub(super) fn grade_solution(referee: &Referee, text: &str) -> Result<InstanceResult, Fault> {
    let solution = match read_solution(referee, text) {
        Ok(solution) => solution,
        Err(result) => return Ok(*result),
    };
    let mut result = referee.result(&solution, referee.judge.check(&solution)?, "")?;
    result.grade.solutions = Some(1);
    result.grade.checked = Some(1);
    Ok(result)
}

/// Gives the result at once if there is no solution for the checker to look at.
pub(super) fn read_solution(referee: &Referee, text: &str) -> Result<Solution, Box<InstanceResult>> {
    let judge = referee.judge;
    let instance = &judge.task.instance;
    let signature = &judge.prepared.signature;
    let text = &*plain_solution(text, judge.task, signature, any_printed_value);
    let result = match read_answer(text, signature) {
        Ok(Answer::Solution(solution)) => return Ok(solution),
        Ok(Answer::Unsatisfiable) => unsatisfiable_result(instance),
        Ok(Answer::Nothing) => {
            InstanceResult::new(instance, Verdict::NoSolution, "The file holds no solution.").without_data()
        }
        Err(error) => {
            let unreadable = |error: SyntaxError| {
                let error = Diagnostic { text: tidy(&error.message), ..error.into() };
                InstanceResult::error(instance, Verdict::BadInput, error)
            };
            let for_staff = tidy(&error.to_string());
            let result = if !instance.hidden {
                unreadable(error).without_data()
            } else if let Some(error) = error_without_data(text, signature) {
                unreadable(error).without_data()
            } else {
                let secret =
                    Signature { variables: signature.variables.clone(), enums: signature.enums.clone().secret() };
                unreadable(read_answer(text, &secret).err().unwrap_or(error))
                    .with_reason("The solution has a name or an array that does not fit the data.")
            };
            result.with_staff_detail(for_staff)
        }
    };
    Err(Box::new(result))
}
