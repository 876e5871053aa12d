//! What a program is given.

use serde_json::{Value, json};
use tempfile::TempDir;

use super::{assert_score, grade};
use crate::support::{assert_says, folder, refusal};

const SHOW_INPUT: &str =
    "import sys\nsys.stderr.write(sys.argv[1].split('/')[-1] + ' ' + repr(sys.stdin.buffer.read()))\nprint('x = 1;')";

fn course(keys: &str, data: &str, files: &[(&str, &str)]) -> TempDir {
    let definition = format!(
        "format = 1\nid = 'tiny'\n[[assignment]]\nid = 'a'\nchecker = 'c.mzn'\n{keys}\n\
         part = [{{ id = 'open', kind = 'program', instances = [{{ data = {data}, hidden = false }}] }}]"
    );
    folder(&[&[("course.toml", &*definition)], files].concat())
}

/// The name of the data file, and its bytes as Python shows them.
fn input_on(course: &TempDir) -> String {
    let graded = grade(course, "a.py", SHOW_INPUT);
    assert_score(&graded, 1.0);
    graded["feedback"].as_str().unwrap().lines().last().unwrap().to_owned()
}

fn json_on(course: &TempDir) -> Value {
    let input = input_on(course);
    serde_json::from_str(input.strip_prefix("instance.json b'").unwrap().strip_suffix("\\n'").unwrap()).unwrap()
}

#[test]
fn a_text_file_is_given_as_it_is_under_a_fixed_name() {
    let checker = ("c.mzn", "int: n; int: known; int: x; constraint x = known;");
    let text = |text| {
        course(
            "data_text = 'n'",
            "['secret_7.txt', 'k.dzn']",
            &[checker, ("secret_7.txt", text), ("k.dzn", "known = 1;")],
        )
    };
    assert_eq!(input_on(&text("# seven\r\n 7")), "instance.txt b'# seven\\r\\n 7'");
    assert_eq!(input_on(&text("\u{feff}7\n")), "instance.txt b'7\\n'");
}

#[test]
fn other_data_is_one_json_object_of_plain_values_with_no_marking() {
    let checker = "enum Hue; enum Slot; enum Side = {L, R}; int: n; set of int: ROW = 0..n - 1; array[ROW, 1..2] of float: at;
        array[Hue] of set of int: fits; set of Hue: warm; Side: side; Slot: slot; set of int: none; int: x; constraint x = 1;";
    let dzn = "Hue = {Red, Blue}; Slot = anon_enum(2); n = 1 + 1; at = array2d(ROW, 1..2, [0.5, 1.0, 2.0, n]); fits = [1..3, {5, 9}];
        warm = {Red}; side = R; slot = to_enum(Slot, 2); none = {}; extra = [i * n | i in 1..2]; objvalue = [1]; marks = [1];";
    let keys = "sense = 'minimize'\nobjective = 'x'";
    let expected = json!({
        "Hue": ["Red", "Blue"], "Slot": [1, 2], "n": 2, "at": [[0.5, 1.0], [2.0, 2.0]], "fits": [[1, 2, 3], [5, 9]],
        "warm": ["Red"], "side": "R", "slot": 2, "none": [], "extra": [2, 4],
    });
    assert_eq!(json_on(&course(keys, "'d.dzn'", &[("c.mzn", checker), ("d.dzn", dzn)])), expected);
    let files = [
        ("c.mzn", "enum Shift = {A, B}; array[1..2, 1..3] of Shift: wish; int: x; constraint x = 1;"),
        ("d.dzn", "wish = [|A, B, A|B, B, A|];"),
    ];
    assert_eq!(json_on(&course("", "'d.dzn'", &files)), json!({"wish": [["A", "B", "A"], ["B", "B", "A"]]}));
    let files = [("c.mzn", "set of int: s; int: x; constraint x in s;"), ("d.json", r#"{"s": {"set": [[1, 2], 7]}}"#)];
    assert_eq!(json_on(&course("", "'d.json'", &files)), json!({"s": [1, 2, 7]}));
}

#[test]
fn what_is_left_to_the_checker_is_never_given() {
    let checker = ("c.mzn", "int: n; int: known; int: x; constraint x = known;");
    let dzn = course("problem_data = ['n']", "'d.dzn'", &[checker, ("d.dzn", "n = known + 6; known = 1;")]);
    assert_eq!(json_on(&dzn), json!({"n": 7}));
    let text = course("problem_data = ['n']\ndata_text = 'n known'", "'d.txt'", &[checker, ("d.txt", "7 1")]);
    assert_says(&refusal(text.path()), &["a program gets all of `d.txt`", "`known`"]);
    let files = [("c.mzn", "int: n; int: x;"), ("d.txt", "7\nEOF\noptimum 1")];
    assert_says(&refusal(course("data_text = 'n'", "'d.txt'", &files).path()), &["d.txt, line 3", "a known answer"]);
}
