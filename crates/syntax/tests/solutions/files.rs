//! What surrounds the values, and which solution of several counts.

use std::fs;

use crate::outcome;
use crate::signatures::{every_type, only};

const LAST: &str = "x = [4, 5, 6]; n = 12;";
const EARLIER: &str = "x = [1, 2, 3]; n = 3;";

fn read(file: &str) -> String {
    outcome(&only(&["x", "n"]), file)
}

fn real_logs() -> Vec<(String, String)> {
    let names = ["2.6.4", "2.9.2"]
        .map(|version| ["dzn", "json", "stream-dzn", "stream-json"].map(|it| format!("{version}-{it}")));
    let log = |name| fs::read_to_string(format!("{}/tests/solutions/logs/{name}.log", env!("CARGO_MANIFEST_DIR")));
    names.into_iter().flatten().map(|name| (name.clone(), log(name).unwrap())).collect()
}

fn logged_solution(n: i64) -> String {
    format!(
        "x = [{n}, -2, 30]; n = {n}; f = -1.5e-7; b = {}; t = \"a; % b\"; c = 'light blue'; \
         slots = [Idle, Paint('light blue'), Job(3)]; anon = [to_enum(Anon,3), to_enum(Anon,1)]; o = [<>, 4]; oc = <>; \
         s = {{-3, -2, -1, 4, 7, 8}}; cs = {{Red, Green}}; ss = {{Idle, Paint(Red), Job(2)}}; \
         fs = 0.5..1.5 union 3.0..3.0; sets = [{{}}, 1..3, {{2, 5}}]; z = array1d(0..2, [7, 8, 9]); \
         by = [true, false, true]; m = array2d(1..2, 1..2, [1, 2, 3, 4]); \
         own = array2d(Colour, -1..0, [1, 2, 3, 4, 5, 6]); cube = array3d(1..2, 0..1, 1..2, [1, 2, 3, 4, 5, 6, 7, 8]); \
         none = array2d(1..2, {{}}, []); free = []; grid = array2d(1..1, 1..3, [1, 2, 3]);",
        n > 1
    )
}

#[test]
fn every_output_mode_of_minizinc_gives_the_last_solution() {
    for (name, log) in real_logs() {
        let windows = format!("\u{feff}{}", log.replace('\n', "\r\n"));
        let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for file in [log.as_bytes(), windows.as_bytes(), &utf16] {
            assert_eq!(outcome(&every_type(), file), logged_solution(2), "{name}");
        }
    }
}

#[test]
fn a_log_cut_after_its_first_solution_gives_a_whole_one() {
    let (signature, whole) = (every_type(), [1, 2].map(logged_solution));
    for (name, log) in real_logs().into_iter().filter(|(name, _)| name.starts_with("2.9.2")) {
        let first_end = log.find("-\n").or_else(|| log.find("]}\n").map(|at| at + 2)).unwrap();
        for end in (first_end..log.len()).step_by(5) {
            let said = outcome(&signature, &log[..end]);
            assert!(whole.contains(&said), "{name} cut at {end} gave: {said}");
        }
    }
}

#[test]
fn what_surrounds_a_solution_is_passed_over() {
    for file in [
        "n=12;x=[4,5,6]",
        "x = [4, 5, 6]\nn = 12\n",
        "x = [4, 5, 6], n = 12",
        "x\u{a0}=\u{a0}[4, 5, 6];\n\u{a0}n\t= 12;;",
        "x = [4, 5, 6]  # it's the best\nn = 12 # n = 13\n",
        "Running m.mzn, d.dzn\n112msec\n\nx = [4, 5, 6];\nn = 12;\n----------\n==========\nFinished in 112msec.",
        "Here's my answer:\n```minizinc\nx = [4, 5, 6];\nn = 12;\n```\nThanks!",
        "```json\n{\"x\": [4, 5, 6], \"n\": 12}\n```",
        "Answer\n======\nx = [4, 5, 6];\n/*\n----------\n*/\n% n = 1;\nn = 12;",
        "=== Best ===\nx = [4, 5, 6]; n = 12;",
        "Warning: undefined result becomes false\n  (array access)\nm.mzn:3.1-9\n  with i = 3\nx = [4, 5, 6]; n = 12;",
        "size = 2 * k; edge = [| 1, 2 |]; x = [4, 5, 6]; name = \"n = 1;\"; n = 12; marks = [9];",
        "{'x': [4, 5, 6], 'n': 12, 'optimal': True}",
        "{\n\u{a0}\u{a0}\"x\": [4, 5, 6],\n\u{a0}\u{a0}\"n\": 12,\n}",
        r#"{"type": "mine", "x": [4, 5, 6], "n": 12, "more": {"n": 1}}"#,
        r#"{"output": {"raw": "x = [4, 5, 6]; n = 12; type = \"type\";"}, "type": "solution"}"#,
    ] {
        assert_eq!(read(file), LAST, "{file}");
    }
}

