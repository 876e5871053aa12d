//! Submitting and publishing over HTTP.

use nix::sys::signal::Signal;
use reqwest::Method;
use serde_json::{Value, json};

use crate::support::{Service, assert_grade, eventually, example_answer, example_course, tiny_course};

const SUBMISSIONS: &str = "/v1/courses/example/submissions";

#[test]
fn a_bad_request_gets_a_problem_that_names_the_cause() {
    let server = Service::serve(&example_course(), &[]);
    let api = &server.api;
    let with = |field: &str, value: Value| {
        let mut body = json!({"learner": "ada", "part": "queens/eight", "content": "q = [];"});
        body[field] = value;
        api.post(SUBMISSIONS, body)
    };
    let refusals = [
        (with("learner", json!(7)), 422, "`learner`"),
        (with("learner", json!(null)), 422, "`learner`"),
        (with("learner", json!("a\u{0}b")), 422, "`learner`"),
        (with("contents", json!("")), 422, "`contents`"),
        (with("content_base64", json!("AA==")), 422, "exactly one"),
        (with("submitted_at", json!("yesterday")), 422, "`submitted_at`"),
        (with("part", json!("queens/nine")), 404, "`queens/eight`"),
        (with("content", json!("%".repeat((8 << 20) + 1))), 413, "8 MiB"),
        (
            api.post(SUBMISSIONS, json!({"learner": "ada", "part": "queens/eight", "content_base64": "?"})),
            422,
            "`content_base64`",
        ),
        (api.send(api.request(Method::POST, SUBMISSIONS).body("{\"learner\": ")), 400, "not a JSON object"),
        (api.submit("example", "ada", "queens/eight", "", 121), 400, "`wait`"),
        (api.get(&format!("{SUBMISSIONS}/x?wait=soon")), 400, "wait"),
        (api.submit("exampel", "ada", "queens/eight", "", 0), 404, "`example`"),
        (api.get(&format!("{SUBMISSIONS}/%00")), 404, "no submission"),
        (api.with_token("guess").get(SUBMISSIONS), 401, "token"),
        (api.send(api.request(Method::PATCH, SUBMISSIONS)), 405, "PATCH"),
        (api.get("/v2"), 404, "/openapi.json"),
    ];
    for (reply, status, words) in refusals {
        assert_eq!(reply.expect(status, &[words]).headers["content-type"], "application/problem+json");
    }
    assert_eq!(api.get(SUBMISSIONS).json["submissions"], json!([]));
    assert_eq!(api.grade("example", "ada", "queens/eight", "%".repeat(8 << 20))["verdict"], "no_solution");
}

#[test]
fn a_submission_is_queued_then_graded_and_its_id_is_in_the_log() {
    let server = Service::serve(&example_course(), &[("GRADEFLEET_LOG_FORMAT", "json")]);
    let body = json!({"learner": "ada", "part": "colouring/map", "content": example_answer("colouring-map-right.dzn"),
                      "submitted_at": "2020-01-01T01:00:00+01:00"});
    let id = server.api.post(SUBMISSIONS, body).expect(202, &["\"queued\""]).string("id");
    let graded = server.api.get(&format!("{SUBMISSIONS}/{id}?wait=120")).json;
    assert_eq!(
        [&graded["status"], &graded["late"], &graded["submitted_at"]],
        [&json!("graded"), &json!(false), &json!("2020-01-01T00:00:00Z")]
    );
    assert_eq!(graded["grade"]["instances"][0]["objective"], json!(3));
    assert_eq!(server.api.metric("gradefleet_grades_total", "verdict=\"correct\""), 1.0);
    assert!(!server.api.get("/metrics").text.contains("ada\""));
    let lines: Vec<Value> =
        server.log().lines().filter(|line| line.contains(&id)).map(|it| serde_json::from_str(it).unwrap()).collect();
    assert_eq!(lines.len(), 5, "accepted, sent, job started, job ended and graded: {lines:?}");
}

#[test]
fn a_revision_becomes_current_only_if_it_type_checks() {
    let course =
        |checker| tiny_course("checker = \"c.mzn\"\ndeadline = 2020-01-01T00:00:00Z", "", &[("c.mzn", checker)]);
    let (first, second) = (course("int: x; constraint x = 1;"), course("int: x; constraint x = 2;"));
    let server = Service::serve(first.path(), &[]);
    let verdict =
        || server.api.submit("tiny", "ada", "a/s", "x = 1;", 120).expect(200, &["\"late\":true"]).json["grade"].take();
    server.api.publish(course("int: x;\nconstraint x = \"two\";").path()).expect(2, &["c.mzn, line 2"]);
    assert_grade(&verdict(), "correct", &[]);
    server.api.publish(second.path()).expect(0, &["is current"]);
    assert_grade(&verdict(), "incorrect", &[]);
    server.api.publish(first.path()).expect(0, &["is current"]);
    assert_grade(&verdict(), "correct", &[]);
}

#[test]
fn serve_makes_a_token_and_keeps_it() {
    let mut server = Service::new("serve", &[("GRADEFLEET_ADMIN_TOKEN", "")]);
    for _ in 0..2 {
        server.start();
        server.wait_for("/readyz");
        let token = eventually("the token", || {
            server.log().lines().find_map(|line| Some(line.strip_prefix("admin token: ")?.to_owned()))
        });
        server.api.with_token(&token).get(SUBMISSIONS).expect(404, &["no course"]);
        assert_eq!(server.end(Signal::SIGTERM), Some(0));
    }
}

#[test]
fn the_examples_of_the_manual_work() {
    let server = Service::serve(&example_course(), &[]);
    let page = std::fs::read_to_string(gradefleet_testkit::repository().join("docs/api.md")).unwrap();
    let script: String = page.split("```sh\n").skip(1).map(|block| block.split("```").next().unwrap()).collect();
    let programs = std::path::Path::new(env!("CARGO_BIN_EXE_gradefleet")).parent().unwrap();
    let mut shell = std::process::Command::new("bash");
    shell.args(["-euo", "pipefail", "-c", &script]).current_dir(server.folder.path()).env("NO_PROXY", "*");
    shell.env("PATH", format!("{}:{}", programs.display(), std::env::var("PATH").unwrap()));
    shell.env("GRADEFLEET_URL", &server.api.url).env("GRADEFLEET_TOKEN", crate::support::ADMIN);
    crate::support::run(&mut shell).expect(
        0,
        &["\"verdict\":\"correct\"", "\"next\":null", "ada@example.org,gf_", "applied", "\"submissions\":1"],
    );
}
