//! Only a line that has been tested is blamed.

use serde_json::Value;
use tempfile::TempDir;

use super::{diagnostics, feedback};
use crate::support::{assert_grade, grade, tiny_course};

const TAKE: &str = "array[1..3] of var 0..1: take;\nconstraint 2 * take[1] + 3 * take[2] + 4 * take[3] <= 7;";
const GAIN: &str = "3 * take[1] + 4 * take[2] + 6 * take[3]";
const SHARES: &str = "array[1..2] of var 1..5: share;\nconstraint share[1] + share[2] <= 7;";

fn course(correct_model: &str, variable: &str, best: u32) -> TempDir {
    let keys = format!("correct_model = \"c.mzn\"\nvariables = [\"{variable}\"]\nsense = \"maximize\"");
    let instance = format!("hidden = false, objvalue = [{best}, 0], marks = [2, 1]");
    tiny_course(&keys, &instance, &[("c.mzn", correct_model)])
}

fn knapsack() -> TempDir {
    course(&format!("{TAKE}\nsolve maximize {GAIN};"), "take", 10)
}

/// Its reference has the larger share first, and does not mark that as symmetry breaking.
fn shares() -> TempDir {
    let correct = format!("{SHARES}\nconstraint share[1] != share[2];\nsolve maximize share[1] * share[2];");
    let keys = "correct_model = \"c.mzn\"\nreference = \"r.mzn\"\nvariables = [\"share\"]\nsense = \"maximize\"";
    let files = [("c.mzn", &*correct), ("r.mzn", &correct.replace("!=", ">"))];
    tiny_course(keys, "hidden = false, objvalue = [12, 0], marks = [2, 1]", &files)
}

#[track_caller]
fn lines(graded: &Value) -> Vec<u64> {
    diagnostics(graded).into_iter().map(|(_, line)| line).collect()
}

#[test]
fn a_helpers_bound_is_blamed_and_not_the_constraint_that_gives_it_its_value() {
    let course = knapsack();
    let gains = "[3 * take[1], 4 * take[2], 6 * take[3]]";
    for (rest, line) in [
        (format!("var 0..9: gain;\nconstraint gain = {GAIN};\nsolve maximize gain;"), 3),
        (format!("constraint gain = {GAIN};\nvar 0.0..9.5: gain;\nsolve maximize gain;"), 4),
        (format!("set of int: Gain = 0..5;\narray[1..3] of var Gain: gain = {gains};\nsolve maximize sum(gain);"), 4),
        (
            format!(
                "var set of 1..2: s;\nconstraint forall(i in 1..3)(take[i] = 1 <-> i in s);\nsolve maximize {GAIN};"
            ),
            3,
        ),
    ] {
        let graded = grade(course.path(), "a/m", format!("{TAKE}\n{rest}"));
        assert_grade(&graded, "correct", &["so the model is too tight", "the domain of"]);
        assert_eq!(lines(&graded), [line], "{graded:#}");
    }
}

#[test]
fn sound_constraints_are_not_blamed_after_the_guilty_domain() {
    let model = "include \"all_different.mzn\";\narray[1..3] of var 0..2: slot;\nconstraint all_different(slot);
constraint sum(slot) = 3 /\\ slot[1] = 0;";
    let course =
        tiny_course("correct_model = \"c.mzn\"\nvariables = [\"slot\"]", "hidden = false", &[("c.mzn", model)]);
    let graded = grade(course.path(), "a/m", model.replace("0..2", "1..2"));
    assert_grade(&graded, "wrong_unsat", &["the domain of `slot`"]);
    assert_eq!(lines(&graded), [2]);
}

