//! How commands talk to a dispatcher.

use std::time::Duration;

use anyhow::{Context, anyhow};
use gradefleet_dispatcher::Problem;
use gradefleet_transport::redact_url;
use reqwest::{Method, RequestBuilder, Response, Url};
use serde::de::DeserializeOwned;

const DEFAULT_URL: &str = "http://127.0.0.1:8080";
/// Longer than the longest `wait`.
const READ_PATIENCE: Duration = Duration::from_secs(180);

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

impl Client {
    pub fn new(remote: Remote) -> anyhow::Result<Self> {
        let url = remote.url.unwrap_or(DEFAULT_URL.to_owned());
        let base = Url::parse(&url).ok().filter(|base| matches!(base.scheme(), "http" | "https"));
        let base = base.with_context(|| format!("`{}` is not a URL such as {DEFAULT_URL}", redact_url(&url)))?;
        let token =
            remote.token.context("no token is set: give one in GRADEFLEET_TOKEN or with --token")?.trim().to_owned();
        let http =
            reqwest::Client::builder().connect_timeout(Duration::from_secs(10)).read_timeout(READ_PATIENCE).build()?;
        Ok(Self { http, base, token })
    }

    /// A request for `/v1/courses/` and those steps, each of which is escaped.
    pub fn request(&self, method: Method, steps: &[&str]) -> RequestBuilder {
        let mut url = self.base.clone();
        url.path_segments_mut().expect("an HTTP URL has a path").pop_if_empty().extend(["v1", "courses"]).extend(steps);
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
            status => {
                Err(response.json::<Problem>().await.map_or_else(|_| anyhow!("{place} answered {status}"), Into::into))
            }
        }
    }

    pub async fn json<T: DeserializeOwned>(&self, request: RequestBuilder) -> anyhow::Result<T> {
        let body = self.send(request).await?.json().await.map_err(reqwest::Error::without_url);
        body.context("the answer is not a dispatcher's; check GRADEFLEET_URL")
    }
}
