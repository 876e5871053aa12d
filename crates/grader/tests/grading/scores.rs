//! Scores that were not earned are not given, and those that were are not lost.

use gradefleet_grader::verify::Severity;

use crate::support::{assert_grade, assert_says, folder, grade, refusal, tiny_course, verify};

#[test]
fn a_checker_that_cannot_fail_gives_no_score() {
    for (checker, verdict) in [
        ("int: x;", "grader_error"),
        ("int: x; constraint trace(\"checking\\n\", true);", "grader_error"),
        ("1..9: x; bool: ok = x = 7;", "grader_error"),
        ("int: x; test ok() = check(x = 7, \"not 7\");", "grader_error"),
        ("int: n = 1; constraint assert(n > 0, \"bad data\"); int: x; bool: ok = x = 7;", "grader_error"),
        ("int: x; bool: ok = x = 7; output [\"CORRECT\"];", "grader_error"),
        ("int: x; output [\"CORRECT\"];", "correct"),
        ("1..9: x;", "correct"),
        ("1..9: x; bool: is_odd = x mod 2 = 1; 1..1: odd = bool2int(is_odd);", "correct"),
        ("int: x; bool: ok = check(x = 7, \"not 7\");", "incorrect"),
        ("int: x; test ok() = assert(x = 3, \"not 3\"); bool: used = ok();", "correct"),
    ] {
        let course = tiny_course("checker = 'c.mzn'", "", &[("c.mzn", checker)]);
        assert_eq!(grade(course.path(), "a/s", "x = 3;")["verdict"], verdict, "{checker}");
    }
}

#[test]
fn a_checker_that_overflows_its_output_after_an_error_has_said_incorrect() {
    let flood = |line: &str| {
        let checker = format!(
            "int: x; string: long = concat([\"0123456789\" | i in 1..10000]);
             constraint forall(i in 1..400)(trace(\"{line} \\(x) \" ++ long ++ \"\\n\", true));"
        );
        grade(tiny_course("checker = 'c.mzn'", "", &[("c.mzn", &checker)]).path(), "a/s", "x = 3;")
    };
    assert_grade(&flood("ERROR: wrong"), "incorrect", &["ERROR: wrong 3"]);
    assert_grade(&flood("checking"), "grader_error", &[]);
}

#[test]
fn a_crash_on_indices_that_the_reference_does_not_have_is_the_solutions_doing() {
    let checker = "array[int] of int: x; int: last = x[2]; output [\"CORRECT\"];";
    let files = [("c.mzn", checker), ("r.mzn", "array[1..2] of var 1..2: x;")];
    let course = tiny_course("checker = 'c.mzn'\nreference = 'r.mzn'", "", &files);
    assert_grade(&grade(course.path(), "a/s", "x = array1d(0..1, [1, 2]);"), "incorrect", &["could not evaluate"]);
}

#[test]
fn a_printed_solution_counts_beside_a_variable_of_the_same_name_and_another_meaning() {
    let checker = "array[1..3] of 1..3: order; constraint order = [2, 3, 1];";
    let course = tiny_course("checker = 'c.mzn'", "", &[("c.mzn", checker)]);
    let model = |values: &str, output: &str| {
        grade(
            course.path(),
            "a/m",
            format!("array[1..3] of var 1..3: order; constraint order = {values}; output [{output}];"),
        )
    };
    let inverse = "show([sum(j in 1..3 where fix(order[j]) = i)(j) | i in 1..3])";
    for lead in ["order = ", "The best order: "] {
        let graded = model("[3, 1, 2]", &format!("\"{lead}\", {inverse}"));
        assert_grade(&graded, "correct", &["What the output item prints was graded"]);
    }
    assert_grade(&model("[2, 3, 1]", &format!("\"order = \", {inverse}")), "correct", &[]);
    let both_wrong = model("[1, 2, 3]", "\"order = [3, 2, 1]\"");
    assert_grade(&both_wrong, "incorrect", &["The model's variables were graded"]);
    let plain = model("[1, 2, 3]", "\"order = \\(order)\"");
    assert!(!plain["feedback"].as_str().unwrap().contains("graded"), "{plain:#}");
}

fn with_instances(instances: &str) -> tempfile::TempDir {
    let definition = format!(
        "format = 1\nid = 'c'\n[[assignment]]\nid = 'a'\nchecker = 'c.mzn'\n\
         part = [{{ id = 'm', kind = 'model', instances = [{instances}] }}]"
    );
    let checker = "int: n; int: x; constraint x * x = n;";
    folder(&[
        ("course.toml", &definition),
        ("c.mzn", checker),
        ("4.dzn", "n = 4;"),
        ("5.dzn", "n = 5;"),
        ("9.dzn", "n = 9;"),
    ])
}

#[test]
fn the_score_is_the_mean_by_the_instances_weights() {
    let course = with_instances("{ data = '4.dzn', weight = 3 }, { data = '9.dzn' }, { data = '9.dzn', weight = 0 }");
    assert_eq!(grade(course.path(), "a/m", "var 2..2: x;")["score"], 0.75);
    assert_says(&refusal(with_instances("{ data = '4.dzn', weight = 0 }").path()), &["`weight` above 0"]);
}

#[test]
fn verify_faults_a_model_part_with_no_satisfiable_instance() {
    let found = verify(with_instances("{ data = '5.dzn', unsat = true }").path());
    assert!(found.iter().any(|found| found.severity == Severity::Fault && found.message.contains("constraint false")));
}
