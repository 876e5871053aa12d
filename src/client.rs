//! How commands talk to a dispatcher.

use std::time::{Duration, Instant};

use anyhow::Context;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use gradefleet_api::{Problem, QueueState, Status, Submission};
use gradefleet_transport::redact_url;
use jiff::Timestamp;
use reqwest::{Method, RequestBuilder, Response, StatusCode, Url};
use serde::de::DeserializeOwned;

const DEFAULT_URL: &str = "http://127.0.0.1:8080";
/// Longer than the longest `wait`.
const READ_TIMEOUT: Duration = Duration::from_secs(180);

const RETRY_TIMEOUT: Duration = Duration::from_secs(300);

#[derive(Clone, clap::Args)]
pub struct Remote {
    /// The dispatcher [default: http://127.0.0.1:8080]
    #[arg(long, env = "GRADEFLEET_URL", hide_env_values = true)]
    pub url: Option<String>,
    /// Your token
    #[arg(long, env = "GRADEFLEET_TOKEN", hide_env_values = true)]
    pub token: Option<String>,
}

#[derive(Clone)]
pub struct Client {
    http: reqwest::Client,
    base: Url,
    token: String,
}

pub struct HandIn<'a> {
    pub learner: Option<&'a str>,
    pub part: &'a str,
    pub content: &'a [u8],
    pub solver: Option<&'a str>,
    pub language: Option<&'a str>,
    pub file_name: Option<&'a str>,
    pub submitted_at: Option<Timestamp>,
}

/// An answer that is not a dispatcher's, such as a proxy's.
#[derive(Debug, thiserror::Error)]
#[error("{0} answered {1}")]
struct Foreign(String, StatusCode);

pub fn web_address(url: &str) -> anyhow::Result<Url> {
    let address = Url::parse(url).ok().filter(|address| matches!(address.scheme(), "http" | "https"));
    address.with_context(|| format!("`{}` is not a URL such as {DEFAULT_URL}", redact_url(url)))
}

pub fn course_address(url: Option<&str>, course: &str) -> anyhow::Result<String> {
    Ok(format!("{}/v1/courses/{course}", web_address(url.unwrap_or(DEFAULT_URL))?.as_str().trim_end_matches('/')))
}

/// How long to wait before trying again, if that can help.
fn pause_after(error: &anyhow::Error, usual: Duration) -> Option<Duration> {
    let is_passing = |status: u16| matches!(status, 408 | 429 | 500..);
    match (error.downcast_ref::<Problem>(), error.downcast_ref::<Foreign>()) {
        // Nobody wants to wait for the next hour's attempt.
        (Some(problem), _) => (is_passing(problem.status) && problem.rule.is_none())
            .then(|| problem.retry_after_seconds.map_or(usual, |it| Duration::from_secs(it.into()))),
        (_, Some(Foreign(_, status))) => is_passing(status.as_u16()).then_some(usual),
        _ => error.downcast_ref::<reqwest::Error>().filter(|error| !error.is_builder()).map(|_| usual),
    }
}

impl Client {
    pub fn new(remote: Remote) -> anyhow::Result<Self> {
        let base = web_address(remote.url.as_deref().unwrap_or(DEFAULT_URL))?;
        let token =
            remote.token.context("no token is set: give one in GRADEFLEET_TOKEN or with --token")?.trim().to_owned();
        let http =
            reqwest::Client::builder().connect_timeout(Duration::from_secs(10)).read_timeout(READ_TIMEOUT).build()?;
        Ok(Self { http, base, token })
    }

    /// A request for `/v1/courses/` and those steps, each of which is escaped.
    pub fn request(&self, method: Method, steps: &[&str]) -> RequestBuilder {
        self.request_at_top(method, &[&["courses"], steps].concat())
    }

    /// A request for `/v1/` and those steps.
    pub fn request_at_top(&self, method: Method, steps: &[&str]) -> RequestBuilder {
        let mut url = self.base.clone();
        url.path_segments_mut().expect("an HTTP URL has a path").pop_if_empty().push("v1").extend(steps);
        self.http.request(method, url).bearer_auth(&self.token)
    }

    /// A refusal is a [`Problem`].
    pub async fn send(&self, request: RequestBuilder) -> anyhow::Result<Response> {
        let place = redact_url(self.base.as_str());
        let sent = request.send().await.map_err(reqwest::Error::without_url);
        let response =
            sent.with_context(|| format!("cannot reach the dispatcher at {place}; start it, or set GRADEFLEET_URL"))?;
        match response.status() {
            status if status.is_success() => Ok(response),
            status => Err(response.json::<Problem>().await.map_or_else(|_| Foreign(place, status).into(), Into::into)),
        }
    }

    pub async fn json<T: DeserializeOwned>(&self, request: RequestBuilder) -> anyhow::Result<T> {
        let body = self.send(request).await?.json().await.map_err(reqwest::Error::without_url);
        body.context("the answer is not a dispatcher's; check GRADEFLEET_URL")
    }

    /// Tries again through an outage or a limit, so it is only for a request that may be repeated.
    pub async fn insist<T: DeserializeOwned>(&self, request: impl Fn() -> RequestBuilder) -> anyhow::Result<T> {
        let (started, mut usual) = (Instant::now(), Duration::from_millis(500));
        loop {
            let error = match self.json(request()).await {
                Ok(answer) => return Ok(answer),
                Err(error) => error,
            };
            let Some(pause) = pause_after(&error, usual).filter(|pause| started.elapsed() + *pause < RETRY_TIMEOUT)
            else {
                return Err(error);
            };
            tracing::warn!("{error:#}; trying again");
            tokio::time::sleep(pause).await;
            usual = (usual * 2).min(Duration::from_secs(15));
        }
    }

    /// Returns once it is stored. The key makes sure that it is stored once.
    pub async fn hand_in(&self, course: &str, work: &HandIn<'_>, key: &str) -> anyhow::Result<Submission> {
        let HandIn { learner, part, content, solver, language, file_name, submitted_at } = work;
        let body = serde_json::json!({
            "learner": learner,
            "part": part,
            "solver": solver,
            "language": language,
            "file_name": file_name,
            "content_base64": STANDARD.encode(content),
            "submitted_at": submitted_at,
        });
        self.insist(|| self.request(Method::POST, &[course, "submissions"]).header("Idempotency-Key", key).json(&body))
            .await
    }

    pub async fn graded(&self, course: &str, mut submission: Submission) -> anyhow::Result<Submission> {
        let id = submission.id.clone();
        while submission.status == Status::Queued {
            if let Some(place) = submission.queue.filter(|place| place.ahead > 0 || place.state == QueueState::Paused) {
                eprintln!("{}", place.sentence());
            }
            submission =
                self.insist(|| self.request(Method::GET, &[course, "submissions", &id]).query(&[("wait", 30)])).await?;
        }
        Ok(submission)
    }
}
