//! What is kept from a learner is changed behind their back. Nothing that they can ask for may change with it.

use std::collections::BTreeMap;

use reqwest::Method;
use serde_json::json;

use crate::server::Server;
use crate::support::Visitor;
use crate::support::tiny::{TINY, call, course, edit, hours};
use crate::support::{Api, Reply, run};

/// Asked of both the API and the pages, beside every route that the API describes.
const PATHS: &[&str] = &[
    "",
    "/parts/PART",
    "/parts/PART?from=ID",
    "/parts/exam/typo",
    "/parts/a/typo",
    "/projects/ASSIGNMENT",
    "/handouts/ASSIGNMENT/paper.md",
    "/submissions/ID/file",
    "/submissions/ID?wait=1",
    "/submissions?part=PART",
    "/submissions?status=graded",
    "/submissions?status=failed",
    "/submissions?status=queued",
    "/submissions?status=withheld",
    "/submissions?verdict=correct",
    "/submissions?verdict=incorrect",
    "/submissions?checker_error=true",
    "/submissions?checker_error=false",
    "/marks?part=PART",
    "/gradebook",
    "/learner?id=ada",
];

struct Learner {
    api: Api,
    pages: Visitor,
    token: String,
}

impl Learner {
    fn new(admin: &Api) -> Self {
        let token = admin.token_for("tiny", "ada");
        Self { api: admin.with_token(&token), pages: Visitor::new(admin, &token), token }
    }

    /// Every reply that they can get about that part and submission.
    fn look(&self, part: &str, id: &str) -> BTreeMap<String, String> {
        let description = self.api.get("/openapi.json").json;
        let routes =
            description["paths"].as_object().unwrap().iter().filter(|(_, methods)| methods.get("get").is_some());
        let routes = routes.filter_map(|(path, _)| path.strip_prefix("/v1/courses/{course}"));
        let assignment = part.split('/').next().unwrap();
        let mut replies = BTreeMap::new();
        for route in routes.chain(PATHS.iter().copied()) {
            let path = route.replace("{assignment}", "ASSIGNMENT").replace("{id}", "ID").replace("{name}", "paper.md");
            let path = path.replace("ASSIGNMENT", assignment).replace("PART", part).replace("ID", id);
            replies.insert(format!("API {route}"), shown(self.api.get(&format!("{TINY}{path}"))));
            replies.insert(format!("page {route}"), shown(self.pages.get(&format!("/courses/tiny{path}"))));
        }
        replies
    }

    fn send_from_the_ide(&self, assignment: &str, content: &str) -> Reply {
        let parts = json!({"s": {"output": content}});
        let body = json!({"assignmentKey": assignment, "submitterEmail": "ada", "secret": self.token, "parts": parts});
        self.api.post(&format!("{TINY}/mooc"), body)
    }
}

/// Without the key that makes each form unique.
fn shown(reply: Reply) -> String {
    if reply.text.contains("there is no route") {
        return String::new();
    }
    let text = reply.text.split_once("name=\"once\"").map(|(before, after)| format!("{before}{}", &after[45..]));
    format!("{} {}", reply.status, text.unwrap_or(reply.text))
}

#[track_caller]
fn assert_same(before: &BTreeMap<String, String>, after: &BTreeMap<String, String>) {
    before.iter().for_each(|(route, reply)| assert_eq!(*reply, after[route], "{route}"));
}

#[test]
fn an_assignment_that_has_not_opened_is_as_if_it_were_not_there() {
    let course = course("");
    let server = Server::serve(course.path(), &[]);
    let (api, ada) = (&server.api, Learner::new(&server.api));
    let look = |id: &str| {
        let mut replies = ada.look("exam/s", id);
        replies.insert("HTTP".to_owned(), shown(ada.api.submit("tiny", "ada", "exam/s", "x = 1;", 0)));
        replies.insert("form".to_owned(), shown(ada.pages.post("/courses/tiny/parts/exam/s", &[("text", "x = 1;")])));
        replies.insert("IDE".to_owned(), shown(ada.send_from_the_ide("exam", "x = 1;")));
        replies.into_iter().map(|(route, reply)| (route, reply.replace(id, "ID"))).collect()
    };
    let before = look("01890000-0000-7000-8000-000000000000");

    let opens = hours(24);
    std::fs::write(course.path().join("paper.md"), "The exam's questions").unwrap();
    let exam = format!(
        "[[assignment]]\nid = \"exam\"\nchecker = \"c.mzn\"\nstatement = \"paper.md\"\nopens = {opens}\ndeadline = {}\n",
        hours(25)
    );
    edit(&course, |text| text + &exam + "part = [{ id = \"s\", kind = \"solution\", instances = [{}] }]\n");
    api.publish(course.path()).expect(0, &[]);
    let tried = api.submit("tiny", "ada", "exam/s", "x = 1;", 120).expect(200, &["correct"]).string("id");
    call(api, Method::PUT, "/extensions/exam/ada", json!({"deadline": hours(30)})).expect(200, &[]);
    call(api, Method::PUT, "/overrides/exam/s/ada", json!({"score": 1})).expect(200, &[]);
    let backend = api.with_token(&call(api, Method::POST, "/tokens", json!({"role": "backend"})).string("token"));
    backend.submit("tiny", "ada", "exam/s", "x = 1;", 0).expect(403, &["\"rule\":\"opens\""]);
    assert_same(&before, &look(&tried));

    edit(&course, |text| text.replace(&opens, &hours(-1)));
    api.publish(course.path()).expect(0, &[]);
    assert!(look(&tried)["page /parts/PART"].contains("questions"));
}

