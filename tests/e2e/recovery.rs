//! Each way in which a grade could be lost, one at a time. `faults` mixes them.

mod crashes;
mod ledger;
mod messages;
mod outages;
mod postgres;

use std::path::Path;
use std::time::Duration;

use nix::sys::signal::Signal;
use serde_json::Value;
use tempfile::TempDir;

use crate::support::{Fleet, Service, assert_grade, assert_says, eventually, folder};

const SUBMISSIONS: &str = "/v1/courses/tiny/submissions";
const RETRIES: &str = "gradefleet_job_retries_total";
const SILENCE: Duration = Duration::from_secs(3);

const COURSE: &str = r#"
format = 1
id = "tiny"
[[assignment]]
id = "a"
checker = "c.mzn"
part = [
  { id = "solution", kind = "solution", instances = [{}] },
  { id = "twice", kind = "model", instances = [{}, {}] },
  { id = "brief", kind = "model", time_limit = "2s", instances = [{}] },
  { id = "endless", kind = "model", time_limit = "600s", instances = [{}] },
]
"#;
const RIGHT: &str = "x = 1;";
const QUICK_MODEL: &str = "var 1..1: x;";
/// Finds a right solution at once, and looks for a better one until its time is up.
const SLOW_MODEL: &str = "var 1..1: x; array[1..16] of var 1..16: hole;
    constraint forall(a, b in 1..16 where a < b)(hole[a] != hole[b]); solve minimize max(hole);";

fn course() -> TempDir {
    folder(&[("course.toml", COURSE), ("c.mzn", "int: x; constraint x = 1;")])
}

/// With one try, a try that is wrongly used up shows as a failed submission.
fn impatient_fleet() -> Option<Fleet> {
    let mut fleet = Fleet::new()?;
    fleet.set("GRADEFLEET_DISPATCHER_TRIES", "1");
    fleet.set("GRADEFLEET_DISPATCHER_SILENCE", &format!("{}s", SILENCE.as_secs()));
    fleet.set("GRADEFLEET_WORKER_HEARTBEAT", "200ms");
    Some(fleet)
}

/// A dispatcher that has the course, and a worker.
fn open(fleet: &Fleet) -> (Service, Service) {
    let (dispatcher, worker) = (fleet.dispatcher(), fleet.worker());
    dispatcher.api.publish(course().path()).expect(0, &[]);
    (dispatcher, worker)
}

fn open_without_worker(fleet: &Fleet) -> Service {
    let (dispatcher, mut worker) = open(fleet);
    assert_eq!(worker.end(Signal::SIGTERM), Some(0));
    dispatcher
}

#[track_caller]
fn submit(dispatcher: &Service, part: &str, content: &str) -> String {
    dispatcher.api.submit("tiny", "ada", &format!("a/{part}"), content, 0).expect(202, &[]).string("id")
}

#[track_caller]
fn only_run(dispatcher: &Service, id: &str) -> Value {
    dispatcher.api.only_run("tiny", id)
}

#[track_caller]
fn assert_correct(dispatcher: &Service, id: &str) {
    let run = only_run(dispatcher, id);
    assert_eq!(run["grade"]["verdict"], "correct", "{run:#}");
}

/// Reports are stored in order, so once a new solution has its grade, every earlier report is in the ledger.
fn let_reports_arrive(dispatcher: &Service) {
    assert_grade(&dispatcher.api.grade("tiny", "bob", "a/solution", RIGHT), "correct", &[]);
}

/// Whether one of this worker's processes was given a file that holds `text`.
fn runs_model(worker: &Service, text: &str) -> bool {
    let work = worker.folder.path().join("work");
    let was_given_it = |process: &Path| {
        let cwd = process.join("cwd").read_link().ok().filter(|cwd| cwd.starts_with(&work))?;
        let arguments = std::fs::read_to_string(process.join("cmdline")).ok()?;
        let models = arguments.split('\0').filter(|argument| argument.ends_with(".mzn"));
        models.filter_map(|file| std::fs::read_to_string(cwd.join(file)).ok()).find(|model| model.contains(text))
    };
    std::fs::read_dir("/proc").unwrap().flatten().any(|process| was_given_it(&process.path()).is_some())
}

fn wait_for_slow_model(worker: &Service) {
    eventually("the model to run", || runs_model(worker, "hole").then_some(()));
}

/// Until the route answers 503 with these words.
fn wait_for_problem(service: &Service, path: &str, words: &str) {
    eventually(words, || Some(service.api.get(path)).filter(|reply| reply.status == 503 && reply.text.contains(words)));
}

#[track_caller]
fn assert_failed(dispatcher: &Service, id: &str, staff_detail: &[&str]) {
    let run = only_run(dispatcher, id);
    assert_eq!((&run["grade"]["verdict"], &run["grade"]["score"]), (&"grader_error".into(), &Value::Null), "{run:#}");
    assert_says(run["staff_detail"].as_str().unwrap(), staff_detail);
    assert_eq!(dispatcher.api.get(&format!("{SUBMISSIONS}/{id}")).json["status"], "failed");
}
