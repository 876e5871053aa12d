//! Small courses for tests, and what their grades must say.

use std::path::PathBuf;

use serde_json::Value;
use tempfile::TempDir;

use crate::{assert_says, repository};

/// It finds `x = 1` to `x = 5`, each after more search than the last, and then searches for hours.
pub const CLIMBER: &str = "var 1..6: x; array[0..14] of var 1..15: hole; var 0..15: holes = [0, 3, 6, 8, 9, 14][x];
constraint forall(a, b in 0..14 where a < b)(b <= holes -> hole[a] != hole[b]);
var bool: is_tight; constraint forall(a in 0..14)(hole[a] <= holes + 1 - is_tight) /\\ (x = 6 -> is_tight);
solve :: int_search([x, -is_tight] ++ array1d(hole), input_order, indomain_min) maximize x;";

/// Finds `n` rising numbers with the least total.
pub const RISING: &str = "int: n; array[1..n] of var 1..4: x; var int: total = sum(x);
    constraint forall(i in 2..n)(x[i] > x[i - 1]); solve minimize total;";

pub fn example_course() -> PathBuf {
    repository().join("examples")
}

pub fn acceptance_course() -> PathBuf {
    repository().join("tests/acceptance/course")
}

/// A temporary folder with those files in it.
pub fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    folder
}

/// A course `tiny` whose assignment `a` has those keys, a solution part `s` and a model part `m` on one instance.
pub fn tiny_course(assignment: &str, instance: &str, files: &[(&str, &str)]) -> TempDir {
    let part =
        |id, kind| format!("[[assignment.part]]\nid = \"{id}\"\nkind = \"{kind}\"\ninstances = [{{ {instance} }}]\n");
    let head = format!("format = 1\nid = \"tiny\"\n[[assignment]]\nid = \"a\"\n{assignment}\n");
    folder(&[&[("course.toml", &*(head + &part("s", "solution") + &part("m", "model")))], files].concat())
}

const TEAM_CHECKER: &str = "int: n; set of int: team;
    output [if team subset 1..n /\\ card(team) = 2 then \"CORRECT\" else \"ERROR: pick two\" endif];";

/// A course that asks for a team of two out of `n = 3`, with those keys added to its assignment and its instance.
pub fn team_course(assignment: &str, instance: &str) -> TempDir {
    let reference = "int: n; var set of 1..n: team; constraint card(team) = 2;";
    tiny_course(
        &format!("checker = \"c.mzn\"\nreference = \"r.mzn\"\n{assignment}"),
        &format!("data = \"d.dzn\", {instance}"),
        &[("c.mzn", TEAM_CHECKER), ("r.mzn", reference), ("d.dzn", "n = 3;")],
    )
}

/// A zip with those files in one folder.
pub fn zip(files: &[(&str, &str)]) -> Vec<u8> {
    gradefleet_course::zip(
        "folder",
        &files.iter().map(|(path, text)| (path.to_string(), text.as_bytes().into())).collect(),
    )
}

#[track_caller]
pub fn assert_grade(grade: &Value, verdict: &str, words: &[&str]) {
    assert_eq!(grade["verdict"], verdict, "{grade:#}");
    assert_says(grade["feedback"].as_str().unwrap(), words);
}
