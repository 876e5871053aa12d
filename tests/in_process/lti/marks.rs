//! Marks on their way back to a platform.

use std::time::Instant;

use reqwest::Method;
use serde_json::json;

use super::{PLATFORMS, SPEC, Setting, after};
use crate::server::Server;
use crate::support::eventually;
use crate::support::platform::{Dialect, member};
use crate::support::tiny::{call, edit, hours};

impl Setting {
    fn set_mark(&self, learner: &str, part: &str, score: f64) {
        call(self.api(), Method::PUT, &format!("/overrides/{part}/{learner}"), json!({"score": score}))
            .expect(200, &[]);
    }

    #[track_caller]
    fn await_points(&self, subject: &str, points: f64) {
        eventually(&format!("{points} points"), || {
            (self.platform.points(subject).last() == Some(&points)).then_some(())
        });
    }

    /// Waits until that many marks are in that state, and gives the page that lists them.
    #[track_caller]
    fn await_state(&self, state: &str, count: usize) -> String {
        let page = eventually(state, || {
            Some(self.admin.get(PLATFORMS).text).filter(|page| page.contains(&format!("state={state}\">{count}<")))
        });
        self.admin.get(&after(&page, &format!("data-state=\"{state}\"><a href=\""))).text
    }
}

#[test]
fn the_weighted_mark_is_sent_whenever_it_changes() {
    for dialect in [Dialect::Canvas, Dialect::Moodle] {
        let setting = Setting::connected(
            dialect,
            &format!("deadline = {}\nlate = [{{ until = {}, credit = 0.5 }}]", hours(-1), hours(9)),
            &[],
        );
        let (api, (ada, token)) = (setting.api(), setting.learner("ada", |_| {}));
        token.submit("tiny", &ada, "a/s", "x = 1;", 120).expect(200, &[]);
        setting.await_points("ada", 0.5);
        call(api, Method::PUT, &format!("/extensions/a/{ada}"), json!({"deadline": hours(2)})).expect(200, &[]);
        setting.await_points("ada", 1.0);
        setting.set_mark(&ada, "a/m", 0.25);
        setting.await_points("ada", 1.25);

        edit(&setting.course, |text| text.replace("id = \"s\"", "id = \"s\"\nweight = 3"));
        std::fs::write(setting.course.path().join("c.mzn"), "int: x; constraint x = 2;").unwrap();
        api.publish(setting.course.path()).expect(0, &[]);
        setting.await_points("ada", 3.25);
        let regrade = format!(
            "/v1/courses/tiny/regrades/{}/apply",
            api.post("/v1/courses/tiny/regrades", json!({})).string("id")
        );
        eventually("the regrade", || (api.post(&regrade, json!({})).status < 300).then_some(()));
        setting.await_points("ada", 0.25);

        assert!(setting.await_state("sent", 1).contains("0.25 of 4"));
        let records = setting.platform.records();
        assert_eq!((records.scores.len(), records.attempts["ada"]), (5, 1));
        assert!(records.scores[4]["scoreMaximum"] == 4.0 && records.scores[4]["submission"]["submittedAt"].is_string());
    }
}

#[test]
fn nothing_is_sent_of_a_withheld_result_or_of_work_with_no_score() {
    let setting = Setting::connected(Dialect::Canvas, "results = \"by_hand\"", &[]);
    edit(&setting.course, |text| text + "[[assignment.part]]\nid = \"essay\"\nkind = \"manual\"\n");
    setting.api().publish(setting.course.path()).expect(0, &[]);
    let [ada, bo, chen, _] = ["ada", "bo", "chen", "idle"].map(|subject| setting.learner(subject, |_| {}).0);
    for (learner, part, content) in
        [(&ada, "a/s", "x = 1;"), (&bo, "a/s", "x = 99;"), (&chen, "a/s", "x = 1;"), (&chen, "a/essay", "words")]
    {
        setting.api().submit("tiny", learner, part, content, 120);
    }
    setting.await_state("held", 3);
    assert!(setting.platform.records().scores.is_empty());

    setting.api().post("/v1/courses/tiny/results/a", json!({})).expect(200, &[]);
    setting.await_points("ada", 1.0);
    setting.await_state("held", 2);
    assert_eq!(setting.platform.records().scores.len(), 1);
    setting.set_mark(&chen, "a/essay", 0.5);
    setting.await_points("chen", 1.5);
}

