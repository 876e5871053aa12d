//! Grades a solution file.

use gradefleet_course::{Diagnostic, Instance, InstanceResult, Verdict, plain_solution};
use gradefleet_judge::{tidy, unsatisfiable_result};
use gradefleet_minizinc::Fault;
use gradefleet_syntax::{
    Answer, Signature, Solution, SyntaxError, TextAnswerError, TextLayout, error_without_data, read_answer,
    read_text_answer,
};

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
    if let Some(layout) = &judge.task.solution_text
        && let Some(read) = read_text_answer(text, layout, signature, |name| judge.prepared.data.count(name))
    {
        return read.map_err(|error| Box::new(misfit(instance, layout, error)));
    }
    let result = match read_answer(text, signature) {
        Ok(Answer::Solution(solution)) => return Ok(solution),
        Ok(Answer::Unsatisfiable) => unsatisfiable_result(instance),
        Ok(Answer::Nothing) => {
            InstanceResult::new(instance, Verdict::NoSolution, "The file holds no solution.").without_data()
        }
        Err(error) => {
            let unreadable = |error| unreadable(instance, error);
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

fn unreadable(instance: &Instance, error: SyntaxError) -> InstanceResult {
    let error = Diagnostic { text: tidy(&error.message), ..error.into() };
    InstanceResult::error(instance, Verdict::BadInput, error)
}

/// The result for plain text that does not fit its layout.
fn misfit(
    instance: &Instance,
    layout: &TextLayout,
    TextAnswerError { error, rests_on_data }: TextAnswerError,
) -> InstanceResult {
    let for_staff = tidy(&error.to_string());
    let result = if instance.hidden && rests_on_data {
        let reason = format!("The answer does not fit the layout `{layout}` on this data.");
        InstanceResult::new(instance, Verdict::BadInput, &reason).with_reason(reason)
    } else {
        unreadable(instance, error).without_data()
    };
    result.with_staff_detail(for_staff)
}
