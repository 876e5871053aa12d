//! What MiniZinc allows a model and its data, and what it must not be allowed here.

use crate::support::{assert_grade, grade, tiny_course};

#[test]
fn a_block_comment_may_run_to_the_end_of_any_file() {
    let files = [("c.mzn", "int: n; int: x; constraint x = n /* no more"), ("d.dzn", "n = 2; /* n = 3;")];
    let course = tiny_course("checker = \"c.mzn\"", "data = \"d.dzn\"", &files);
    assert_grade(&grade(course.path(), "a/m", "int: n; var n..n: x;\n/* constraint x = 3;"), "correct", &[]);
}

#[test]
fn a_model_may_have_the_spaces_of_a_web_page() {
    let course = tiny_course("checker = \"c.mzn\"", "", &[("c.mzn", "int: x; constraint x = 2;")]);
    assert_grade(&grade(course.path(), "a/m", "var\u{a0}2..2:\u{200b} x; % é\n\u{a0}solve satisfy;"), "correct", &[]);
}

#[test]
fn data_may_fix_a_variable_wholly_or_in_part_and_leave_an_optional_parameter_unset() {
    let model = "var 0..99: budget; array[1..2] of var 3..9: clues; opt int: bonus;
        var int: x = budget + sum(clues) + (bonus default 0); solve minimize x;";
    let files = [("c.mzn", "int: x; constraint x >= 20;"), ("r.mzn", model), ("d.dzn", "budget = 10; clues = [_, 7];")];
    for reference in ["", "reference = \"r.mzn\""] {
        let course = tiny_course(&format!("checker = \"c.mzn\"\n{reference}"), "data = \"d.dzn\"", &files);
        assert_grade(&grade(course.path(), "a/m", model), "correct", &[]);
    }
}

#[test]
fn a_model_need_not_declare_an_optional_parameter_of_the_checker() {
    let checker = "int: x; opt int: bonus; constraint x = 1 /\\ absent(bonus);";
    let course = tiny_course("checker = \"c.mzn\"", "", &[("c.mzn", checker)]);
    for model in ["var 1..1: x;", "output [\"x = 1\"];"] {
        assert_grade(&grade(course.path(), "a/m", model), "correct", &[]);
    }
}

#[test]
fn a_model_cannot_use_blackbox_propagators() {
    let course = tiny_course("checker = \"c.mzn\"", "", &[("c.mzn", "int: x; constraint x = 1;")]);
    for line in [
        "include \"experimental/blackbox.mzn\";",
        "include \"./experimental/blackbox/fzn_blackbox.mzn\";",
        "annotation 'blackbox_exec'(string: program);",
        "annotation blackbox_dll(string: library);",
    ] {
        let graded = grade(course.path(), "a/m", format!("var 1..1: x;\n{line}"));
        assert_grade(&graded, "model_error", &["line 2: a model cannot use `blackbox`"]);
    }
    assert_grade(&grade(course.path(), "a/m", "var 1..1: blackbox; var int: x = blackbox;"), "correct", &[]);
}
