//! A correct model means what MiniZinc says of it with the solution's variables constrained to their values.

use super::{assert_model_is_correct, assert_verdicts, with_correct_model};
use crate::support::{assert_grade, grade, tiny_course};

#[test]
fn a_variable_where_keeps_its_absent_entries() {
    let model = "array[1..3] of var 0..1: x;
        predicate first_is_on(array[int] of var int: a) = occurs([i | i in 1..3 where a[i] = 1][1]);
        constraint first_is_on(x);";
    let course = with_correct_model("\"x\"", "", model);
    assert_verdicts(&course, &[("x = [1, 0, 0];", "correct"), ("x = [0, 0, 1];", "incorrect")]);
}

#[test]
fn a_solution_variable_is_not_fixed_while_the_model_is_compiled() {
    let model = "var 1..5: x; constraint if is_fixed(x) then true else x = ub(x) - 1 endif;";
    assert_verdicts(&with_correct_model("\"x\"", "", model), &[("x = 4;", "correct"), ("x = 2;", "incorrect")]);
}

#[test]
fn floats_may_be_off_by_the_tolerance() {
    let model = "var 0.0..9000.0: big; var -1.0..1.0: small; constraint 3.0 * big = 1000.0 /\\ small = 0.0;";
    let near = "big = 333.33334; small = 0.0000005;";
    let rough = "big = 333.33; small = 0.0;";
    let strict = with_correct_model("\"big\", \"small\"", "", model);
    assert_verdicts(
        &strict,
        &[(near, "correct"), (rough, "incorrect"), ("big = 333.33334; small = 0.001;", "incorrect")],
    );
    assert_model_is_correct(&strict, model);
    assert_verdicts(&with_correct_model("\"big\", \"small\"", "tolerance = 1e-3", model), &[(rough, "correct")]);
    assert_verdicts(&with_correct_model("\"big\", \"small\"", "tolerance = 0", model), &[(near, "incorrect")]);
}

#[test]
fn a_float_objective_is_computed_from_the_values_given() {
    let model = "var 0.0..9.0: x; constraint 3.0 * x <= 1.0; solve maximize 3.0 * x;";
    let course = with_correct_model("\"x\"", "sense = \"maximize\"", model);
    assert_eq!(grade(course.path(), "a/s", "x = 0.25;")["instances"][0]["objective"], 0.75);
    assert_verdicts(
        &course,
        &[("x = 0.3333334; _objective = 1.0;", "correct"), ("x = 0.25; _objective = 1.0;", "incorrect")],
    );
}

#[test]
fn an_objective_may_be_a_boolean_or_an_enum() {
    let boolean = with_correct_model("\"x\"", "sense = \"maximize\"", "var 1..3: x; solve maximize x > 2;");
    assert_eq!(grade(boolean.path(), "a/s", "x = 3; _objective = true;")["instances"][0]["objective"], 1);
    let model = "enum Size = {S, M, L}; var Size: x; solve minimize x;";
    let by_enum = with_correct_model("\"x\"", "sense = \"minimize\"", model);
    assert_verdicts(&by_enum, &[("x = M; _objective = M;", "correct"), ("x = M; _objective = S;", "incorrect")]);
}

#[test]
fn a_stated_objective_stands_if_the_model_allows_it() {
    let model = "var 1..5: start; var 0..9: finish; constraint finish >= start + 2; solve minimize finish;";
    let course = with_correct_model("\"start\"", "sense = \"minimize\"", model);
    assert_eq!(grade(course.path(), "a/s", "start = 1; _objective = 5;")["instances"][0]["objective"], 5);
    assert_grade(&grade(course.path(), "a/s", "start = 1; _objective = 2;"), "incorrect", &["it is 3"]);
}

