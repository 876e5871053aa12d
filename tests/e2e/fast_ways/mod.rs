//! The fast paths give the grades that the stock way gives, and are turned off where they do not.

mod corners;
mod differential;

use crate::support::{Service, eventually, tiny_course};

fn serve(checker: &str) -> Service {
    Service::serve(
        tiny_course("checker = \"c.mzn\"\ntime_limit = \"1s\"\nsolutions = 40", "", &[("c.mzn", checker)]).path(),
        &[],
    )
}

#[test]
fn a_disagreement_turns_the_fast_way_off_and_regrades_what_it_graded() {
    // A random number is the one thing that the two ways cannot agree on.
    let server =
        serve("int: x; output [if x < 7 then \"CORRECT\" else \"INCORRECT \\(uniform(x, 1000000000))\" endif];");
    let api = &server.api;
    let ids = ["x = 1;", "x = 2;", "x = 7;"]
        .map(|text| api.submit("tiny", "ada", "a/s", text, 120).expect(200, &[]).string("id"));
    let runs =
        |id: &String| api.get(&format!("/v1/courses/tiny/submissions/{id}/runs")).json.as_array().unwrap().clone();
    eventually("the regrade to be applied", || runs(&ids[1]).get(1).filter(|run| run["current"] == true).map(drop));
    assert_eq!(ids.each_ref().map(|id| runs(id).len()), [1, 2, 1], "the others were audited");
    assert_eq!(
        [api.metric("gradefleet_fast_disagreements_total", ""), api.metric("gradefleet_distrusted_checkers", "")],
        [1.0; 2]
    );
    let resident = api.metric("gradefleet_checks_total", "resident");
    api.grade("tiny", "ada", "a/s", "x = 3;");
    assert_eq!(api.metric("gradefleet_checks_total", "resident"), resident);
}

#[test]
fn a_resident_checker_that_dies_or_hangs_is_replaced() {
    let server = Service::serve(
        tiny_course(
            "checker = \"c.mzn\"",
            "",
            &[(
                "c.mzn",
                "int: x; function int: f(int: i) = if i < 2 then 1 else f(i - 1) + f(i - 2) endif;
            output [\"CORRECT \\(f(x)) \\(6 div (x - 3))\"];",
            )],
        )
        .path(),
        &[("GRADEFLEET_CHECKER_TIME_LIMIT", "1s")],
    );
    let verdicts =
        [1, 3, 2, 90, 4].map(|x| server.api.grade("tiny", "ada", "a/s", format!("x = {x};"))["verdict"].take());
    assert_eq!(verdicts, ["correct", "incorrect", "correct", "grader_error", "correct"]);
    assert_eq!(server.api.metric("gradefleet_checks_total", "resident"), 3.0);
}

#[test]
fn one_bad_solution_in_a_batch_is_found_and_spoils_no_other() {
    let server = serve("int: x; var 0..99: y; constraint y = x + 1 /\\ y != 31; output [\"CORRECT \\(y)\"];");
    let grade = server.api.grade("tiny", "ada", "a/m", "var 1..50: x;");
    assert_eq!(grade["feedback"], "Solution 30 is wrong:\nThe solution breaks a constraint of the problem.");
    assert!(server.api.metric("gradefleet_checks_total", "batch") > 0.0);
}

#[test]
fn a_solution_s_grade_is_cached_unless_a_fault_shaped_it() {
    let server = serve("int: x; output [if x = 1 then \"CORRECT\" else \"\" endif];");
    for (part, content, hits) in [("a/s", "x = 2;", 0.0), ("a/s", "x = 1;", 1.0)] {
        let [first, second] = ["ada", "bob"].map(|learner| server.api.grade("tiny", learner, part, content));
        assert_eq!(
            (&first["feedback"], server.api.metric("gradefleet_checks_total", "cached")),
            (&second["feedback"], hits)
        );
    }
}

#[test]
fn what_a_declaration_traces_is_left_to_the_stock_way() {
    let checker = "enum E = {A, B}; array[0..1, E] of float: x; bool: fine = forall(checks) /\\ forall(more);
        array[int] of bool: checks = [check(x[i, e] < 1.5, \"row \\(i) has \\(x[i, e])\") | i in 0..1, e in E];
        array[int] of bool: more = [check(x[0, A] != x[1, B], \"equal\")];
        output [if fine then \"CORRECT\" else \"INCORRECT\" endif];";
    let course = tiny_course("checker = \"c.mzn\"", "", &[("c.mzn", checker)]);
    let server = Service::serve(course.path(), &[("GRADEFLEET_CHECKER_AUDIT_EVERY", "1")]);
    for rows in ["0, 1 | 1, 1", "2, 0.25 | 1e9, 2", "1, 1 | 1, 1", "0.1, 1.75 | 0, 0"] {
        server.api.grade("tiny", "ada", "a/s", format!("x = [| {rows} |];"));
    }
    assert_eq!(server.api.metric("gradefleet_fast_disagreements_total", ""), 0.0);
    // Only the right solution traces nothing.
    assert_eq!(server.api.metric("gradefleet_checks_total", "resident"), 1.0);
}
