//! A mock of XQueue's pull interface, which has no package to install.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard};

use axum::extract::{Form, Query, State};
use axum::http::{HeaderMap, header};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde_json::{Value, json};

pub const UPLOAD: &str = "var 1..1: x;";

#[derive(Default)]
pub struct Item {
    body: String,
    files: String,
    /// Each offer's key is its number.
    pub offers: usize,
    /// Real XQueue sets this a minute after an offer.
    pub is_due: bool,
    pub answers: Vec<Value>,
}

#[derive(Default)]
pub struct Queue {
    pub items: Vec<Item>,
    pub logins: usize,
    pub has_lapsed: bool,
}

type Shared = State<Arc<Mutex<Queue>>>;
type Fields = HashMap<String, String>;

pub struct XQueue {
    pub url: String,
    queue: Arc<Mutex<Queue>>,
    _runtime: tokio::runtime::Runtime,
}

impl XQueue {
    pub fn start() -> Self {
        let (runtime, queue) = (tokio::runtime::Runtime::new().unwrap(), Arc::<Mutex<Queue>>::default());
        let routes = Router::new()
            .route("/xqueue/login/", post(login).get(async || reply(1, "login_required")))
            .route("/xqueue/get_submission/", get(offer))
            .route("/xqueue/put_result/", post(take_result))
            .route(
                "/upload",
                get(async |headers: HeaderMap| if headers.contains_key(header::COOKIE) { "" } else { UPLOAD }),
            );
        let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        runtime.spawn(axum::serve(listener, routes.with_state(queue.clone())).into_future());
        Self { url, queue, _runtime: runtime }
    }

    pub fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap()
    }

    /// Gives the item's id.
    pub fn push(&self, payload: &str, response: &str, files: Value) -> usize {
        let student = json!({"anonymous_student_id": "anon7", "submission_time": "20200102030405", "random_seed": 1});
        let body =
            json!({"student_response": response, "grader_payload": payload, "student_info": student.to_string()});
        let mut queue = self.queue();
        queue.items.push(Item { body: body.to_string(), files: files.to_string(), is_due: true, ..Item::default() });
        queue.items.len() - 1
    }
}

pub fn reply(code: u8, content: &str) -> Response {
    Json(json!({"return_code": code, "content": content})).into_response()
}

fn is_logged_in(queue: &Queue, headers: &HeaderMap) -> bool {
    !queue.has_lapsed && headers.get(header::COOKIE).is_some_and(|it| *it == format!("sessionid={}", queue.logins))
}

async fn login(State(queue): Shared, Form(fields): Form<Fields>) -> Response {
    if (&*fields["username"], &*fields["password"]) != ("grader", "p&ss word") {
        return reply(1, "Incorrect login credentials");
    }
    let mut queue = queue.lock().unwrap();
    (queue.logins, queue.has_lapsed) = (queue.logins + 1, false);
    ([(header::SET_COOKIE, format!("sessionid={}; HttpOnly; Path=/", queue.logins))], reply(0, "Logged in"))
        .into_response()
}

async fn offer(State(queue): Shared, headers: HeaderMap, Query(fields): Query<Fields>) -> Response {
    let mut queue = queue.lock().unwrap();
    if !is_logged_in(&queue, &headers) {
        return Redirect::to("/xqueue/login/").into_response();
    } else if fields["queue_name"] != "mzn" {
        return reply(1, &format!("Queue '{}' not found", fields["queue_name"]));
    }
    let Some((id, item)) = queue.items.iter_mut().enumerate().find(|(_, item)| item.is_due) else {
        return reply(1, "Queue 'mzn' is empty");
    };
    (item.is_due, item.offers) = (false, item.offers + 1);
    let header = json!({"submission_id": id, "submission_key": item.offers.to_string()}).to_string();
    reply(0, &json!({"xqueue_header": header, "xqueue_body": item.body, "xqueue_files": item.files}).to_string())
}

async fn take_result(State(queue): Shared, headers: HeaderMap, Form(fields): Form<Fields>) -> Response {
    let mut queue = queue.lock().unwrap();
    if !is_logged_in(&queue, &headers) {
        return Redirect::to("/xqueue/login/").into_response();
    }
    let header: Value = serde_json::from_str(&fields["xqueue_header"]).unwrap();
    let item = &mut queue.items[header["submission_id"].as_u64().unwrap() as usize];
    if header["submission_key"].as_str() != Some(&item.offers.to_string()) {
        return reply(1, "Incorrect key for submission");
    }
    item.answers.push(serde_json::from_str(&fields["xqueue_body"]).unwrap());
    reply(0, "")
}
