//! A learner's project: what stock MiniZinc makes of it, and what it must not hold.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{
    Ran, acceptance_course, assert_says, example_course, folder, grade, gradefleet, run, tiny_course,
};

pub struct Project {
    scratch: TempDir,
    pub ran: Ran,
}

impl Project {
    pub fn export(course: &Path, assignment: &str, url: &str, flags: &[&str]) -> Self {
        let (scratch, mut command) = (folder(&[]), gradefleet());
        command.args(["course", "export"]).arg(course).arg(assignment).arg(scratch.path().join("project"));
        Self { ran: run(command.args(["--url", url]).args(flags)), scratch }
    }

    pub fn path(&self) -> PathBuf {
        self.scratch.path().join("project")
    }

    fn files(&self) -> Vec<String> {
        let names = self.ran.stdout.lines().skip(1).map(|line| line.trim().to_owned());
        names.inspect(|name| assert!(self.path().join(name).is_file(), "{name}")).collect()
    }

    /// All of it but the script, with any checker unpacked.
    fn text(&self) -> String {
        let read = |name: &String| {
            gradefleet_syntax::deobfuscate(std::fs::read_to_string(self.path().join(name)).unwrap()).unwrap()
        };
        self.files().iter().filter(|name| *name != "submit.py").map(|name| format!("{name}\n{}", read(name))).collect()
    }

    pub fn write_model(&self, text: &str) {
        let is_model = |name: &String| name.ends_with(".mzn") && !name.contains(".mzc") && !name.contains('/');
        std::fs::write(self.path().join(self.files().into_iter().find(is_model).unwrap()), text).unwrap();
    }

    /// As the IDE runs it for submitting, with nothing of ours around.
    fn stock(&self, model: Option<&str>, data: &str) -> Ran {
        model.inspect(|text| self.write_model(text));
        let mooc: Value = serde_json::from_slice(&std::fs::read(self.path().join("_mooc")).unwrap()).unwrap();
        let mut minizinc = Command::new("minizinc");
        minizinc.args(["--solver", "gecode", "-G", "std", mooc["solutionAssignments"][0]["model"].as_str().unwrap()]);
        if let Some(checker) = self.files().into_iter().find(|name| name.contains(".mzc")) {
            minizinc.args(["--output-mode", "checker", &checker]);
        }
        run(minizinc.arg(data).current_dir(self.path()))
    }
}

fn export(course: &Path, assignment: &str, flags: &[&str]) -> Project {
    let project = Project::export(course, assignment, "https://grades.example", flags);
    assert_eq!(project.ran.code, 0, "{:?}", project.ran);
    project
}

fn acceptance_file(path: &str) -> String {
    std::fs::read_to_string(acceptance_course().join(path)).unwrap()
}

#[test]
fn stock_minizinc_checks_a_project_and_what_it_prints_gets_the_same_verdict_from_us() {
    let course = acceptance_course();
    for (assignment, part, data, reference, form) in [
        ("colour", "small", "small", "colour", "plain"),
        ("colour-asserts", "small", "small", "colour", "obfuscated"),
        ("photo", "p9", "p9-marked", "photo", "obfuscated"),
        ("queens", "q6", "q6", "queens", "plain"),
        ("picnic", "lunch", "lunch", "picnic", "obfuscated"),
    ] {
        let project = export(&course, assignment, &["--checker", form]);
        assert_eq!(project.files().iter().any(|name| name.ends_with(".mzc")), form == "obfuscated");
        let model = acceptance_file(&format!("{reference}/reference.mzn"));
        let printed = project.stock(Some(&model), &format!("data/{data}.dzn")).expect(0, &["% CORRECT"]).stdout;
        assert_eq!(grade(&course, &format!("{assignment}/{part}"), printed)["score"], 1.0, "{assignment}");
    }
    export(&course, "queens", &["--checker", "plain"]).stock(None, "data/q6.dzn").expect(0, &["INCORRECT"]);
    export(&example_course(), "colouring", &[])
        .stock(None, "data/australia.dzn")
        .expect(0, &["are neighbours", "INCORRECT"]);
}

