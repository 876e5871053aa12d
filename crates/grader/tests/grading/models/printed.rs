//! Solutions that a model prints, where it does not declare the variables that are asked for.

use gradefleet_course::Bundle;
use serde_json::Value;

use crate::support::{GRADER, assert_grade, assert_says, combine, grade, results, team_course, tiny_course};

const PICKED: &str = "int: n; var set of 1..n: picked; constraint card(picked) = 2;\n";

fn assert_never_says(grade: &Value, text: &str) {
    assert!(!grade["feedback"].as_str().unwrap().contains(text), "{grade:#}");
}

#[test]
fn a_solution_is_taken_from_the_output_whatever_else_has_its_name() {
    let course = team_course("", "");
    for rest in [
        r#"output ["Here's my answer!\n", "The best team = \(picked), as you see"];"#,
        r#"array[1..2] of var 1..n: team; output ["team = \(picked)\n---\n"];"#,
        r#"set of int: team = 1..n; output ["team = \(picked);"];"#,
        r#"constraint trace_stdout("team = {};\n", true); output ["te" ++ "am"]; output [" = \(picked)"];"#,
    ] {
        assert_grade(&grade(course.path(), "a/m", format!("{PICKED}{rest}")), "correct", &[]);
    }
}

#[test]
fn what_a_model_prints_counts_if_it_is_better_than_what_it_declares() {
    let graded = |printed: &str| {
        let model =
            format!(r#"int: n; var set of 1..n: team; constraint card(team) = 1; output ["team = {printed};"];"#);
        grade(team_course("", "").path(), "a/m", model)
    };
    assert_grade(&graded("{1, 2}"), "correct", &["What the output item prints was graded"]);
    assert_grade(&graded("{1, 2, 3}"), "incorrect", &["pick two", "The model's variables were graded"]);
}

#[test]
fn the_members_of_a_models_own_enum_stand_for_their_numbers() {
    let graded = |members: &str| {
        let model =
            format!(r#"enum Crew = {{Al, Bo, Cy, Di}}; set of Crew: picked = {members}; output ["team = \(picked)"];"#);
        grade(team_course("", "").path(), "a/m", model)
    };
    assert_grade(&graded("{Al, Cy}"), "correct", &[]);
    assert_grade(&graded("{Al, Di}"), "incorrect", &["pick two"]);
}

#[test]
fn a_matrix_may_be_printed_as_show_prints_it() {
    let checker = "enum P = {A, B}; array[P, 0..2] of int: g; output [\"CORRECT \\(g[B, 0])\"];";
    let course = tiny_course("checker = \"c.mzn\"", "", &[("c.mzn", checker)]);
    let printing = |columns: u32| {
        let matrix = format!("array2d(1..2, 1..{columns}, [i | i in 1..2 * {columns}])");
        grade(course.path(), "a/m", format!("output [\"g = \", show({matrix})];"))
    };
    assert_grade(&printing(3), "correct", &["CORRECT 4"]);
    assert_grade(&printing(2), "model_error", &["prints for `g`"]);
}

#[test]
fn every_printed_solution_is_checked() {
    let model = r#"var 1..3: i; solve :: int_search([i], input_order, indomain_min) maximize i;
        output ["team = {2, \(i)}"];"#;
    assert_grade(&grade(team_course("", "hidden = false").path(), "a/m", model), "incorrect", &["Solution 2 is wrong"]);
}

#[test]
fn what_is_not_printed_comes_from_the_declarations_and_the_solve_item() {
    let models = [
        r#"var 1..3: y; array[1..2] of var 1..2: x; solve maximize y + sum(x); output ["obj = 7 at best\nk = \(y)"];"#,
        r#"array[0..2] of var 1..2: x; var 1..3: k; solve maximize k + x[0] + x[1]; output ["x = \([x[0], x[1]])"];"#,
    ];
    for objective in ["_objective", "total"] {
        let checker = format!("array[1..2] of int: x; int: k; int: {objective}; constraint {objective} = k + sum(x);");
        let keys = format!("checker = \"c.mzn\"\nsense = \"maximize\"\nobjective = \"{objective}\"");
        let course = tiny_course(&keys, "objvalue = [7, 0], marks = [2, 1]", &[("c.mzn", &checker)]);
        for model in models {
            let graded = grade(course.path(), "a/m", model);
            assert_eq!(graded["score"], 1.0, "{graded:#}");
        }
    }
}

#[test]
fn printed_text_and_its_errors_reach_staff_but_not_a_learner_on_hidden_data() {
    let bundle = Bundle::load(team_course("", "hidden = true").path()).unwrap();
    let grade_and_detail = |model: &str| {
        let results = results(&GRADER, &bundle, "a/m", model.as_bytes());
        (combine(&bundle, "a/m", &results), results[0].staff_detail.clone().unwrap())
    };
    for (output, words) in [
        (r#"["team = secret\(n * 1111);"]"#, "cannot be read as `set of int`"),
        (r#"["team = \(picked)", show([1][n * 1111 + fix(card(picked)) - 2])]"#, "line 2: an array index"),
    ] {
        let (graded, detail) = grade_and_detail(&format!("{PICKED}output {output};"));
        assert_grade(&graded, "model_error", &[words]);
        assert_never_says(&graded, "3333");
        assert_says(&detail, &["3333"]);
    }
    let (_, detail) = grade_and_detail("int: n;\narray[1..n, 1..n] of var bool: team;");
    assert!(detail.contains("line 2: `team` has the wrong type") && !detail.contains("added"), "{detail}");
}

#[test]
fn an_endless_output_item_ends_at_the_time_limit() {
    let slow = "function int: f(int: i) = if i < 2 then 1 else f(i - 1) + f(i - 2) endif;";
    let model = format!(r#"{PICKED}{slow} output ["team = \(f(90 + fix(card(picked))))"];"#);
    assert_grade(&grade(team_course("time_limit = \"2s\"", "").path(), "a/m", model), "no_solution", &["output item"]);
}

#[test]
fn a_hint_names_only_variables_of_a_fitting_type() {
    let others = "set of int: TEAM = 1..n; var 1..n: teams; array[1..2] of var set of 1..n: team2;";
    for output in ["", "output [show(picked)];"] {
        let graded = grade(team_course("", "").path(), "a/m", format!("{PICKED}{others} {output}"));
        assert_grade(&graded, "model_error", &["Is it `picked` on line 1?", "print it", "`team = ...;`"]);
    }
    assert_never_says(&grade(team_course("", "").path(), "a/m", format!("int: n; {others}")), "Is it");
}
