//! The dispatcher as staff and operators meet it.

mod backlog;
mod bulky;
mod contents;
mod faults;
mod regrades;
mod reuse;
mod sharing;
mod stalls;
mod storage;

use std::path::Path;

use nix::sys::signal::Signal;

use crate::support::database::fleets_database;
use crate::support::tiny::{TINY, extend, points_course as course};
use crate::support::{Fleet, Service};

/// With its ledger on PostgreSQL, whose URL it also gives.
pub fn serve_with_ledger(course: &Path, settings: &[(&str, &str)]) -> (Service, String) {
    let database = fleets_database().unwrap_or_default();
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
