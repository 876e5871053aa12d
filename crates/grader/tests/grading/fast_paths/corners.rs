//! Ordinary checkers that must not fall off the fast paths. These tests count the starts of MiniZinc.

use gradefleet_grader::Settings;

use crate::support::{Starts, assert_grade, counted_grader, folder, grade, grade_with, tiny_course, verify};

const CHECKER: &str = "checker = \"c.mzn\"";
const CORRECT_MODEL: &str = "correct_model = \"c.mzn\"\nvariables = [\"x\"]\nsense = \"maximize\"";

/// Has many improving solutions at once. Each is a list of `length` different numbers.
fn climbing_model(length: usize, solutions: usize) -> String {
    format!(
        "array[1..{length}] of var 1..99999: x; constraint x[1] <= {solutions} /\\ forall(i in 2..{length})(x[i] = x[i - 1] + 1);
         solve :: int_search(x, input_order, indomain_min) maximize x[1];"
    )
}

#[test]
fn these_checkers_start_nothing_once_they_are_warm() {
    for (judge, text) in [
        (CHECKER, r#"array[int] of int: x; output [assert(x[1] != 1, "1 is first", "CORRECT")];"#),
        (
            CHECKER,
            r#"array[int] of int: x; var int: y = x[1]; output [if fix(y) != 1 then "CORRECT" else "INCORRECT" endif];"#,
        ),
        (
            CHECKER,
            r#"enum SIDE = {Left, Right}; array[int] of int: x;
               array[int] of string: faults = ["1 is \(side)" | side in SIDE where x[1] = 1];
               output [if length(faults) = 0 then "CORRECT" else "INCORRECT: " ++ faults[1] endif];"#,
        ),
        (CORRECT_MODEL, "array[1..2] of var 1..9: x; var int: gain = x[1]; constraint gain != 1; solve maximize gain;"),
        (
            CORRECT_MODEL,
            "include \"all_different.mzn\"; array[1..2] of var 1..9: x; constraint all_different([1] ++ x); solve maximize x[1];",
        ),
    ] {
        let starts = Starts::default();
        let grader = counted_grader(&starts, Settings::default());
        let course = tiny_course(judge, "", &[("c.mzn", text)]);
        let grade_both = |last: u32| {
            let verdict =
                |first| grade_with(&grader, course.path(), "a/s", format!("x = [{first}, {last}];"))["verdict"].take();
            assert_eq!([1, 2].map(verdict), ["incorrect", "correct"], "{text}");
        };
        grade_both(3);
        assert_eq!(starts.during("", || (4..8).for_each(grade_both)), 0, "{text}");
    }
}

#[test]
fn an_evaluation_error_takes_one_run_and_no_run_of_errors_ends_the_fast_path() {
    let checker = r#"int: x; output [if x < -99 /\ abort("no") then "" else "CORRECT \([1, 2, 3][min(x, 3)])" endif];"#;
    let starts = Starts::default();
    let grader = counted_grader(&starts, Settings::default());
    let course = tiny_course(CHECKER, "", &[("c.mzn", checker)]);
    let grade_all = |values: std::ops::Range<i32>, verdict: &str| {
        values
            .for_each(|x| assert_grade(&grade_with(&grader, course.path(), "a/s", format!("x = {x};")), verdict, &[]));
    };
    grade_all(1..2, "correct");
    let not_self_tests = |work: &dyn Fn()| starts.during("checker.", work);
    assert_eq!(not_self_tests(&|| grade_all(-5..0, "incorrect")), 5);
    grade_all(-120..-100, "incorrect");
    grade_all(2..10, "correct");
    assert_eq!(starts.during("", || grade_all(10..20, "correct")), 0);
}

#[test]
fn idle_resident_checkers_are_bounded_by_memory_and_not_by_their_number() {
    let parts = String::from_iter((0..14).map(|n| {
        format!("[[assignment.part]]\nid = \"p{n}\"\nkind = \"solution\"\ninstances = [{{ marks = [{}] }}]\n", n + 1)
    }));
    let definition = format!("format = 1\nid = \"tiny\"\n[[assignment]]\nid = \"a\"\n{CHECKER}\n{parts}");
    let course = folder(&[("course.toml", &definition), ("c.mzn", "int: x; output [\"CORRECT MARK=1\"];")]);
    for (resident_memory_bytes, restarts) in [(1 << 30, 0), (40 << 20, 14)] {
        let starts = Starts::default();
        let grader = counted_grader(&starts, Settings { resident_memory_bytes, ..Settings::default() });
        let round =
            |x| (0..14).for_each(|n| drop(grade_with(&grader, course.path(), &format!("a/p{n}"), format!("x = {x};"))));
        round(1);
        assert_eq!(starts.during("--ozn-file", || round(2)), restarts, "{resident_memory_bytes} bytes");
    }
}

#[test]
fn two_thousand_solutions_share_a_few_runs_of_a_correct_model_that_searches_for_its_objective() {
    let correct = "array[1..2] of var 1..99999: x; var int: gain; constraint gain <= x[1]; solve maximize gain;";
    let starts = Starts::default();
    let grader = counted_grader(&starts, Settings::default());
    let course = tiny_course(CORRECT_MODEL, "", &[("c.mzn", correct)]);
    let runs = starts.during("checker.mzn", || {
        let graded = grade_with(&grader, course.path(), "a/m", climbing_model(2, 2000));
        assert_eq!(
            [&graded["instances"][0]["checked"], &graded["instances"][0]["objective"]],
            [2000, 2000],
            "{graded:#}"
        );
    });
    assert!(runs < 60, "{runs} runs");
}

#[test]
fn a_slow_checker_gets_a_smaller_sample_and_both_the_grade_and_verify_say_so() {
    let checker = r#"array[int] of int: x;
        output [if forall(i, j in 1..min(9, length(x)) where i < j)(x[i] != x[j]) then "CORRECT" else "INCORRECT" endif];"#;
    let model = climbing_model(500, 90);
    let course =
        tiny_course(&format!("{CHECKER}\nreference = \"r.mzn\""), "", &[("c.mzn", checker), ("r.mzn", &model)]);
    assert_grade(&grade(course.path(), "a/m", &model), "correct", &["A sample of 26 of its 90 solutions was checked"]);
    let findings = verify(course.path());
    assert!(findings.iter().any(|finding| finding.message.contains("a sample of 26")), "{findings:?}");
}
