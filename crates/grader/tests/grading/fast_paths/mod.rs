//! The fast paths give the grades that the stock way gives. Each test has a grader of its own, to count what it does.

mod corners;
mod differential;

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use gradefleet_grader::Settings;
use tempfile::TempDir;

use crate::support::{grade_with, grader, tiny_course};

fn with_checker(checker: &str) -> TempDir {
    tiny_course("checker = \"c.mzn\"\ntime_limit = \"1s\"\nsolutions = 40", "", &[("c.mzn", checker)])
}

#[test]
fn a_resident_checker_that_dies_or_hangs_is_replaced() {
    let course = with_checker(
        "int: x; function int: f(int: i) = if i < 2 then 1 else f(i - 1) + f(i - 2) endif;
        output [\"CORRECT \\(f(x)) \\(6 div (x - 3))\"];",
    );
    let grader = grader(Settings { checker_time: Duration::from_secs(1), ..Settings::default() });
    let verdicts =
        [1, 3, 2, 90, 4].map(|x| grade_with(&grader, course.path(), "a/s", format!("x = {x};"))["verdict"].take());
    assert_eq!(verdicts, ["correct", "incorrect", "correct", "grader_error", "correct"]);
    assert_eq!(grader.counters().resident.load(Relaxed), 3);
}

#[test]
fn one_bad_solution_in_a_batch_is_found_and_spoils_no_other() {
    let course = with_checker("int: x; var 0..99: y; constraint y = x + 1 /\\ y != 31; output [\"CORRECT \\(y)\"];");
    let grader = grader(Settings::default());
    let grade = grade_with(&grader, course.path(), "a/m", "var 1..50: x;");
    assert_eq!(grade["feedback"], "Solution 30 is wrong:\nThe solution breaks a constraint of the problem.");
    assert!(grader.counters().batch.load(Relaxed) > 0);
}

#[test]
fn a_solution_s_grade_is_cached_unless_a_fault_shaped_it() {
    let course = with_checker("int: x; output [if x = 1 then \"CORRECT\" else \"\" endif];");
    let grader = grader(Settings { grade_cache_bytes: 1 << 20, ..Settings::default() });
    for (content, hits) in [("x = 2;", 0), ("x = 1;", 1)] {
        let feedback = || grade_with(&grader, course.path(), "a/s", content)["feedback"].take();
        assert_eq!(feedback(), feedback());
        assert_eq!(grader.counters().cached.load(Relaxed), hits);
    }
}

#[test]
fn what_a_declaration_traces_is_left_to_the_stock_way() {
    let checker = "enum E = {A, B}; array[0..1, E] of float: x; bool: fine = forall(checks) /\\ forall(more);
        array[int] of bool: checks = [check(x[i, e] < 1.5, \"row \\(i) has \\(x[i, e])\") | i in 0..1, e in E];
        array[int] of bool: more = [check(x[0, A] != x[1, B], \"equal\")];
        output [if fine then \"CORRECT\" else \"INCORRECT\" endif];";
    let course = with_checker(checker);
    let grader = grader(Settings { audit_every: 1, ..Settings::default() });
    for rows in ["0, 1 | 1, 1", "2, 0.25 | 1e9, 2", "1, 1 | 1, 1", "0.1, 1.75 | 0, 0"] {
        grade_with(&grader, course.path(), "a/s", format!("x = [| {rows} |];"));
    }
    assert_eq!(grader.counters().disagreements.load(Relaxed), 0);
    // Only the right solution traces nothing.
    assert_eq!(grader.counters().resident.load(Relaxed), 1);
}
