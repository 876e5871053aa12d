//! Small courses for tests, and what their grades must say.

use std::path::PathBuf;

use serde_json::Value;
use tempfile::TempDir;

use crate::{assert_says, repository};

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

#[track_caller]
pub fn assert_grade(grade: &Value, verdict: &str, words: &[&str]) {
    assert_eq!(grade["verdict"], verdict, "{grade:#}");
    assert_says(grade["feedback"].as_str().unwrap(), words);
}
