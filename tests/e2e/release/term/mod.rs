//! A second course, run for credit. It holds what the first release could not store.

mod platform;
pub mod record;
mod stored;

use std::collections::BTreeMap;
use std::process::Command;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::exchange::Exchange;
use crate::support::run;

pub const TERM: &str = "/v1/courses/term";
/// The size of the one submission that is too large to travel in its job.
pub const LARGE_BYTES: usize = (64 << 10) + 1;

const BEST_MODEL: &str = "int: n; var n..9: z; solve minimize z;";

/// No date is in the future, so nothing opens, closes or is released as time goes by. Each instance of a model has data.
const MANIFEST: &str = r#"format = 1
id = "term"

[[assignment]]
id = "warmup"
checker = "one.mzn"
part = [{ WARMUP, kind = "solution", instances = [{}] }]

[[assignment]]
id = "tour"
checker = "tour.mzn"
sense = "minimize"
objective = "z"
part = [
  { id = "model", kind = "model", instances = [{ data = "2.dzn" }, { data = "5.dzn" }] },
  { id = "counted", kind = "model", node_limit = 1000, instances = [{ data = "2.dzn" }] },
]

[[assignment]]
id = "quiz"
checker = "one.mzn"
results = "by_hand"
part = [{ id = "answer", kind = "solution", instances = [{}] }]

[[assignment]]
id = "exam"
checker = "one.mzn"
results = "by_hand"
attempts = 3
part = [
  { id = "answer", kind = "solution", instances = [{}] },
  { id = "model", kind = "model", instances = [{ data = "1.dzn" }] },
]
"#;

/// Gives the course's files. `warmup` has the keys that name the part of that assignment.
fn files(warmup: &str) -> Vec<(&'static str, String)> {
    vec![
        ("course.toml", MANIFEST.replace("WARMUP", warmup)),
        ("one.mzn", "int: x; constraint x = 1;".into()),
        ("tour.mzn", "int: n; int: z; constraint z >= n;".into()),
        ("1.dzn", "n = 1;".into()),
        ("2.dzn", "n = 2; objvalue = [2, 4]; marks = [4, 1];".into()),
        ("5.dzn", "n = 5; objvalue = [5, 7]; marks = [4, 1];".into()),
    ]
}

/// The answer comes last, so content that is cut short cannot pass.
fn large_answer() -> String {
    let answer = "\nx = 1;";
    "%".repeat(LARGE_BYTES - answer.len()) + answer
}

fn minizinc_version() -> String {
    run(Command::new("minizinc").arg("--version")).expect(0, &[]).stdout.lines().next().unwrap().to_owned()
}

/// What the clients and the platform of this course knew.
#[derive(Default, Serialize, Deserialize)]
pub struct TermRecording {
    /// The tokens' secrets, by their holders.
    tokens: BTreeMap<String, String>,
    /// The ids of submissions, by what each is a case of.
    ids: BTreeMap<String, String>,
    /// The MiniZinc that made the kept runs.
    minizinc_version: String,
    platform_url: String,
    /// The scopes that the release registered for.
    platform_scope: Value,
    /// The release's key set, as the platform had cached it.
    tool_keys: Value,
    /// The learners' ids, by the platform's names for them.
    platform_learners: BTreeMap<String, String>,
    /// The marks once the waiting work was graded.
    final_marks: Vec<Exchange>,
}