#[test]
fn a_project_holds_no_hidden_data_no_reference_and_no_marks() {
    let course = acceptance_course();
    let colour = export(&course, "colour", &[]);
    assert_eq!(
        colour.files(),
        ["GRADER.txt", "_mooc", "colour.mzn", "colour.mzp", "data/small.dzn", "submit.py", "submit/run.mzn"]
    );
    for assignment in ["colour", "colour-by-model", "photo", "photo-marking", "blend"] {
        let text = export(&course, assignment, &["--checker", "plain"]).text();
        for secret in ["objvalue", "marks", "thresholds", "symmetry", "inverse(", "12, 16", "n = 10", "n = 7"] {
            assert!(!text.contains(secret), "{assignment} shows {secret}:\n{text}");
        }
    }
    assert!(export(&course, "photo", &["--with-marks"]).text().contains("objvalue = [12, 16, 56]"));

    let files =
        [("c.mzn", "include \"r.mzn\"; int: x;"), ("r.mzn", "int: secret = 7351;"), ("s.mzn", "include \"r.mzn\";")];
    let course = tiny_course("checker = \"c.mzn\"\nreference = \"r.mzn\"", "", &files);
    let project = export(course.path(), "a", &["--checker", "plain"]);
    assert!(!project.text().contains("7351") && project.ran.stderr.contains("includes a reference"));
    let course = tiny_course("checker = \"c.mzn\"\nreference = \"r.mzn\"\nmodel = \"s.mzn\"", "", &files);
    let refused = Project::export(course.path(), "a", "http://127.0.0.1", &[]);
    assert!(!refused.path().exists());
    refused.ran.expect(2, &["`r.mzn`, which learners must not get"]);
}

