//! Today's binary carries on with the course `term`.

use reqwest::Method;
use serde_json::{Value, json};

use super::{TERM, TermRecording, large_answer, minizinc_version, platform};
use crate::release::exchange::{Exchange, Request, assert_same_replies};
use crate::release::fixture::Fixture;
use crate::release::stored::{apply_staged_regrade, wait_for_regrade, wait_until_all_is_graded, wait_until_graded_in};
use crate::release::{Release, for_releases};
use crate::support::platform::{Dialect, Platform};
use crate::support::{Api, Service, Starts, assert_says, eventually};

for_releases!(
    with_a_term:
    the_exam_stays_withheld_and_its_attempts_stay_counted,
    overrides_stand_and_a_part_keeps_its_earlier_name,
    a_regrade_gives_the_same_grades_from_the_kept_runs,
    the_platform_gets_the_owed_score_and_its_learners_are_known,
    the_jobs_of_later_versions_are_graded,
    a_mark_that_unsettled_work_had_emptied_is_worked_out_again,
);

impl Fixture {
    fn term(&self) -> &TermRecording {
        self.recording.term.as_ref().unwrap()
    }

    /// Saves the time of grading the waiting work, in a test that does not look at it.
    fn serve_without_the_jobs(&self) -> Service {
        self.run_sql("DELETE FROM jobs");
        self.serve()
    }
}

impl TermRecording {
    fn client(&self, api: &Api, holder: &str) -> Api {
        api.with_token(&self.tokens[holder])
    }

    fn submission(&self, api: &Api, case: &str) -> Value {
        api.get(&format!("{TERM}/submissions/{}?wait=120", self.ids[case])).expect(200, &[]).json
    }

    /// Gives each grade that the submission has had, whole.
    fn grades(&self, api: &Api, case: &str) -> Vec<Value> {
        let runs = api.get(&format!("{TERM}/submissions/{}/runs", self.ids[case])).expect(200, &[]).json;
        runs.as_array().unwrap().iter().map(|run| run["grade"].clone()).collect()
    }

    pub fn assert_waiting_work_is_graded(&self, api: &Api) {
        wait_until_graded_in(api, TERM);
        for (case, expected) in [
            ("waiting large", json!([["correct", 1.0, null]])),
            ("waiting with a node limit", json!([["correct", 0.25, 3]])),
            ("waiting with kept runs", json!([["correct", 1.0, 2], ["correct", 1.0, 5]])),
        ] {
            let found: Vec<Value> = self.grades(api, case).iter().map(results).collect();
            assert_eq!(found, [expected], "{case}");
        }
        let content = api.get(&format!("{TERM}/submissions/{}/content", self.ids["waiting large"])).expect(200, &[]);
        assert!(content.text == large_answer(), "the large content has changed");
        // A backend asked for these. It now has to say that it wants withheld marks too.
        let asking = self.final_marks.iter().map(|Exchange { request, reply }| Exchange {
            request: Request { path: format!("{}?withheld=show", request.path), ..request.clone() },
            reply: reply.clone(),
        });
        assert_same_replies(api, &Vec::from_iter(asking));
    }
}

/// Gives the one mark that the caller sees, or null.
fn mark(api: &Api, learner: &str, part: &str) -> Value {
    api.get(&format!("{TERM}/marks?learner={learner}&part={part}")).expect(200, &[]).json["marks"][0].clone()
}

fn attempts_left(learner: &Api, part: &str) -> Value {
    let listing = learner.get(&format!("{TERM}/assignments")).expect(200, &[]).json;
    let assignments = listing["assignments"].as_array().unwrap();
    let mut parts = assignments.iter().flat_map(|assignment| assignment["parts"].as_array().unwrap());
    parts.find(|listed| listed["part"] == part).unwrap()["attempts_left"].clone()
}

