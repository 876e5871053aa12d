//! Which constraint of a correct model a wrong answer breaks.

use gradefleet_course::Bundle;
use gradefleet_grader::Settings;
use gradefleet_testkit::assert_says;
use tempfile::TempDir;

use super::{diagnostics, feedback, staff_detail};
use crate::support::{grade, grader, results, tiny_course};

const MODEL: &str = r#"include "all_different.mzn"; include "lex_greater.mzn";
enum TOWN; int: gap;
array[TOWN] of var 1..9: x;
var int: first = x[min(TOWN)];
predicate apart(var int: a, var int: b) = abs(a - b) >= gap;
constraint :: "all differ" all_different(x) :: domain;
constraint :: "far apart" forall(i in TOWN)(forall(j in TOWN where i < j)(x[i] != x[j] -> apart(x[i], x[j])));
constraint first != 9 /\ (first != 8) :: "not eight";
constraint :: "above \(gap)" lex_greater([x[t] | t in TOWN], [1, 4, 7]);
constraint symmetry_breaking_constraint(first < 2);
array[TOWN] of var 0..30: secret_load;
constraint forall(t in TOWN)(secret_load[t] >= 3 * x[t]);
constraint :: "light" forall(t in TOWN where t != min(TOWN))(secret_load[t] < 18 \/ x[t] != 6);
"#;
const DATA: &str = "TOWN = {Ayr, Bath, Cork}; gap = 2;";

fn course(model: &str, instance: &str) -> TempDir {
    let keys = "correct_model = \"correct.mzn\"\nvariables = [\"x\"]";
    tiny_course(keys, &format!("data = \"d.dzn\", {instance}"), &[("correct.mzn", model), ("d.dzn", DATA)])
}

#[test]
fn the_broken_constraint_is_named_with_its_generators_by_every_way_of_checking() {
    let open = course(MODEL, "hidden = false");
    let bundle = Bundle::load(open.path()).unwrap();
    let with_fast_paths = grader(Settings::default());
    for (answer, expected) in [
        ("[3, 7, 3]", "The solution breaks the constraint “all differ”: x[Ayr] and x[Cork] are both 3."),
        ("[2, 5, 4]", "The solution breaks the constraint “far apart” for i = Bath, j = Cork."),
        ("[8, 1, 4]", "The solution breaks the constraint “not eight”."),
        ("[9, 1, 4]", "The solution breaks a constraint of the problem."),
        ("[1, 3, 9]", "The solution breaks the constraint “above …”."),
        ("[2, 4, 6]", "The solution breaks the constraint “light” for t = Cork."),
        ("[3, 5, 9]", "The solution passes every check."),
    ] {
        let answer = format!("x = {answer};");
        assert_eq!(feedback(&grade(open.path(), "a/s", &answer)), expected);
        assert_eq!(results(&with_fast_paths, &bundle, "a/s", answer.as_bytes())[0].grade.feedback, expected);
    }
}

#[test]
fn a_defined_domain_hides_no_name_and_constraints_that_fail_together_are_one_fault() {
    let model = r#"enum TOWN; int: gap; array[TOWN] of var 1..9: x; array[TOWN] of var 0..99: so_far;
var 0..20: total = sum(x);
constraint :: "last is early" x[max(TOWN)] < 9;
constraint :: "running total" forall(t in TOWN)(so_far[t] = sum(u in TOWN where u <= t)(x[u]));
constraint :: "never 11" forall(t in TOWN)(so_far[t] != 11);"#;
    let course = course(model, "hidden = false");
    let said = |answer| feedback(&grade(course.path(), "a/s", answer)).to_owned();
    assert_eq!(said("x = [9, 9, 9];"), "The solution breaks the constraint “last is early”.");
    assert_eq!(
        said("x = [5, 6, 1];"),
        "The solution breaks the constraint “never 11” for t = Bath, given “running total”."
    );
}

#[test]
fn values_of_hidden_data_and_the_source_go_only_to_staff() {
    let hidden = course(MODEL, "hidden = true");
    for (values, told, for_staff) in [
        ("[2, 5, 4]", "the constraint “far apart”.", "i = Bath"),
        ("[3, 7, 3]", "the constraint “all differ”.", "are both 3"),
        ("[9, 1, 4]", "a constraint of the problem.", "correct.mzn, line 8: constraint first != 9"),
    ] {
        let model = format!("enum TOWN; array[TOWN] of var 1..9: x; constraint array1d(x) = {values};");
        let graded = grade(hidden.path(), "a/m", &model);
        assert_eq!(feedback(&graded), format!("The solution is not correct.\nThe solution breaks {told}"));
        assert_says(&staff_detail(hidden.path(), &model), &[for_staff]);
    }
}

#[test]
fn an_error_is_a_diagnostic_with_its_line() {
    let open = course(MODEL, "hidden = false");
    assert_eq!(diagnostics(&grade(open.path(), "a/s", "% line 7\nx = [1, 2,, 3];")), [("error", 2)]);
    assert_eq!(
        diagnostics(&grade(open.path(), "a/m", "enum TOWN;\narray[TOWN] of var 1..9: x;\nconstraint y > 1;")),
        [("error", 3)]
    );
}
