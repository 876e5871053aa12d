//! Points and ranks rest only on a verified objective, and no sound checker is refused for that.

use gradefleet_grader::verify::Severity;
use serde_json::json;
use tempfile::TempDir;

use crate::support::{assert_grade, assert_says, grade, tiny_course, verify, whole_result};

const REFERENCE: &str = "array[1..3] of var 1..9: x; var 1..9: used;
    constraint x[1] != x[2] /\\ used = max(x); solve minimize used;";

/// `used` should be the largest of `x`, and 2 at best. The checker has that declaration of it, and those tests.
fn course(used: &str, tests: &str, keys: &str) -> TempDir {
    let checker = format!(
        "array[1..3] of 1..9: x; {used};\n\
         output [if x[1] != x[2] /\\ {tests} then \"CORRECT with \\(used)\" else \"INCORRECT\" endif];"
    );
    let assignment = format!("checker = 'c.mzn'\nsense = 'minimize'\nobjective = 'used'\n{keys}");
    tiny_course(&assignment, "objvalue = [2, 4], marks = [5, 2]", &[("c.mzn", &checker), ("r.mzn", REFERENCE)])
}

fn faults(course: &TempDir) -> Vec<String> {
    let found = verify(course.path()).into_iter().filter(|finding| finding.severity == Severity::Fault);
    found.map(|finding| finding.message).collect()
}

const UNSOUND: [(&str, &str); 20] = [
    ("int: used", "true"),
    ("2..9: used", "true"),
    ("int: used", "check_int(used, 1..9, \"used\")"),
    ("int: used", "used >= 1"),
    ("int: used", "used <= max(x)"),
    ("int: used; bool: is_right = used = max(x)", "used >= 1"),
    ("int: used; test is_right() = check_objective(used, max(x), \"used\")", "true"),
    ("int: used; constraint if x[3] < 1 \\/ used < 1 then abort(\"malformed\") else true endif", "true"),
    ("int: used; int: best_known = 2", "used >= best_known"),
    ("int: used; array[1..2] of int: known = [2, 4]; constraint known[1] <= used", "true"),
    ("0..100: used; constraint used <= max(x)", "true"),
    ("int: used; bool: is_right = used >= 2", "is_right"),
    ("int: used; constraint not (used < 2)", "true"),
    ("int: used", "used in 2..100"),
    ("int: used", "used = 2"),
    ("int: used; bool: is_right = used <= max(x) /\\ used >= 0", "is_right"),
    ("int: used", "exists(c in x)(used <= c) /\\ used >= 0"),
    ("int: used", "used >= 0 /\\ max(x) >= used"),
    ("0..100: used; test is_right() = check(used <= max(x), \"wrong\")", "is_right()"),
    ("0..100: used; constraint if used > max(x) then abort(\"wrong\") else true endif", "true"),
];

#[test]
fn a_false_objective_gets_no_score_from_a_checker_that_does_not_test_it() {
    for (used, tests) in UNSOUND {
        for keys in ["", "reference = 'r.mzn'"] {
            let result = whole_result(course(used, tests, keys).path(), "a/s", "x = [1, 2, 4]; used = 2;");
            assert_eq!(result.grade.score, None, "{used}; {tests}; {keys}");
            assert_says(&result.staff_detail.unwrap(), &["does not verify"]);
        }
    }
}

#[test]
fn a_rank_does_not_rest_on_an_objective_that_is_only_kept_from_being_too_poor() {
    let checker = "array[1..3] of 1..9: x; 0..100: used; constraint used >= min(x);";
    let keys = "checker = 'c.mzn'\nsense = 'maximize'\nobjective = 'used'";
    let course = tiny_course(keys, "", &[("c.mzn", checker)]);
    let definition = course.path().join("course.toml");
    let ranked = std::fs::read_to_string(&definition).unwrap().replace("kind =", "leaderboard = true\nkind =");
    std::fs::write(definition, ranked).unwrap();
    assert_grade(&grade(course.path(), "a/s", "x = [1, 2, 4]; used = 100;"), "grader_error", &[]);
}