/// Gives each instance's verdict, score and objective. Feedback may be reworded, so it is left out.
fn results(grade: &Value) -> Value {
    let instances = grade["instances"].as_array().unwrap();
    instances.iter().map(|instance| json!([instance["verdict"], instance["score"], instance["objective"]])).collect()
}

fn the_exam_stays_withheld_and_its_attempts_stay_counted(release: Release) {
    let fixture = Fixture::new(release);
    let term = fixture.term();
    let server = fixture.serve_without_the_jobs();
    let ada = term.client(&server.api, "ada");
    for case in ["exam bad input", "exam wrong", "exam right", "exam syntax error", "exam model"] {
        let submission = term.submission(&ada, case);
        assert_eq!(submission["status"], "withheld", "{case}");
        assert!(submission["grade"].is_null(), "{submission}");
    }
    assert_says(term.submission(&ada, "exam bad input")["error"].as_str().unwrap(), &["line 1"]);
    assert_says(term.submission(&ada, "exam syntax error")["error"].as_str().unwrap(), &["line 3", "syntax error"]);
    assert!(mark(&ada, "ada", "exam/answer").is_null());
    assert_eq!(mark(&ada, "ada", "quiz/answer")["score"], 1.0, "the quiz was released");

    // Neither the bad input nor the syntax error has used one of the three.
    assert_eq!(attempts_left(&ada, "exam/answer"), 1);
    assert_eq!(attempts_left(&ada, "exam/model"), 2);
    ada.submit("term", "ada", "exam/answer", "x = 3;", 120).expect(200, &["withheld"]);
    assert_eq!(ada.submit("term", "ada", "exam/answer", "x = 1;", 0).expect(403, &[]).json["rule"], "attempts");

    term.client(&server.api, "instructor").post(&format!("{TERM}/results/exam"), json!({})).expect(200, &[]);
    assert_eq!(term.submission(&ada, "exam wrong")["grade"]["verdict"], "incorrect");
    assert_eq!(mark(&ada, "ada", "exam/answer")["submission"], term.ids["exam right"]);
    assert_eq!(mark(&ada, "ada", "exam/model")["score"], 1.0);
    assert_eq!(mark(&term.client(&server.api, "bob"), "bob", "exam/answer")["score"], 0.75);
}

fn overrides_stand_and_a_part_keeps_its_earlier_name(release: Release) {
    let fixture = Fixture::new(release);
    let term = fixture.term();
    let server = fixture.serve_without_the_jobs();
    let bob = term.client(&server.api, "bob");
    assert_eq!(mark(&server.api, "ada", "warmup/second")["submission"], term.ids["renamed"]);

    // New work makes the mark be worked out again, from the override itself.
    let sent_to_the_old_name = bob.submit("term", "bob", "warmup/first", "x = 1;", 120).expect(200, &[]);
    assert_eq!(sent_to_the_old_name.json["part"], "warmup/second");
    let overridden = mark(&bob, "bob", "warmup/second");
    assert_eq!(overridden["score"], 0.5);
    assert_eq!(overridden["source"], "override");
    assert_eq!(overridden["comment"], "On appeal.");

    let instructor = term.client(&server.api, "instructor");
    let take_back = instructor.request(Method::DELETE, &format!("{TERM}/overrides/warmup/second/bob"));
    instructor.send(take_back).expect(204, &[]);
    assert_eq!(mark(&bob, "bob", "warmup/second")["score"], 1.0);
}

