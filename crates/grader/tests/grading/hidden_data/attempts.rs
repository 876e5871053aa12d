//! Whether work uses an attempt does not depend on hidden data, or the data could be questioned for free.

use tempfile::TempDir;

use crate::support::{grade, tiny_course};

fn course() -> TempDir {
    let checker = "enum Town; int: pin; Town: x; int: y; constraint x = min(Town) /\\ y = pin;";
    let files = [("c.mzn", checker), ("d.dzn", "Town = {Oslo, Lima}; pin = 41;")];
    tiny_course("checker = 'c.mzn'", "data = 'd.dzn', hidden = true", &files)
}

/// Hands in the work with a wrong and with a right guess in place of `@`.
#[track_caller]
fn assert_free(course: &TempDir, part: &str, work: &str, guesses: [&str; 2], is_free: bool) {
    let grades = guesses.map(|guess| grade(course.path(), part, work.replace('@', guess)));
    for graded in &grades {
        assert_eq!(graded["instances"][0]["found_without_data"] == true, is_free, "{work}\n{graded:#}");
    }
    assert!(!is_free || grades[0] == grades[1] || grades[0]["feedback"] == grades[1]["feedback"], "{grades:#?}");
}

#[test]
fn a_name_in_a_solution_uses_an_attempt_whether_or_not_a_hidden_enum_has_it() {
    let course = course();
    for solution in ["x = @; y = 1;", "x = Oslo; y = @;", "{\"x\": \"@\", \"y\": 1}"] {
        assert_free(&course, "a/s", solution, ["Rome", "Lima"], false);
    }
    for solution in ["x = @; y = [1];", "x = @;", "xx = @; y = 1;", "x = @; y = 1 +;"] {
        assert_free(&course, "a/s", solution, ["Rome", "Lima"], true);
    }
    assert!(!grade(course.path(), "a/s", "x = Limo; y = 1;").to_string().contains("Lima"));
}

#[test]
fn so_does_a_name_in_a_model() {
    let course = course();
    for model in [
        "enum Town; var Town: x; var 1..1: y; constraint x = @;",
        "enum Town; var Town: x; var 1..1: y; constraint x = @; constraint y = \"text\";",
        "enum Town; var Town: x; var set of 1..1: y; constraint x = @;",
    ] {
        assert_free(&course, "a/m", model, ["Rome", "Lima"], false);
    }
    let lacks_an_include = "enum Town; int: pin; var Town: x; var 1..1: y; constraint pin = @ /\\ circuit([y]);";
    assert_free(&course, "a/m", lacks_an_include, ["40", "41"], true);
}

#[test]
fn a_model_that_cannot_give_a_solution_is_refused_before_it_is_run() {
    let course = course();
    assert_free(&course, "a/m", "int: pin; constraint pin = @; output [\"hello\"];", ["40", "41"], true);
    assert_free(&course, "a/m", "int: pin; constraint pin = @; output [\"x and y\"];", ["40", "41"], false);
}