#[test]
fn a_search_annotation_that_never_ends_does_no_harm() {
    let model = "var 1..3: x; array[1..3] of var 0..3: spare; constraint sum(spare) >= x;
        solve :: int_search(spare, input_order, indomain_max) :: restart_constant(1)
              :: relax_and_reconstruct(spare, 99) minimize sum(spare);";
    let course = with_correct_model("\"x\"", "sense = \"minimize\"", model);
    assert_eq!(grade(course.path(), "a/s", "x = 2;")["instances"][0]["objective"], 2);
}

#[test]
fn no_solver_completes_a_solution() {
    let course = with_correct_model("\"x\", \"y\"", "", "array[1..2, 1..3] of var opt 1..2: x; var opt 1..2: y;");
    assert_verdicts(
        &course,
        &[
            ("x = [| 1, <>, 2 | <>, <>, <> |]; y = <>;", "correct"),
            ("x = [| 1, <> | 2, <> | <>, <> |]; y = 1;", "incorrect"),
            ("x = [| 1, <>, 2 | <>, <>, <> |];", "bad_input"),
        ],
    );
}

#[test]
fn a_number_that_no_solver_can_hold_is_incorrect() {
    let course = with_correct_model("\"x\"", "", "var int: x; var int: y; constraint y * y = x /\\ not is_fixed(x);");
    assert_verdicts(&course, &[("x = 9;", "correct"), ("x = 9000000000000;", "incorrect")]);
}

#[test]
fn a_search_annotation_may_have_no_value() {
    let course =
        with_correct_model("\"x\"", "", "var 1..2: x; ann: strategy; constraint x > 1; solve :: strategy satisfy;");
    assert_verdicts(&course, &[("x = 2;", "correct"), ("x = 1;", "incorrect")]);
}

const OWN_INVERSE_IS_FALSE: &str = "predicate inverse(array[int] of var int: f, array[int] of var int: invf) = false;";

#[test]
fn a_correct_model_takes_the_librarys_file_even_if_the_courses_own_would_compile() {
    let model = "include \"inverse.mzn\"; array[1..2] of var 1..2: x; constraint inverse(x, [2, 1]);";
    let files = [("m.mzn", model), ("inverse.mzn", OWN_INVERSE_IS_FALSE)];
    let course = tiny_course("correct_model = \"m.mzn\"\nvariables = [\"x\"]", "", &files);
    assert_verdicts(&course, &[("x = [2, 1];", "correct"), ("x = [1, 2];", "incorrect")]);
}

#[test]
fn a_correct_model_takes_the_courses_file_if_the_librarys_would_not_compile() {
    let model = "include \"inverse.mzn\"; var 1..2: x; constraint is_two(x);";
    let files = [("m.mzn", model), ("inverse.mzn", "predicate is_two(var int: number) = number = 2;")];
    let course = tiny_course("correct_model = \"m.mzn\"\nvariables = [\"x\"]", "", &files);
    assert_verdicts(&course, &[("x = 2;", "correct"), ("x = 1;", "incorrect")]);
}

#[test]
fn a_checker_takes_the_courses_file_before_the_librarys() {
    let checker = "include \"inverse.mzn\"; array[1..2] of int: x;
        output [if fix(inverse(x, [2, 1])) then \"CORRECT\" else \"INCORRECT\" endif];";
    let course = tiny_course("checker = \"c.mzn\"", "", &[("c.mzn", checker), ("inverse.mzn", OWN_INVERSE_IS_FALSE)]);
    assert_verdicts(&course, &[("x = [2, 1];", "incorrect")]);
}

#[test]
fn a_file_of_the_course_that_clashes_with_the_library_gives_way_to_it() {
    let model =
        "include \"globals.mzn\"; include \"inverse.mzn\"; array[1..2] of var 1..2: x; constraint inverse(x, [2, 1]);";
    let own = "predicate inverse(array[int] of var int: f, array[int] of var int: invf) = undeclared(f, invf);";
    let course =
        tiny_course("correct_model = \"m.mzn\"\nvariables = [\"x\"]", "", &[("m.mzn", model), ("inverse.mzn", own)]);
    assert_verdicts(&course, &[("x = [2, 1];", "correct"), ("x = [1, 2];", "incorrect")]);
}
