//! Which launches are let in, and where they may lead.

use serde_json::{Value, json};

use super::{SPEC, Setting, after, claim, location, staff_token};
use crate::support::Visitor;
use crate::support::platform::{CLIENT_ID, Dialect, Platform, encode, signature, verified};
use crate::support::tiny::{course, edit};
use crate::support::{Reply, assert_says, eventually};

fn policy(reply: &Reply) -> &str {
    reply.headers["content-security-policy"].to_str().unwrap()
}

fn ask_for_deep_linking(claims: &mut Value, return_url: &str) {
    claims[claim("message_type")] = json!("LtiDeepLinkingRequest");
    claims[format!("{SPEC}lti-dl/claim/deep_linking_settings")] =
        json!({"deep_link_return_url": return_url, "data": "echo"});
}

#[test]
fn a_launch_that_is_wrong_in_any_one_way_is_refused() {
    let setting = Setting::connected(Dialect::Canvas, "", &[]);
    let now = jiff::Timestamp::now().as_second();
    let ours = format!("{}/lti/launch", setting.api().url);
    for (name, value, cause) in [
        ("iss".to_owned(), json!("https://other.example"), "its issuer"),
        ("aud".to_owned(), json!("other"), "its audience"),
        ("aud".to_owned(), json!([CLIENT_ID, "other"]), "its audience"),
        ("azp".to_owned(), json!("other"), "its audience"),
        ("exp".to_owned(), json!(now - 120), "expired"),
        ("iat".to_owned(), json!(now + 3600), "not valid yet"),
        ("nonce".to_owned(), json!("other"), "nonce"),
        ("sub".to_owned(), json!(""), "no user"),
        (claim("deployment_id"), json!("2:other"), "deployment `2:other`"),
        (claim("version"), json!("1.1"), "LTI 1.3.0"),
        (claim("message_type"), json!("LtiStartProctoring"), "neither"),
        (claim("target_link_uri"), json!("https://other.example/"), "its target"),
        (claim("roles"), json!(["http://purl.imsglobal.org/vocab/lis/v2/institution/person#Instructor"]), "no learner"),
        (format!("{SPEC}lti-ags/claim/endpoint"), json!({"lineitem": format!("{ours}/x")}), "has not registered"),
    ] {
        let refusal = setting.launch("ada", "Learner", |claims| claims[&name] = value).expect(403, &[cause]);
        assert!(!refusal.headers.contains_key("set-cookie"), "{name}");
    }

    let login = setting.log_in();
    let claims = setting.platform.claims("ada", "Learner", &login.nonce);
    let header = |algorithm| json!({"alg": algorithm, "kid": "0"});
    login
        .finish(&encode(header("RS256"), &claims, |message| signature(1, message)))
        .expect(403, &["signature is wrong"]);
    login.finish(&encode(header("none"), &claims, |_| Vec::new())).expect(403, &["RS256"]);
    login.finish(&encode(header("HS256"), &claims, |message| signature(0, message))).expect(403, &["RS256"]);
    let (right, other) = (setting.platform.sign(&claims), setting.log_in());
    other
        .browser
        .post("/lti/launch", &[("state", &login.state), ("id_token", &right)])
        .expect(403, &["another browser"]);
    other.finish(&right).expect(403, &["nonce"]);
    assert_eq!(location(&login.finish(&right).expect(303, &[])), "/courses/tiny/assignments/a");
    login.finish(&right).expect(403, &["used before"]);

    setting.ask_to_log_in("https://other.example/").expect(403, &["its target"]);
    setting
        .launch("teacher", "Instructor", |claims| ask_for_deep_linking(claims, "https://other.example/"))
        .expect(403, &["has not registered"]);
    setting
        .launch("ada", "Learner", |claims| ask_for_deep_linking(claims, &setting.platform.url))
        .expect(403, &["only staff"]);
    let odd_link =
        setting.launch("ada", "Learner", |claims| claims[claim("custom")]["assignment"] = json!("//other.example/"));
    assert_eq!(location(&odd_link), "/courses/tiny/assignments/%2F%2Fother.example%2F");
}

#[test]
fn a_role_counts_only_in_the_course_that_its_context_is_connected_to() {
    let setting = Setting::connected(Dialect::Moodle, "", &[]);
    let other = course("");
    edit(&other, |text| text.replace("\"tiny\"", "\"other\""));
    setting.api().publish(other.path()).expect(0, &[]);
    let elsewhere = |claims: &mut Value| claims[claim("context")] = json!({"id": "sandbox"});
    setting.launch("ada", "Learner", elsewhere).expect(403, &["not connected"]);

    let ticket =
        after(&setting.launch("ada", "Instructor", elsewhere).expect(200, &[]).text, "name=\"ticket\" value=\"");
    let nobody = Visitor::anonymous(setting.api());
    let connect =
        |token: &str, course| nobody.post("/lti/connect", &[("ticket", &ticket), ("token", token), ("course", course)]);
    let own = staff_token(setting.api(), "other", "instructor");
    connect("guess", "tiny").expect(401, &["not known"]);
    connect(&own, "tiny").expect(403, &["for the course `other`"]);
    connect(&staff_token(setting.api(), "tiny", "assistant"), "").expect(403, &["assistant"]);
    nobody.post("/lti/pick", &[("ticket", &ticket), ("assignment", "a")]).expect(403, &[]);
    let instructor = Visitor::signed_in_by(setting.api(), &connect(&own, "").expect(303, &[]));
    instructor.get("/courses/other/gradebook").expect(200, &[]);
    instructor.get("/courses/tiny/gradebook").expect(403, &[]);
    instructor.get("/platforms").expect(403, &["only the admin"]);
    setting.enter("ada", "Learner", |_| {}).get("/courses/tiny/gradebook").expect(403, &["`learner`"]);
}

