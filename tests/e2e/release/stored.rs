//! Today's binary opens the ledger and the blobs that a release left.

use std::process::Command;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use nix::sys::signal::Signal;
use serde_json::{Value, json};

use super::course::{self, COURSE, MODEL};
use super::exchange::{Request, assert_same_replies};
use super::fixture::{Fixture, sqlite_url};
use super::term::LARGE_BYTES;
use super::{Release, for_releases};
use crate::support::database::{chosen_database, select_bytes, select_number};
use crate::support::receiver::Call;
use crate::support::{Api, Service, eventually, folder, run};

for_releases!(
    all:
    every_recorded_reply_is_still_given_also_after_a_restart,
    waiting_work_is_graded_and_the_regrades_go_on,
    old_tokens_and_sessions_hand_in_work_and_can_be_ended,
    an_owed_webhook_call_is_made_and_signed_with_the_old_secret,
    the_released_migrations_are_unchanged,
    what_the_release_stored_and_held_is_in_the_totals,
);

pub fn wait_until_all_is_graded(api: &Api) {
    wait_until_graded_in(api, COURSE);
}

/// `course` is the course's path in the API.
pub fn wait_until_graded_in(api: &Api, course: &str) {
    eventually("the waiting work to be graded", || {
        let waiting = api.get(&format!("{course}/submissions?status=queued")).expect(200, &[]);
        (waiting.json["submissions"] == json!([])).then_some(())
    });
}

pub fn wait_for_regrade(api: &Api, course: &str, id: &str) -> Value {
    eventually("the regrade to be ready", || {
        Some(api.get(&format!("{course}/regrades/{id}")).json).filter(|regrade| regrade["status"] == "ready")
    })
}

pub fn apply_staged_regrade(api: &Api, course: &str, id: &str) {
    let path = format!("{course}/regrades/{id}");
    api.post(&format!("{path}/apply"), json!({})).expect(200, &[]);
    eventually("the regrade to be applied", || (api.get(&path).json["status"] == "applied").then_some(()));
}

/// Waits for the grade of one of the fixture's submissions, and gives its score.
#[track_caller]
pub fn score(fixture: &Fixture, api: &Api, case: &str) -> Option<f64> {
    api.get(&format!("{COURSE}/submissions/{}?wait=120", fixture.id(case))).expect(200, &[]).json["grade"]["score"]
        .as_f64()
}

fn every_recorded_reply_is_still_given_also_after_a_restart(release: Release) {
    let fixture = Fixture::new(release);
    // The listing of webhooks is among the replies, so they keep their recorded address, and no call is ever due.
    let webhooks = fixture.recording.replies.iter().find(|exchange| exchange.request.path.ends_with("/webhooks"));
    let recorded_url = webhooks.unwrap().reply["body"]["webhooks"][0]["url"].as_str().unwrap();
    fixture.run_sql(&format!(
        "UPDATE webhooks SET url = '{recorded_url}' WHERE disabled = 0; UPDATE notices SET due_at = due_at + 86400000"
    ));
    let Some(fleet) = fixture.fleet() else { return };
    for _ in 0..2 {
        assert_same_replies(&fleet.dispatcher().api, &fixture.recording.replies);
    }
}

fn waiting_work_is_graded_and_the_regrades_go_on(release: Release) {
    let fixture = Fixture::new(release);
    let server = fixture.serve();
    let api = server.api.with_token(&fixture.recording.tokens["instructor"]);
    for (case, expected) in [
        ("waiting right", 1.0),
        ("waiting wrong", 0.0),
        ("waiting model", 1.0),
        ("waiting held model", 0.0),
        ("waiting with a reply", 1.0),
    ] {
        assert_eq!(score(&fixture, &api, case), Some(expected), "{case}");
        let runs = api.get(&format!("{COURSE}/submissions/{}/runs", fixture.id(case))).expect(200, &[]).json;
        assert_eq!(runs.as_array().unwrap().len(), 1, "{case}: {runs}");
        assert_eq!(runs[0]["grade"]["score"], expected, "{case}");
    }
    let inspected = format!("/v1/courses/second/revisions/{}?wait=120", fixture.id("inspected revision"));
    server.api.get(&inspected).expect(200, &["current"]);

    let was_running = wait_for_regrade(&api, COURSE, fixture.id("running regrade"));
    assert_eq!([&was_running["finished"], &was_running["changed"], &was_running["failed"]], [5, 0, 0]);

    assert_eq!(score(&fixture, &api, "staged"), Some(0.0));
    apply_staged_regrade(&api, COURSE, fixture.id("staged regrade"));
    assert_eq!(score(&fixture, &api, "staged"), Some(1.0));
    assert_same_replies(&api, &fixture.recording.final_gradebooks);

    assert_eq!(score(&fixture, &api, "failed"), None);
    run(api.command().args(["regrade", "numbers", "--failed", "--apply"])).expect(0, &[]);
    assert_eq!(score(&fixture, &api, "failed"), Some(1.0));
}