#[test]
fn a_result_is_sent_when_its_assignment_closes() {
    let setting = Setting::connected(Dialect::Moodle, "", &[]);
    let (ada, _) = setting.learner("ada", |_| {});
    let closes = jiff::Timestamp::now() + jiff::SignedDuration::from_secs(8);
    edit(&setting.course, |text| {
        text.replace("checker =", &format!("results = \"after_close\"\ncloses = {closes}\nchecker ="))
    });
    setting.api().publish(setting.course.path()).expect(0, &[]);
    setting.set_mark(&ada, "a/s", 1.0);
    setting.await_points("ada", 1.0);
    assert!(jiff::Timestamp::now() > closes);
}

#[test]
fn the_last_mark_stands_after_an_outage_a_lost_reply_and_a_new_access_token() {
    for dialect in [Dialect::Canvas, Dialect::Moodle] {
        let setting = Setting::connected(dialect, "", &[]);
        let (ada, _) = setting.learner("ada", |_| {});
        setting.set_mark(&ada, "a/s", 0.5);
        setting.await_state("sent", 1);

        setting.platform.records().replies_to_lose = usize::MAX;
        setting.set_mark(&ada, "a/s", 0.9);
        setting.await_points("ada", 0.9);
        setting.set_mark(&ada, "a/s", 0.5);
        setting.platform.records().replies_to_lose = 0;
        setting.await_points("ada", 0.5);

        setting.platform.records().is_down = true;
        setting.set_mark(&ada, "a/s", 1.0);
        eventually("the outage to show", || setting.await_state("waiting", 1).contains("503").then_some(()));
        setting.set_mark(&ada, "a/s", 0.1);
        setting.platform.records().access_token = "second".to_owned();
        setting.platform.records().is_down = false;
        setting.await_points("ada", 0.1);
        assert!(!setting.platform.points("ada").contains(&1.0));

        call(setting.api(), Method::DELETE, &format!("/overrides/a/s/{ada}"), json!({})).expect(204, &[]);
        setting.await_points("ada", 0.0);
    }
}

#[test]
fn a_first_reply_that_is_lost_and_scores_that_keep_failing_block_no_mark() {
    let setting = Setting::connected(Dialect::Canvas, &format!("deadline = {}", hours(-1)), &[]);
    for number in 0..40 {
        let subject = format!("broken-{number}");
        setting.platform.records().broken.insert(subject.clone());
        setting.set_mark(&setting.learner(&subject, |_| {}).0, "a/s", 1.0);
    }
    let (ada, token) = setting.learner("ada", |_| {});
    let extension = |method, status| {
        call(setting.api(), method, &format!("/extensions/a/{ada}"), json!({"deadline": hours(2)})).expect(status, &[])
    };
    extension(Method::PUT, 200);
    setting.platform.records().replies_to_lose = 1;
    token.submit("tiny", &ada, "a/s", "x = 1;", 120).expect(200, &[]);
    setting.await_state("sent", 1);
    extension(Method::DELETE, 204);
    setting.await_points("ada", 0.0);
}

#[test]
fn a_link_that_is_pointed_at_another_assignment_sends_no_zero() {
    let setting = Setting::connected(Dialect::Moodle, "", &[]);
    setting.set_mark(&setting.learner("ada", |_| {}).0, "a/s", 1.0);
    setting.await_state("sent", 1);
    edit(&setting.course, |text| text + "[[assignment]]\nid = \"b\"\npart = [{ id = \"essay\", kind = \"manual\" }]\n");
    setting.api().publish(setting.course.path()).expect(0, &[]);
    let (bo, _) = setting.learner("bo", |claims| claims[super::claim("custom")]["assignment"] = json!("b"));
    setting.set_mark(&bo, "b/essay", 0.5);
    setting.await_points("bo", 0.5);
    eventually("the rest", || (!setting.admin.get(PLATFORMS).text.contains("state=waiting")).then_some(()));
    assert_eq!(setting.platform.points("ada"), [1.0]);
}

#[test]
fn staff_see_what_was_refused_and_can_send_it_all_again() {
    let setting = Setting::new(Dialect::Moodle, "", &[]);
    let no_line_item =
        |claims: &mut serde_json::Value| claims[format!("{SPEC}lti-ags/claim/endpoint")]["lineitem"] = json!(null);
    setting.connect("never");
    setting.platform.records().not_students.insert("bo".to_owned());
    for subject in ["ada", "bo"] {
        setting.set_mark(&setting.learner(subject, no_line_item).0, "a/s", 1.0);
    }
    assert!(setting.await_state("refused", 1).contains("is not a &lt;b&gt;student"));
    setting.await_points("ada", 1.0);
    setting.platform.records().not_students.clear();
    setting.press("send", "never");
    eventually("both again", || {
        (setting.platform.points("ada").len() == 2 && setting.platform.points("bo").len() == 1).then_some(())
    });

    setting.press("disconnect", "never");
    setting.launch("ada", "Learner", |_| {}).expect(403, &["not connected"]);
}