#[test]
fn a_model_that_works_its_solution_out_for_output_gets_its_line() {
    let course =
        course("var set of 1..4: team; constraint card(team) <= 2; solve maximize sum(p in team)(p);", "team", 7);
    let flags = "array[1..4] of var bool: chosen;\nconstraint count(chosen) < 2;
solve maximize sum(p in 1..4)(p * chosen[p]);";
    for ending in [
        "set of int: team :: output_only = {p | p in 1..4 where fix(chosen[p])};",
        "array[int] of bool: c :: output_only = fix(chosen); set of int: team :: output_only = {p | p in 1..4 where c[p]};",
        r#"output ["team = \({p | p in 1..4 where fix(chosen[p])});"];"#,
        r#"output ["team = {", join(", ", [show(p) | p in 1..4 where fix(chosen[p])]), "};"];"#,
    ] {
        let graded = grade(course.path(), "a/m", format!("{flags}\n{ending}"));
        assert_eq!(lines(&graded), [2], "{ending}\n{graded:#}");
    }
}

#[test]
fn a_printed_solution_that_cannot_be_followed_gets_a_line_only_if_the_model_is_right_without_it() {
    let course = knapsack();
    let printing = r#"function string: shown(array[int] of var int: x) = show(x); output ["take = ", shown(pick)];"#;
    let model = format!("{TAKE}\nsolve maximize {GAIN};").replace("take", "pick") + printing;
    let graded = |model: String| grade(course.path(), "a/m", model);
    assert_eq!(lines(&graded(format!("{model}\nconstraint pick[2] = 0;"))), [4]);
    assert_eq!(lines(&graded(model.replace("<= 7", "< 7"))), Vec::<u64>::new());
}

#[test]
fn a_wrong_objective_is_not_blamed_on_symmetry_breaking_that_is_not_marked() {
    let course = shares();
    for (order, goal) in [
        ("share[1] != share[2];\nconstraint share[1] <= share[2]", "minimize share[1] * share[2]"),
        // Without this order the model has wrong solutions too.
        ("share[1] < share[2]", "minimize share[1] * share[2]"),
        ("share[1] < share[2]", "maximize max(share)"),
    ] {
        let graded = grade(course.path(), "a/m", format!("{SHARES}\nconstraint {order};\nsolve {goal};"));
        assert_grade(&graded, "correct", &["Check that the model maximizes"]);
        assert!(lines(&graded).is_empty() && !feedback(&graded).contains("too tight"), "{graded:#}");
    }
}

#[test]
fn a_slip_beside_sound_symmetry_breaking_is_blamed_alone() {
    let course = shares();
    let model = format!(
        "{SHARES}\nconstraint share[1] != share[2];\nconstraint share[1] <= share[2];\nsolve maximize product(share);"
    );
    assert_eq!(lines(&grade(course.path(), "a/m", model.replace("<= 7", "< 7"))), [2]);
}

#[test]
fn a_definition_that_the_blamed_constraint_uses_is_named_with_it() {
    let model = format!(
        "array[1..3] of var 0..1: take;\nvar int: load = 2 * take[1] + 4 * take[2] + 4 * take[3];
constraint load <= 7;\nsolve maximize {GAIN};"
    );
    assert_grade(&grade(knapsack().path(), "a/m", model), "correct", &["line 3: ", "also be in `load` (line 2)"]);
}

#[test]
fn of_several_lines_that_hide_each_other_only_the_slips_are_blamed() {
    let model = format!(
        "{SHARES}\nconstraint share[1] < share[2];\nconstraint sum(share) < 2;\nconstraint product(share) < 1;
solve maximize product(share);"
    );
    assert_eq!(lines(&grade(shares().path(), "a/m", model)), [4, 5]);
}

#[test]
fn a_definition_that_has_no_value_for_a_right_solution_is_blamed() {
    let model = format!(
        "{TAKE}\nvar int: gain = {GAIN};\nvar int: last = [5, 7][take[3] + 2];\nvar int: next = last + 1;
solve maximize gain;"
    );
    assert_eq!(lines(&grade(knapsack().path(), "a/m", model)), [4]);
}
