//! What people do in a browser between the mock platform and a server.

use serde_json::json;

use crate::support::Visitor;
use crate::support::lti::{after, claim, location, parameter};
use crate::support::platform::Platform;
use crate::support::{ADMIN, Api, Reply};

/// Registers the platform, and connects its course to `term`.
pub fn connect(api: &Api, platform: &Platform, instructor_token: &str) {
    let url = &platform.url;
    let invitation = [("action", "invite"), ("name", "LMS"), ("sites", url)];
    let page = Visitor::new(api, ADMIN).post("/platforms", &invitation).expect(200, &[]);
    let key = after(&page.text, "/lti/register?key=");
    let link = format!("/lti/register?key={key}&openid_configuration={url}/configuration&registration_token=once");
    Visitor::anonymous(api).get(&link).expect(200, &[]);

    let page = launch(api, platform, "teacher", "Instructor").expect(200, &[]);
    let ticket = after(&page.text, "name=\"ticket\" value=\"");
    let choice = [("ticket", ticket.as_str()), ("token", instructor_token), ("link_rule", "never")];
    Visitor::anonymous(api).post("/lti/connect", &choice).expect(303, &[]);
}

/// Opens the link of the assignment `tour`.
fn launch(api: &Api, platform: &Platform, subject: &str, role: &str) -> Reply {
    let target = format!("{}/lti/launch", api.url);
    let login = [("iss", platform.issuer()), ("login_hint", subject), ("target_link_uri", &target)];
    let redirect = Visitor::anonymous(api).post("/lti/login", &login).expect(303, &[]);
    let url = location(&redirect);
    let mut claims = platform.claims(subject, role, &parameter(&url, "nonce"));
    claims[claim("custom")] = json!({"assignment": "tour"});
    let browser = Visitor::anonymous(api).with_cookie_of(&redirect);
    browser.post("/lti/launch", &[("state", &parameter(&url, "state")), ("id_token", &platform.sign(&claims))])
}

/// Launches as a learner, and gives the id that their page shows.
pub fn learner_id(api: &Api, platform: &Platform, subject: &str) -> String {
    let visitor = Visitor::signed_in_by(api, &launch(api, platform, subject, "Learner").expect(303, &[]));
    after(&visitor.post("/courses/term/token", &[]).expect(200, &[]).text, "<dd><code><bdi>")
}
