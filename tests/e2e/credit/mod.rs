//! Those rules of a course for credit that rest on MiniZinc, or on several processes.

mod hidden_data;

use reqwest::Method;
use serde_json::json;

use crate::support::database::fresh_database;
use crate::support::tiny::{call, course, edit, send};
use crate::support::{Fleet, Service, assert_grade};

#[test]
fn unreadable_work_uses_no_attempt_and_the_hourly_limit_says_when_to_come_back() {
    let course = course("attempts = 1");
    let server = Service::serve(course.path(), &[]);
    let api = &server.api;
    assert_grade(&api.grade("tiny", "ada", "a/m", "var 1..2: x; constraint y = 1;"), "model_error", &[]);
    assert_grade(&api.grade("tiny", "ada", "a/m", "array[1..2] of var 1..2: x;"), "model_error", &[]);
    api.grade("tiny", "ada", "a/m", "var 2..2: x;");
    api.submit("tiny", "ada", "a/m", "var 1..1: x;", 0).expect(403, &["\"rule\":\"attempts\""]);

    edit(&course, |text| text.replace("attempts", "attempts_per_hour"));
    api.publish(course.path()).expect(0, &[]);
    let refused = api.submit("tiny", "ada", "a/m", "var 1..1: x;", 0).expect(429, &["attempts_per_hour"]);
    assert!((3000..=3600).contains(&refused.headers["retry-after"].to_str().unwrap().parse().unwrap()));
}

#[test]
fn a_limit_holds_when_requests_race_on_two_dispatchers() {
    let (Some(mut fleet), Some(database)) = (Fleet::new(), fresh_database()) else { return };
    fleet.set("GRADEFLEET_DATABASE_URL", &database);
    let (dispatchers, _worker) = ([fleet.dispatcher(), fleet.dispatcher()], fleet.worker());
    dispatchers[0].api.publish(course("attempts = 3").path()).expect(0, &[]);
    for name in ["ada", "bo", "cy"] {
        let send =
            |number: usize| dispatchers[number % 2].api.submit("tiny", name, "a/s", format!("x = {number};"), 0).status;
        let mut statuses = std::thread::scope(|scope| {
            let threads = Vec::from_iter((0..12).map(|number| scope.spawn(move || send(number))));
            Vec::from_iter(threads.into_iter().map(|thread| thread.join().unwrap()))
        });
        statuses.retain(|status| *status != 403);
        assert_eq!((statuses.len(), dispatchers[1].api.count_submissions("tiny", name)), (3, 3), "{statuses:?}");
    }
}

#[test]
fn with_only_a_verdict_a_typo_is_still_named() {
    let course = course("");
    edit(&course, |text| text.replace("id = \"m\"", "id = \"m\"\nfeedback = \"verdict\""));
    let server = Service::serve(course.path(), &[]);
    assert_grade(
        &server.api.grade("tiny", "ada", "a/m", "var 1..2: x; constraint typo = 1;"),
        "model_error",
        &["typo"],
    );
}

#[test]
fn a_verified_revision_waits_until_it_is_made_current() {
    let server = Service::serve(course("").path(), &[]);
    let api = &server.api;
    send(api, Method::PUT, "/files/d.mzn", "").expect(404, &["c.mzn"]);
    let held = send(api, Method::PUT, "/files/c.mzn?verify=true&wait=120", "int: x; constraint x = 2;");
    assert_eq!(held.json["status"], "held", "{held:?}");
    assert!(!held.json["warnings"].as_array().unwrap().is_empty());
    assert_grade(&api.grade("tiny", "ada", "a/s", "x = 1;"), "correct", &[]);
    call(api, Method::POST, &format!("/revisions/{}/current", held.string("revision")), json!({}))
        .expect(200, &["current"]);
    assert_grade(&api.grade("tiny", "ada", "a/s", "x = 1;"), "incorrect", &[]);
}