#[test]
fn a_project_with_no_checker_has_the_solution_printed() {
    let course = acceptance_course();
    let roster = "enum NURSE; enum SHIFT = {Day, Night, Off}; int: days; array[NURSE, 1..days] of var SHIFT: shift; var bool: fair; constraint fair;
        constraint forall(d in 1..days)(shift[Ana, d] = Day /\\ shift[Bo, d] = Night); output [\"mine\"];";
    for (part, flags, data, model, verdict) in [
        ("colour-by-model/small", &[][..], "small", acceptance_file("colour/reference.mzn"), "correct"),
        ("photo-marking/p9", &[], "p9", acceptance_file("photo/reference.mzn"), "correct"),
        ("picnic/lunch", &["--checker", "none"], "lunch", acceptance_file("picnic/reference.mzn"), "correct"),
        ("roster/ward", &["--checker", "none"], "ward", roster.to_owned(), "incorrect"),
    ] {
        let project = export(&course, part.split('/').next().unwrap(), flags);
        assert!(!project.text().contains("constraint"), "{}", project.text());
        let printed = project.stock(Some(&model), &format!("data/{data}.dzn")).expect(0, &[]).stdout;
        assert!(!printed.contains("CORRECT"));
        assert_eq!(grade(&course, part, printed)["verdict"], verdict, "{part}");
    }
}

#[test]
fn with_marks_each_instance_is_checked_with_its_own_and_all_its_data() {
    let definition = r#"format = 1
        id = "c"
        [[assignment]]
        id = "a"
        checker = "c.mzn"
        model = "m.mzn"
        problem_data = ["n"]
        part = [
            { id = "one", kind = "solution", instances = [{ data = ["n.dzn", "more.dzn"], marks = [3] }] },
            { id = "two", kind = "solution", instances = [{ data = "other/n.dzn" }] },
            { id = "three", kind = "solution", instances = [{ data = "n.json", marks = [5] }] },
            { id = "hidden", kind = "model", instances = [{ data = ["n.dzn", "more.dzn"], marks = [7351] }] }]"#;
    let course = folder(&[
        ("course.toml", definition),
        (
            "c.mzn",
            "int: x; int: bound; array[int] of int: marks; output [\"CORRECT MARK=\\(marks[1]) below \\(bound)\"];",
        ),
        ("m.mzn", "include \"own.mzn\"; var 1..n: x :: check_output;"),
        ("own.mzn", "int: n;"),
        ("n.dzn", "n = 2;"),
        ("more.dzn", "bound = 9; unused = 1;"),
        ("other/n.dzn", "n = 2; bound = 8; marks = [4];"),
        ("n.json", r#"{"n": 2, "bound": 7}"#),
    ]);
    let project = export(course.path(), "a", &["--with-marks", "--checker", "obfuscated"]);
    for (data, words) in [("more.dzn", "MARK=3 below 9"), ("n.dzn", "MARK=4 below 8"), ("n.json", "MARK=5 below 7")] {
        project.stock(None, &format!("data/{data}")).expect(0, &[words]);
    }
    assert!(!project.text().contains("7351"));
}

#[test]
fn a_zip_has_the_same_files_and_nothing_is_overwritten() {
    let scratch = folder(&[]);
    let export = |assignment: &str, url: &str| {
        run(gradefleet()
            .current_dir(scratch.path())
            .args(["course", "export"])
            .arg(example_course())
            .args([assignment, "p.zip", "--url", url]))
    };
    export("qeens", "http://127.0.0.1").expect(2, &["Did you mean `queens`"]);
    export("queens", "grades.example").expect(2, &["not a URL"]);
    export("queens", "http://127.0.0.1").expect(0, &[]);
    export("photo", "http://127.0.0.1").expect(2, &["cannot write p.zip"]);
    run(Command::new("python3").args(["-m", "zipfile", "-l"]).arg(scratch.path().join("p.zip")))
        .expect(0, &["queens/_mooc", "queens/data/8.dzn"]);
}

#[test]
fn data_runs_in_stock_minizinc_whoever_declares_it_and_whatever_it_names() {
    let data = "n = 2; cost = array2d(ROW, ROW, [1, 2, 3, 4]); side = left; TEAM = {red, blue}; some = {blue};
        size = array1d(TEAM, [1, 2.5]); near = [| {1}, 1..2 |]; gaps = [<>, true]; title = \"t\"; twice = n *\n 2;";
    let checker = "int: n; set of int: ROW = 1..n; array[ROW, ROW] of int: cost; enum SIDE = {left, right}; int: x;";
    let files = [("c.mzn", checker), ("d.dzn", data), ("m.mzn", "int: n; var 1..n: x;")];
    let all = r#"problem_data = ["n", "cost", "side", "TEAM", "some", "size", "near", "gaps", "title", "twice"]"#;
    let course = |keys: &str| tiny_course(&format!("checker = \"c.mzn\"\n{all}\n{keys}"), "data = \"d.dzn\"", &files);
    for (keys, form, words) in [
        ("", "plain", "CORRECT\nx = 2"),
        ("", "none", "\"x\" : 2"),
        ("model = \"m.mzn\"", "plain", "CORRECT\nx = 2"),
        ("model = \"m.mzn\"", "none", "\"x\" : 2"),
    ] {
        let project = export(course(keys).path(), "a", &["--checker", form]);
        assert_says(&project.text(), &["array[int] of float: size;", "enum TEAM;", "% twice = n *"]);
        let file = project.path().join(if keys.is_empty() { "a.mzn" } else { "m.mzn" });
        let own = if keys.is_empty() { "var 1..n: x;" } else { "" };
        let model = std::fs::read_to_string(file).unwrap() + own + "constraint x > size[red];";
        project.stock(Some(&model), "data/d.dzn").expect(0, &[words]);
    }
}

#[test]
fn the_checkers_data_goes_out_only_with_the_checker() {
    let checker = r#"int: square; int: known; enum KIND; array[KIND] of int: x; int: half = known div 2;
        output [if x[min(KIND)] = known then "CORRECT" else "INCORRECT" endif];"#;
    let files = [
        ("c.mzn", checker),
        ("start.mzn", "int: square;\nint: known; % known to be the answer\n"),
        ("r.mzn", "int: square; int: known; array[1..1] of var 0..9999: x; constraint x[1] * x[1] = square;"),
        ("d.dzn", "% known is 9096\nsquare = 82737216; known = 9096; KIND = {odd};"),
        ("formula.dzn", "square = known * /* 9096 */ known;"),
        ("known.dzn", "known = 9096; KIND = {odd};"),
        ("d.json", r#"{"square": 82737216, "known": 9096, "KIND": [{"e": "odd"}]}"#),
    ];
    for (keys, data, path) in [
        ("reference = 'r.mzn'", "'d.dzn'", "data/d.dzn"),
        ("reference = 'r.mzn'", "'d.json'", "data/d.json"),
        ("problem_data = ['square']\nmodel = 'start.mzn'", "['formula.dzn', 'known.dzn']", "data/formula.dzn"),
    ] {
        let course = tiny_course(&format!("checker = 'c.mzn'\n{keys}"), &format!("data = {data}"), &files);
        let project = export(course.path(), "a", &[]);
        let text = project.text();
        for secret in ["9096", "known", "KIND", "odd", "half", "CORRECT"] {
            assert!(!text.contains(secret), "{data} shows {secret}:\n{text}");
        }
        assert_says(&text, &["82737216", "int: square;"]);
        project.stock(None, path).expect(0, &["----------"]);
        assert_says(&export(course.path(), "a", &["--checker", "plain"]).text(), &["9096", "odd"]);
    }

    let files = [("c.mzn", "int: x; constraint x > 0;"), ("d.dzn", "answer = [2, 1];\nclues = sort(answer);")];
    let course = tiny_course("checker = 'c.mzn'\nproblem_data = ['clues']", "data = 'd.dzn'", &files);
    let refused = Project::export(course.path(), "a", "http://127.0.0.1", &[]);
    refused.ran.expect(2, &["d.dzn, line 2", "without showing `answer`"]);
}

/// Its model is named as a file of the standard library is.
pub fn course_for_many_models() -> TempDir {
    let checker = r#"int: n; int: spare; enum SIDE = {left, right}; array[1..n] of SIDE: side;
        array[1..n, 0..1] of int: grid; int: total;
        constraint forall(s in side)(s = right) /\ forall(g in grid)(g = 2) /\ total = sum(grid);"#;
    let files = [("c.mzn", checker), ("d.dzn", "spare = 1; n = 2 * spare; % two; really"), ("knapsack.mzn", "")];
    let keys = "checker = 'c.mzn'\nmodel = 'knapsack.mzn'\nproblem_data = ['n', 'spare']";
    tiny_course(&format!("{keys}\nsense = 'maximize'\nobjective = 'total'"), "data = 'd.dzn'", &files)
}

/// Right models for [`course_for_many_models`]. None declares its solution as the checker does.
pub const MODELS_FOR_THE_IDE: [&str; 4] = [
    // Numbers for an enum, a defined objective, and an output item that shows something else.
    r#"include "globals.mzn"; int: n; int: spare; array[1..n] of var 2..2: side; array[1..n, 0..1] of var 2..2: grid;
        var int: total = sum(grid); solve maximize total; output ["Done!"];"#,
    // It only prints them.
    r#"int: n; int: spare; var 2..2: g;
        output ["side = [right, right]\ngrid = \([g, g, g, g])\nThe best total = \(4 * g), I think"];"#,
    // Other types and index sets under the same names.
    r#"int: n; int: spare; array[0..n] of var bool: side; var set of 1..2: grid; var 1.0..1.0: total;
        output ["side = [right, right];\ngrid = [| 2, 2 | 2, 2 |];\ntotal = 8;"];"#,
    // Two are declared, and one is printed.
    r#"int: n; int: spare; enum SIDE = {left, right}; array[1..n] of var right..right: side;
        array[1..n, 0..1] of var 2..2: grid; output ["total = \(sum(grid))"];"#,
];

#[test]
fn what_the_ide_hands_in_is_read_however_the_model_declares_or_prints_it() {
    let course = course_for_many_models();
    let project = export(course.path(), "a", &["--checker", "none"]);
    for model in MODELS_FOR_THE_IDE {
        let printed = project.stock(Some(model), "data/d.dzn").expect(0, &[]).stdout;
        let grade = grade(course.path(), "a/s", &printed);
        assert_eq!(grade["score"], 1.0, "{printed}\n{grade}");
    }
    for (grid, words) in [
        ("array[1..n, 1..2] of var int: grid = [| 2, 2 | 2, 2 |];", ["no value for `grid`", "add_to_output"]),
        ("var 1..2: grid;", ["in `grid`", "expected a matrix"]),
    ] {
        let model = format!("int: n; int: spare; array[1..n] of var 2..2: side; var 8..8: total; {grid}");
        let printed = project.stock(Some(&model), "data/d.dzn").expect(0, &[]).stdout;
        assert_says(grade(course.path(), "a/s", printed)["feedback"].as_str().unwrap(), &words);
    }
}

#[test]
fn the_ide_hands_in_a_variable_that_the_starting_model_defines() {
    let checker = "int: x; int: twice; int: _objective; constraint twice = 2 * x /\\ _objective = x;";
    let start = "var 1..3: x; var int: twice :: check_output = 2 * x; solve maximize x;";
    let course = tiny_course("checker = 'c.mzn'\nmodel = 'm.mzn'", "", &[("c.mzn", checker), ("m.mzn", start)]);
    let printed = export(course.path(), "a", &[]).stock(None, "data/none.dzn").expect(0, &["\"twice\" : 6"]).stdout;
    assert_eq!(grade(course.path(), "a/s", printed)["score"], 1.0);
}
