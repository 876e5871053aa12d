//! A learner's project: what stock MiniZinc makes of it, and what it must not hold.

use std::path::{Path, PathBuf};
use std::process::Command;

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
        self.files().iter().filter(|name| *name != "submit.py").map(read).collect()
    }

    /// As the IDE runs it for submitting, with nothing of ours around.
    fn stock(&self, model: Option<&str>, data: &str) -> Ran {
        let checker = self.files().into_iter().find(|name| name.contains(".mzc")).unwrap();
        let file = format!("{}.mzn", checker.split(".mzc").next().unwrap());
        model.inspect(|text| std::fs::write(self.path().join(&file), text).unwrap());
        let mut minizinc = Command::new("minizinc");
        minizinc.args(["--solver", "gecode", "-G", "std", "--output-mode", "checker", &file, &checker, data]);
        run(minizinc.current_dir(self.path()))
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
    export(&course, "queens", &[]).stock(None, "data/q6.dzn").expect(0, &["INCORRECT"]);
    export(&example_course(), "colouring", &[])
        .stock(None, "data/australia.dzn")
        .expect(0, &["are neighbours", "INCORRECT"]);
}

#[test]
fn a_project_holds_no_hidden_data_no_reference_and_no_marks() {
    let course = acceptance_course();
    let colour = export(&course, "colour", &[]);
    assert_eq!(colour.files(), ["_mooc", "colour.mzc", "colour.mzn", "colour.mzp", "data/small.dzn", "submit.py"]);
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
    let project = export(course.path(), "a", &[]);
    assert!(!project.text().contains("7351") && project.ran.stderr.contains("includes a reference"));
    let course = tiny_course("checker = \"c.mzn\"\nreference = \"r.mzn\"\nmodel = \"s.mzn\"", "", &files);
    let refused = Project::export(course.path(), "a", "http://127.0.0.1", &[]);
    assert!(!refused.path().exists());
    refused.ran.expect(2, &["`r.mzn`, which learners must not get"]);
}

#[test]
fn a_stand_in_checks_nothing_and_has_the_solution_printed() {
    let course = acceptance_course();
    let roster = "enum NURSE; enum SHIFT = {Day, Night, Off}; int: days; array[NURSE, 1..days] of var SHIFT: shift; var bool: fair = true;
        constraint forall(d in 1..days)(shift[Ana, d] = Day /\\ shift[Bo, d] = Night); output [\"mine\"];";
    for (part, flags, data, model, verdict) in [
        ("colour-by-model/small", &[][..], "small", acceptance_file("colour/reference.mzn"), "correct"),
        ("photo-marking/p9", &[], "p9", acceptance_file("photo/reference.mzn"), "correct"),
        ("picnic/lunch", &["--checker", "none"], "lunch", acceptance_file("picnic/reference.mzn"), "correct"),
        ("roster/ward", &["--checker", "none"], "ward", roster.to_owned(), "incorrect"),
    ] {
        let project = export(&course, part.split('/').next().unwrap(), flags);
        assert!(!project.text().contains("constraint"), "{}", project.text());
        let printed = project.stock(Some(&model), &format!("data/{data}.dzn")).expect(0, &["checks nothing"]).stdout;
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
    let project = export(course.path(), "a", &["--with-marks"]);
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
    let course = |keys: &str| tiny_course(&format!("checker = \"c.mzn\"\n{keys}"), "data = \"d.dzn\"", &files);
    for (keys, form, words) in [
        ("", "plain", "CORRECT"),
        ("", "none", "checks nothing"),
        ("model = \"m.mzn\"", "plain", "CORRECT"),
        ("model = \"m.mzn\"", "none", "checks nothing"),
    ] {
        let project = export(course(keys).path(), "a", &["--checker", form]);
        assert_says(&project.text(), &["array[int] of float: size;", "enum TEAM;", "% twice = n *"]);
        let file = project.path().join(if keys.is_empty() { "a.mzn" } else { "m.mzn" });
        let own = if keys.is_empty() { "var 1..n: x;" } else { "" };
        let model = std::fs::read_to_string(file).unwrap() + own + "constraint x > size[red];";
        project.stock(Some(&model), "data/d.dzn").expect(0, &["x = 2", words]);
    }
}
