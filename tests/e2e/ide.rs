//! The MiniZinc IDE's protocol. `tests/ide` has the requests that the real IDE sent, with the token taken out.

use std::process::{Command, Stdio};

use gradefleet_testkit::{Proxy, repository};
use serde_json::{Value, json};

use crate::export::Project;
use crate::support::{Api, Reply, Service, assert_says, eventually, example_answer, example_course, folder};

fn recorded(name: &str, token: &str) -> Value {
    let text = std::fs::read_to_string(repository().join(format!("tests/ide/{name}.json"))).unwrap();
    serde_json::from_str(&text.replace("TOKEN", token)).unwrap()
}

fn send(api: &Api, body: Value) -> Reply {
    api.with_token("none").post("/v1/courses/example/mooc", body)
}

fn passes_for_a_login(reply: &Reply) -> bool {
    reply.string("message").ends_with("Success") || reply.string("message").ends_with("but found: Set()")
}

#[test]
fn the_ides_own_requests_log_in_and_get_their_grades() {
    let server = Service::serve(&example_course(), &[]);
    let (api, token) = (&server.api, server.api.token_for("example", "ada"));
    assert!(passes_for_a_login(&send(api, recorded("login", &token)).expect(200, &[])));
    assert_eq!(api.count_submissions("example", "ada"), 0);

    let reply = send(api, recorded("submission", &token)).expect(200, &["Handed in: 2 of 2. Graded: 2."]);
    let words = ["Colour the map of Australia: correct, score 1\nCORRECT", "Colour any graph: correct, score 1"];
    assert_says(reply.json["details"]["learnerMessage"].as_str().unwrap(), &words);

    let mut mixed = recorded("submission", &token);
    mixed["parts"] = json!({"map": {"output": "\n"}, "model": {}, "gone": {"output": "x"}, "unticked": {}});
    send(api, mixed).expect(200, &["Handed in: 1 of 2", "no_solution", "gone: NOT handed in"]);
    assert_eq!(api.count_submissions("example", "ada"), 3);
}

#[test]
fn no_refusal_passes_for_a_login() {
    let server = Service::serve(&example_course(), &[]);
    let (api, token) = (&server.api, server.api.token_for("example", "ada"));
    let other_course = api.post("/v1/courses/Success/tokens", json!({"role": "instructor"})).string("token");
    for (field, value, status) in [
        ("secret", json!("Success"), 401),
        ("secret", json!(crate::support::ADMIN), 403),
        ("secret", json!(other_course), 403),
        ("assignmentKey", json!("Success"), 404),
        ("parts", json!("Success"), 422),
        ("parts", json!({"map": {}}), 400),
    ] {
        let mut body = recorded("login", &token);
        body[field] = value;
        assert!(!passes_for_a_login(&send(api, body).expect(status, &["Nothing was handed in"])), "{field}");
    }
}

#[test]
fn past_the_wait_the_reply_says_where_the_result_will_be() {
    let settings =
        [("GRADEFLEET_DISPATCHER_IDE_WAIT", "0s"), ("GRADEFLEET_DISPATCHER_PUBLIC_URL", "https://grades.example/")];
    let server = Service::serve(&example_course(), &settings);
    let reply =
        send(&server.api, recorded("submission", &server.api.token_for("example", "ada"))).expect(200, &["Graded: 0."]);
    let id = &reply.text.split("will be at https://grades.example/courses/example/submissions/").nth(1).unwrap()[..36];
    assert_eq!(server.api.only_run("example", id)["grade"]["score"], 1.0);
}

/// With `GRADEFLEET_TEST_RECORD` set, it writes the requests into `tests/ide`.
#[test]
#[ignore = "needs the IDE and Xvfb"]
fn the_real_ide_submits_an_exported_project() {
    let (server, home) = (Service::serve(&example_course(), &[]), folder(&[]));
    let (token, link) = (server.api.token_for("example", "ada"), Proxy::to(&server.api.url));
    let project = Project::export(&example_course(), "colouring", link.url(), &[]);
    std::fs::write(project.path().join("start.mzn"), example_answer("colouring-model-right.mzn")).unwrap();
    let mut command = Command::new("xvfb-run");
    command.arg("--auto-servernum").arg(repository().join("tests/ide/drive")).arg(project.path().join("colouring.mzp"));
    let mut ide = command
        .arg(&token)
        .env("HOME", home.path())
        .env_remove("XDG_CONFIG_HOME")
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    eventually("two right parts", || {
        let listed = server.api.get("/v1/courses/example/submissions?verdict=correct").json;
        listed["submissions"].get(1).map(drop)
    });
    // This closes its input.
    ide.wait().unwrap();

    let sent = String::from_utf8(link.sent()).unwrap().replace(&token, "TOKEN");
    let bodies: Vec<&str> =
        sent.split("POST /v1/").filter_map(|request| Some(request.split_once("\r\n\r\n")?.1)).collect();
    assert_eq!(bodies.len(), 2);
    for (name, body) in
        ["login", "submission"].into_iter().zip(bodies).filter(|_| std::env::var_os("GRADEFLEET_TEST_RECORD").is_some())
    {
        std::fs::write(repository().join(format!("tests/ide/{name}.json")), body).unwrap();
    }
}
