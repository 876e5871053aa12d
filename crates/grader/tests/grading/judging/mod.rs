//! What a checker or a correct model makes of a solution.

mod checker_rules;
mod correct_models;
mod data;
mod types;

use tempfile::TempDir;

use crate::support::{grade, tiny_course};

fn with_checker(checker: &str) -> TempDir {
    tiny_course("checker = \"c.mzn\"", "hidden = false", &[("c.mzn", checker)])
}

/// `variables` is the inside of a TOML list.
fn with_correct_model(variables: &str, keys: &str, model: &str) -> TempDir {
    let assignment = format!("correct_model = \"m.mzn\"\nvariables = [{variables}]\n{keys}");
    tiny_course(&assignment, "hidden = false", &[("m.mzn", model)])
}

/// Grades each solution, and compares its verdict with the one beside it.
#[track_caller]
fn assert_verdicts(course: &TempDir, solutions: &[(&str, &str)]) {
    for (solution, verdict) in solutions {
        let graded = grade(course.path(), "a/s", solution);
        assert_eq!(graded["verdict"], *verdict, "{solution}\n{graded:#}");
    }
}

#[track_caller]
fn assert_model_is_correct(course: &TempDir, model: &str) {
    let graded = grade(course.path(), "a/m", model);
    assert_eq!((&graded["verdict"], &graded["score"]), (&"correct".into(), &1.0.into()), "{model}\n{graded:#}");
}
