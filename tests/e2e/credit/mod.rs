//! A course that is run for credit: its dates and limits, what it keeps from learners, and what staff do with it.

mod hidden_data;
mod leaks;
mod rules;
mod staff;

use jiff::{SignedDuration, Timestamp};
use reqwest::Method;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{Api, Reply, tiny_course};

const TINY: &str = "/v1/courses/tiny";

/// That many hours from now, as TOML and JSON write it.
pub fn hours(count: i64) -> String {
    format!("{:.0}", Timestamp::now() + SignedDuration::from_hours(count))
}

/// Its assignment has those keys, and its answer is 1.
pub fn course(keys: &str) -> TempDir {
    tiny_course(&format!("checker = \"c.mzn\"\n{keys}"), "", &[("c.mzn", "int: x; constraint x = 1;")])
}

pub fn edit(course: &TempDir, change: impl FnOnce(String) -> String) {
    let path = course.path().join("course.toml");
    std::fs::write(&path, change(std::fs::read_to_string(&path).unwrap())).unwrap();
}

pub fn call(api: &Api, method: Method, route: &str, body: Value) -> Reply {
    api.send(api.request(method, &format!("{TINY}{route}")).json(&body))
}

fn learner(api: &Api, id: &str) -> Api {
    api.with_token(&api.token_for("tiny", id))
}

fn hand_in_at(api: &Api, learner: &str, content: &str, hour: i64) -> Reply {
    let body = json!({"learner": learner, "part": "a/s", "content": content, "submitted_at": hours(hour)});
    api.post(&format!("{TINY}/submissions?wait=120"), body)
}

fn mark(api: &Api, learner: &str) -> Value {
    api.get(&format!("{TINY}/marks?learner={learner}")).expect(200, &[]).json["marks"][0].clone()
}