#[test]
fn the_last_complete_solution_counts() {
    let json = r#"{"x": [4, 5, 6], "n": 12}"#;
    for (rest, expected) in [
        (LAST, LAST),
        (json, LAST),
        ("x = [4, 5, 6]; n = 12\n", LAST),
        ("n = 12; x = [4, 5, 6]", LAST),
        ("x = [4, 5, 6]; n = 12;\ntime = 3", LAST),
        (&format!("time = 3\n{json}"), LAST),
        (&format!("[{{\"x\": [0, 0, 0], \"n\": 0}}, {json}]"), LAST),
        ("x = [4, 5, 6]; n = 1", EARLIER),
        ("x = [4, 5, 6]; n = 1 ", EARLIER),
        ("x = [4, 5, 6];", EARLIER),
        ("{\"x\": [4, 5, 6], \"n\": 1", EARLIER),
        ("time = 3;\n----------\n", EARLIER),
        ("{\"time\": 3}", EARLIER),
        ("=====UNKNOWN=====", EARLIER),
    ] {
        assert_eq!(read(&format!("{EARLIER}\n----------\n{rest}")), expected, "{rest}");
    }
}

#[test]
fn a_status_stands_where_there_is_no_solution() {
    for (file, expected) in [
        ("Running m.mzn\n=====UNSATISFIABLE=====\nFinished in 9msec.", "Unsatisfiable"),
        ("size = 3;\n=====UNSATISFIABLE=====\n==========", "Unsatisfiable"),
        ("===== UNSATISFIABLE =====", "Unsatisfiable"),
        ("Unsatisfiable.\n", "Unsatisfiable"),
        ("UNSAT", "Unsatisfiable"),
        (r#"{"type": "status", "status": "UNSATISFIABLE"}"#, "Unsatisfiable"),
        ("=====UNSATISFIABLE=====\n=====UNKNOWN=====", "Nothing"),
        ("Error: type error\n=====ERROR=====", "Nothing"),
        ("% =====UNSATISFIABLE=====\n", "Nothing"),
        ("", "Nothing"),
    ] {
        assert_eq!(read(file), expected, "{file}");
    }
}

#[test]
fn an_unreadable_file_is_explained() {
    for (file, expected) in [
        (
            "n = 1;\nX = [1, 2, 3];",
            "line 2: the solution gives no value for `x`; did you mean `x` where you wrote `X`?",
        ),
        ("X = [1, 2, 3]; N = 1;\n==========", "did you mean `x`"),
        ("{\"X\": [1, 2, 3], \"N\": 1}", "did you mean `x`"),
        (
            "Running\nx = [1, 2, 3];\nint: n = 1;",
            "line 3: the solution gives no value for `n`; `int: n = 1;` is not of",
        ),
        ("Running\nx: [1, 2, 3]\n----------", "line 2: `x: [1, 2, 3]` is not an assignment"),
        ("x = [1, 2, 3]; n = 1;\nn = 2;", "line 2: `n` was already given on line 1"),
        ("{\"x\": [1, 2, 3], \"n\": 1,\n\"n\": 2}", "line 2: `n` was already given on line 1"),
        ("x = [1, 2, 3]; n = 1;\n---\nx = [1, 2, 3];\n---", "line 3: the solution gives no value for `n`"),
        ("{\"x\": [1, 2, 3]\n\"n\": 1}", "line 2: this is not valid JSON: a `,` is missing"),
        ("{“x”: [1, 2, 3]}", "straight double quotes"),
        ("1 2 3\n----------\n==========", "line 1: `1 2 3` is not an assignment; a solution reads `x = ...; n = ...;`"),
        ("Unsatisfiable, I think", "is not an assignment"),
        ("/* x = [1, 2, 3]; n = 1;", "never closed"),
        ("int: k;\nvar 1..3: n;\nsolve satisfy;", "line 2: this looks like a model"),
        ("{\\rtf1\\ansi x = [1, 2, 3];}", "not a text file"),
        ("%PDF-1.7\n", "not a text file"),
    ] {
        assert!(read(file).contains(expected), "{file} gave: {}", read(file));
    }
}
