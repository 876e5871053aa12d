//! Seeing and steering the fleet.

use gradefleet_testkit::repository;
use reqwest::Method;
use serde_json::{Value, json};

use crate::server::Server;
use crate::support::tiny::{TINY, call, course, edit, hours, learner, mark};
use crate::support::{ADMIN, Api, Reply, Visitor, assert_says, run};
use crate::worker::HOLD;

const MODEL: &str = "var 1..1: x;";

fn submission(api: &Api, id: &str, wait: u32) -> Value {
    api.get(&format!("{TINY}/submissions/{id}?wait={wait}")).expect(200, &[]).json
}

fn cancel(api: &Api, id: &str) -> Reply {
    call(api, Method::POST, &format!("/submissions/{id}/cancel"), json!({}))
}

fn command(api: &Api, words: &str) -> String {
    run(api.command().args(words.split(' '))).expect(0, &[]).stdout
}

#[test]
fn paused_work_is_taken_says_where_it_stands_wants_no_worker_and_is_graded_afterwards() {
    for subject in ["tiny", "--fleet"] {
        let course = course("");
        let server = Server::serve(course.path(), &[]);
        let (api, ada) = (&server.api, learner(&server.api, "ada"));
        command(api, &format!("pause {subject}"));
        let others = (0..5)
            .map(|number| api.submit("tiny", &format!("l{number}"), "a/m", format!("var {number}..{number}: x;"), 0));
        let others = Vec::from_iter(others.map(|reply| reply.string("id")));
        let own = ada.submit("tiny", "ada", "a/m", MODEL, 0).expect(202, &[]);
        assert_eq!(own.json["queue"], json!({"state": "paused", "ahead": 5}));
        let jobs = &submission(api, &others[0], 1)["queue"]["jobs"];
        assert_eq!(*jobs, json!([{"instance": 1, "state": "ready", "tries": 0, "worker": null}]));
        assert_eq!(api.get("/v1/scaling").json["needed"], 0);
        assert_eq!(api.get("/v1/fleet").json["courses"][0]["waiting"], 6);
        ada.get("/v1/courses").expect(200, &["\"paused\":true"]);
        server.eventually("the count", || (api.metric("gradefleet_paused_jobs", "") == 6.0).then_some(()));
        assert_eq!(api.metric("gradefleet_oldest_job_seconds", ""), 0.0);

        edit(&course, |text| text.replace("id = \"tiny\"", "id = \"tiny\"\nname = \"Mended\""));
        api.publish(course.path()).expect(0, &["is current"]);
        command(api, &format!("resume {subject}"));
        assert_eq!(submission(&ada, &own.string("id"), 60)["grade"]["score"], 1.0);
        others.iter().for_each(|id| assert_eq!(submission(api, id, 60)["status"], "graded"));
        api.get(&format!("{TINY}/audit")).expect(200, &["\"pause\"", "\"resume\""]);
    }
}

#[test]
fn a_paused_course_holds_up_no_other_courses_work_or_regrade() {
    let (tiny, other) = (course(""), course(""));
    edit(&other, |text| text.replace("\"tiny\"", "\"other\""));
    let server = Server::serve(tiny.path(), &[]);
    let api = &server.api;
    api.publish(other.path()).expect(0, &[]);
    api.grade("tiny", "ada", "a/m", MODEL);
    command(api, "pause tiny");
    let held_back = api.post(&format!("{TINY}/regrades"), json!({})).string("id");
    (0..5).for_each(|_| drop(api.submit("tiny", "ada", "a/m", MODEL, 0)));
    api.grade("other", "bo", "a/m", MODEL);
    assert_says(&command(api, "regrade other"), &["0 would change"]);
    assert_eq!(api.get(&format!("{TINY}/regrades/{held_back}")).json["finished"], 0);
    assert_eq!(api.get("/v1/fleet").json["courses"][1]["regrades"][0]["total"], 1);
}

#[test]
fn cancelled_work_fails_uses_no_attempt_and_can_be_regraded() {
    for results in ["at_once", "by_hand"] {
        let server = Server::serve(course(&format!("attempts = 1\nresults = '{results}'")).path(), &[]);
        let (api, ada) = (&server.api, learner(&server.api, "ada"));
        let hand_in = || ada.submit("tiny", "ada", "a/m", format!("{MODEL}{HOLD}"), 0);
        // More often than failures are free on hidden data.
        for _ in 0..3 {
            let id = hand_in().string("id");
            hand_in().expect(403, &["no attempt"]);
            cancel(api, &id).expect(200, &["\"failed\""]);
            assert_eq!(submission(&ada, &id, 0)["cancelled"], true);
            cancel(api, &id).expect(409, &["no longer waiting"]);
            api.get(&format!("{TINY}/submissions/{id}/runs")).expect(200, &["staff cancelled it"]);
        }
        command(api, "pause tiny");
        hand_in().expect(202, &[]);
        assert_says(&command(api, "cancel tiny --learner ada"), &["cancelled 1"]);
        assert_eq!(api.get(&format!("{TINY}/audit")).text.matches("\"cancel\"").count(), 4);
        command(api, "resume tiny");
        server.worker.finish_held();
        assert_says(&command(api, "regrade tiny --failed --apply"), &["4 changed"]);
        assert_eq!(mark(api, "ada")["score"], 1.0);
    }
}

