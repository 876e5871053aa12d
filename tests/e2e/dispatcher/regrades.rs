//! A regrade that is cut off, overtaken, or started while work is queued.

use serde_json::{Value, json};

use super::{TINY, course};
use crate::support::database::{fresh_database, run_sql};
use crate::support::{Api, Fleet, Service, eventually};

fn start(api: &Api) -> String {
    format!("{TINY}/regrades/{}", api.post(&format!("{TINY}/regrades"), json!({})).expect(202, &[]).string("id"))
}

fn wait_until(api: &Api, regrade: &str, status: &str) -> Value {
    eventually(status, || Some(api.get(regrade).json).filter(|found| found["status"] == status))
}

fn score(api: &Api, id: &str) -> Value {
    api.get(&format!("{TINY}/submissions/{id}?wait=120")).json["grade"]["score"].take()
}

#[test]
fn a_regrade_that_was_overtaken_reports_no_change() {
    let server = Service::serve(course("x").path(), &[]);
    let api = &server.api;
    let id = api.submit("tiny", "ada", "a/s", "x = 1;", 120).string("id");
    let [earlier, later] = ["x + 1", "x + 2"].map(|points| {
        api.publish(course(points).path()).expect(0, &[]);
        let regrade = start(api);
        assert_eq!(wait_until(api, &regrade, "ready")["changed"], 1);
        regrade
    });
    api.post(&format!("{later}/apply"), json!({})).expect(200, &["\"changed\":1"]);
    api.post(&format!("{earlier}/apply"), json!({})).expect(200, &["\"changed\":0"]);
    assert_eq!(api.get(&format!("{earlier}/changes")).json["changes"], json!([]));
    assert_eq!(score(api, &id), 0.3);
}

#[test]
fn a_regrade_takes_work_that_is_still_queued_for_the_old_checker() {
    let Some(fleet) = Fleet::new() else { return };
    let dispatcher = fleet.dispatcher();
    let api = &dispatcher.api;
    let mut worker = fleet.worker();
    let [mended, flawed] = ["x + 1", "x"].map(course);
    api.publish(mended.path()).expect(0, &[]);
    api.publish(flawed.path()).expect(0, &[]);
    worker.end(nix::sys::signal::Signal::SIGTERM);
    let queued = api.submit("tiny", "ada", "a/s", "x = 1;", 0).expect(202, &[]).string("id");
    // A revision that was accepted before needs no worker to become current.
    api.publish(mended.path()).expect(0, &[]);
    api.submit("tiny", "bob", "a/s", "x = 1;", 0).expect(202, &[]);
    let regrade = start(api);

    let _worker = fleet.worker();
    assert_eq!(wait_until(api, &regrade, "ready")["total"], 1, "bob's is graded by the mended checker anyway");
    assert_eq!(score(api, &queued), 0.1);
    api.post(&format!("{regrade}/apply"), json!({})).expect(200, &[]);
    assert_eq!(score(api, &queued), 0.2);
}

#[test]
fn a_regrade_that_is_cut_off_while_it_is_applied_cannot_be_discarded_and_is_finished() {
    let Some(database) = fresh_database() else { return };
    let server = Service::serve(course("x").path(), &[("GRADEFLEET_DATABASE_URL", &database)]);
    let api = &server.api;
    let id = api.submit("tiny", "ada", "a/s", "x = 1;", 120).string("id");
    api.publish(course("x + 1").path()).expect(0, &[]);
    let regrade = start(api);
    wait_until(api, &regrade, "ready");

    run_sql(&database, "ALTER TABLE submissions ADD CONSTRAINT stuck CHECK (run = 1)");
    api.post(&format!("{regrade}/apply"), json!({})).expect(500, &["the ledger refused"]);
    api.post(&format!("{regrade}/discard"), json!({})).expect(409, &[]);
    run_sql(&database, "ALTER TABLE submissions DROP CONSTRAINT stuck");
    wait_until(api, &regrade, "applied");
    assert_eq!(score(api, &id), 0.2);
}

#[test]
fn a_large_regrade_is_selected_in_many_transactions() {
    let Some(database) = fresh_database() else { return };
    let server = Service::serve(course("x").path(), &[("GRADEFLEET_DATABASE_URL", &database)]);
    let api = &server.api;
    api.grade("tiny", "ada", "a/s", "x = 1;");
    // Each item notes the transaction that wrote it.
    run_sql(
        &database,
        "INSERT INTO submissions (id, course, learner, part_id, submitted_at, content, status, run)
             SELECT '00' || n, course, learner, part_id, 0, content, status, 1 FROM submissions, generate_series(1, 9000) n;
         INSERT INTO runs (submission, run, revision, graded_at, verdict, checker_errored, grade)
             SELECT '00' || n, 1, revision, 0, verdict, 0, grade FROM runs, generate_series(1, 9000) n;
         ALTER TABLE regrade_items ADD COLUMN written_by BIGINT DEFAULT txid_current()",
    );
    let regrade = start(api);
    assert_eq!(api.get(&regrade).json["total"], 9001);
    run_sql(
        &database,
        "DO $$ BEGIN ASSERT (SELECT MAX(written) FROM (SELECT COUNT(*) AS written FROM regrade_items GROUP BY written_by) t) <= 2000; END $$",
    );
    api.post(&format!("{regrade}/discard"), json!({})).expect(200, &["discarded"]);
    run_sql(&database, "DO $$ BEGIN ASSERT NOT EXISTS (SELECT 1 FROM regrade_items WHERE waiting = 1); END $$");
}
