//! Rosters, linking, and the tokens that learners get for themselves.

use reqwest::Method;
use serde_json::{Value, json};

use super::{PLATFORMS, Setting, claim};
use crate::support::eventually;
use crate::support::platform::{Dialect, Platform, member};
use crate::support::tiny::call;

fn learners(setting: &Setting) -> Vec<Value> {
    let people = setting.api().get("/v1/courses/tiny/people?limit=1000").json["people"].take();
    people.as_array().unwrap().iter().filter(|person| person["role"] == "learner").cloned().collect()
}

#[test]
fn the_roster_is_read_page_by_page_and_whoever_leaves_is_signed_out() {
    let setting = Setting::new(Dialect::Canvas, "", &[]);
    setting.platform.records().members.extend((0..120).map(|number| member(&format!("user-{number}"), "Learner")));
    setting.platform.records().members[1]["status"] = json!("Inactive");
    setting.connect("never");
    eventually("the roster", || setting.admin.get(PLATFORMS).text.contains("The roster was read").then_some(()));
    assert_eq!(learners(&setting).len(), 119);

    let (id, token) = setting.learner("user-5", |_| {});
    token.submit("tiny", &id, "a/s", "x = 1;", 120).expect(200, &[]);
    let (learner, helper) = (setting.enter("user-5", "Learner", |_| {}), setting.enter("helper", "Instructor", |_| {}));
    helper.post("/courses/tiny/overrides", &[("learner", &id), ("part", "a/s"), ("percent", "50")]).expect(303, &[]);
    helper.get("/courses/tiny/audit").expect(200, &["Name of helper", "connect platform"]);
    let manager = setting.enter("manager", "Administrator", |_| {});
    setting.platform.records().members.retain(|member| member["user_id"] != "manager");
    setting.platform.records().members.push(member("newcomer", "Learner"));
    setting.press("read", "never");
    eventually("the newcomer", || (learners(&setting).len() == 120).then_some(()));
    setting
        .platform
        .records()
        .members
        .retain(|member| !["user-5", "user-6", "helper"].map(Value::from).contains(&member["user_id"]));
    setting.press("read", "never");
    eventually("them to leave", || (learners(&setting).len() == 119).then_some(()));
    eventually("the learner to go", || learner.get("/courses/tiny").text.contains("Signed out").then_some(()));
    eventually("the helper to go", || (helper.get("/courses/tiny").status == 401).then_some(()));
    manager.get("/courses/tiny").expect(200, &[]);
    token.get("/v1/courses/tiny/marks").expect(401, &[]);
    assert_eq!(setting.api().count_submissions("tiny", &id), 1);

    setting.platform.records().next_roster_page = Some(format!("{}/healthz", setting.api().url));
    setting.press("read", "never");
    eventually("a refusal", || setting.admin.get(PLATFORMS).text.contains("has not registered").then_some(()));
    assert_eq!(learners(&setting).len(), 119);
}

#[test]
fn a_user_is_a_learner_of_the_roster_only_by_the_rule_that_is_turned_on() {
    let setting = Setting::connected(Dialect::Moodle, "", &[]);
    let roster = "learner,student number\n5,s105\nada,s101\nbo@uni.example,s102\nchen,s103\n";
    setting.api().send(setting.api().request(Method::POST, "/v1/courses/tiny/roster").body(roster)).expect(201, &[]);
    let with_number =
        |number: &'static str| move |claims: &mut Value| claims[claim("lis")] = json!({"person_sourcedid": number});
    let with_email = |is_verified: Value| {
        move |claims: &mut Value| {
            claims["email"] = json!("bo@uni.example");
            claims["email_verified"] = is_verified;
        }
    };
    let is_new = |(id, _): (String, _)| id.starts_with("lti-");
    assert!(is_new(setting.learner("5", with_number("s101"))));
    let (worker, token) = setting.learner("7", with_number("s103"));
    token.submit("tiny", &worker, "a/s", "x = 1;", 120).expect(200, &[]);

    setting.press("read", "student_number");
    assert_eq!(setting.learner("5", with_number("s101")).0, "ada");
    assert!(is_new(setting.learner("6", with_number("s101"))), "two users are one learner");
    assert_eq!(setting.learner("7", with_number("s103")).0, worker, "their work is left behind");

    setting.press("read", "verified_email");
    assert!(
        is_new(setting.learner("8", with_email(Value::Null))) && is_new(setting.learner("8", with_email(json!(false))))
    );
    assert_eq!(setting.learner("8", with_email(json!(true))).0, "bo@uni.example");
    assert_eq!(setting.learner("5", |_| {}).0, "ada");

    let setting = Setting { platform: Platform::start(Dialect::Moodle), ..setting };
    setting.register(&setting.invite(&setting.platform.url)).expect(200, &[]);
    setting.connect("student_number");
    assert!(is_new(setting.learner("5", with_number("s101"))), "users of two platforms are one learner");
}

#[test]
fn a_token_that_a_learner_made_ends_with_the_next_and_with_their_deletion() {
    let setting = Setting::connected(Dialect::Canvas, "", &[]);
    let ((id, first), (_, second)) = (setting.learner("ada", |_| {}), setting.learner("ada", |_| {}));
    first.get("/v1/courses/tiny/marks").expect(401, &[]);
    second.get("/v1/courses/tiny/marks").expect(200, &[]);
    setting.enter("teacher", "Instructor", |_| {}).post("/courses/tiny/token", &[]).expect(403, &[]);

    let session = setting.enter("ada", "Learner", |_| {});
    setting.platform.records().members.retain(|member| member["user_id"] != "ada");
    call(setting.api(), Method::DELETE, &format!("/learners/{id}"), json!({})).expect(200, &[]);
    second.get("/v1/courses/tiny/marks").expect(401, &[]);
    session.get("/courses/tiny").expect(401, &[]);

    let lost = setting.api().post("/v1/courses/tiny/tokens", json!({"role": "learner", "learner": "bo"}));
    let page = crate::support::Visitor::new(setting.api(), &lost.string("token")).post("/courses/tiny/token", &[]);
    let made_by_finder = setting.api().with_token(&super::after(&page.text, "class=\"token\">"));
    setting.api().post(&format!("/v1/courses/tiny/tokens/{}/replace", lost.string("id")), json!({})).expect(201, &[]);
    made_by_finder.get("/v1/courses/tiny/marks").expect(401, &[]);
}
