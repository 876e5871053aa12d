//! What was handed in is stored once, and a large file stays out of the broker.

use reqwest::Method;

use super::{TINY, course, serve_with_ledger};
use crate::release::broker::Broker;
use crate::support::database::on_both_ledgers;
use crate::support::database::select_number;
use crate::support::{Fleet, Service, eventually};

/// The answer comes last, so content that is cut short cannot pass.
fn padded(answer: &str, bytes: usize) -> String {
    format!("%{}\n", "-".repeat(98)).repeat(bytes / 100) + answer
}

fn copies_in_store(server: &Service) -> Vec<std::path::PathBuf> {
    let files = std::fs::read_dir(server.folder.path().join("data/blobs")).unwrap().map(|entry| entry.unwrap());
    files.filter(|file| file.file_name().to_string_lossy().starts_with("submission-")).map(|file| file.path()).collect()
}

#[test]
fn the_same_bytes_are_stored_once_and_deleted_with_their_last_submission() {
    on_both_ledgers(|| {
        let (server, ledger) = serve_with_ledger(course("x").path(), &[]);
        let api = &server.api;
        let file = padded("x = 3;", 200_000);
        let ids = ["ada", "ada", "bob"]
            .map(|learner| api.submit("tiny", learner, "a/s", &file, 120).expect(200, &["0.3"]).string("id"));
        let stored = || (select_number(&ledger, "SELECT COUNT(*) FROM contents"), copies_in_store(&server).len());
        assert_eq!(stored(), (1, 1));

        let delete =
            |learner| api.send(api.request(Method::DELETE, &format!("{TINY}/learners/{learner}"))).expect(200, &[]);
        delete("ada");
        assert_eq!(api.get(&format!("{TINY}/submissions/{}/content", ids[2])).text, file);
        assert_eq!(stored(), (1, 1));
        delete("bob");
        eventually("the copy to be deleted", || (stored() == (0, 0)).then_some(()));
        assert_eq!(api.grade("tiny", "cy", "a/s", &file)["score"], 0.3);
    });
}

#[test]
fn deleting_a_submission_leaves_a_course_file_with_the_same_bytes() {
    let folder = course("x");
    let checker = std::fs::read_to_string(folder.path().join("c.mzn")).unwrap();
    let checker = padded(&checker, 100_000);
    std::fs::write(folder.path().join("c.mzn"), &checker).unwrap();
    let server = Service::serve(folder.path(), &[("GRADEFLEET_WORKER_BLOB_CACHE", "1KiB")]);
    server.api.grade("tiny", "ada", "a/s", &checker);
    assert_eq!(copies_in_store(&server).len(), 1);
    server.api.send(server.api.request(Method::DELETE, &format!("{TINY}/learners/ada"))).expect(200, &[]);
    eventually("the copy to be deleted", || copies_in_store(&server).is_empty().then_some(()));
    assert_eq!(server.api.grade("tiny", "bob", "a/s", "x = 3;")["score"], 0.3);
}

#[test]
fn a_large_file_is_graded_from_the_ledger_if_its_copy_is_damaged_or_lost() {
    let server = Service::serve(course("x").path(), &[("GRADEFLEET_DISPATCHER_TRIES", "1")]);
    let file = padded("x = 3;", 200_000);
    assert_eq!(server.api.grade("tiny", "ada", "a/s", &file)["score"], 0.3);
    let copy = copies_in_store(&server).remove(0);
    std::fs::write(&copy, "x = 9;").unwrap();
    assert_eq!(server.api.grade("tiny", "bob", "a/s", &file)["score"], 0.3);
    std::fs::remove_file(&copy).unwrap();
    assert_eq!(server.api.grade("tiny", "cy", "a/s", &file)["score"], 0.3);
}

#[test]
fn a_large_file_is_graded_while_the_dispatcher_cannot_reach_the_blob_store() {
    let Some(mut fleet) = Fleet::new() else { return };
    let _worker = fleet.start("worker", &[]);
    let link = fleet.behind_proxy("GRADEFLEET_S3_ENDPOINT");
    let dispatcher = fleet.dispatcher();
    dispatcher.api.publish(course("x").path()).expect(0, &[]);
    link.cut();
    assert_eq!(dispatcher.api.grade("tiny", "ada", "a/s", padded("x = 3;", 200_000))["score"], 0.3);
}

#[test]
fn nine_large_models_neither_fill_the_broker_nor_keep_a_small_one_out() {
    let Some(fleet) = Fleet::new() else { return };
    let dispatcher = fleet.dispatcher();
    let worker = fleet.worker();
    dispatcher.api.publish(course("x").path()).expect(0, &[]);
    drop(worker);
    for number in 0..9 {
        let large = padded(&format!("var 2..{number}: x;"), 8_000_000);
        dispatcher.api.submit("tiny", &format!("learner-{number}"), "a/m", &large, 0).expect(202, &[]);
    }
    dispatcher.api.submit("tiny", "ada", "a/m", "var 3..3: x;", 0).expect(202, &[]);
    let broker = Broker::of(&fleet);
    let mut jobs = std::collections::BTreeMap::new();
    let heartbeat =
        serde_json::json!({"version": 5, "message": {"heartbeat": {"worker": "w", "slots": 4, "jobs": []}}});
    eventually("all ten jobs", || {
        broker.put("results", &[heartbeat.to_string()]);
        for body in broker.take_all("solve") {
            let job: serde_json::Value = serde_json::from_str(&body).unwrap();
            jobs.insert(job["message"]["ticket"]["job"].to_string(), body.len());
        }
        (jobs.len() == 10).then_some(())
    });
    assert!(jobs.values().all(|bytes| *bytes < 64 << 10), "{jobs:?}");
}
