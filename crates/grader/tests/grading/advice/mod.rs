//! What a learner is told when their answer is wrong, their model is too tight, or it runs for ever.

mod blame;
mod slow;
mod tight;
mod wrong;

use std::path::Path;

use gradefleet_course::Bundle;
use serde_json::Value;

use crate::support::{GRADER, results};

/// The kind and the line of each diagnostic on the first instance. The feedback must say each of them too.
#[track_caller]
fn diagnostics(grade: &Value) -> Vec<(&str, u64)> {
    let instance = &grade["instances"][0];
    let all = instance["diagnostics"].as_array().map_or(&[][..], Vec::as_slice);
    for diagnostic in all {
        let words = format!("line {}: {}", diagnostic["line"], diagnostic["text"].as_str().unwrap());
        assert!(instance["feedback"].as_str().unwrap().contains(&words), "{grade:#}");
    }
    all.iter().map(|diagnostic| (diagnostic["kind"].as_str().unwrap(), diagnostic["line"].as_u64().unwrap())).collect()
}

/// What staff are told of a model on the first instance.
fn staff_detail(course: &Path, model: &str) -> String {
    results(&GRADER, &Bundle::load(course).unwrap(), "a/m", model.as_bytes()).remove(0).staff_detail.unwrap()
}

fn feedback(grade: &Value) -> &str {
    grade["feedback"].as_str().unwrap()
}
