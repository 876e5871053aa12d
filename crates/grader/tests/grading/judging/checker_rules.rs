//! What sets a verdict and a mark, and what never does.

use super::{assert_verdicts, with_checker};
use crate::support::{assert_grade, grade, tiny_course};

#[test]
fn an_error_wins_over_whatever_was_said_before_it() {
    let course =
        with_checker(r#"array[int] of int: x; output [trace_stdout("CORRECT so far\n", "")]; output ["\(x[3])"];"#);
    assert_verdicts(&course, &[("x = [1, 2, 3];", "correct"), ("x = [1];", "incorrect")]);
}

fn score_of(output: &str, words: &str) -> serde_json::Value {
    let checker = format!("array[int] of string: words; string: said = concat(words); output [{output}];");
    let course = tiny_course("checker = \"c.mzn\"", "marks = [10, 1]", &[("c.mzn", &checker)]);
    grade(course.path(), "a/s", format!("words = {words};"))["score"].clone()
}

#[test]
fn no_string_sets_a_mark_however_it_is_split_or_joined() {
    assert_eq!(score_of(r#""CORRECT " ++ said"#, r#"["MA", "RK", "=10"]"#), 0.1);
    assert_eq!(score_of(r#""CORRECT MARK=2 " ++ said"#, r#"["MARK=10"]"#), 0.2);
    assert_eq!(score_of(r#""CORRECT MARK=1" ++ said"#, r#"["0"]"#), 0.1);
    assert_eq!(score_of(r#""CORRECT MARK=\(length(words))" ++ said"#, r#"["0"]"#), 0.1);
    assert_eq!(score_of(r#""CORRECT MARK=", show(length(words)), said"#, r#"["0"]"#), 0.1);
}

#[test]
fn no_string_sets_a_verdict() {
    assert!(score_of("said", r#"["COR", "RECT"]"#).is_null());
    assert_eq!(score_of(r#"trace_stdout("INCORRECT", said)"#, r#"["{", "}"]"#), 0.0);
    assert_eq!(score_of(r#"said ++ "INCORRECT\nCORRECT""#, r#"["x"]"#), 0.0);
    assert_eq!(score_of(r#"said, "\nCORRECT: well done, ", said"#, r#"["ERROR of format, or INCORRECT"]"#), 0.1);
}

#[test]
fn a_checker_of_strings_keeps_its_own_ways_of_answering() {
    assert_eq!(score_of(r#"if said = "ERROR" then "" else "IN" endif, "CORRECT information""#, r#"["ERROR"]"#), 0.1);
    assert_eq!(score_of(r#"if said = "ERROR" then "" else "IN" endif, "CORRECT""#, r#"["other"]"#), 0.0);
    let json = r#""{\"fractionalScore\": 0.5, \"feedback\": \"CORRECT, " ++ said ++ "\"}""#;
    let course = with_checker(&format!("string: said; output [{json}];"));
    let graded = grade(course.path(), "a/s", "said = \"Ada\";");
    assert_eq!((&graded["score"], &graded["feedback"]), (&0.5.into(), &"CORRECT, Ada".into()));
}

#[test]
fn guarding_against_echoes_changes_nothing_that_a_checker_works_out() {
    let course = with_checker(
        r#"string: level; string: status = if exists(known in ["ERROR", "C"])(known = level) then "ok" else "ERROR" endif;
        output [if status = "ERROR" then "INCORRECT" else "CORRECT: " ++ level endif];"#,
    );
    let graded = [("level = \"ERROR\";", "correct"), ("level = \"C\";", "correct"), ("level = \"B\";", "incorrect")];
    assert_verdicts(&course, &graded);
    assert_eq!(score_of(r#""CORRECT ", "MARK="] ++ [show(7) ++ ".5 ", said"#, r#"["Owls 5"]"#), 0.75);
}

#[test]
fn a_string_that_the_checker_knows_does_not_let_another_set_a_mark() {
    let output = r#"if words[1] = "C" then "CORRECT MARK=2 " ++ said else "INCORRECT" endif"#;
    assert_eq!(score_of(output, r#"["C", " MARK=10"]"#), 0.2);
    assert!(score_of(output, r#"["C", " MA", "RK=10"]"#).is_null());
}

#[test]
fn an_optional_value_is_not_dropped_for_a_slip_or_for_being_printed() {
    let course = with_checker("int: x; opt int: pick; constraint pick != 3;");
    assert_grade(&grade(course.path(), "a/s", "x = 1; pik = 3;"), "bad_input", &["did you mean `pick`"]);
    assert_grade(&grade(course.path(), "a/m", "var 1..1: x; var 3..3: Pick;"), "model_error", &["`Pick`"]);
    assert_grade(&grade(course.path(), "a/m", "var 1..1: x; output [\"pick = 3;\"];"), "incorrect", &[]);
}

#[test]
fn a_missing_value_gets_only_advice_that_can_be_followed() {
    let course = with_checker("array[int] of int: start; int: total; output [\"CORRECT\"];");
    let told = |solution| grade(course.path(), "a/s", solution);
    assert_grade(&told("starts = [1]; total = 1;"), "bad_input", &["did you mean `start`"]);
    let unfitting = told("starts = 3; total = 1;");
    assert_grade(&unfitting, "bad_input", &["`:: add_to_output`"]);
    assert!(!unfitting["feedback"].as_str().unwrap().contains("did you mean"), "{unfitting}");
}