#[test]
fn nothing_gives_a_withheld_result_away() {
    let course = course("results = \"by_hand\"\nattempts = 5\nsense = \"maximize\"\nobjective = \"x\"");
    edit(&course, |text| text.replace("id = \"s\"", "id = \"s\"\nleaderboard = true"));
    let server = Server::serve(course.path(), &[]);
    let (api, ada) = (&server.api, Learner::new(&server.api));
    let id = ada
        .api
        .submit("tiny", "ada", "a/s", "x = 1;", 120)
        .expect(200, &["\"status\":\"withheld\"", "\"grade\":null"])
        .string("id");
    api.get(&format!("{TINY}/submissions/{id}?wait=120")).expect(200, &["\"withheld\":true", "correct"]);
    let before = ada.look("a/s", &id);

    std::fs::write(course.path().join("c.mzn"), "int: x; constraint x = 2;").unwrap();
    api.publish(course.path()).expect(0, &[]);
    run(api.command().args(["regrade", "tiny", "--apply"])).expect(0, &["1 changed"]);
    assert_same(&before, &ada.look("a/s", &id));
    call(api, Method::PUT, "/overrides/a/s/ada", json!({"score": 0.5, "comment": "Nearly"})).expect(200, &[]);
    assert_same(&before, &ada.look("a/s", &id));

    let [right, wrong] =
        ["x = 2;", "x = 3;"].map(|content| ada.send_from_the_ide("a", content).expect(200, &["withheld"]));
    assert_eq!(right.json["details"]["learnerMessage"], wrong.json["details"]["learnerMessage"]);
    ada.api.submit("tiny", "ada", "a/m", "var 1..2: x; constraint typo = 1;", 120).expect(200, &["withheld", "typo"]);

    run(api.command().args(["release", "tiny", "a"])).expect(0, &[]);
    let released = ada.look("a/s", &id);
    assert!(released["page "].contains("Nearly") && released["API /submissions?verdict=incorrect"].contains(&id));
}

#[test]
fn results_are_withheld_until_a_learners_own_closing_date() {
    let server = Server::serve(course(&format!("results = \"after_close\"\ncloses = {}", hours(-1))).path(), &[]);
    let (api, ada) = (&server.api, Learner::new(&server.api));
    let path =
        format!("{TINY}/submissions/{}", crate::support::tiny::hand_in_at(api, "ada", "x = 1;", -2).string("id"));
    ada.api.get(&path).expect(200, &["correct"]);
    call(api, Method::PUT, "/extensions/a/ada", json!({"deadline": hours(1)})).expect(200, &[]);
    ada.api.get(&path).expect(200, &["\"status\":\"withheld\""]);
}

#[test]
fn an_exam_cannot_be_taken_out_while_it_withholds_results_and_its_release_outlives_a_new_id() {
    let course = course("results = \"by_hand\"");
    let server = Server::serve(course.path(), &[]);
    let (api, ada) = (&server.api, Learner::new(&server.api));
    let path = format!("{TINY}/submissions/{}", api.submit("tiny", "ada", "a/s", "x = 1;", 120).string("id"));
    edit(&course, |text| text.replace("id = \"a\"", "id = \"b\""));
    api.publish(course.path()).expect(2, &["`a/s` has work"]);
    ada.api.get(&path).expect(200, &["\"status\":\"withheld\""]);

    run(api.command().args(["release", "tiny", "a"])).expect(0, &[]);
    edit(&course, |text| text.replace("id = \"s\"", "id = \"s\"\nwas = [\"a/s\"]"));
    api.publish(course.path()).expect(0, &[]);
    ada.api.get(&path).expect(200, &["b/s", "correct"]);
}