#[test]
fn a_cap_holds_a_courses_models_back_and_not_its_solutions() {
    let server = Server::serve(course("").path(), &[]);
    let api = &server.api;
    call(api, Method::PUT, "/share", json!({"weight": 0})).expect(422, &["`weight`"]);
    command(api, "share tiny --weight 2.5 --max-slots 2");
    let hand_in =
        |number| api.submit("tiny", &format!("l{number}"), "a/m", format!("var {number}..{number}: x;{HOLD}"), 0);
    let ids = [1, 2, 3].map(|number| hand_in(number).string("id"));
    api.grade("tiny", "ada", "a/s", "x = 1;");
    let is_in_ledger = |id: &String| submission(api, id, 0)["queue"]["jobs"][0]["state"] == "ready";
    assert_eq!(ids.each_ref().map(is_in_ledger), [false, false, true]);
    cancel(api, &ids[0]).expect(200, &[]);
    api.grade("tiny", "ada", "a/s", "x = 1;");
    assert!(is_in_ledger(&ids[2]), "a cancelled job counts for as long as it runs");

    let other = course("");
    edit(&other, |text| text.replace("\"tiny\"", "\"other\""));
    api.publish(other.path()).expect(0, &[]);
    api.grade("other", "bo", "a/m", MODEL);
    assert_says(&command(api, "regrade other"), &["0 would change"]);
    server.worker.finish_held();
    assert_eq!(submission(api, &ids[2], 60)["status"], "graded");
    assert_eq!(api.metric("gradefleet_grades_total", "grader_error"), 0.0);
    api.get("/v1/fleet").expect(200, &["\"weight\":2.5,\"max_slots\":2"]);
}

#[test]
fn only_the_admin_sees_the_fleet_and_everyone_only_their_own_course() {
    let (tiny, other) = (course(""), course(""));
    edit(&other, |text| text.replace("\"tiny\"", "\"other\""));
    let server = Server::serve(tiny.path(), &[]);
    let api = &server.api;
    api.publish(other.path()).expect(0, &[]);
    let token = api.post(&format!("{TINY}/tokens"), json!({"role": "instructor"})).string("token");
    let instructor = api.with_token(&token);
    for (method, path) in [(Method::GET, "/v1/fleet"), (Method::PUT, "/v1/paused"), (Method::DELETE, "/v1/paused")] {
        instructor.send(instructor.request(method, path)).expect(403, &[]);
    }
    let count = |api: &Api| api.get("/v1/courses").json["courses"].as_array().unwrap().len();
    assert_eq!([count(api), count(&instructor)], [2, 1]);

    let (admin, staff) = (Visitor::new(api, ADMIN), Visitor::new(api, &token));
    staff.get("/fleet").expect(403, &[]);
    staff.post("/fleet", &[("action", "pause")]).expect(403, &[]);
    staff.post("/courses/tiny/settings", &[("action", "pause")]).expect(303, &[]);
    let page = format!("/courses/tiny/submissions/{}", api.submit("tiny", "ada", "a/s", "", 0).string("id"));
    let ada = Visitor::new(api, &api.token_for("tiny", "ada"));
    assert!(!ada.get(&page).expect(200, &["Grading is paused"]).text.contains("Cancel it"));
    ada.post(&page, &[]).expect(403, &[]);
    admin
        .post("/fleet", &[("action", "share"), ("course", "tiny"), ("weight", "3"), ("max_slots", "")])
        .expect(303, &[]);
    admin.get("/fleet").expect(200, &["1 waiting", "value=\"3\"", "scripted", "<svg"]);
    staff.post(&page, &[]).expect(303, &[]);
    ada.get(&page).expect(200, &["staff have cancelled it"]);
}

#[test]
fn a_deadline_that_will_not_fit_is_warned_of_and_an_archived_or_deleted_course_counts_nowhere() {
    let course = course(&format!("deadline = {}", hours(30)));
    let server = Server::serve(course.path(), &[]);
    let api = &server.api;
    assert!(!api.publish(course.path()).stderr.contains("max_workers"));
    edit(&course, |text| text.replace("format = 1", "format = 1\nlearners = 100000"));
    assert_says(&api.publish(course.path()).expect(0, &[]).stderr, &["`tiny/a`", "may have only 50"]);
    let plan = api.get("/v1/fleet").json["plan"].take();
    assert_eq!([1, 29, 31].map(|hour| plan[hour]["workers"].as_u64().unwrap()), [1, 50, 1]);
    assert!(api.metric("gradefleet_workers_needed_soon", "") > api.metric("gradefleet_workers_max", ""));

    let series = || api.get("/metrics").text.matches("course=\"tiny\"").count();
    for (method, route) in [(Method::PUT, "/archived"), (Method::DELETE, "?confirm=tiny")] {
        call(api, Method::DELETE, "/archived", json!({})).expect(204, &[]);
        api.grade("tiny", "ada", "a/s", "x = 1;");
        assert_ne!(series(), 0);
        assert!(call(api, method, route, json!({})).status < 300);
        assert_eq!(api.get("/v1/fleet").json["plan"][29]["needed"], 0);
        assert_eq!(series(), 0);
    }
}

#[test]
fn the_charts_ingress_passes_on_each_of_the_routers_paths_but_metrics() {
    let listed = std::fs::read_to_string(repository().join("charts/gradefleet/files/paths.yaml")).unwrap();
    let is_passed_on = |path: &str| {
        let mut rules = listed.lines().filter_map(|line| line.split_once(": "));
        rules.any(|(start, kind)| path == start || kind == "Prefix" && path.starts_with(&format!("{start}/")))
    };
    // axum lists its routes nowhere else.
    let router = format!("{:?}", Server::new(&[]).router);
    let paths = router.split('"').filter(|piece| piece.starts_with('/') && !piece.contains("fallback"));
    let (passed_on, kept_inside): (Vec<_>, Vec<_>) = paths.partition(|path| is_passed_on(path));
    assert!(passed_on.contains(&"/lti/launch") && passed_on.contains(&"/v1/fleet"), "{router}");
    assert_eq!(kept_inside, ["/metrics"]);
}