#[test]
fn only_a_session_from_a_platform_may_be_framed_and_only_by_a_registered_one() {
    let setting = Setting::connected(Dialect::Canvas, "", &[]);
    let framed = format!("form-action 'self'; base-uri 'none'; frame-ancestors {}", setting.platform.url);
    let launched = setting.launch("ada", "Learner", |_| {});
    assert_says(
        launched.headers["set-cookie"].to_str().unwrap(),
        &["HttpOnly", "SameSite=None", "Secure", "Partitioned"],
    );
    let learner = Visitor::signed_in_by(setting.api(), &launched);
    assert!(policy(&learner.get("/courses/tiny").expect(200, &["Name of ada"])).ends_with(&framed));
    for page in [setting.admin.get("/courses/tiny"), Visitor::anonymous(setting.api()).get("/")] {
        assert!(policy(&page).ends_with("frame-ancestors 'none'"));
    }
    learner.post("/session/end", &[]).expect(200, &["Signed out"]);
    for path in ["/", "/courses/tiny"] {
        assert!(!learner.get(path).text.contains("<form"), "a frame must not ask for a token");
    }
}

#[test]
fn a_link_registers_one_platform_on_the_addresses_that_the_admin_gave() {
    let setting = Setting::new(Dialect::Moodle, "", &[]);
    assert_eq!(
        setting.platform.records().registration["redirect_uris"],
        json!([format!("{}/lti/launch", setting.api().url)])
    );
    setting.admin.get("/platforms").expect(200, &["&lt;b&gt;LMS", "1:abc"]);
    setting.register("guess").expect(403, &["has been used"]);
    setting.platform.records().registration = Value::Null;
    setting.register(&setting.invite("https://lms.example")).expect(422, &["has not registered"]);
    assert!(setting.platform.records().registration.is_null());
    let key = setting.invite(&setting.platform.url);
    setting.register(&key).expect(409, &["registered already"]);
    setting.register(&key).expect(403, &["has been used"]);
    setting
        .admin
        .post("/platforms", &[("action", "invite"), ("name", "x"), ("sites", "http://lms.example")])
        .expect(422, &["https://"]);

    let second = Platform::start(Dialect::Moodle);
    let setting = Setting { platform: second, ..setting };
    setting.ask_to_log_in(&setting.api().url).expect(403, &["registered no platform"]);
}

#[test]
fn keys_are_rotated_on_both_sides_with_no_failed_launch() {
    let setting = Setting::connected(Dialect::Canvas, "", &[("lti_key_notice", "3s")]);
    setting.platform.records().published_key = 1;
    setting.launch("ada", "Learner", |_| {}).expect(303, &[]);
    setting.launch("ada", "Learner", |_| {}).expect(303, &[]);
    assert_eq!(setting.platform.records().key_requests, 2);

    let nobody = Visitor::anonymous(setting.api());
    let key_set = || nobody.get("/lti/jwks.json").json;
    let link = || {
        let page =
            setting.launch("teacher", "Instructor", |claims| ask_for_deep_linking(claims, &setting.platform.url));
        let ticket = after(&page.expect(200, &["Choose an assignment"]).text, "name=\"ticket\" value=\"");
        after(&nobody.post("/lti/pick", &[("ticket", &ticket), ("assignment", "a")]).text, "name=\"JWT\" value=\"")
    };
    let (old_link, old_set) = (link(), key_set());
    let (_, claims) = verified(&old_link, &old_set).unwrap();
    assert_eq!([&claims["aud"], &claims[format!("{SPEC}lti-dl/claim/data")]], [setting.platform.issuer(), "echo"]);
    assert_eq!(claims[format!("{SPEC}lti-dl/claim/content_items")][0]["lineItem"]["scoreMaximum"], 2.0);

    setting.admin.post("/platforms", &[("action", "rotate")]).expect(303, &[]);
    let cached = key_set();
    eventually("the new key to sign", || {
        (verified(&link(), &cached).unwrap().0["kid"] != old_set["keys"][0]["kid"]).then_some(())
    });
    eventually("the old key to go", || verified(&old_link, &key_set()).is_none().then_some(()));
    assert!(verified(&link(), &key_set()).is_some());
}
