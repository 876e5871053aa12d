//! The story of the course `term`, told through the release's API.

use reqwest::Method;
use serde_json::json;

use super::{BEST_MODEL, TERM, TermRecording, files, large_answer, minizinc_version, platform};
use crate::release::course;
use crate::release::exchange::{Exchange, Request};
use crate::release::stored::wait_until_graded_in;
use crate::support::database::run_sql;
use crate::support::platform::{Dialect, Platform};
use crate::support::{Api, eventually};

/// It is correct, and one short of the best objective.
const WEAK_MODEL: &str = "int: n; var n + 1..9: z; solve minimize z;";

pub struct Term {
    api: Api,
    recording: TermRecording,
    platform: Platform,
}

impl Term {
    /// Tells the part of the story that needs a worker.
    pub fn teach(api: &Api) -> Self {
        let recording = TermRecording { minizinc_version: minizinc_version(), ..Default::default() };
        let mut term = Self { api: api.clone(), recording, platform: Platform::start(Dialect::Canvas) };
        term.publish(r#"id = "first""#);
        term.enrol();
        term.rename_a_part();
        term.hand_in_models();
        term.sit_the_quiz_and_the_exam();
        term.send_one_score_and_owe_another();
        term
    }

    fn publish(&self, warmup: &str) {
        course::publish(&self.api, "term", &files(warmup), 120).expect(200, &[]);
    }

    fn enrol(&mut self) {
        for role in ["instructor", "backend"] {
            let token = self.api.post(&format!("{TERM}/tokens"), json!({"role": role})).string("token");
            self.recording.tokens.insert(role.into(), token);
        }
        for learner in ["ada", "bob"] {
            self.recording.tokens.insert(learner.into(), self.api.token_for("term", learner));
        }
    }

    /// Asserts the verdict, or with none that the work waits.
    fn submit(&mut self, case: &str, learner: &str, part: &str, content: &str, verdict: Option<&str>) {
        let wait = if verdict.is_some() { 120 } else { 0 };
        let reply = self.api.submit("term", learner, part, content, wait);
        assert_eq!(reply.json["grade"]["verdict"].as_str(), verdict, "{case}: {}", reply.text);
        self.recording.ids.insert(case.into(), reply.string("id"));
    }

    fn set_override(&self, learner: &str, part: &str, score: f64, comment: &str) {
        let request = self.api.request(Method::PUT, &format!("{TERM}/overrides/{part}/{learner}"));
        self.api.send(request.json(&json!({"score": score, "comment": comment}))).expect(200, &[]);
    }

    fn rename_a_part(&mut self) {
        self.submit("renamed", "ada", "warmup/first", "x = 1;", Some("correct"));
        self.submit("renamed and overridden", "bob", "warmup/first", "x = 2;", Some("incorrect"));
        self.set_override("bob", "warmup/first", 0.5, "On appeal.");
        self.publish(r#"id = "second", was = ["warmup/first"]"#);
        eventually("the work to be carried over", || {
            let listing = self.api.get(&format!("{TERM}/submissions?part=warmup/second"));
            (listing.json["submissions"].as_array()?.len() == 2).then_some(())
        });
    }

    fn hand_in_models(&mut self) {
        self.submit("best model", "ada", "tour/model", BEST_MODEL, Some("correct"));
        self.submit("wrong model", "bob", "tour/model", "var 1..1: z; solve minimize z;", Some("incorrect"));
    }

    fn sit_the_quiz_and_the_exam(&mut self) {
        self.submit("released", "ada", "quiz/answer", "x = 1;", Some("correct"));
        self.api.post(&format!("{TERM}/results/quiz"), json!({})).expect(200, &[]);
        for (case, part, content, verdict) in [
            ("exam bad input", "exam/answer", "x = [", "bad_input"),
            ("exam wrong", "exam/answer", "x = 2;", "incorrect"),
            ("exam right", "exam/answer", "x = 1;", "correct"),
            ("exam syntax error", "exam/model", "int: n;\nvar 1..9: x;\nconstraint x > > n;", "model_error"),
            ("exam model", "exam/model", "int: n; var n..n: x; solve satisfy;", "correct"),
        ] {
            self.submit(case, "ada", part, content, Some(verdict));
        }
        self.set_override("bob", "exam/answer", 0.75, "Sat on paper.");
    }

    /// The platform takes Lin's score, and answers Max's with an error.
    fn send_one_score_and_owe_another(&mut self) {
        platform::connect(&self.api, &self.platform, &self.recording.tokens["instructor"]);
        self.platform.records().broken.insert("max".into());
        for (case, subject, model) in [("sent score", "lin", BEST_MODEL), ("owed score", "max", WEAK_MODEL)] {
            let learner = platform::learner_id(&self.api, &self.platform, subject);
            self.submit(case, &learner, "tour/model", model, Some("correct"));
            self.recording.platform_learners.insert(subject.into(), learner);
        }
        eventually("one score to be taken and one to be put off", || {
            let is_put_off = self.api.metric("gradefleet_notices_total", "score") >= 2.0;
            (is_put_off && self.platform.points("lin") == [1.0]).then_some(())
        });
        let records = self.platform.records();
        self.recording.platform_url = self.platform.url.clone();
        self.recording.platform_scope = records.registration["scope"].clone();
        self.recording.tool_keys = records.tool_keys.clone();
    }

    /// A failed run is kept with MiniZinc's log, compressed, which names this machine's folders. Without it the ledger is
    /// as if the run had been too large to keep.
    pub fn forget_the_failed_run(&self, ledger_url: &str) {
        let id = &self.recording.ids["exam syntax error"];
        run_sql(ledger_url, &format!("DELETE FROM kept_runs WHERE submission = '{id}' AND LENGTH(content) > 0"));
    }

    /// Goes on with a dispatcher that has no worker.
    pub fn leave_work_waiting(&mut self, api: &Api) {
        self.api = api.clone();
        self.submit("waiting large", "cy", "warmup/second", &large_answer(), None);
        self.submit("waiting with a node limit", "cy", "tour/counted", WEAK_MODEL, None);
        self.submit("waiting with kept runs", "dan", "tour/model", BEST_MODEL, None);
    }

    fn request(&self, holder: &str, path: &str) -> Request {
        Request::new("GET", &format!("{TERM}{path}")).token(&self.recording.tokens[holder])
    }

    pub fn requests(&self) -> Vec<Request> {
        let mut requests = vec![self.request("backend", "/submissions?part=tour/model")];
        for holder in ["instructor", "ada", "bob"] {
            requests.extend(["/assignments", "/marks", "/submissions"].map(|path| self.request(holder, path)));
        }
        requests.extend(["/gradebook.csv", "/people", "/audit"].map(|path| self.request("instructor", path)));
        let runs = self.recording.ids.values().map(|id| format!("/submissions/{id}/runs"));
        requests.extend(runs.map(|path| self.request("instructor", &path)));
        requests
    }

    /// Waits for the waiting work to be graded, and records the marks.
    pub fn finish(mut self) -> TermRecording {
        wait_until_graded_in(&self.api, TERM);
        let marks = ["/marks", "/gradebook.csv"].map(|path| Exchange::record(&self.api, self.request("backend", path)));
        self.recording.final_marks = marks.into();
        self.recording
    }
}
