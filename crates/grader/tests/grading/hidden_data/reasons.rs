//! `feedback = "reason"`.

use gradefleet_course::Bundle;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{GRADER, assert_grade, combine, example_course, folder, grade, results};

const CHECKER: &str = r#"int: pin; int: x;
    output [if check(x >= 1, "x is \(x), but must be positive") /\ check(x <= pin, "\(x) is over \(pin)")
        then "CORRECT: \(x) is within \(pin)" else "INCORRECT" endif];"#;

/// A model part on two hidden instances and then an open one, with those keys.
fn course(keys: &str) -> TempDir {
    let instance = |data: &str| {
        format!("{{ data = '{data}.dzn', hidden = {}, objvalue = [9999, 1], marks = [4, 1] }}", data != "open")
    };
    let definition = format!(
        "format = 1\nid = 'c'\n[[assignment]]\nid = 'a'\nchecker = 'c.mzn'\nsense = 'maximize'\nobjective = 'x'\n\
         [[assignment.part]]\nid = 'm'\nkind = 'model'\n{keys}\ninstances = [{}]",
        ["one", "two", "open"].map(instance).join(", ")
    );
    let data = [("one.dzn", "pin = 7351;"), ("two.dzn", "pin = 9264;"), ("open.dzn", "pin = 12;")];
    folder(&[&[("course.toml", definition.as_str()), ("c.mzn", CHECKER)], &data[..]].concat())
}

fn feedback(grade: &Value, instance: usize) -> &str {
    grade["instances"][instance]["feedback"].as_str().unwrap()
}

#[track_caller]
fn assert_tells_no_pin(grade: &Value) {
    let hidden = json!([grade["feedback"], grade["instances"][0], grade["instances"][1]]).to_string();
    assert!(!hidden.contains("735") && !hidden.contains("926"), "{grade:#}");
}

#[test]
fn only_the_first_hidden_failure_has_a_message_and_an_open_one_is_whole() {
    let graded = grade(course("").path(), "a/m", "int: pin; var pin + 1..pin + 1: x;");
    assert_eq!(feedback(&graded, 0), "The solution is not correct.\n… is over …");
    assert_eq!(feedback(&graded, 1), "The solution is not correct.");
    assert!(feedback(&graded, 2).contains("13 is over 12"));
    assert_tells_no_pin(&graded);
}

#[test]
fn a_right_solution_on_hidden_data_has_its_points_and_no_measurement() {
    let graded = grade(course("").path(), "a/m", "int: pin; var 1..pin: x; solve maximize x;");
    let told = "The solution is correct.\nThis earns 1 of 4 points.";
    assert_eq!(
        graded["instances"][0],
        json!({"name": "hidden instance 1", "verdict": "correct", "score": 0.25, "feedback": told})
    );
    assert_eq!(graded["instances"][2]["objective"], 12);
    assert_tells_no_pin(&graded);
}

#[test]
fn one_stored_result_is_cut_by_the_rule_that_stands_when_it_is_read() {
    let stored = results(&GRADER, &Bundle::load(course("").path()).unwrap(), "a/m", b"int: pin; var pin..pin: x;");
    let read = |keys: &str| combine(&Bundle::load(course(keys).path()).unwrap(), "a/m", &stored);
    assert!(feedback(&read("feedback = 'checker'"), 0).contains("7351 is within 7351"));
    let ranked = read("leaderboard = true");
    assert_eq!(feedback(&ranked, 0), "The solution is correct.\nThe objective 7351 earns 1 of 4 points.");
    assert_eq!((&ranked["instances"][0]["objective"], &ranked["instances"][0]["usage"]), (&json!(7351), &Value::Null));
    assert!(feedback(&read("show_marks = true"), 0).ends_with("An objective of 9999 or better earns 4."));
    assert_eq!(feedback(&read("feedback = 'verdict'"), 2), "The solution is correct.");
}

#[test]
fn a_submission_is_told_one_line_and_none_if_it_is_long() {
    let model =
        "int: pin; var 1..1: x;\nconstraint assert(pin != 7351, \"\");\nconstraint assert(pin != 9264, \"\");\n";
    let course = course("");
    let graded = grade(course.path(), "a/m", model);
    assert!(feedback(&graded, 0).starts_with("line 2: an assertion failed"), "{graded:#}");
    assert_eq!(feedback(&graded, 1), "The model does not compile or run.");
    assert_eq!(graded["instances"][1]["diagnostics"], Value::Null);

    let padded = |lines: usize| grade(course.path(), "a/m", format!("{}{model}", "\n".repeat(lines - 3)));
    assert_grade(&padded(500), "model_error", &["line 499: "]);
    let long = padded(501);
    assert_grade(&long, "model_error", &["an assertion failed"]);
    assert!(!long.to_string().contains("line"), "{long:#}");
}

#[test]
fn an_error_that_needs_no_data_is_whole_in_a_model_of_any_length() {
    let graded = grade(course("").path(), "a/m", format!("{}var 1..1: x; constraint y;", "\n".repeat(900)));
    assert_grade(&graded, "model_error", &["line 901: ", "undefined identifier `y'"]);
}

#[test]
fn a_failed_submission_tells_nothing_of_its_other_instances() {
    let course = course("");
    std::fs::write(
        course.path().join("c.mzn"),
        r#"int: pin; int: x; output [if pin = 7351 then "?" else "INCORRECT" endif];"#,
    )
    .unwrap();
    let graded = grade(course.path(), "a/m", "var 1..1: x;");
    let told =
        graded["instances"].as_array().unwrap().iter().map(|instance| (&instance["verdict"], &instance["score"]));
    assert_eq!(Vec::from_iter(told), [(&json!("grader_error"), &Value::Null); 3]);
}

#[test]
fn the_example_course_gives_a_reason_and_no_edge() {
    let model = "int: nodes; array[1..nodes] of var 1..1: colour; var 1..1: used;";
    let graded = grade(&example_course(), "colouring/model", model);
    assert_grade(&graded, "incorrect", &["nodes … and … are neighbours, but both have colour …"]);
}