fn a_regrade_gives_the_same_grades_from_the_kept_runs(release: Release) {
    let fixture = Fixture::new(release);
    let term = fixture.term();
    let starts = Starts::new();
    let mut server = fixture.server();
    server.command.envs(starts.settings());
    server.start();
    server.wait_for("/readyz");
    let api = &server.api;
    // No other model may be running while the runs are counted.
    wait_until_all_is_graded(api);
    wait_until_graded_in(api, TERM);

    let model_runs = starts.during("-model.mzn", || {
        let id = api.post(&format!("{TERM}/regrades"), json!({"part": "tour/model"})).expect(202, &[]).string("id");
        let regrade = wait_for_regrade(api, TERM, &id);
        assert_eq!([&regrade["finished"], &regrade["changed"], &regrade["failed"]], [5, 0, 0]);
        apply_staged_regrade(api, TERM, &id);
    });
    for (case, expected) in [
        ("best model", json!([["correct", 1.0, 2], ["correct", 1.0, 5]])),
        ("owed score", json!([["correct", 0.25, 3], ["correct", 0.25, 6]])),
        ("wrong model", json!([["incorrect", 0.0, null], ["incorrect", 0.0, null]])),
    ] {
        let found: Vec<Value> = term.grades(api, case).iter().map(results).collect();
        assert_eq!(found, [expected.clone(), expected], "{case}");
    }
    // Another MiniZinc has to solve each model again.
    if minizinc_version() == term.minizinc_version {
        assert_eq!(model_runs, 0, "the kept runs were not used");
    }
}

fn the_platform_gets_the_owed_score_and_its_learners_are_known(release: Release) {
    let fixture = Fixture::new(release);
    let term = fixture.term();
    let platform = Platform::start(Dialect::Canvas);
    // The platform knows only the release's key, so no other gets an access token.
    platform.records().tool_keys = term.tool_keys.clone();
    platform.records().registration = json!({"scope": term.platform_scope});
    let moved = |column| format!("{column} = REPLACE({column}, '{}', '{}')", term.platform_url, platform.url);
    fixture.run_sql(&format!(
        "UPDATE lti_platforms SET {}, lease_holder = '', leased_until = 0;
         UPDATE lti_contexts SET {}, {};
         UPDATE lti_line_items SET {};
         UPDATE lti_scores SET due_at = 0 WHERE due_at IS NOT NULL;",
        moved("details"),
        moved("roster_url"),
        moved("line_items_url"),
        moved("url"),
    ));
    let server = fixture.serve_without_the_jobs();
    let api = &server.api;
    let wait_for_points = |subject| {
        eventually("a score to be sent", || Some(platform.points(subject)).filter(|points| !points.is_empty()))
    };
    assert_eq!(wait_for_points("max"), [0.25]);

    let lin = platform::learner_id(api, &platform, "lin");
    assert_eq!(lin, term.platform_learners["lin"]);
    let request = api.request(Method::PUT, &format!("{TERM}/overrides/tour/counted/{lin}"));
    api.send(request.json(&json!({"score": 0.5}))).expect(200, &[]);
    assert_eq!(wait_for_points("lin"), [1.5], "the score that the release had sent is not sent again");
    assert_eq!(platform.records().attempts["lin"], 0, "only the first score may count as an attempt");
}

/// `messages` has a worker take these jobs from the broker. Here they are sent again from the ledger.
fn the_jobs_of_later_versions_are_graded(release: Release) {
    let fixture = Fixture::new(release);
    let term = fixture.term();
    let jobs = [fixture.messages("check"), fixture.messages("solve")].concat();
    for (case, version) in [("waiting large", 2), ("waiting with a node limit", 3)] {
        let job = jobs.iter().find(|job| job.contains(&term.ids[case])).unwrap();
        assert_eq!(serde_json::from_str::<Value>(job).unwrap()["version"], version, "{case}");
    }

    let server = fixture.serve();
    term.assert_waiting_work_is_graded(&server.api);
}

fn a_mark_that_unsettled_work_had_emptied_is_worked_out_again(release: Release) {
    let fixture = Fixture::new(release);
    fixture
        .run_sql("UPDATE marks SET score = NULL, submission = NULL, unsettled = 'failed' WHERE part = 'quiz/answer'");
    let server = fixture.serve_without_the_jobs();
    assert_eq!(mark(&server.api, "ada", "quiz/answer")["score"], 1.0);
}
