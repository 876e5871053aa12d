//! The ways in which a withheld result could get out, beside those that the term test tries.

use reqwest::Method;
use serde_json::json;

use crate::server::Server;
use crate::support::Visitor;
use crate::support::receiver::Receiver;
use crate::support::tiny::{TINY, call, course, edit, hand_in_at, hours, learner};
use crate::worker::HOLD;

const EXAM: &str = "results = \"by_hand\"";

#[test]
fn work_is_withheld_as_soon_as_it_is_screened_however_long_its_runs_take() {
    let server = Server::serve(course(EXAM).path(), &[]);
    let ada = learner(&server.api, "ada");
    for _ in 0..10 {
        let reply = ada.submit("tiny", "ada", "a/m", format!("var 1..1: x; {HOLD}"), 120);
        let id = reply.expect(200, &["\"status\":\"withheld\""]).string("id");
        server.api.get(&format!("{TINY}/submissions/{id}")).expect(200, &["\"status\":\"queued\""]);
    }
    ada.submit("tiny", "ada", "a/m", "typo", 120).expect(200, &["withheld", "it has a typo"]);
    assert_eq!(ada.get(&format!("{TINY}/submissions?status=queued")).json["submissions"], json!([]));
}

#[test]
fn a_backend_gets_the_learners_view_unless_it_asks_and_a_webhook_is_called_again_at_the_release() {
    let server = Server::serve(course(EXAM).path(), &[]);
    let api = &server.api;
    let receiver = Receiver::by_path();
    receiver.register(api, "/204").expect(201, &[]);
    let backend = api.with_token(&call(api, Method::POST, "/tokens", json!({"role": "backend"})).string("token"));
    let id = backend.submit("tiny", "ada", "a/s", "x = 1;", 120).expect(200, &["\"grade\":null"]).string("id");
    let asking = format!("{TINY}/submissions/{id}?wait=120&withheld=show");
    backend.get(&asking).expect(200, &["correct", "\"withheld\":true"]);
    learner(api, "ada").get(&asking).expect(200, &["\"grade\":null"]);
    assert!(!backend.get(&format!("{TINY}/gradebook.csv")).text.contains("\"ada\",1"));
    backend.get(&format!("{TINY}/gradebook.csv?withheld=show")).expect(200, &["\"ada\",1"]);

    let next_call = || server.eventually("a call", || receiver.take("/204").pop());
    assert_eq!(next_call()["status"], "withheld");
    call(api, Method::POST, "/results/a", json!({})).expect(200, &[]);
    assert_eq!(next_call()["grade"]["score"], 1.0);
}

#[test]
fn metrics_tell_of_a_withheld_assignment_only_with_a_token() {
    let server = Server::serve(course(EXAM).path(), &[("metrics_token", "scraper")]);
    server.api.grade("tiny", "ada", "a/s", "x = 1;");
    let tells = |token: &str| server.api.with_token(token).get("/metrics").text.contains("assignment=\"a\"");
    assert_eq!(["", "wrong", "scraper"].map(tells), [false, false, true]);
    call(&server.api, Method::POST, "/results/a", json!({})).expect(200, &[]);
    assert!(tells(""));
}

#[test]
fn a_release_after_the_closing_date_skips_a_learner_on_extra_time_until_that_ends() {
    let server = Server::serve(course(&format!("{EXAM}\ncloses = {}", hours(-1))).path(), &[]);
    let api = &server.api;
    call(api, Method::PUT, "/extensions/a/bo", json!({"deadline": hours(1)})).expect(200, &[]);
    let paths = ["ada", "bo"]
        .map(|name| (name, format!("{TINY}/submissions/{}", hand_in_at(api, name, "x = 1;", -2).string("id"))));
    let statuses = || paths.each_ref().map(|(name, path)| learner(api, name).get(path).string("status"));
    call(api, Method::POST, "/results/a", json!({})).expect(200, &["once that has ended"]);
    assert_eq!(statuses(), ["graded", "withheld"]);
    server.advance_hours(2);
    assert_eq!(statuses(), ["graded", "graded"]);
}

#[test]
fn a_failure_holds_its_attempt_until_its_learner_may_know_of_it() {
    let server = Server::serve(course(&format!("{EXAM}\nattempts = 1")).path(), &[]);
    let api = &server.api;
    assert_eq!(api.grade("tiny", "ada", "a/s", "x = 99;")["verdict"], "grader_error");
    api.submit("tiny", "ada", "a/s", "x = 1;", 0).expect(403, &["attempts"]);
    call(api, Method::POST, "/results/a", json!({})).expect(200, &[]);
    api.submit("tiny", "ada", "a/s", "x = 1;", 120).expect(200, &[]);
}

#[test]
fn the_class_sees_no_leaderboard_while_one_learner_is_on_extra_time() {
    let folder =
        course(&format!("results = \"after_close\"\ncloses = {}\nsense = \"maximize\"\nobjective = \"x\"", hours(-1)));
    edit(&folder, |text| text.replace("id = \"s\"", "id = \"s\"\nleaderboard = true"));
    let server = Server::serve(folder.path(), &[]);
    let api = &server.api;
    let ada = Visitor::new(api, &api.token_for("tiny", "ada"));
    let has_board = || ada.get("/courses/tiny/parts/a/s").expect(200, &[]).text.contains("Leaderboard");
    assert!(has_board());
    call(api, Method::PUT, "/extensions/a/bo", json!({"deadline": hours(1)})).expect(200, &[]);
    assert!(!has_board());
    server.advance_hours(2);
    assert!(has_board());
}