#[test]
fn the_reference_vouches_for_a_true_objective_and_verify_finds_the_fault() {
    let with_reference = course("int: used", "true", "reference = 'r.mzn'");
    assert_eq!(grade(with_reference.path(), "a/s", "x = [1, 2, 4]; used = 4;")["score"], 0.4);
    assert_says(&faults(&with_reference).concat(), &["accepts a wrong objective"]);
    assert_says(&faults(&course("1..9: used", "true", "")).concat(), &["does not verify"]);
}

#[test]
fn a_true_objective_does_not_vouch_for_the_next_one() {
    // The source ties the objective to `x`, but only a bound is tested.
    let course = course("int: used", "used >= 2 + 0 * x[1]", "reference = 'r.mzn'");
    assert_eq!(grade(course.path(), "a/s", "x = [1, 2, 1]; used = 2;")["score"], 1.0);
    assert_grade(&grade(course.path(), "a/s", "x = [1, 2, 4]; used = 2;"), "grader_error", &[]);
}

#[test]
fn a_test_may_lie_across_a_condition() {
    for tests in [
        "constraint used = if length(x) = 3 then max(x) else 0 endif",
        "constraint if x[3] = 1 then used >= 1 else used >= 9 endif",
        "constraint if x[3] > 1 /\\ used < 9 then abort(\"too few\") else true endif",
    ] {
        let checker = format!("array[1..3] of 1..9: x; int: used; constraint used >= 1; {tests};");
        let keys = "checker = 'c.mzn'\nsense = 'minimize'\nobjective = 'used'";
        let course = tiny_course(keys, "objvalue = [2, 4], marks = [5, 2]", &[("c.mzn", &checker)]);
        assert_eq!(grade(course.path(), "a/s", "x = [1, 1, 1]; used = 1;")["score"], 1.0, "{tests}");
    }
}

#[test]
fn a_checker_may_allow_slack() {
    for (used, tests) in [
        ("int: used", "used >= max(x)"),
        ("1..9: used", "forall(c in x)(c >= 1 /\\ c <= used)"),
        ("int: used; int: spare = used - 1", "spare >= max(x) - 1"),
        ("1..9: used", "not (used < max(x))"),
        ("1..9: used; bool: is_low = used < max(x)", "not is_low"),
        ("1..9: used; constraint if used < max(x) then abort(\"low\") else true endif", "true"),
        ("1..9: used; constraint if used >= max(x) then true else abort(\"low\") endif", "true"),
    ] {
        for keys in ["", "reference = 'r.mzn'"] {
            let course = course(used, tests, keys);
            let scores = ["used = 9;", "used = 4;", "used = 2;"]
                .map(|used| grade(course.path(), "a/s", format!("x = [1, 2, 1]; {used}"))["score"].clone());
            assert_eq!(scores, [0.4, 0.4, 1.0], "{tests}; {keys}");
        }
    }
    assert_eq!(faults(&course("int: used", "used >= max(x)", "reference = 'r.mzn'")), [""; 0]);
}

#[test]
fn slack_is_not_taken_for_the_wrong_side_because_of_the_words_around_it() {
    for output in [
        r#"if used >= max(x) then if x[1] > 8 then "ERROR: big" else "CORRECT" endif else "ERROR: low" endif"#,
        r#"if used >= max(x) then "CORRECT: no ERRORS found" else "INCORRECT" endif"#,
    ] {
        let checker = format!("array[1..3] of 1..9: x; int: used; output [{output}];");
        let keys = "checker = 'c.mzn'\nsense = 'minimize'\nobjective = 'used'";
        let course = tiny_course(keys, "objvalue = [3, 4], marks = [5, 2]", &[("c.mzn", &checker)]);
        assert_eq!(grade(course.path(), "a/s", "x = [1, 2, 1]; used = 2;")["score"], 1.0, "{output}");
    }
}

