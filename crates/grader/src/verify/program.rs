//! Tests one instance with the instructor's own program, which is handed in as a learner's would be.

use gradefleet_course::{Assignment, Verdict, WorkLabel};
use gradefleet_minizinc::Fault;

use super::growth;
use super::notes::Notes;
use crate::produce::model::ModelRunner;
use crate::produce::program::{ProgramGrader, Programs};
use crate::produce::ruling::Referee;

pub(super) fn verify(
    programs: &Programs,
    referee: Referee,
    assignment: &Assignment,
    notes: &mut Notes,
) -> Result<(), Fault> {
    let Some(path) = &assignment.reference_program else { return Ok(()) };
    let mut task = referee.runner.task.clone();
    task.label = WorkLabel::new(None, Some(path));
    // It may be in a language that learners cannot choose, and needs its driver on the other parts' instances too.
    task.run.languages.clear();
    if !task.kind.uses_language()
        && let Some(part) = assignment.parts.iter().find(|part| part.kind.uses_language())
    {
        task.run.driver.clone_from(&part.run.driver);
    }
    let as_program = Referee { runner: ModelRunner { task: &task, ..referee.runner }, ..referee };
    let graded = ProgramGrader::new(programs, as_program).grade(&referee.runner.files[path])?;
    let grade = &graded.result.grade;
    let detail = graded.result.staff_detail.as_ref().unwrap_or(&grade.feedback);
    match grade.verdict {
        Verdict::Correct => {
            if let Some(score) = grade.score.filter(|score| *score < 1.0) {
                let best = grade.objective.map(|objective| format!(", with the objective {objective},"));
                notes.warn(format!("the reference's best solution{} scores only {score:.2}", best.unwrap_or_default()));
            }
            graded.solution.map_or(Ok(()), |solution| growth::verify(referee, &solution, notes))
        }
        Verdict::NoSolution | Verdict::ResourceLimit => {
            notes.warn(format!("the reference {path} gives no solution: {detail}"));
            Ok(())
        }
        Verdict::Incorrect => notes.stop(format!("the checker rejects the reference's solution. {detail}")),
        verdict => notes.stop(format!("the reference {path} is graded `{verdict}`: {detail}")),
    }
}