fn old_tokens_and_sessions_hand_in_work_and_can_be_ended(release: Release) {
    let fixture = Fixture::new(release);
    let server = fixture.serve();
    let holding = |holder: &str| server.api.with_token(&fixture.recording.tokens[holder]);
    assert_eq!(holding("ada").grade("numbers", "ada", "pick/one", "x = 3;")["verdict"], "correct");
    assert_eq!(holding("backend").grade("numbers", "new", "copy/model", MODEL)["verdict"], "correct");
    let same_files = course::files("numbers", "{1, 2, 3}");
    let published = course::publish(&holding("instructor"), "numbers", &same_files, 120).expect(200, &[]);
    assert_eq!(published.string("revision"), fixture.id("current revision"));

    let page = |holder: &str, path: &str| {
        let request = Request::new("GET", &format!("/courses/numbers{path}"));
        request.header("cookie", &fixture.recording.cookies[holder]).send(&server.api)
    };
    page("ada", "").expect(200, &["ada"]);
    Request::new("DELETE", &format!("{COURSE}/learners/ada"))
        .token(&fixture.recording.tokens["backend"])
        .send(&server.api)
        .expect(200, &["\"submissions\":5"]);
    page("ada", "").expect(401, &[]);
    holding("ada").get(&format!("{COURSE}/submissions")).expect(401, &[]);
    // Ada had handed in the same bytes.
    let file = page("instructor", &format!("/submissions/{}/file", fixture.id("late with the same content")));
    assert_eq!(file.expect(200, &[]).text, "x = 1;");
}

fn an_owed_webhook_call_is_made_and_signed_with_the_old_secret(release: Release) {
    let fixture = Fixture::new(release);
    // The release may have been stopped with the call leased, which would hold it for a minute.
    fixture.run_sql("UPDATE notices SET due_at = due_at - 60000");
    let _server = fixture.serve();
    let is_owed = |call: &Call| call.body.contains(fixture.id("owed to a webhook"));
    let call = eventually("the owed call", || fixture.receiver.calls("/204").into_iter().find(is_owed));
    assert_eq!(serde_json::from_str::<Value>(&call.body).unwrap()["grade"]["score"], 1.0);

    let header = |name: &str| call.headers[name].to_str().unwrap();
    let key = STANDARD.decode(fixture.recording.webhook_secret.strip_prefix("whsec_").unwrap()).unwrap();
    let key: String = key.iter().map(|byte| format!("{byte:02x}")).collect();
    let scratch =
        folder(&[("signed", &format!("{}.{}.{}", header("webhook-id"), header("webhook-timestamp"), call.body))]);
    let mut openssl = Command::new("openssl");
    openssl.args(["dgst", "-sha256", "-binary", "-mac", "HMAC", "-macopt", &format!("hexkey:{key}")]);
    let signature = openssl.arg(scratch.path().join("signed")).output().unwrap().stdout;
    assert_eq!(header("webhook-signature"), format!("v1,{}", STANDARD.encode(signature)));
}

/// A ledger keeps the hash of each migration that made it, so this needs no path to the migration's file.
fn the_released_migrations_are_unchanged(release: Release) {
    let data = folder(&[]);
    let url = chosen_database().unwrap_or_else(|| sqlite_url(data.path()));
    let mut server = Service::new("serve", &[("GRADEFLEET_DATABASE_URL", &url)]);
    server.start();
    server.wait_for("/readyz");
    server.end(Signal::SIGTERM);
    let fixture = Fixture::new(release);
    for version in 1..=select_number(&fixture.database_url, "SELECT MAX(version) FROM _sqlx_migrations") {
        let hash = format!("SELECT checksum FROM _sqlx_migrations WHERE version = {version}");
        assert_eq!(select_bytes(&url, &hash), select_bytes(&fixture.database_url, &hash), "migration {version}");
    }
}

/// Only the first release kept a copy of the content for each submission.
#[test]
fn migrating_sqlite_leaves_no_second_copy_of_anyones_work() {
    let fixture = Fixture::on(None);
    let work = "x = 1; % only once".to_owned() + &" ".repeat(200);
    fixture.run_sql(&format!(
        "WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 3000)
         INSERT INTO submissions (id, course, learner, part, submitted_at, status, run)
         SELECT '00' || n, 'numbers', 'bulk', 'pick/one', 0, 'queued', 1 FROM numbers;
         INSERT INTO contents SELECT id, CAST('{work}' AS BLOB) FROM submissions WHERE learner = 'bulk'"
    ));
    fixture.serve().end(Signal::SIGTERM);
    let file = std::fs::read(fixture.data_folder().join("ledger.sqlite")).unwrap();
    assert_eq!(String::from_utf8_lossy(&file).matches("% only once").count(), 1);
}

fn what_the_release_stored_and_held_is_in_the_totals(release: Release) {
    let fixture = Fixture::new(release);
    // One submission is to be above the least that any counts for. The later releases have recorded one.
    if release == Release::FIRST {
        let kind = if fixture.database_url.starts_with("postgres") { "BYTEA" } else { "BLOB" };
        let large = format!("CAST('{}' AS {kind})", "%".repeat(LARGE_BYTES));
        fixture.run_sql(&format!("UPDATE contents SET content = {large} WHERE submission = '{}'", fixture.id("right")));
    }
    let Some(fleet) = fixture.fleet() else { return };
    fleet.dispatcher().end(Signal::SIGTERM);
    let number = |what: &str, table: &str| {
        select_number(&fixture.database_url, &format!("SELECT CAST({what} AS BIGINT) FROM {table}"))
    };
    let submissions = number("COUNT(*)", "submissions");
    let kept_bytes = number("COALESCE(SUM(LENGTH(content)), 0)", "kept_runs");
    assert_eq!(number("SUM(stored_bytes)", "members"), (submissions - 1) * 4096 + LARGE_BYTES as i64 + kept_bytes);
    let held = number("COUNT(*)", "jobs WHERE state = 'held'");
    assert!(held > 0);
    assert_eq!(number("SUM(jobs)", "held_jobs"), held);
}
