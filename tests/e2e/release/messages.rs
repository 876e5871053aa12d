//! Today's services read the messages that a release left in the broker.

use std::collections::BTreeMap;

use serde_json::Value;

use super::broker::{Broker, finished};
use super::fixture::Fixture;
use super::stored::score;
use super::{Release, for_releases};
use crate::support::eventually;

for_releases!(
    all:
    a_worker_grades_the_queued_jobs_as_the_release_did,
    a_dispatcher_stores_the_queued_reports_and_sends_the_owed_reply,
);

/// Gives how each job ended, by its ticket. Feedback may be reworded, so it is left out.
fn outcomes(reports: &[String]) -> BTreeMap<String, [Value; 4]> {
    let summary = |report: Value| {
        let outcome = &report["outcome"];
        let grade = &outcome["graded"]["result"]["grade"];
        let parts = [&grade["verdict"], &grade["score"], &grade["objective"], &outcome["inspected"]["faults"]];
        assert!(parts.iter().any(|part| !part.is_null()), "{report}");
        (report["ticket"].to_string(), parts.map(Value::clone))
    };
    finished(reports).into_iter().map(summary).collect()
}

fn a_worker_grades_the_queued_jobs_as_the_release_did(release: Release) {
    let fixture = Fixture::new(release);
    let Some(fleet) = fixture.fleet() else { return };
    let broker = Broker::of(&fleet);
    for lane in ["check", "solve"] {
        broker.put(lane, &fixture.messages(lane));
    }
    // There is no dispatcher, which could send a job again in today's form.
    let _worker = fleet.worker();
    let recorded = outcomes(&fixture.messages("results"));
    assert_eq!(outcomes(&broker.take_reports(recorded.len())), recorded);
}

fn a_dispatcher_stores_the_queued_reports_and_sends_the_owed_reply(release: Release) {
    let fixture = Fixture::new(release);
    let Some(fleet) = fixture.fleet() else { return };
    let broker = Broker::of(&fleet);
    broker.declare(&fixture.reply_queue, Default::default());
    broker.put("results", &fixture.messages("results"));
    // There is no worker, so only the reports can give these grades.
    let dispatcher = fleet.dispatcher();
    for (case, expected) in [("waiting right", 1.0), ("waiting wrong", 0.0), ("waiting model", 1.0)] {
        assert_eq!(score(&fixture, &dispatcher.api, case), Some(expected), "{case}");
    }
    let inspected = format!("/v1/courses/second/revisions/{}?wait=120", fixture.id("inspected revision"));
    dispatcher.api.get(&inspected).expect(200, &["current"]);

    let (correlation_id, body) = eventually("the owed reply", || broker.take(&fixture.reply_queue));
    let reply: Value = serde_json::from_str(&body).unwrap();
    assert_eq!(correlation_id, "hal-1");
    assert_eq!(reply["id"], fixture.id("waiting with a reply"));
    assert_eq!(reply["grade"]["verdict"], "correct");

    if let Some(term) = &fixture.recording.term {
        term.assert_waiting_work_is_graded(&dispatcher.api);
    }

    // One instance of this model has a report, and the other was held in the ledger.
    let _worker = fleet.worker();
    assert_eq!(score(&fixture, &dispatcher.api, "waiting held model"), Some(0.0));
}
