//! LTI, against mocks of Canvas and Moodle.

mod launches;
mod marks;
mod people;

use serde_json::Value;
use tempfile::TempDir;

use crate::server::Server;
use crate::support::lti::{PLATFORMS, SPEC, after, claim, location, parameter, staff_token};
use crate::support::platform::{Dialect, Platform};
use crate::support::tiny::course;
use crate::support::{ADMIN, Api, Reply, Visitor};

/// A browser that has begun to log in.
struct Login {
    browser: Visitor,
    state: String,
    nonce: String,
}

impl Login {
    fn finish(&self, id_token: &str) -> Reply {
        self.browser.post("/lti/launch", &[("state", &self.state), ("id_token", id_token)])
    }
}

/// The course `tiny`, and a platform that has registered by a link.
struct Setting {
    server: Server,
    course: TempDir,
    platform: Platform,
    admin: Visitor,
}

impl Setting {
    fn new(dialect: Dialect, keys: &str, env: &[(&str, &str)]) -> Self {
        let course = course(keys);
        let server = Server::serve(course.path(), env);
        let setting =
            Self { admin: Visitor::new(&server.api, ADMIN), platform: Platform::start(dialect), server, course };
        setting.register(&setting.invite(&setting.platform.url)).expect(200, &["data-registration-done"]);
        setting
    }

    /// An instructor has connected the platform's course, and opened the link of the assignment.
    fn connected(dialect: Dialect, keys: &str, env: &[(&str, &str)]) -> Self {
        let setting = Self::new(dialect, keys, env);
        setting.connect("never");
        setting
    }

    fn api(&self) -> &Api {
        &self.server.api
    }

    fn invite(&self, sites: &str) -> String {
        let page = self
            .admin
            .post("/platforms", &[("action", "invite"), ("name", "<b>LMS"), ("sites", sites)])
            .expect(200, &[]);
        after(&page.text, "/lti/register?key=")
    }

    fn register(&self, key: &str) -> Reply {
        let url = &self.platform.url;
        Visitor::anonymous(self.api())
            .get(&format!("/lti/register?key={key}&openid_configuration={url}/configuration&registration_token=once"))
    }

    fn connect(&self, link_rule: &str) -> Reply {
        let page = self.launch("teacher", "Instructor", |_| {}).expect(200, &["Choose a course"]);
        let fields = [
            ("ticket", &*after(&page.text, "name=\"ticket\" value=\"")),
            ("token", &staff_token(self.api(), "tiny", "instructor")),
            ("link_rule", link_rule),
        ];
        Visitor::anonymous(self.api()).post("/lti/connect", &fields).expect(303, &[])
    }

    fn ask_to_log_in(&self, target: &str) -> Reply {
        let fields = [
            ("iss", self.platform.issuer()),
            ("login_hint", "a b&c"),
            ("target_link_uri", target),
            ("lti_message_hint", "hint"),
        ];
        Visitor::anonymous(self.api()).post("/lti/login", &fields)
    }

    fn log_in(&self) -> Login {
        let reply = self.ask_to_log_in(&format!("{}/lti/launch", self.api().url)).expect(303, &[]);
        let url = location(&reply);
        assert!(url.starts_with(&format!("{}/auth?", self.platform.url)), "{url}");
        assert_eq!([parameter(&url, "login_hint"), parameter(&url, "lti_message_hint")], ["a b&c", "hint"]);
        Login {
            browser: Visitor::anonymous(self.api()).with_cookie_of(&reply),
            state: parameter(&url, "state"),
            nonce: parameter(&url, "nonce"),
        }
    }

    fn launch(&self, subject: &str, role: &str, change: impl FnOnce(&mut Value)) -> Reply {
        let login = self.log_in();
        let mut claims = self.platform.claims(subject, role, &login.nonce);
        change(&mut claims);
        login.finish(&self.platform.sign(&claims))
    }

    fn enter(&self, subject: &str, role: &str, change: impl FnOnce(&mut Value)) -> Visitor {
        Visitor::signed_in_by(self.api(), &self.launch(subject, role, change).expect(303, &[]))
    }

    /// The id of the learner that the user is, and the token that they get on their page.
    fn learner(&self, subject: &str, change: impl FnOnce(&mut Value)) -> (String, Api) {
        let page = self.enter(subject, "Learner", change).post("/courses/tiny/token", &[]).expect(200, &[]);
        (after(&page.text, "<dd><code><bdi>"), self.api().with_token(&after(&page.text, "class=\"token\">")))
    }

    fn press(&self, action: &str, link_rule: &str) {
        let id = after(&self.admin.get(PLATFORMS).text, "name=\"id\" value=\"");
        self.admin.post(PLATFORMS, &[("id", &id), ("action", action), ("link_rule", link_rule)]).expect(303, &[]);
    }
}
