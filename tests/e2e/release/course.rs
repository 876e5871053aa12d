//! The course that the fixtures hold.

use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use reqwest::Method;
use serde_json::{Map, Value, json};

use crate::support::{Api, Reply};

pub const COURSE: &str = "/v1/courses/numbers";
pub const MODEL: &str = "int: n; var 1..9: y; constraint y = n; solve satisfy;";
pub const LOST_DATA: &str = "n = 7;";

/// The deadline is in the past and submissions carry their own times, so lateness does not depend on today's date.
const MANIFEST: &str = r#"
[[assignment]]
id = "pick"
deadline = 2024-03-01T12:00:00Z
checker = "pick.mzn"
part = [{ id = "one", kind = "solution", instances = [{}] }]

[[assignment]]
id = "copy"
checker = "copy.mzn"
part = [
  { id = "model", kind = "model", weight = 2, instances = [{ data = "3.dzn" }, { data = "4.dzn" }] },
  { id = "seven", kind = "solution", instances = [{ data = "7.dzn" }] },
]

[[assignment]]
id = "least"
model = "start.mzn"
checker = "least.mzn"
sense = "minimize"
objective = "z"
part = [{ id = "z", kind = "solution", leaderboard = true, instances = [{ objvalue = [2, 5], marks = [4, 1] }] }]
"#;

/// Gives the files of a course whose part `pick/one` takes any `x` in that set. Its checker fails on `x = 0`.
pub fn files(id: &str, accepted: &str) -> Vec<(&'static str, String)> {
    let pick = format!("int: x; constraint assert(x != 0, \"a slip in the checker\"); constraint x in {accepted};");
    vec![
        ("course.toml", format!("format = 1\nid = \"{id}\"\n{MANIFEST}")),
        ("pick.mzn", pick),
        ("copy.mzn", "int: n; int: y; constraint y = n;".into()),
        ("least.mzn", "int: z; constraint z >= 2;".into()),
        ("start.mzn", "var 1..9: z; solve minimize z;".into()),
        ("3.dzn", "n = 3;".into()),
        ("4.dzn", "n = 4;".into()),
        ("7.dzn", LOST_DATA.into()),
    ]
}

pub fn publish(api: &Api, id: &str, files: &[(&str, String)], wait: u32) -> Reply {
    let encoded: Map<String, Value> =
        files.iter().map(|(name, text)| (name.to_string(), STANDARD.encode(text).into())).collect();
    api.send(api.request(Method::PUT, &format!("/v1/courses/{id}?wait={wait}")).json(&json!({"files": encoded})))
}

/// Gives the gradebook's cell for `pick/one`, by learner.
pub fn marks(api: &Api) -> BTreeMap<String, String> {
    let gradebook = api.get(&format!("{COURSE}/gradebook.csv")).expect(200, &[]).text;
    let rows = csv::Reader::from_reader(gradebook.as_bytes()).into_records().map(Result::unwrap);
    rows.map(|row| (row[0].to_owned(), row[1].to_owned())).collect()
}
