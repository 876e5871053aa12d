//! A learner's choice of solver. A listed solver that is not installed shows which one was chosen.

use crate::support::{Starts, assert_grade, counted_grader, grade, grade_with, team_course};

const MODEL: &str = "int: n; var set of 1..n: team; constraint card(team) = 2;";
const SOLVERS: &str = "solvers = [\"gecode\", \"absent\"]";

#[test]
fn a_comment_chooses_only_where_the_course_lists_solvers() {
    let with_comment =
        |keys, solver| grade(team_course(keys, "").path(), "a/m", format!("% solver: {solver}\n{MODEL}"));
    assert_grade(&with_comment("", "absent"), "correct", &[]);
    assert_grade(&with_comment(SOLVERS, "absent"), "grader_error", &[]);
    assert_grade(&with_comment(SOLVERS, "other"), "model_error", &["`gecode` and `absent`"]);
}

#[test]
#[ignore = "needs Chuffed: `make test-debian13` runs it"]
fn a_comment_chooses_chuffed() {
    let model = format!("% solver: chuffed\ninclude \"chuffed.mzn\"; {MODEL}");
    assert_grade(&grade(team_course("solvers = [\"chuffed\"]", "").path(), "a/m", model), "correct", &[]);
}

#[test]
fn free_search_reaches_the_solver_only_if_the_course_asks() {
    let starts = Starts::default();
    let grader = counted_grader(&starts, Default::default());
    let free_runs = |keys| {
        let graded = || assert_grade(&grade_with(&grader, team_course(keys, "").path(), "a/m", MODEL), "correct", &[]);
        starts.during(" -f ", graded)
    };
    assert_eq!(["", "free_search = true"].map(free_runs), [0, 1]);
}
