//! A course on Open edX's own LTI code, in Chromium with third-party cookies blocked.

use gradefleet_testkit::{Server, repository, skip};
use reqwest::Method;
use serde_json::json;

use crate::pages::browser::Browser;
use crate::pages::journey::sign_in;
use crate::support::lti::{PLATFORMS, staff_token};
use crate::support::tiny::call;
use crate::support::{ADMIN, Api, Service, eventually, folder};

const COURSE: &str = r#"format = 1
id = "tiny"
name = "Modelling 101"
[[assignment]]
id = "a"
name = "Week 1"
checker = "c.mzn"
part = [{ id = "s", name = "Making change", kind = "solution", weight = 10, instances = [{}] }]
"#;

#[test]
fn a_mark_reaches_open_edx_from_a_launch_in_its_frame() {
    if !repository().join(".tools/openedx/complete").exists() {
        return skip("Open edX's LTI package is not installed; `make test` installs it");
    }
    let Some(browser) = Browser::with_preferences(json!({"profile.cookie_controls_mode": 1})) else { return };
    let course = folder(&[("course.toml", COURSE), ("c.mzn", "int: x; constraint x = 1;")]);
    let (server, edx) = (Service::serve(course.path(), &[]), Server::new("openedx"));
    edx.start();
    // A browser takes these for two sites.
    let (tool, platform) =
        (server.api.url.replace("127.0.0.1", "localhost"), Api::new(&edx.variable("GRADEFLEET_TEST_OPENEDX_URL")));
    let studio = platform.get(&format!("/set-up?tool={tool}"));
    let await_grade = |share: f64| {
        eventually("the grade", || (platform.get("/gradebook").json == json!({"ada": share})).then_some(()))
    };

    browser.open(&tool);
    sign_in(&browser, ADMIN);
    browser.sees(&["Register a course"]);
    browser.click("Learning platforms");
    browser.sees(&[&format!("{tool}/lti/jwks.json")]);
    browser.fill("Name", "Open edX");
    browser.fill("Issuer", &platform.url);
    for (label, field) in [
        ("Client id", "client_id"),
        ("Deployment ids", "deployment_id"),
        ("Authentication URL", "oidc_callback"),
        ("Access token URL", "token_url"),
        ("Key set URL", "keyset_url"),
    ] {
        browser.fill(label, &studio.string(field));
    }
    browser.click("Register");
    browser.sees(&["Change Open edX"]);
    browser.inspect("lti-platforms");

    browser.open_frame(&format!("{}/studio", platform.url));
    browser.sees(&["Choose a course", "Modelling at Uni"]);
    browser.fill("token of that course", &staff_token(&server.api, "tiny", "instructor"));
    browser.click("Connect");
    browser.sees(&["Choose an assignment"]);
    browser.click("Add Week 1");
    browser.sees(&["successfully saved"]);

    browser.open_frame(&format!("{}/unit/ada", platform.url));
    browser.sees(&["Making change", "Ada Lovelace"]);
    assert_eq!(
        browser.evaluate("(document.cookie = 'a=1; SameSite=None; Secure', document.cookie)"),
        "",
        "cookies are not blocked"
    );
    browser.fill("Paste", "x = 1;");
    browser.click("Hand in");
    browser.sees(&["100%"]);
    await_grade(1.0);

    let ada = server.api.get("/v1/courses/tiny/marks").json["marks"][0]["learner"].take();
    let set_mark = |score| {
        call(&server.api, Method::PUT, &format!("/overrides/a/s/{}", ada.as_str().unwrap()), json!({"score": score}))
    };
    set_mark(0.5).expect(200, &[]);
    await_grade(0.5);
    edx.kill();
    set_mark(0.9);
    eventually("a failed call", || {
        (server.api.metric("gradefleet_notices_total", "outcome=\"postponed\"") > 0.0).then_some(())
    });
    set_mark(0.7);
    edx.start();
    await_grade(0.7);

    browser.open(&format!("{tool}{PLATFORMS}"));
    browser.sees(&["Modelling at Uni on Open edX", "Learners: 2", "The roster was read"]);
    browser.inspect("lti-connections");
    drop(browser);

    let no_cookies_in_frames =
        json!({"profile.content_settings.exceptions.cookies": {"localhost,127.0.0.1": {"setting": 2}}});
    let browser = Browser::with_preferences(no_cookies_in_frames).unwrap();
    browser.open_frame(&format!("{}/unit/bo", platform.url));
    browser.sees(&["does not let gradefleet"]);
    browser.click("in a new window");
    browser.turn_to_new_window();
    browser.sees(&["Making change", "Bo Ørsted"]);
}
