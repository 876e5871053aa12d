//! A model that meets its limit.

use gradefleet_testkit::assert_says;
use tempfile::TempDir;

use super::{diagnostics, feedback, staff_detail};
use crate::support::{assert_grade, grade, tiny_course};

const CORRECT: &str = "include \"all_different.mzn\"; int: n; array[1..n] of var 1..n: x; constraint all_different(x);
solve minimize x[n] + 1000;";
const REFERENCE: &str =
    "int: n; array[1..n] of var 1..n: x; constraint forall(i in 2..n)(x[i] < x[i - 1]); var 1..2: y; solve minimize y;";
/// It finds the worst solutions first.
const SLOW: &str = "int: n;
array[1..n] of var 1..n: x;
var int: spare;
constraint spare > x[1];
constraint forall(i, j in 1..n where i < j)(x[i] != x[j]);
solve :: int_search(x, input_order, indomain_min) minimize x[n] + 1000;";

fn course(keys: &str, is_hidden: bool) -> TempDir {
    let keys = format!(
        "correct_model = \"correct.mzn\"\nreference = \"reference.mzn\"\nvariables = [\"x\"]\nsense = \"minimize\"\n{keys}"
    );
    let instance = format!("data = \"d.dzn\", hidden = {is_hidden}, objvalue = [1001, 2000], marks = [2, 1]");
    tiny_course(&keys, &instance, &[("correct.mzn", CORRECT), ("reference.mzn", REFERENCE), ("d.dzn", "n = 37;")])
}

fn with_feedback(course: TempDir, feedback: &str) -> TempDir {
    let path = course.path().join("course.toml");
    let text = std::fs::read_to_string(&path).unwrap();
    std::fs::write(&path, text.replace("kind = \"model\"", &format!("kind = 'model'\nfeedback = '{feedback}'")))
        .unwrap();
    course
}

#[test]
fn a_slow_search_is_explained_by_lines_with_its_curve_beside_the_references() {
    let course = course("node_limit = 200", false);
    let graded = grade(course.path(), "a/m", SLOW);
    assert_grade(
        &graded,
        "correct",
        &["constraints and", "times as large as the reference's", "`all_different`", "has a search annotation"],
    );
    assert_eq!(diagnostics(&graded), [("large_constraint", 5), ("missing_global", 5), ("unbounded_variable", 3)]);
    let curves = &graded["instances"][0]["curves"];
    assert_eq!([&curves["model"][0][1], &curves["reference"][0][1], &graded["score"]], [1037.0, 1001.0, 0.5]);
}

#[test]
fn no_line_of_a_sound_model_is_blamed() {
    let course = course("node_limit = 1", false);
    std::fs::write(course.path().join("reference.mzn"), CORRECT).unwrap();
    let bounded = "array[1..2] of var int: y; constraint forall(i in 1..2)(y[i] == x[i] + 1); var int: z; constraint z > 0 /\\ z <= 5;";
    let graded = grade(course.path(), "a/m", format!("{CORRECT} {bounded}"));
    assert_grade(&graded, "no_solution", &["about as large as the reference's"]);
    assert_eq!(diagnostics(&graded), []);
}

#[test]
fn the_line_that_compiling_never_gets_past_is_named() {
    let course = course("time_limit = \"1s\"", false);
    let endless = "forall(i, j, k in 1..100 * n)(x[1 + i mod n] * j + x[1 + j mod n] != k)";
    for (line, item) in [(6, format!("constraint {endless};")), (6, format!("var bool: all = {endless};"))] {
        let graded =
            grade(course.path(), "a/m", SLOW.replace("solve", &format!("{item}\nconstraint x[1] > 1;\nsolve")));
        assert_grade(&graded, "resource_limit", &["still compiling"]);
        assert_eq!(diagnostics(&graded)[0], ("large_constraint", line));
    }
}

#[test]
fn on_hidden_data_the_fullest_feedback_has_only_lines_and_rough_ratios() {
    let fullest = |limit| with_feedback(course(limit, true), "checker");
    let pigeons = "int: n;\narray[1..n] of var 1..n - 1: x;\nconstraint forall(i, j in 1..n where i < j)(x[i] != x[j]);\nsolve minimize x[n];";
    let graded = grade(fullest("time_limit = \"3s\"").path(), "a/m", pigeons);
    assert_grade(&graded, "no_solution", &["searching", "times as large", "no search annotation"]);
    assert!(["37", "666", "variables"].iter().all(|value| !feedback(&graded).contains(value)), "{graded:#}");

    let curves = grade(fullest("node_limit = 200").path(), "a/m", SLOW)["instances"][0]["curves"].take();
    assert_eq!([&curves["model"][0][1], &curves["reference"][0][1]], [1.05, 1.0]);
}

#[test]
fn with_only_a_verdict_advice_goes_to_staff() {
    let course = with_feedback(course("node_limit = 200", false), "verdict");
    let told = grade(course.path(), "a/m", SLOW).to_string();
    assert!(["diagnostics", "curves", "line "].iter().all(|word| !told.contains(word)), "{told}");
    assert_says(&staff_detail(course.path(), SLOW), &["line 5: this spells out"]);
}

#[test]
fn a_reference_that_does_not_run_costs_no_grade() {
    let course = course("node_limit = 200", false);
    std::fs::write(course.path().join("reference.mzn"), "int: n; array[1..n] of var 1..n: x; constraint x[1] = \"a\";")
        .unwrap();
    let graded = grade(course.path(), "a/m", SLOW);
    assert_eq!((&graded["score"], diagnostics(&graded).len()), (&0.5.into(), 3));
}

#[test]
fn a_global_that_says_something_else_is_not_suggested() {
    for (model, variable) in [
        ("array[1..4, 1..4] of var 0..1: x;\nconstraint forall(i, j in 1..4 where i < j)(x[i, j] != x[j, i]);", "x"),
        ("array[1..6] of var 0..3: y;\nconstraint forall(v in 1..3)(sum(k in 1..6)(y[k] = v) = 1);", "y"),
        ("array[1..6] of var 1..3: z;\nconstraint forall(i in 1..4, j in i + 1..i + 2)(z[i] != z[j]);", "z"),
    ] {
        let keys = format!("correct_model = \"c.mzn\"\nvariables = [\"{variable}\"]\nnode_limit = 1");
        let graded = grade(tiny_course(&keys, "hidden = false", &[("c.mzn", model)]).path(), "a/m", model);
        assert_grade(&graded, "no_solution", &["no search annotation"]);
        assert_eq!(diagnostics(&graded), [], "{model}");
    }
}

#[test]
fn on_hidden_data_advice_on_the_text_does_not_show_whether_the_search_ended() {
    let course = course("node_limit = 200", true);
    let ends_at_once = format!("{SLOW}\nconstraint x[n] = n;");
    for model in [SLOW, &ends_at_once] {
        let graded = grade(course.path(), "a/m", model);
        let mut found = diagnostics(&graded);
        found.retain(|(kind, _)| matches!(*kind, "missing_global" | "unbounded_variable"));
        assert_eq!(found, [("missing_global", 5), ("unbounded_variable", 3)], "{graded:#}");
    }
}
