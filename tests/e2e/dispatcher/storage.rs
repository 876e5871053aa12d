//! A learner's quota of stored bytes.

use reqwest::Method;
use serde_json::json;

use super::{TINY, course, serve_with_ledger};
use crate::release::broker::Broker;
use crate::support::database::on_both_ledgers;
use crate::support::database::{run_sql, select_number};
use crate::support::{Api, Fleet, assert_says, eventually};

pub const QUOTA: &str = "GRADEFLEET_DISPATCHER_LEARNER_STORAGE";
const REFUSAL: &[&str] = &["may store 1 MiB", "dispatcher.learner_storage", "staff"];

/// A solution of exactly that size, which no other `number` shares.
pub fn file(number: usize, kibibytes: usize) -> String {
    let head = format!("x = 1; % {number} ");
    head.clone() + &"-".repeat((kibibytes << 10) - head.len())
}

/// A submission that is stored may have its grade already, and then gets 200. Here it counts as 202 either way.
pub fn status_of(api: &Api, learner: &str, content: &str) -> u16 {
    api.submit("tiny", learner, "a/s", content, 0).status.max(202)
}

/// From now on the table `written` gets a row for each content that is written, even if that is then deleted.
fn watch_writes(ledger: &str) {
    let trigger = match ledger.starts_with("postgres") {
        true => {
            "CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
                 INSERT INTO written VALUES (1); RETURN NULL; END $$;
             CREATE TRIGGER note AFTER INSERT ON contents FOR EACH ROW EXECUTE FUNCTION note()"
        }
        false => "CREATE TRIGGER note AFTER INSERT ON contents BEGIN INSERT INTO written VALUES (1); END",
    };
    run_sql(ledger, &format!("CREATE TABLE written (one BIGINT); {trigger}"));
}

#[test]
fn the_quota_is_exact_spares_others_and_repeats_and_is_freed_by_deleting() {
    on_both_ledgers(|| {
        let (server, _) = serve_with_ledger(course("x").path(), &[(QUOTA, "1MiB")]);
        let api = &server.api;
        let keyed = json!({"learner": "ada", "part": "a/s", "content": file(0, 1000)});
        let first = api.try_submit("tiny", "key", &keyed).unwrap();
        let refused = api.submit("tiny", "ada", "a/s", file(1, 25), 0).expect(413, REFUSAL);
        assert!(!refused.headers.contains_key("retry-after"));
        // Each of these counts as 4 KiB, and the sixth fills the quota to the byte.
        let small = |learner| status_of(api, learner, "");
        assert_eq!([(); 7].map(|()| small("ada")), [202, 202, 202, 202, 202, 202, 413]);
        assert_eq!(small("bob"), 202);
        assert_eq!(api.try_submit("tiny", "key", &keyed), Some(first));

        let token = api.token_for("tiny", "ada");
        let from_ide =
            json!({"assignmentKey": "a", "secret": token, "submitterEmail": "", "parts": {"s": {"output": "x = 1;"}}});
        api.post(&format!("{TINY}/mooc"), from_ide).expect(413, REFUSAL);
        assert_eq!(api.count_submissions("tiny", "ada"), 7);
        assert_eq!(api.metric("gradefleet_refusals_total", "learner_storage"), 3.0);

        api.send(api.request(Method::DELETE, &format!("{TINY}/learners/ada"))).expect(200, &[]);
        assert_eq!(status_of(api, "ada", &file(2, 1024)), 202);
    });
}

#[test]
fn retention_frees_the_quota_of_a_learner_who_stays() {
    on_both_ledgers(|| {
        let settings = [(QUOTA, "1MiB"), ("GRADEFLEET_DISPATCHER_RETENTION", "1s")];
        let (server, _) = serve_with_ledger(course("x").path(), &settings);
        let ada = server.api.with_token(&server.api.token_for("tiny", "ada"));
        assert_eq!(status_of(&ada, "ada", &file(0, 1024)), 202);
        let archive =
            |method| server.api.send(server.api.request(method, &format!("{TINY}/archived"))).expect(204, &[]);
        archive(Method::PUT);
        eventually("the deletion", || (ada.count_submissions("tiny", "ada") == 0).then_some(()));
        archive(Method::DELETE);
        ada.submit("tiny", "ada", "a/s", file(1, 1025), 0).expect(413, REFUSAL);
        assert_eq!(status_of(&ada, "ada", &file(1, 1024)), 202);
    });
}

#[test]
fn the_bytes_of_a_refused_submission_are_never_written() {
    let (server, ledger) = serve_with_ledger(course("x").path(), &[("GRADEFLEET_DISPATCHER_LEARNER_PER_MINUTE", "1")]);
    watch_writes(&ledger);
    let statuses = [100, 101, 1].map(|size| status_of(&server.api, "ada", &file(0, size)));
    assert_eq!(statuses, [202, 429, 429]);
    assert_eq!(select_number(&ledger, "SELECT COUNT(*) FROM written"), 1);
}

#[test]
fn a_message_past_the_quota_gets_one_refusal_and_is_not_retried() {
    let Some(mut fleet) = Fleet::new() else { return };
    fleet.set(QUOTA, "1MiB");
    let (dispatcher, _) = super::dispatcher_without_worker(&fleet, course("x").path());
    let token = dispatcher.api.post(&format!("{TINY}/tokens"), json!({"role": "backend"})).string("token");
    let (broker, replies) = (Broker::of(&fleet), gradefleet_testkit::unique("backend."));
    broker.declare(&replies, Default::default());
    let message = json!({"version": 1, "token": token, "course": "tiny", "learner": "ada", "part": "a/s",
        "content": file(0, 1025)});
    broker.submit(&message, &replies, "large");
    assert_says(&eventually("the reply", || broker.take(&replies)).1, REFUSAL);
    assert_eq!(dispatcher.api.metric("gradefleet_refusals_total", "learner_storage"), 1.0);
}
