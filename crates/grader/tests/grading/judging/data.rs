//! Data as real courses have it.

use tempfile::TempDir;

use super::{assert_model_is_correct, assert_verdicts};
use crate::support::{assert_grade, folder, grade, tiny_course};

fn course(keys: &str, marking: &str, files: &[(&str, &str)]) -> TempDir {
    tiny_course(keys, &format!("data = \"d.dzn\", hidden = false{marking}"), files)
}

const PICK_THE_BEST: &str =
    "array[int] of int: marks; var index_set(marks): pick; constraint marks[pick] = max(marks);";

#[test]
fn marks_that_a_model_needs_are_data() {
    let files = [("m.mzn", PICK_THE_BEST), ("d.dzn", "marks = [3, 9, -2];")];
    let course = course("correct_model = \"m.mzn\"\nvariables = [\"pick\"]", "", &files);
    assert_verdicts(&course, &[("pick = 2;", "correct"), ("pick = 1;", "incorrect")]);
    assert_model_is_correct(&course, PICK_THE_BEST);
}

#[test]
fn thresholds_that_a_checker_only_tests_against_are_data() {
    let checker = "array[int, int] of int: thresholds; int: x; constraint x > sum(thresholds);";
    let course = course("checker = \"c.mzn\"", "", &[("c.mzn", checker), ("d.dzn", "thresholds = [| 1, 2 | 3, 4 |];")]);
    assert_model_is_correct(&course, "array[int, int] of int: thresholds; var int: x = sum(thresholds) + 1;");
}

#[test]
fn marks_may_be_both_the_solution_and_its_points() {
    let model = "array[1..2] of var 0..3: marks; constraint marks[1] < marks[2]; solve minimize marks[2];";
    let keys = "correct_model = \"m.mzn\"\nvariables = [\"marks\"]\nsense = \"minimize\"";
    let course = course(keys, ", objvalue = [1, 3], marks = [4, 1]", &[("m.mzn", model), ("d.dzn", "")]);
    assert_eq!(grade(course.path(), "a/s", "marks = [0, 2];")["score"], 0.25);
    assert_model_is_correct(&course, model);
}

#[test]
fn marking_never_reaches_a_model() {
    let start = "array[int] of int: marks; array[int] of int: thresholds; var 1..9: x; output [show(marks)];";
    let checker = r#"array[int] of int: marks; array[int] of int: thresholds; int: x;
        output ["{\"fractionalScore\": \(if x >= thresholds[1] then marks[1] else 0 endif)}"];"#;
    let files = [("c.mzn", checker), ("s.mzn", start), ("d.dzn", "thresholds = [7]; marks = [1];")];
    let course = course("checker = \"c.mzn\"\nmodel = \"s.mzn\"", "", &files);
    assert_eq!(grade(course.path(), "a/s", "x = 7;")["score"], 1.0);
    for name in ["marks", "thresholds"] {
        let peeking = format!("array[int] of int: {name}; var int: x = {name}[1];");
        assert_grade(&grade(course.path(), "a/m", peeking), "model_error", &["has no value"]);
    }
}

#[test]
fn a_reference_that_uses_the_marking_does_not_give_it_away() {
    let checker =
        r#"array[int] of int: thresholds; int: x; output ["{\"fractionalScore\": \(bool2int(x >= thresholds[1]))}"];"#;
    let model = "array[int] of int: thresholds; var int: x = thresholds[1];";
    let files = [("c.mzn", checker), ("r.mzn", model), ("d.dzn", "thresholds = [7];")];
    let course = course("checker = \"c.mzn\"\nreference = \"r.mzn\"", "", &files);
    assert_grade(&grade(course.path(), "a/m", model), "model_error", &["has no value"]);
}

#[test]
fn a_models_own_variable_is_not_bound_to_the_checkers_data() {
    let files = [
        ("c.mzn", "int: best; int: x; constraint x = best;"),
        ("r.mzn", "int: best; var 5..5: x;"),
        ("d.dzn", "best = 5;"),
    ];
    for reference in ["", "reference = \"r.mzn\""] {
        let course = course(&format!("checker = \"c.mzn\"\n{reference}"), "", &files);
        assert_model_is_correct(&course, "var 5..5: x; var 1..9: best; constraint best = x + 1;");
    }
}

#[test]
fn a_declared_variable_is_not_taken_from_the_middle_of_a_sentence() {
    let course = super::with_checker("int: x; int: cost; constraint x = 2 /\\ cost = 6;");
    assert_model_is_correct(&course, r#"var 6..6: cost; output ["x = 2;\nitem 1 cost: 4\nThe average cost = 3\n"];"#);
}

#[test]
fn a_checkers_solution_variable_may_have_clues() {
    let files = [("c.mzn", "array[1..3] of 1..3: row; constraint sum(row) = 6;"), ("d.dzn", "row = [_, 3, _];")];
    let course = course("checker = \"c.mzn\"", "", &files);
    assert_verdicts(&course, &[("row = [1, 3, 2];", "correct"), ("row = [1, 2, 3];", "incorrect")]);
}

#[test]
fn data_may_fix_a_variable_of_a_correct_model() {
    let model = "var 1..9: total; var 1..9: half; opt int: least; constraint total = 2 * half /\\ half >= least;";
    let keys = "correct_model = \"m.mzn\"\nvariables = [\"total\", \"half\"]";
    let course = course(keys, "", &[("m.mzn", model), ("d.dzn", "total = 8;")]);
    assert_verdicts(
        &course,
        &[("half = 4;", "correct"), ("total = 6; half = 3;", "incorrect"), ("total = 6; half = 4;", "incorrect")],
    );
    assert_model_is_correct(&course, model);
}

#[test]
fn no_solution_can_set_optional_data_that_an_instance_leaves_out() {
    let part = |id| {
        format!("[[assignment.part]]\nid = \"{id}\"\nkind = \"solution\"\ninstances = [{{ data = \"{id}.json\" }}]\n")
    };
    let definition =
        format!("format = 1\nid = \"c\"\n[[assignment]]\nid = \"a\"\nchecker = \"c.mzn\"\n{}{}", part("s"), part("t"));
    let checker = "opt int: limit; int: x; constraint x <= if occurs(limit) then deopt(limit) else 3 endif;";
    let course =
        folder(&[("course.toml", &definition), ("c.mzn", checker), ("s.json", ""), ("t.json", "{\"limit\": 9}")]);
    assert_verdicts(&course, &[("x = 3;", "correct"), ("x = 5; limit = 9;", "incorrect")]);
    assert_grade(&grade(course.path(), "a/t", "x = 5;"), "correct", &[]);
}
