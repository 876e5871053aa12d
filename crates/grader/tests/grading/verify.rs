//! What testing a course finds.

use gradefleet_grader::verify::{Finding, Severity};

use crate::support::{RISING, acceptance_course, assert_says, example_course, tiny_course, verify};

const SHAPE: &str = "check_array(x, n, 1..4, \"x\")";
const ORDER: &str = "forall(i in 2..n)(check(x[i] > x[i - 1], \"out of order\"))";
const TOTAL: &str = "check(total = sum(x), \"wrong total\")";
const SOUND: [&str; 3] = [SHAPE, ORDER, TOTAL];

fn course(checks: &[&str], reference: &str, instance: &str) -> tempfile::TempDir {
    let checker = format!(
        "int: n; array[int] of int: x; int: total; int: first = x[1]; output [if {} then \"CORRECT\" else \"INCORRECT\" endif];",
        checks.join(" /\\ ")
    );
    let assignment = "checker = \"c.mzn\"\nreference = \"r.mzn\"\nsense = \"minimize\"\nobjective = \"total\"";
    let files = [("c.mzn", checker.as_str()), ("r.mzn", reference), ("d.dzn", "n = 3;")];
    tiny_course(assignment, &format!("data = \"d.dzn\"{instance}"), &files)
}

/// The place and the message of each finding of that severity.
fn text_of(findings: &[Finding], severity: Severity) -> String {
    let chosen = findings.iter().filter(|finding| finding.severity == severity);
    chosen.map(|finding| format!("{}: {}\n", finding.place, finding.message)).collect()
}

#[track_caller]
fn assert_fault(course: tempfile::TempDir, words: &str) {
    assert_says(&text_of(&verify(course.path()), Severity::Fault), &[words]);
}

#[test]
fn the_example_course_has_no_fault() {
    assert_eq!(verify(&example_course()), []);
}

#[test]
fn the_acceptance_course_has_the_fault_that_was_put_in_it() {
    let findings = verify(&acceptance_course());
    assert_says(&text_of(&findings, Severity::Fault), &["colour-format/small", "no verdict"]);
    assert_says(&text_of(&findings, Severity::Warning), &["no `reference`", "hidden in one instance"]);
}

#[test]
fn each_fault_of_a_checker_is_found() {
    assert_fault(course(&["frob(x)"], RISING, ""), "c.mzn, line 1");
    assert_fault(course(&[SHAPE, "x[1] = 2"], RISING, ""), "rejects the reference's solution");
    assert_fault(course(&[SHAPE, ORDER], RISING, ""), "accepts a wrong objective");
    assert_fault(course(&[SHAPE, TOTAL], RISING, ""), "accepts every in-domain mutant");
}

#[test]
fn each_fault_of_a_reference_is_found() {
    assert_fault(course(&SOUND, &RISING.replace("total", "cost"), ""), "declares no `total`");
    assert_fault(course(&SOUND, &format!("{RISING}\nconstraint y;"), ""), "line 3");
    assert_fault(course(&SOUND, &format!("{RISING} constraint false;"), ""), "not marked `unsat`");
}

#[test]
fn each_fault_of_an_instance_is_found() {
    assert_fault(course(&SOUND, RISING, ", objvalue = [5, 9], marks = [2, 1]"), "out of reach");
    assert_fault(course(&SOUND, RISING, ", unsat = true"), "the reference finds a solution");
    assert_fault(course(&SOUND, RISING, ", objvalue = [9, 6], marks = [2, 1]"), "from best to worst");
}

#[test]
fn a_sound_checker_has_no_fault() {
    assert_eq!(text_of(&verify(course(&SOUND, RISING, "").path()), Severity::Fault), "");
}

#[test]
fn a_missing_check_and_a_missing_guard_are_only_warnings() {
    let findings = verify(course(&[TOTAL, "x[2] > x[1]", "first > 0"], RISING, "").path());
    assert_eq!(text_of(&findings, Severity::Fault), "");
    let warnings = text_of(&findings, Severity::Warning);
    assert_says(&warnings, &["a check is missing", "x[3] = ", "stops with an error", "x empty"]);
}

#[test]
fn a_checker_that_compares_all_pairs_of_large_data_is_warned_of() {
    let numbers = format!("v = {:?};", Vec::from_iter(1..=2500));
    let is_warned_of = |test: &str| {
        let checker = format!(
            "array[int] of int: v; int: x; output [if {test} /\\ x = 1 then \"CORRECT\" else \"INCORRECT\" endif];"
        );
        let course = tiny_course("checker = 'c.mzn'", "data = 'd.dzn'", &[("c.mzn", &checker), ("d.dzn", &numbers)]);
        verify(course.path()).iter().any(|finding| finding.message.contains("grows much faster than its data"))
    };
    assert!(is_warned_of("forall(i, j in index_set(v) where i < j)(v[i] + x != v[j] + x)"));
    assert!(!is_warned_of("check_alldifferent(v, \"v\")"));
}
