//! A model gets the problem's data, and never the checker's.

use gradefleet_course::Bundle;
use tempfile::TempDir;

use crate::support::{assert_grade, assert_says, grade, refusal, tiny_course, verify};

const CHECKER: &str = "enum Item; int: n; array[1..n] of Item: stock; int: known; int: x; constraint x = known;";
const DATA: &str = "Item = {Nut, Bolt}; n = 2; stock = [Nut, Bolt]; known = 2; unused = 5;";
const REFERENCE: &str = "enum Item; int: n; array[1..n] of Item: stock; int: known;
    var 0..9: x; constraint x = length(stock); output [show(known)];";

fn course(keys: &str) -> TempDir {
    let files = [("c.mzn", CHECKER), ("d.dzn", DATA), ("r.mzn", REFERENCE), ("s.mzn", "int: n; var 0..9: x;")];
    tiny_course(&format!("checker = 'c.mzn'\n{keys}"), "data = 'd.dzn'", &files)
}

fn notice(course: &TempDir) -> Option<String> {
    let bundle = Bundle::load(course.path()).unwrap();
    bundle.checker_data_notice(&bundle.course().assignments[0])
}

#[test]
fn a_model_gets_what_the_reference_uses_with_what_its_types_need() {
    let course = course("reference = 'r.mzn'");
    assert_says(&notice(&course).unwrap(), &["only the checker gets `known` and `unused`,"]);
    let only_declares = "int: known; int: size; array[1..size] of int: marks; int: n; var n..n: x;";
    let in_unused_items = "int: known; set of int: K = 1..known; function int: f() = card(K); var 2..2: x;
        output [show(f())];";
    for model in [REFERENCE, only_declares, in_unused_items] {
        assert_grade(&grade(course.path(), "a/m", model), "correct", &[]);
    }
}

#[test]
fn using_the_checkers_data_is_an_error_that_names_it_and_uses_no_attempt() {
    let course = course("reference = 'r.mzn'");
    for model in ["\nint: known; var known..known: x;", "\nint: known; output [\"x = \\(known);\"];"] {
        let graded = grade(course.path(), "a/m", model);
        assert_grade(&graded, "model_error", &["line 2: `known` has no value"]);
        assert_eq!(graded["instances"][0]["found_without_data"], true);
    }
    for model in
        ["opt int: known; var 0..0: zero; var int: x = known default zero;", "var 0..9: known; var int: x = known;"]
    {
        assert_grade(&grade(course.path(), "a/m", model), "incorrect", &[]);
    }
}

#[test]
fn the_key_comes_before_the_models_and_must_name_data() {
    let listed = course("reference = 'r.mzn'\nproblem_data = ['known']");
    assert_grade(&grade(listed.path(), "a/m", "int: known; var known..known: x;"), "correct", &[]);
    assert_grade(&grade(listed.path(), "a/m", "int: n; var n..n: x;"), "model_error", &["`n` has no value"]);
    assert_says(&refusal(course("problem_data = ['stok']").path()), &["`stok`", "did you mean `stock`?"]);
}

#[test]
fn a_starting_model_alone_must_take_all_the_data_and_with_no_model_all_is_given() {
    assert_says(&refusal(course("model = 's.mzn'").path()), &["`known`", "s.mzn", "`problem_data`"]);
    assert!(notice(&course("model = 's.mzn'\nproblem_data = ['n']")).is_some());
    let without_models = course("");
    assert_eq!(notice(&without_models), None);
    assert_grade(&grade(without_models.path(), "a/m", "int: known; var known..known: x;"), "correct", &[]);
}

fn with_reference(reference: &str) -> TempDir {
    let data = "n = 2; known = 2; label = [\"nut\"];";
    let checker = "int: known; int: x; constraint x = known;";
    let files = [("c.mzn", checker), ("d.dzn", data), ("r.mzn", reference)];
    tiny_course("checker = 'c.mzn'\nreference = 'r.mzn'", "data = 'd.dzn'", &files)
}

#[test]
fn a_name_is_used_only_if_the_references_solution_rests_on_it() {
    for unused in ["test is_right(int: y) = y = known;", "string: note = \"not \\(known)\"; output [note];"] {
        let reference = format!("int: n; int: known; var n..n: x; {unused}");
        let course = with_reference(&reference);
        assert_grade(&grade(course.path(), "a/m", "int: known; var known..known: x;"), "model_error", &["`known`"]);
        assert_grade(&grade(course.path(), "a/m", &reference), "correct", &[]);
        let findings = String::from_iter(verify(course.path()).into_iter().map(|finding| finding.message));
        assert_says(&findings, &["r.mzn declares `known` but does not use it"]);
    }
}

#[test]
fn printing_is_a_use_of_labels_and_of_what_a_printed_solution_needs() {
    let labelled = with_reference("int: n; array[int] of string: label; var n..n: x; output label;");
    let prints = "array[int] of string: label; var 2..2: y; output [\"x = \\(y); % \\(label[1])\"];";
    assert_grade(&grade(labelled.path(), "a/m", prints), "correct", &[]);

    let shifted = "int: n; int: known; var n..n: y; output [\"x = \\(fix(y) - n + known);\"];";
    assert_grade(&grade(with_reference(shifted).path(), "a/m", shifted), "correct", &[]);
}
