//! The bridge on a mock of edx-submissions, which is XQueue's successor inside the LMS.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex};

use axum::extract::{Form, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{AppendHeaders, IntoResponse, Response};
use axum::routing::{get, post};
use nix::sys::signal::Signal;
use serde_json::{Value, json};

use super::bridge;
use super::mock::reply;
use crate::support::{Service, eventually, folder};

const COURSE: &str = r#"
format = 1
id = "tiny"
[[assignment]]
id = "a"
checker = "c.mzn"
part = [{ id = "m", kind = "model", instances = [{ data = "1.dzn" }, { data = "2.dzn" }] }]
"#;

/// As if each item became overdue as soon as it was pulled: the first is offered until it gets a result.
#[derive(Default)]
struct Lms {
    url: String,
    /// The id, the author's `grader` and the learner's model.
    queue: VecDeque<(u64, &'static str, &'static str)>,
    /// Each item's id with the score that came, in order.
    results: Vec<Value>,
    logins: usize,
    refuses_next_key: bool,
}

type Shared = State<Arc<Mutex<Lms>>>;

fn forbidden(detail: &str) -> Response {
    (StatusCode::FORBIDDEN, axum::Json(json!({"detail": detail}))).into_response()
}

fn has(headers: &HeaderMap, name: &str, text: &str) -> bool {
    headers.get(name).is_some_and(|value| value.to_str().unwrap().contains(text))
}

async fn login(State(lms): Shared) -> impl IntoResponse {
    lms.lock().unwrap().logins += 1;
    let cookies = ["csrftoken=c5rf; Path=/", "sessionid=s1; HttpOnly"].map(|cookie| (header::SET_COOKIE, cookie));
    (AppendHeaders(cookies), reply(0, "Logged in"))
}

async fn offer(State(lms): Shared, headers: HeaderMap) -> Response {
    if !has(&headers, "cookie", "sessionid=s1") {
        return forbidden("Authentication credentials were not provided.");
    }
    let Some(&(id, grader, model)) = lms.lock().unwrap().queue.front() else { return reply(1, "Queue 'mzn' is empty") };
    let student =
        json!({"anonymous_student_id": format!("anon{id}"), "submission_time": "1577934245", "random_seed": 1});
    let payload = json!({"grader": grader, "lang": "", "hide_output": false});
    let body =
        json!({"grader_payload": payload.to_string(), "student_info": student.to_string(), "student_response": model});
    let header = json!({"submission_id": id, "submission_key": "key"});
    reply(
        0,
        &json!({"xqueue_header": header.to_string(), "xqueue_body": body.to_string(), "xqueue_files": "{}"})
            .to_string(),
    )
}

async fn take_result(State(lms): Shared, headers: HeaderMap, Form(fields): Form<HashMap<String, String>>) -> Response {
    let mut lms = lms.lock().unwrap();
    let expected = [("cookie", "csrftoken=c5rf"), ("x-csrftoken", "c5rf"), ("referer", &lms.url)];
    if !expected.iter().all(|(name, text)| has(&headers, name, text)) {
        return forbidden("CSRF Failed");
    }
    if std::mem::take(&mut lms.refuses_next_key) {
        return (StatusCode::FORBIDDEN, reply(1, "Incorrect key for submission")).into_response();
    }
    let [header, body] = ["xqueue_header", "xqueue_body"].map(|name| fields[name].parse::<Value>().unwrap());
    if lms.queue.pop_front_if(|(id, ..)| header["submission_id"] == *id).is_some() {
        lms.results.push(json!([header["submission_id"], body["score"]]));
    }
    reply(0, "")
}

#[test]
fn fractions_or_whole_points_go_back_and_an_item_that_cannot_be_graded_does_not_block_the_queue() {
    let checker = "int: n; int: x; constraint x = n;";
    let course = folder(&[("course.toml", COURSE), ("c.mzn", checker), ("1.dzn", "n = 1;"), ("2.dzn", "n = 2;")]);
    let server = Service::serve(course.path(), &[]);
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let (right, half_right) = ("int: n; var n..n: x;", "int: n; var 1..1: x;");
    let queue = [(1, "a/m 5", right), (2, "", right), (3, "a/m 5", half_right), (4, "a/m", half_right)];
    let lms = Arc::new(Mutex::new(Lms { url: url.clone(), refuses_next_key: true, ..Lms::default() }));
    let routes = axum::Router::new()
        .route("/xqueue/login/", post(login))
        .route("/xqueue/get_submission/", get(offer))
        .route("/xqueue/put_result/", post(take_result));
    runtime.spawn(axum::serve(listener, routes.with_state(lms.clone())).into_future());

    for (flag, scores) in [(None, [1.0, 0.5, 0.5]), (Some("--whole-points"), [5.0, 2.0, 0.0])] {
        lms.lock().unwrap().queue = queue.into();
        let mut bridge = bridge(&server, &url, "secret", "mzn");
        bridge.command.args(flag);
        bridge.start();
        eventually("an empty queue", || lms.lock().unwrap().queue.is_empty().then_some(()));
        assert_eq!(bridge.end(Signal::SIGTERM), Some(0));
        let results = std::mem::take(&mut lms.lock().unwrap().results);
        assert_eq!(json!(results), json!([[1, scores[0]], [2, null], [3, scores[1]], [4, scores[2]]]));
    }
    assert_eq!(lms.lock().unwrap().logins, 2);
    let stored = server.api.get("/v1/courses/tiny/submissions").json["submissions"].take();
    let times: Vec<&Value> = stored.as_array().unwrap().iter().map(|submission| &submission["submitted_at"]).collect();
    assert_eq!(times, ["2020-01-02T03:04:05Z"; 3]);
}