#[test]
fn an_objective_may_itself_be_a_decision() {
    for (checker, solution) in [
        ("0..99: x; constraint x * x >= 40;", "x = 9;"),
        ("0..99: x; 0..9: y; constraint x + y >= 16;", "x = 9; y = 9;"),
        ("0..99: x; 0..9: y; constraint x * x >= 40 /\\ y = 3;", "x = 9; y = 3;"),
        ("7..99: x; 0..9: y; constraint x <= y;", "x = 9; y = 9;"),
    ] {
        let keys = "checker = 'c.mzn'\nsense = 'minimize'\nobjective = 'x'";
        let course = tiny_course(keys, "objvalue = [7, 9], marks = [2, 1]", &[("c.mzn", checker)]);
        assert_eq!(grade(course.path(), "a/s", solution)["score"], 0.5, "{checker}");
    }
}

#[test]
fn the_checker_may_define_the_objective() {
    for used in ["int: used = max(x)", "var 1..9: used = max(x)", "var 1..9: used; constraint used = max(x)"] {
        let course = course(used, "true", "");
        for solution in ["x = [1, 2, 4];", "x = [1, 2, 4]; used = 2;"] {
            let graded = grade(course.path(), "a/s", solution);
            assert_grade(&graded, "correct", &["CORRECT with 4\nThe objective 4 earns 2 of 5 points."]);
        }
        assert_grade(&grade(course.path(), "a/s", "x = [1, 1, 4];"), "incorrect", &[]);
        // So many solutions go by a fast path.
        let model = "array[1..3] of var 1..9: x; constraint x[1] != x[2];
            solve :: int_search(x, input_order, indomain_max) minimize max(x);";
        let graded = grade(course.path(), "a/m", model);
        assert_eq!((&graded["score"], &graded["instances"][0]["objective"]), (&json!(1.0), &json!(2)), "{graded:#}");
    }
}

#[test]
fn with_check_objective_the_computed_float_counts() {
    let checker = r#"float: side; float: length;
        output [if check_objective(length, side * (2.0 + sqrt(2.0)), "length") then "CORRECT" else "INCORRECT" endif];"#;
    let keys = "checker = 'c.mzn'\nsense = 'minimize'\nobjective = 'length'";
    let course = tiny_course(keys, "objvalue = [341.4212, 400], marks = [10, 3]", &[("c.mzn", checker)]);
    let graded = grade(course.path(), "a/s", "side = 100.0; length = 341.4211;");
    assert_grade(&graded, "correct", &["CORRECT\nThe objective 341.42135", "earns 3 of 10"]);
}

#[test]
fn an_objective_beyond_the_proved_optimum_keeps_its_score_and_is_flagged_for_staff() {
    let checker = "array[1..3] of 1..9: x; int: used; constraint used = max(x);";
    let course = course("int: used", "true", "reference = 'r.mzn'");
    std::fs::write(course.path().join("c.mzn"), checker).unwrap();
    let beyond = whole_result(course.path(), "a/s", "x = [1, 1, 1]; used = 1;");
    assert_eq!((beyond.grade.score, beyond.beats_optimum), (Some(1.0), true));
    assert_says(&beyond.staff_detail.unwrap(), &["better than 2"]);
    assert!(!beyond.grade.feedback.contains("reference"));
    assert!(!whole_result(course.path(), "a/s", "x = [1, 2, 1]; used = 2;").beats_optimum);
}

#[test]
fn verify_warns_of_a_sense_that_earns_nothing_or_that_the_correct_model_contradicts() {
    let warnings = |sense: &str, instance: &str| {
        let keys = format!("correct_model = 'm.mzn'\nvariables = ['x']\nsense = '{sense}'");
        let course = tiny_course(&keys, instance, &[("m.mzn", "var 1..3: x; solve minimize x;")]);
        let about_sense = verify(course.path()).into_iter().filter(|finding| finding.message.contains("`sense`"));
        String::from_iter(about_sense.map(|finding| finding.message))
    };
    assert_says(&warnings("minimize", ""), &["no instance has `objvalue`"]);
    assert_says(&warnings("maximize", "objvalue = [1], marks = [1]"), &["m.mzn says the opposite"]);
    assert_eq!(warnings("minimize", "objvalue = [1], marks = [1]"), "");
}
