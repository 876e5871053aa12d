//! The release's own binary runs beside today's, as it does during an upgrade.

use std::collections::BTreeMap;
use std::time::Duration;

use nix::sys::signal::Signal;
use reqwest::Method;
use serde_json::json;

use super::course::{self, COURSE, MODEL};
use super::released_program;
use super::stored::wait_until_all_is_graded;
use crate::support::database::fresh_database;
use crate::support::{Api, Fleet, PROGRAM, eventually};

fn assert_grades_all_sizes(dispatcher_program: &str, worker_program: &str) {
    let Some(fleet) = Fleet::new() else { return };
    let mut dispatcher = fleet.start_program(dispatcher_program, "dispatcher", &[]);
    dispatcher.wait_for("/readyz");
    let _worker = fleet.start_program(worker_program, "worker", &[]);
    course::publish(&dispatcher.api, "numbers", &course::files("numbers", "{1}"), 120).expect(200, &[]);
    for bytes in [0, 1_000_000, 7_000_000] {
        // The answer comes last, so content that is cut short cannot pass.
        let comments = format!("%{}\n", "-".repeat(98)).repeat(bytes / 100);
        for (part, answer, verdict) in
            [("pick/one", "x = 1;", "correct"), ("pick/one", "x = 2;", "incorrect"), ("copy/model", MODEL, "correct")]
        {
            let grade = dispatcher.api.grade("numbers", "ada", part, format!("{comments}{answer}"));
            assert_eq!(grade["verdict"], verdict, "{part} with {bytes} bytes of comments: {grade}");
        }
    }
}

#[test]
#[ignore = "needs the release's binary; `make test-upgrade` runs it"]
fn a_worker_of_the_release_grades_for_a_new_dispatcher() {
    assert_grades_all_sizes(PROGRAM, &released_program());
}

#[test]
#[ignore = "needs the release's binary; `make test-upgrade` runs it"]
fn a_new_worker_grades_for_a_dispatcher_of_the_release() {
    assert_grades_all_sizes(&released_program(), PROGRAM);
}

#[test]
#[ignore = "needs the release's binary; `make test-upgrade` runs it"]
fn a_dispatcher_of_the_release_takes_no_results_away_from_a_new_one() {
    let Some(mut fleet) = Fleet::new() else { return };
    let Some(database) = fresh_database() else { return };
    fleet.set("GRADEFLEET_DATABASE_URL", &database);
    let mut old = fleet.start_program(&released_program(), "dispatcher", &[]);
    old.wait_for("/readyz");
    let _worker = fleet.start_program(&released_program(), "worker", &[]);
    course::publish(&old.api, "numbers", &course::files("numbers", "{1}"), 120).expect(200, &[]);
    let new = fleet.dispatcher();
    eventually("the subscription", || new.log().contains("taking results").then_some(()));
    for _ in 0..4 {
        assert_eq!(new.api.grade("numbers", "ada", "copy/model", MODEL)["verdict"], "correct");
    }
    assert_eq!(new.api.metric("gradefleet_job_retries_total", ""), 0.0);
}

/// A backend that keeps using the old dispatcher. Each submission is a right answer from a new learner.
struct Backend {
    api: Api,
    /// The ids of the submissions that were accepted, by their learners.
    accepted: BTreeMap<String, String>,
    refused: usize,
}

impl Backend {
    /// Gives the learner, unless the answer was 503.
    fn submit(&mut self, submitted_at: &str, wait: u32) -> Option<String> {
        let learner = format!("learner-{}", self.accepted.len() + self.refused);
        let body = json!({"learner": learner, "part": "pick/one", "content": "x = 1;", "submitted_at": submitted_at});
        let reply = self.api.post(&format!("{COURSE}/submissions?wait={wait}"), body);
        if reply.status == 503 {
            self.refused += 1;
            return None;
        }
        assert!([200, 202].contains(&reply.status), "{reply:?}");
        self.accepted.insert(learner.clone(), reply.string("id"));
        Some(learner)
    }
}

#[test]
#[ignore = "needs the release's binary; `make test-upgrade` runs it"]
fn a_dispatcher_of_the_release_stores_nothing_that_a_new_one_overlooks() {
    const ON_TIME: &str = "2024-02-20T09:00:00Z";
    const LATE: &str = "2024-03-03T09:00:00Z";
    let Some(mut fleet) = Fleet::new() else { return };
    let Some(database) = fresh_database() else { return };
    fleet.set("GRADEFLEET_DATABASE_URL", &database);
    let mut old = fleet.start_program(&released_program(), "dispatcher", &[]);
    old.wait_for("/readyz");
    let _worker = fleet.start_program(&released_program(), "worker", &[]);
    course::publish(&old.api, "numbers", &course::files("numbers", "{1}"), 120).expect(200, &[]);
    let mut backend = Backend { api: old.api.clone(), accepted: BTreeMap::new(), refused: 0 };
    backend.submit(ON_TIME, 120).unwrap();
    let extended = backend.submit(LATE, 120).unwrap();

    let mut new = std::thread::scope(|scope| {
        let starting = scope.spawn(|| fleet.dispatcher());
        while !starting.is_finished() {
            backend.submit(ON_TIME, 0);
            std::thread::sleep(Duration::from_millis(10));
        }
        starting.join().unwrap()
    });
    for _ in 0..20 {
        backend.submit(ON_TIME, 0);
    }

    // With the new one away, it is the old one that stores the grades in the migrated ledger, if it can.
    new.end(Signal::SIGTERM);
    for _ in 0..3 {
        backend.submit(ON_TIME, 10);
    }
    let grant = old.api.request(Method::PUT, &format!("{COURSE}/extensions/pick/{extended}"));
    let extension = old.api.send(grant.json(&json!({"deadline": "2024-03-08T12:00:00Z"})));
    assert!([200, 503].contains(&extension.status), "{extension:?}");
    let token = old.api.post(&format!("{COURSE}/tokens"), json!({"role": "learner", "learner": extended}));
    assert!([201, 503].contains(&token.status), "{token:?}");
    let revoked = old.api.send(old.api.request(Method::DELETE, &format!("{COURSE}/tokens/any")));
    assert_eq!(revoked.status, 503);
    println!("The old dispatcher accepted {} submissions and refused {}.", backend.accepted.len(), backend.refused);
    old.end(Signal::SIGTERM);

    new.start();
    new.wait_for("/readyz");
    wait_until_all_is_graded(&new.api);
    for (learner, id) in &backend.accepted {
        let listing = new.api.get(&format!("{COURSE}/submissions?learner={learner}&verdict=correct"));
        assert_eq!(listing.json["submissions"][0]["id"], *id, "{}", listing.text);
        assert_eq!(new.api.only_run("numbers", id)["grade"]["score"], 1.0);
    }
    if token.status == 201 {
        let own = new.api.with_token(&token.string("token")).get(&format!("{COURSE}/submissions"));
        own.expect(200, &[&backend.accepted[&extended]]);
    }
    let expected_mark = |learner: &String| if *learner == extended && extension.status == 503 { "" } else { "1" };
    eventually("each accepted submission to count in the gradebook", || {
        let marks = course::marks(&new.api);
        let has_its_mark = |learner| marks.get(learner).is_some_and(|mark| mark == expected_mark(learner));
        backend.accepted.keys().all(has_its_mark).then_some(())
    });
}
