//! A client for the API.

use std::path::Path;
use std::process::Command;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use reqwest::Method;
use reqwest::blocking::{Client, RequestBuilder};
use reqwest::header::HeaderMap;
use serde_json::{Map, Value, json};

use super::{PATIENCE, Ran, assert_says, gradefleet, run};

pub const ADMIN: &str = "admin-secret";

#[derive(Clone)]
pub struct Api {
    pub url: String,
    token: String,
    http: Client,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
    /// Null if the body is not JSON.
    pub json: Value,
}

impl Reply {
    #[track_caller]
    pub fn expect(self, status: u16, words: &[&str]) -> Self {
        assert_eq!(self.status, status, "{}", self.text);
        assert_says(&self.text, words);
        self
    }

    #[track_caller]
    pub fn string(&self, field: &str) -> String {
        self.json[field].as_str().unwrap_or_else(|| panic!("no `{field}` in {}", self.text)).to_owned()
    }
}

impl Api {
    pub fn new(url: &str) -> Self {
        gradefleet_transport::install_crypto_provider();
        Self {
            url: url.to_owned(),
            token: ADMIN.to_owned(),
            http: Client::builder().no_proxy().timeout(PATIENCE).build().unwrap(),
        }
    }

    pub fn with_token(&self, token: &str) -> Self {
        Self { token: token.to_owned(), ..self.clone() }
    }

    /// A new token for that learner.
    #[track_caller]
    pub fn token_for(&self, course: &str, learner: &str) -> String {
        self.post(&format!("/v1/courses/{course}/tokens"), json!({"role": "learner", "learner": learner}))
            .string("token")
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.http.request(method, format!("{}{path}", self.url)).bearer_auth(&self.token)
    }

    /// Nothing if the server cannot be reached.
    pub fn try_send(&self, request: RequestBuilder) -> Option<Reply> {
        let response = request.send().ok()?;
        let (status, headers, text) = (response.status().as_u16(), response.headers().clone(), response.text().ok()?);
        Some(Reply { status, headers, json: serde_json::from_str(&text).unwrap_or_default(), text })
    }

    #[track_caller]
    pub fn send(&self, request: RequestBuilder) -> Reply {
        self.try_send(request).expect("the server answers")
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Reply {
        self.send(self.request(Method::GET, path))
    }

    #[track_caller]
    pub fn post(&self, path: &str, body: Value) -> Reply {
        self.send(self.request(Method::POST, path).json(&body))
    }

    #[track_caller]
    pub fn submit(&self, course: &str, learner: &str, part: &str, content: impl AsRef<[u8]>, wait: u32) -> Reply {
        let body = json!({"learner": learner, "part": part, "content_base64": STANDARD.encode(content)});
        self.post(&format!("/v1/courses/{course}/submissions?wait={wait}"), body)
    }

    /// Submits, and gives the grade.
    #[track_caller]
    pub fn grade(&self, course: &str, learner: &str, part: &str, content: impl AsRef<[u8]>) -> Value {
        self.submit(course, learner, part, content, 120).expect(200, &[]).json["grade"].take()
    }

    /// Submits under an idempotency key, and gives the id. Nothing if the server is down or answers 503.
    #[track_caller]
    pub fn try_submit(&self, course: &str, key: &str, body: &Value) -> Option<String> {
        let request = self.request(Method::POST, &format!("/v1/courses/{course}/submissions"));
        let reply = self.try_send(request.header("Idempotency-Key", key).json(body))?;
        (reply.status != 503).then(|| reply.string("id"))
    }

    /// Waits for the submission's grade, asserts that just one is stored, and gives that run.
    #[track_caller]
    pub fn only_run(&self, course: &str, id: &str) -> Value {
        let path = format!("/v1/courses/{course}/submissions/{id}");
        let submission = self.get(&format!("{path}?wait=120")).expect(200, &[]).json;
        let mut runs = self.get(&format!("{path}/runs")).expect(200, &[]).json;
        assert_eq!(runs.as_array().unwrap().len(), 1, "{submission} has the runs {runs}");
        // The rest of a submission's grade is cut down for its learner.
        for field in ["part", "verdict", "score"] {
            assert_eq!(runs[0]["grade"][field], submission["grade"][field]);
        }
        runs[0].take()
    }

    /// Up to one page of them.
    #[track_caller]
    pub fn count_submissions(&self, course: &str, learner: &str) -> usize {
        let page = self.get(&format!("/v1/courses/{course}/submissions?learner={learner}")).expect(200, &[]);
        page.json["submissions"].as_array().unwrap().len()
    }

    /// A client command that talks to this server with this token.
    pub fn command(&self) -> Command {
        let mut command = gradefleet();
        command.env("GRADEFLEET_URL", &self.url).env("GRADEFLEET_TOKEN", &self.token);
        command
    }

    pub fn publish(&self, course: &Path) -> Ran {
        run(self.command().args(["course", "publish"]).arg(course))
    }

    /// Publishes those files, and waits for their inspection.
    #[track_caller]
    pub fn upload<'a>(&self, course: &str, files: impl Iterator<Item = (&'a str, &'a [u8])>) -> Reply {
        let files = Map::from_iter(files.map(|(path, content)| (path.to_owned(), STANDARD.encode(content).into())));
        self.send(self.request(Method::PUT, &format!("/v1/courses/{course}?wait=120")).json(&json!({"files": files})))
    }

    /// The sum of the metric's series that hold `label`.
    pub fn metric(&self, name: &str, label: &str) -> f64 {
        let is_series = |line: &&str| {
            line.strip_prefix(name).is_some_and(|rest| rest.starts_with([' ', '{'])) && line.contains(label)
        };
        self.get("/metrics")
            .text
            .lines()
            .filter(is_series)
            .map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap())
            .sum()
    }
}
