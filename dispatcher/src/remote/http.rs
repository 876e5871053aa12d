//! Calls to other servers. They go only to the origins that the caller lists, and are limited in time and size.

use std::sync::OnceLock;
use std::time::Duration;

use reqwest::header::{HeaderMap, RETRY_AFTER};
use reqwest::{Client, Method, RequestBuilder, StatusCode, redirect};
use serde::de::DeserializeOwned;
use url::{Host, Url};

const CALL_TIMEOUT: Duration = Duration::from_secs(15);
const MAX_REPLY_BYTES: usize = 8 << 20;
const MAX_URL_BYTES: usize = 2000;
const QUOTED_CHARACTERS: usize = 300;

#[derive(Debug, Clone, thiserror::Error)]
pub(crate) enum CallError {
    /// No call works just now.
    #[error("{0}")]
    Outage(String),
    /// This call failed, and may work later.
    #[error("{0}")]
    Failed(String),
    #[error("the platform asks us to slow down")]
    Throttled { retry_after: Option<Duration> },
    /// Our access token was not taken.
    #[error("{0}")]
    Unauthorised(String),
    /// The same call would fail again.
    #[error("{0}")]
    Refused(String),
}

/// Reads an address that secrets may be sent to.
pub(crate) fn secure_url(text: &str) -> Result<Url, String> {
    let shown = gradefleet_syntax::excerpt(text);
    let url = Url::parse(text).map_err(|cause| format!("`{shown}` is not a URL: {cause}"))?;
    let (is_loopback, is_plain) = match url.host() {
        // A host goes into a page's policy, where `*`, `;` and `,` have a meaning.
        Some(Host::Domain(name)) => {
            (name == "localhost", name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte)))
        }
        Some(Host::Ipv4(address)) => (address.is_loopback(), true),
        Some(Host::Ipv6(address)) => (address.is_loopback(), true),
        None => (false, false),
    };
    if url.scheme() != "https" && !(url.scheme() == "http" && is_loopback) {
        Err(format!("`{shown}` must start with https://"))
    } else if !is_plain || !url.username().is_empty() || url.password().is_some() || text.len() > MAX_URL_BYTES {
        Err(format!("`{shown}` must name one host, with no user or password, in {MAX_URL_BYTES} bytes at most"))
    } else {
        Ok(url)
    }
}

pub(crate) fn origin_of(url: &Url) -> String {
    url.origin().ascii_serialization()
}

/// The URL, if it is on one of those origins.
pub(crate) fn url_within(origins: &[String], text: &str) -> Result<Url, String> {
    let url = secure_url(text)?;
    let origin = origin_of(&url);
    origins
        .contains(&origin)
        .then_some(url)
        .ok_or_else(|| format!("the admin has not registered `{origin}` as an address of this platform"))
}

pub(crate) struct Reply {
    pub headers: HeaderMap,
    body: Vec<u8>,
}

impl Reply {
    pub fn json<T: DeserializeOwned>(&self) -> Result<T, CallError> {
        serde_json::from_slice(&self.body)
            .map_err(|cause| CallError::Outage(format!("its answer cannot be read: {}", quote(&cause.to_string()))))
    }
}

/// The client is made at the first call, so that a machine with no root certificates can run without platforms.
#[derive(Default)]
pub(crate) struct Http(OnceLock<Result<Client, String>>);

impl Http {
    pub fn request(&self, method: Method, origins: &[String], url: &str) -> Result<RequestBuilder, CallError> {
        let url = url_within(origins, url).map_err(CallError::Refused)?;
        // A redirect or a proxy would take the request elsewhere. Canvas refuses one with no user agent.
        let builder = || {
            Client::builder()
                .redirect(redirect::Policy::none())
                .no_proxy()
                .timeout(CALL_TIMEOUT)
                .user_agent("gradefleet")
        };
        let client = self.0.get_or_init(|| builder().build().map_err(|error| format!("cannot prepare TLS: {error}")));
        Ok(client.as_ref().map_err(|cause| CallError::Outage(cause.clone()))?.request(method, url))
    }
}

/// Gives the reply if it is a success.
pub(crate) async fn send(request: RequestBuilder) -> Result<Reply, CallError> {
    let unanswered =
        |error: reqwest::Error| CallError::Outage(format!("{:#}", anyhow::Error::new(error.without_url())));
    let mut response = request.send().await.map_err(unanswered)?;
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(unanswered)? {
        if body.len() + chunk.len() > MAX_REPLY_BYTES {
            return Err(CallError::Refused(format!("its answer is larger than {} MiB", MAX_REPLY_BYTES >> 20)));
        }
        body.extend_from_slice(&chunk);
    }
    let (status, headers) = (response.status(), response.headers().clone());
    if status.is_success() { Ok(Reply { headers, body }) } else { Err(failure(status, &headers, &body)) }
}

fn failure(status: StatusCode, headers: &HeaderMap, body: &[u8]) -> CallError {
    let number = |name: &str| headers.get(name)?.to_str().ok()?.trim().parse::<f64>().ok();
    let cause = format!("it answered {status}: {}", quote(&String::from_utf8_lossy(body)));
    let throttled = CallError::Throttled {
        retry_after: number(RETRY_AFTER.as_str()).and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()),
    };
    match status.as_u16() {
        429 => throttled,
        // This is Canvas's way to say 429.
        403 if number("x-rate-limit-remaining").is_some_and(|left| left <= 0.0) => throttled,
        // Open edX answers a bad token with 403.
        401 | 403 => CallError::Unauthorised(cause),
        // Moodle answers 409 to a score that is not newer than the last change of its grade.
        409 | 500 => CallError::Failed(cause),
        408 | 501.. => CallError::Outage(cause),
        _ => CallError::Refused(cause),
    }
}

/// The start of another server's words, on one line.
pub(crate) fn quote(text: &str) -> String {
    text.split_whitespace()
        .flat_map(|word| word.chars().chain([' ']))
        .take(QUOTED_CHARACTERS)
        .collect::<String>()
        .trim_end()
        .to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_listed_origin_is_called_and_only_loopback_without_tls() {
        let origins = ["https://lms.example", "http://127.0.0.1:81", "http://plain.example"].map(str::to_owned);
        for (url, is_allowed) in [
            ("https://LMS.example:443/a?b", true),
            ("http://127.0.0.1:81/", true),
            ("http://127.0.0.1:82/", false),
            ("http://lms.example/", false),
            ("http://plain.example/", false),
            ("https://lms.example.other.example/", false),
            ("https://lms.example@other.example/", false),
            ("https://user@lms.example/", false),
            ("javascript:alert(1)", false),
        ] {
            assert_eq!(url_within(&origins, url).is_ok(), is_allowed, "{url}");
        }
        assert!(secure_url("https://*.example").is_err() && secure_url("https://a;b").is_err());
    }
}