#[test]
fn work_that_is_deleted_at_the_end_of_its_retention_changes_no_grade() {
    let setting = Setting::connected(Dialect::Canvas, "", &[("retention", "1h")]);
    let ((ada, _), (bo, _)) = (setting.learner("ada", |_| {}), setting.learner("bo", |_| {}));
    setting.set_mark(&ada, "a/m", 0.5);
    setting.api().submit("tiny", &ada, "a/s", "x = 1;", 120);
    setting.await_points("ada", 1.5);
    call(setting.api(), Method::PUT, "/archived", json!({})).expect(204, &[]);
    setting.server.advance_hours(2);
    setting.server.eventually("the deletion", || (setting.api().count_submissions("tiny", &ada) == 0).then_some(()));
    setting.set_mark(&bo, "a/s", 1.0);
    setting.await_points("bo", 1.0);
    assert_eq!(setting.platform.points("ada").last(), Some(&1.5));
}

/// `GRADEFLEET_TEST_MARKS` sets their number. With `--nocapture` it prints how long grading took meanwhile.
#[test]
fn many_marks_keep_to_the_throttle_and_are_sent_once_by_two_dispatchers() {
    let count: usize = std::env::var("GRADEFLEET_TEST_MARKS").map_or(120, |count| count.parse().unwrap());
    let setting = Setting::new(Dialect::Canvas, "results = \"by_hand\"", &[]);
    setting.platform.records().members.extend((0..count).map(|number| member(&number.to_string(), "Learner")));
    setting.platform.records().throttle = Some((count / 10).clamp(30, 200));
    setting.connect("never");
    eventually("the roster", || setting.admin.get(PLATFORMS).text.contains("The roster was read").then_some(()));
    let gradebook = setting.api().get("/v1/courses/tiny/gradebook.csv").text;
    gradebook.lines().skip(1).for_each(|row| setting.set_mark(&after(row, "\""), "a/s", 1.0));
    let median_wait = |name: &str| {
        let mut waits = Vec::from_iter((0..21).map(|number| {
            let began = Instant::now();
            setting.api().grade("tiny", "outsider", "a/s", format!("x = 1; % {name} {number}"));
            began.elapsed()
        }));
        waits.sort();
        waits[waits.len() / 2]
    };
    eventually("all to be held", || (!setting.admin.get(PLATFORMS).text.contains("state=waiting")).then_some(()));
    let before = median_wait("before");

    setting.api().post("/v1/courses/tiny/results/a", json!({})).expect(200, &[]);
    let began = eventually("the first mark", || (!setting.platform.records().scores.is_empty()).then(Instant::now));
    let meanwhile = median_wait("meanwhile");
    let second = Server::beside(&setting.server);
    assert_eq!(second.api.get("/lti/jwks.json").json, setting.api().get("/lti/jwks.json").json);
    eventually("all marks", || (setting.platform.records().scores.len() >= count).then_some(()));
    let records = setting.platform.records();
    println!(
        "{count} marks in {:?}, throttled {} times; a grade took {before:?} before and {meanwhile:?} meanwhile",
        began.elapsed(),
        records.throttled
    );
    assert_eq!((records.scores.len(), records.attempts.len(), records.impatient), (count, count, 0));
    assert!(
        records.throttled > 0
            || records.throttle.is_some_and(|most| began.elapsed().as_secs() as usize >= count / most)
    );
}

#[test]
fn marks_go_on_reaching_their_column_after_the_assignment_is_renamed() {
    let setting = Setting::connected(Dialect::Canvas, "", &[]);
    let (ada, _) = setting.learner("ada", |_| {});
    setting.api().grade("tiny", &ada, "a/s", "x = 1;");
    setting.await_points("ada", 1.0);
    edit(&setting.course, |text| {
        let was = |part: &str| format!("id = \"{part}\"\nwas = [\"a/{part}\"]");
        text.replace("id = \"a\"", "id = \"b\"").replace("id = \"s\"", &was("s")).replace("id = \"m\"", &was("m"))
    });
    setting.api().publish(setting.course.path()).expect(0, &[]);
    setting.set_mark(&ada, "b/m", 0.5);
    setting.await_points("ada", 1.5);
}
