//! Turns a judgement into a result, with its score and feedback. No I/O.

use gradefleet_course::{Instance, InstanceResult, Marking, Points, Task, Verdict, score};

use super::verdict::{Checked, Judgement};

/// The result for the solution that sets the mark. `lead` goes before the checker's words.
pub fn scored_result(task: &Task, marking: &Marking, checked: Checked, lead: &str) -> InstanceResult {
    let instance = &task.instance;
    let scored = checked.and_then(|judgement| match judgement.ruling.correct && instance.unsat {
        true => Err("the checker accepts a solution to an instance that is marked `unsat`".to_owned()),
        false => Ok((score(&judgement.ruling, marking, task.sense)?, judgement)),
    });
    let (score, Judgement { ruling, mut feedback, reason, error, open_feedback, rejected, .. }) = match scored {
        Ok(scored) => scored,
        Err(cause) => return InstanceResult::grader_error(instance, cause),
    };
    let points = Points::of(&ruling, marking, task.sense);
    if let Some(points) = points {
        feedback = format!("{feedback}\n{}", points.sentence(ruling.objective, task.show_marks));
    }
    let verdict = if ruling.correct { Verdict::Correct } else { Verdict::Incorrect };
    let mut result = InstanceResult::new(instance, verdict, format!("{lead}{feedback}"));
    result.grade.score = Some(score);
    result.grade.objective = ruling.objective;
    result.grade.rejected_by_score = ruling.correct && ruling.score == Some(0.0);
    if instance.hidden {
        result.disclosure.reason = reason;
        result.disclosure.points = points;
    }
    let checker_errored = error.is_some();
    let staff_detail = rejected.map(|values| {
        let error = error.map(|error| format!("\nThe checker's error: {error}")).unwrap_or_default();
        let feedback = open_feedback.as_ref().unwrap_or(&feedback);
        format!("{lead}{feedback}{error}\nThe rejected solution:\n{}", values.trim_end())
    });
    InstanceResult { checker_errored, staff_detail, ..result }
}

/// The result for the answer "unsatisfiable".
pub fn unsatisfiable_result(instance: &Instance) -> InstanceResult {
    if !instance.unsat {
        return InstanceResult::new(instance, Verdict::WrongUnsat, Verdict::WrongUnsat.sentence());
    }
    let sentence = "Right: this instance is unsatisfiable.";
    let mut result = InstanceResult::new(instance, Verdict::Correct, sentence).with_reason(sentence);
    result.grade.score = Some(1.0);
    result
}
