//! Every type that a solution can have.

use super::{assert_model_is_correct, assert_verdicts, with_checker, with_correct_model};
use crate::support::{assert_grade, grade, minizinc_is_at_least, tiny_course};

#[test]
fn tuples_records_and_aliases_are_read_from_dzn_json_and_a_model() {
    if !minizinc_is_at_least("2.9") {
        return;
    }
    let types = "enum Crew = {Ann, Bo};
        type Shift = record(Crew: who, tuple(0..9, 0..9): hours, set of 1..2: days, array[1..2] of bool: paid);
        type Shifts = array[0..1] of Shift;";
    let rule = "constraint forall(s in shifts)(s.hours.1 < s.hours.2) /\\ shifts[0].who = Bo /\\ lone.1 = 2;";
    let model = format!("{types} type Cell = var tuple(1..2); array[0..1] of var Shift: shifts; Cell: lone; {rule}");
    let checker = format!("{types} Shifts: shifts; tuple(1..2): lone; {rule}");
    let dzn = |hours| {
        let shift = format!("(who: Bo, paid: [true, false], hours: {hours}, days: {{2}})");
        format!("shifts = [{shift}, {shift}]; lone = (2,);")
    };
    let shift = r#"{"who": {"e": "Bo"}, "hours": [1, 2], "days": {"set": [[1, 2]]}, "paid": [true, true]}"#;
    let json = format!(r#"{{"shifts": [{shift}, {shift}], "lone": [2]}}"#);
    for course in [with_checker(&checker), with_correct_model("\"shifts\", \"lone\"", "", &model)] {
        let (right, wrong, outside) = (dzn("(1, 2)"), dzn("(2, 1)"), dzn("(1, 12)"));
        assert_verdicts(
            &course,
            &[(&right, "correct"), (&json, "correct"), (&wrong, "incorrect"), (&outside, "incorrect")],
        );
        assert_grade(&grade(course.path(), "a/s", dzn("(1, 2, 3)")), "bad_input", &["a tuple of 2 values"]);
        assert_grade(&grade(course.path(), "a/s", right.replace("who", "whom")), "bad_input", &["the fields `days`"]);
        assert_model_is_correct(&course, &model);
    }
}

#[test]
fn a_domain_may_depend_on_the_index() {
    if !minizinc_is_at_least("2.10") {
        return;
    }
    let model = "array[i in 0..2] of var 0..i: x;";
    for course in [with_checker("array[i in 0..2] of 0..i: x;"), with_correct_model("\"x\"", "", model)] {
        assert_verdicts(&course, &[("x = [0, 1, 2];", "correct"), ("x = [0, 2, 2];", "incorrect")]);
        assert_model_is_correct(&course, model);
    }
}

#[test]
fn a_variable_declared_opt_must_occur_where_the_checker_takes_no_absent_value() {
    let course =
        with_checker("enum E = {A, B}; E: e; bool: b; float: f; opt int: claimed; constraint absent(claimed);");
    let model = "enum E = {A, B}; var opt E: e; var opt bool: b; var opt 1..2: f; constraint occurs(e) /\\ occurs(b);";
    assert_model_is_correct(&course, &format!("{model} constraint occurs(f);"));
    assert_grade(&grade(course.path(), "a/m", format!("{model} constraint absent(f);")), "model_error", &["`f`"]);
}

#[test]
fn an_array_may_be_all_absent() {
    let course = with_checker(
        "enum E = {A}; array[int, int] of opt E: e; array[int] of opt bool: b; constraint absent(e[1, 1]);",
    );
    assert_verdicts(&course, &[("e = [| <>, <> |]; b = [<>];", "correct")]);
}

#[test]
fn a_list_takes_declared_indices_that_depend_on_the_solution() {
    let course = with_checker(
        "int: low; set of int: ROW = low..low + 1; array[ROW, 0..low] of int: cell; constraint cell[low, 0] = 7;",
    );
    assert_verdicts(&course, &[("low = 2; cell = [[7, 0, 0], [0, 0, 0]];", "correct")]);
    assert_grade(&grade(course.path(), "a/s", "low = 2; cell = [[7, 0], [0, 0]];"), "incorrect", &["wrong size"]);
}

#[test]
fn the_references_enums_may_stand_for_a_checkers_numbers() {
    let files = [
        ("c.mzn", "array[int] of int: x; set of int: s; constraint x = [3, 1] /\\ s = {2};"),
        ("r.mzn", "enum Mode; enum Day = {Mon} ++ {Tue};"),
        ("d.dzn", "Mode = {Heat, Cool, Rest};"),
    ];
    let course = tiny_course("checker = \"c.mzn\"\nreference = \"r.mzn\"", "data = \"d.dzn\"", &files);
    assert_verdicts(
        &course,
        &[("x = [Mon: Rest, Tue: Heat]; s = {Tue};", "correct"), ("x = [Heat, Rest]; s = {Tue};", "incorrect")],
    );
}
