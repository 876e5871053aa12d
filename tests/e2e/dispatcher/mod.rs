//! The dispatcher as staff and operators meet it.

mod backlog;
mod bulky;
mod contents;
mod faults;
mod marks;
mod records;
mod regrades;
mod reuse;
mod sharing;
mod stalls;
mod storage;

use std::path::Path;

use nix::sys::signal::Signal;
use reqwest::Method;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::database::chosen_database;
use crate::support::{Api, Fleet, Reply, Service, tiny_course};

const TINY: &str = "/v1/courses/tiny";

/// A course that is due in 2020, in which `x = N;` earns what `points` makes of N, out of 10.
fn course(points: &str) -> TempDir {
    let checker = format!("int: x; output [if x < 0 then \"INCORRECT\" else \"CORRECT MARK=\\({points})\" endif];");
    tiny_course("checker = \"c.mzn\"\ndeadline = 2020-01-02T00:00:00Z", "marks = [10]", &[("c.mzn", &checker)])
}

/// Also gives the URL of its ledger.
pub fn serve_with_ledger(course: &Path, settings: &[(&str, &str)]) -> (Service, String) {
    let database = chosen_database().unwrap_or_default();
    let server = Service::serve(course, &[settings, &[("GRADEFLEET_DATABASE_URL", &database)]].concat());
    let file = server.folder.path().join("data/ledger.sqlite");
    (server, if database.is_empty() { format!("sqlite:{}", file.display()) } else { database })
}

/// A dispatcher that has the course, and the URL of its ledger.
pub fn dispatcher_without_worker(fleet: &Fleet, course: &Path) -> (Service, String) {
    let (dispatcher, mut worker) = (fleet.dispatcher(), fleet.worker());
    dispatcher.api.publish(course).expect(0, &[]);
    worker.end(Signal::SIGTERM);
    let file = format!("sqlite:{}", dispatcher.folder.path().join("data/ledger.sqlite").display());
    (dispatcher, fleet.env.get("GRADEFLEET_DATABASE_URL").cloned().unwrap_or(file))
}

fn extend(api: &Api, learner: &str, comment: &str) -> Reply {
    let body = json!({"deadline": "2099-01-01T00:00:00Z", "comment": comment});
    api.send(api.request(Method::PUT, &format!("{TINY}/extensions/a/{learner}")).json(&body))
}

/// Every entry of a listing, read two at a time. `route` ends in `?` or `&`.
fn all_pages(api: &Api, route: &str, field: &str) -> Vec<Value> {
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
