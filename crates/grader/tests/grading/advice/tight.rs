//! A model that proves an optimum which is none.

use tempfile::TempDir;

use super::{diagnostics, feedback};
use crate::support::{assert_grade, grade, tiny_course};

const CORRECT: &str = "var 0..9: x; var 0..9: y;\nconstraint x + y <= 12;\nsolve maximize 2 * x + y;";

fn course(keys: &str) -> TempDir {
    let keys = format!("correct_model = \"correct.mzn\"\nvariables = [\"x\", \"y\"]\nsense = \"maximize\"\n{keys}");
    tiny_course(&keys, "hidden = false, objvalue = [21, 19, 15, 0], marks = [10, 8, 5, 1]", &[("correct.mzn", CORRECT)])
}

#[test]
fn the_lines_that_reject_a_better_solution_are_named_and_the_score_stays() {
    let course = course("");
    let graded = |extra: &str| grade(course.path(), "a/m", format!("{CORRECT}\n{extra}"));
    let one = graded("constraint y >= 0;\nconstraint x < 9;");
    assert_grade(&one, "correct", &["too tight"]);
    assert_eq!((diagnostics(&one), &one["score"]), (vec![("rejects_solution", 5)], &0.8.into()));

    let together = graded("var 0..9: z;\nconstraint z > x - 1;\nconstraint y >= 0;\nconstraint z < 9;");
    assert_eq!(diagnostics(&together), [("rejects_solution", 5), ("rejects_solution", 7)]);
    assert_grade(&together, "correct", &["together with line 7"]);
    let domain = grade(course.path(), "a/m", CORRECT.replace("0..9: x", "0..7: x"));
    assert_eq!(diagnostics(&domain), [("rejects_solution", 1)]);
    let unsatisfiable = graded("constraint x > 9;");
    assert_eq!(diagnostics(&unsatisfiable), [("rejects_solution", 4)]);

    let other_goal = grade(course.path(), "a/m", CORRECT.replace("2 * x + y", "x + 2 * y"));
    assert_grade(&other_goal, "correct", &["Check that the model maximizes"]);
    assert_eq!(diagnostics(&other_goal), []);
}

#[test]
fn the_blame_goes_to_a_defined_domain_or_to_symmetry_breaking_only_if_that_is_guilty() {
    let course = course("");
    let graded = |model: &str, extra: &str| grade(course.path(), "a/m", format!("{model}\n{extra}"));
    for guilty in [
        "var 0..20: cost = 2 * x + y;",
        "array[1..2] of var 0..8: both = [x, y];",
        "constraint symmetry_breaking_constraint(x < y);",
        "var 0..9: z; constraint z > x - 1; constraint z < 9;",
    ] {
        assert_eq!(diagnostics(&graded(CORRECT, guilty)), [("rejects_solution", 4)], "{guilty}");
    }
    let other_goal =
        graded(&CORRECT.replace("2 * x + y", "x + 2 * y"), "constraint symmetry_breaking_constraint(x > 0);");
    assert_grade(&other_goal, "correct", &["Check that the model maximizes"]);
}

#[test]
fn show_marks_names_the_objective_that_the_next_points_need() {
    let said = |keys, answer| feedback(&grade(course(keys).path(), "a/s", answer)).to_owned();
    assert!(
        said("show_marks = true", "x = 8; y = 0;")
            .ends_with("earns 5 of 10 points. An objective of 19 or better earns 8.")
    );
    assert!(said("show_marks = true", "x = 1; y = 0;").ends_with("An objective of 15 or better earns 5."));
    assert!(said("show_marks = true", "x = 9; y = 3;").ends_with("10 of 10 points."));
    assert!(said("", "x = 8; y = 0;").ends_with("5 of 10 points."));
}
