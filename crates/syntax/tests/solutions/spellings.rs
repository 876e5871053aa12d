//! Each way to write a value.

use gradefleet_syntax::MAX_NESTING;

use crate::outcome;
use crate::signatures::only;

/// A variable, its value as a checker gets it, and other spellings of that in dzn and in JSON.
const SAME: &[(&str, &str, &[&str], &[&str])] = &[
    ("n", "-26", &["-0x1A", "-0o32", "- 26", "−26", "–26", "-026", "(-26)"], &["-26"]),
    ("n", "9223372036854775807", &["+9223372036854775807"], &["9223372036854775807"]),
    ("f", "1500.0", &["1500", "1.5e3", "15E+2", "1.5e+03"], &["1500", "1.5e3"]),
    ("f", "0.0", &["1e-320"], &["1e-320"]),
    ("b", "true", &["True", "TRUE"], &["true", "True"]),
    ("t", "\"é; % }\"", &[], &[r#""\u00e9; % }""#]),
    ("c", "Red", &["'Red'", "to_enum(Colour, 1)"], &[r#""Red""#, r#"{"e": "Red"}"#, "'Red'"]),
    ("c", "'light blue'", &[], &[r#""light blue""#]),
    ("oc", "<>", &["None"], &["null", "None"]),
    ("o", "[<>, 4]", &["[None, 4]", "[1:<>,2:4]"], &["[null, 4]"]),
    ("s", "{}", &["∅", "1..0", "[]", "set()"], &[r#"{"set": []}"#, "[]"]),
    (
        "s",
        "{1, 2, 3, 7}",
        &["{7, 3, 2, 1, 1,}", "1..3 union {7}", "1..3\n  union 7..7", "1..3 ∪ {7}", "{1..3, 7}", "[1, 2, 3, 7]"],
        &[r#"{"set": [[1, 3], 7]}"#, "[1, 2, 3, 7]", "{1, 2, 3, 7}"],
    ),
    ("s", "1..1000000000000", &[], &[r#"{"set": [[1, 1000000000000]]}"#]),
    ("cs", "Red..'light blue'", &["Colour", "{Green, Red, 'light blue'}"], &[r#"{"set": [["Red", "light blue"]]}"#]),
    ("ss", "{Job(2), Job(3)}", &["Job(2)..Job(3)"], &[r#"[{"e": 2, "c": "Job"}, {"c": "Job", "e": 3}]"#]),
    ("fs", "0.5..1.0 union 3.0..3.0", &["0.5..1 union {3.0}"], &[r#"{"set": [[0.5, 1], 3]}"#]),
    ("sets", "[{}, {1, 3}, 1..3]", &["[set(), {1, 3}, {1, 2, 3}]"], &["[[], [1, 3], [1, 2, 3]]"]),
    (
        "x",
        "[4, 5, 6]",
        &[
            "[4,5,6,]",
            "(4, 5, 6)",
            "[4,\u{a0}5,\u{202f}6\u{200b}]",
            "[4, % one\n 5, /* two; */ 6]",
            "array1d(1..3, [4, 5, 6])",
            "array1d(ROW, [4, 5, 6])",
            "array1d([4, 5, 6])",
            "[3: 6, 1: 4, 2: 5]",
            "[1: 4, 5, 6]",
            "[Ana: 4, Bo: 5, Cy: 6]",
        ],
        &["[4, 5, 6]", "[4,\u{a0}5, 6,]"],
    ),
    ("z", "array1d(0..2, [7, 8, 9])", &["[7, 8, 9]", "[0: 7, 8, 9]"], &["[7, 8, 9]"]),
    ("free", "array1d(-1..0, [7, 8])", &["[0: 8, -1: 7]"], &[]),
    ("by", "[true, false, false]", &["[Green: false, Red: true, 'light blue': false]"], &[]),
    (
        "m",
        "array2d(1..2, 1..2, [1, 2, 3, 4])",
        &[
            "[|1,2|3,4|]",
            "[| 1, 2,\n | 3, 4, |]",
            "[[1, 2], [3, 4]]",
            "[(1, 2), (3, 4)]",
            "[| 2: 1: | 2: 4, 3 | 1: 2, 1 |]",
            "[(2, 1): 3, (1, 1): 1, (1, 2): 2, (2, 2): 4]",
            "array2d(ROW, COLUMN, [| 1, 2 | 3, 4 |])",
        ],
        &["[[1, 2], [3, 4]]"],
    ),
    ("own", "array2d(Colour, -1..0, [1, 2, 3, 4, 5, 6])", &["array2d(Red..'light blue', {-1, 0}, [1,2,3,4,5,6])"], &[]),
    (
        "cube",
        "array3d(1..2, 0..1, 1..2, [1, 2, 3, 4, 5, 6, 7, 8])",
        &["[| |1, 2|3, 4|, |5, 6|7, 8| |]", "[[[1, 2], [3, 4]], [[5, 6], [7, 8]]]"],
        &[],
    ),
    ("none", "array2d(1..2, {}, [])", &["[]", "[||]", "[| |]"], &["[]", "[[], []]"]),
];

#[test]
fn every_spelling_gives_the_same_value() {
    for (name, printed, dzn, json) in SAME {
        let dzn = dzn.iter().chain([printed]).flat_map(|it| [format!("{name} = {it};"), format!("{name}={it}")]);
        for file in dzn.chain(json.iter().map(|it| format!("{{\"{name}\": {it}}}"))) {
            assert_eq!(outcome(&only(&[name]), &file), format!("{name} = {printed};"), "{file}");
        }
    }
}

/// A variable, a file, and part of what the learner is told.
const REFUSED: &[(&str, &str, &str)] = &[
    ("n", "n = 1 + 2;", "`+` makes this an expression"),
    ("n", "n = 2\n ^ 3;", "line 2: in `n`: expected `;` after the value, but found `^`"),
    ("n", "n = sum([1]);", "a call of `sum`"),
    ("n", "n = 1,000;", "found `,`"),
    ("n", "n = 1 000;", "found `000`"),
    ("n", "n = 3.5;", "expected an integer, but found the float 3.5"),
    ("n", "n = 3.0;", "expected an integer, but found the float 3.0"),
    ("n", "n = <>;", "the absent value"),
    ("n", "n = _;", "`_` leaves a value open"),
    ("n", "n = ;", "expected a value"),
    ("n", "n = 9223372036854775808;", "cannot hold the number"),
    ("n", r#"{"n": 99999999999999999999999}"#, "cannot hold the number"),
    ("f", "f = 1,5;", "found `,`"),
    ("f", "f = 1e999;", "cannot hold the number"),
    ("b", "b = 1;", "expected `true` or `false`"),
    ("t", r#"t = "a\nCORRECT";"#, "cannot hold a quote"),
    ("t", r#"{"t": "\u0022"}"#, "cannot hold a quote"),
    ("t", r#"t = "\(n)";"#, "cannot hold `\\(...)`"),
    ("c", "c = Gren;", "did you mean `Green`?"),
    ("c", "c = 1;", "by its name"),
    ("c", "c = Idle;", "not a value of the enum `Colour`"),
    ("c", "c = to_enum(Colour, 4);", "of the enum `Colour`"),
    ("c", r#"{"c": {"e": "Red", "e": "Green"}}"#, "an object must be"),
    ("s", "s = 1..3\n symdiff {2};", "found `symdiff`"),
    ("s", "s = {i | i in 1..3};", "found `|`"),
    ("x", "x = [1 2 3];", "expected `,` or `]`"),
    ("x", "x = [1, 2, 3]\n ++ [4];", "`++` makes this an expression"),
    ("x", "x = [1: 1, 1: 2, 3: 3];", "this index is given twice"),
    ("x", "x = array1d(1..1000000000000, [1]);", "call for 1000000000000 values"),
    ("x", "x = [1, 2];", "`x` has 2 entries, but needs 3."),
    ("x", "x = [0: 1, 2, 3];", "indexed from 0, but must start at 1"),
    ("x", "x = [1, 2, 100];", "`x[3]` is 100, which is outside its domain -9..99."),
    ("x", "{\"x\": [\n1,\n\"two\",\n3]}", "line 3: in `x`: expected an integer"),
    ("m", "m = [| 1, 2\n | 3 |];", "line 2: in `m`: this row has 1 values, but the first has 2"),
    ("m", "m = [1, 2, 3, 4];", "expected a matrix"),
    ("own", "own = array2d(Anon, -1..0, [1, 2, 3, 4, 5, 6]);", "expected the index set `Colour`, but found `Anon`"),
    ("cube", "cube = [| |1: 1, 2|0: 3, 4|, |5, 6|7, 8| |];", "write `array3d(...)`"),
];

#[test]
fn a_wrong_value_is_explained() {
    for (name, file, expected) in REFUSED {
        let said = outcome(&only(&[name]), file);
        assert!(said.contains(expected), "{file} gave: {said}");
    }
}

#[test]
fn nesting_stops_at_the_stated_limit() {
    let brackets =
        [("x = ", "[", "]", ""), ("x = ", "(", ")", ""), ("x = ", "f(", ")", ""), ("{\"x\": ", "[", "]", "}")];
    for (before, open, close, after) in brackets {
        for depth in [MAX_NESTING, MAX_NESTING + 1, 100_000] {
            let said = outcome(&only(&["x"]), format!("{before}{}1{}{after}", open.repeat(depth), close.repeat(depth)));
            assert_eq!(said.contains("nested more than 32 deep"), depth > MAX_NESTING, "{open} {depth}: {said}");
        }
    }
}
