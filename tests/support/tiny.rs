//! The course `tiny`, and what tests do with it.

use jiff::{SignedDuration, Timestamp};
use reqwest::Method;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{Api, Reply, tiny_course};

pub const TINY: &str = "/v1/courses/tiny";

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

pub fn learner(api: &Api, id: &str) -> Api {
    api.with_token(&api.token_for("tiny", id))
}

pub fn hand_in_at(api: &Api, learner: &str, content: &str, hour: i64) -> Reply {
    let body = json!({"learner": learner, "part": "a/s", "content": content, "submitted_at": hours(hour)});
    api.post(&format!("{TINY}/submissions?wait=120"), body)
}

pub fn mark(api: &Api, learner: &str) -> Value {
    api.get(&format!("{TINY}/marks?learner={learner}")).expect(200, &[]).json["marks"][0].clone()
}

/// A course that is due in 2020, in which `x = N;` earns what `points` makes of N, out of 10.
pub fn points_course(points: &str) -> TempDir {
    let checker = format!("int: x; output [if x < 0 then \"INCORRECT\" else \"CORRECT MARK=\\({points})\" endif];");
    tiny_course("checker = \"c.mzn\"\ndeadline = 2020-01-02T00:00:00Z", "marks = [10]", &[("c.mzn", &checker)])
}

pub fn extend(api: &Api, learner: &str, comment: &str) -> Reply {
    let body = json!({"deadline": "2099-01-01T00:00:00Z", "comment": comment});
    api.send(api.request(Method::PUT, &format!("{TINY}/extensions/a/{learner}")).json(&body))
}

/// Every entry of a listing, read two at a time. `route` ends in `?` or `&`.
pub fn all_pages(api: &Api, route: &str, field: &str) -> Vec<Value> {
    let mut entries = Vec::new();
    let mut cursor = Vec::new();
    loop {
        let page =
            api.send(api.request(Method::GET, &format!("{TINY}/{route}limit=2")).query(&cursor)).expect(200, &[]);
        entries.extend(page.json[field].as_array().unwrap().iter().cloned());
        let Some(next) = page.json["next"].as_str() else { return entries };
        cursor = vec![("cursor", next.to_owned())];
    }
}

pub fn send(api: &Api, method: Method, route: &str, text: &str) -> Reply {
    api.send(api.request(method, &format!("{TINY}{route}")).body(text.to_owned()))
}
