//! Reads the parts of a request. Every refusal is a [`Problem`] that names the field.

use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use futures::StreamExt;
use gradefleet_api::Problem;
use gradefleet_course::show_size;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::problem::ApiResult;
use crate::service::{Caller, Services};

const MAX_WAIT_SECONDS: f64 = 120.0;
const SMALL_BODY_BYTES: usize = 1 << 20;
/// How long a client may pause while it sends a body.
const BODY_TIMEOUT: Duration = Duration::from_secs(60);

/// Bounds the memory that bodies take while they arrive.
static LARGE_BODIES: tokio::sync::Semaphore = tokio::sync::Semaphore::const_new(8);

impl FromRequestParts<Arc<Services>> for Caller {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, services: &Arc<Services>) -> ApiResult<Self> {
        Ok(services.access.authenticate(bearer_token(&parts.headers)?).await?)
    }
}

pub(super) fn bearer_token(headers: &axum::http::HeaderMap) -> ApiResult<&str> {
    match headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' ')) {
        Some((scheme, token)) if scheme.eq_ignore_ascii_case("bearer") => Ok(token),
        _ => Err(Problem::new(StatusCode::UNAUTHORIZED, "send a token in the header `Authorization: Bearer TOKEN`")),
    }
}

/// The dispatcher's address as this client knows it, with no slash at its end.
pub(crate) struct PublicUrl(pub String);

impl FromRequestParts<Arc<Services>> for PublicUrl {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, services: &Arc<Services>) -> ApiResult<Self> {
        let text = |name| parts.headers.get(name).and_then(|value| value.to_str().ok()?.split(',').next());
        let scheme = if text("x-forwarded-proto") == Some("https") { "https" } else { "http" };
        let named = format!("{scheme}://{}", text("host").unwrap_or("localhost"));
        let url = url::Url::parse(Some(&services.tuning.public_url).filter(|url| !url.is_empty()).unwrap_or(&named));
        let url = url.map_err(|_| Problem::new(StatusCode::BAD_REQUEST, "the header `Host` is malformed"))?;
        Ok(Self(url.origin().ascii_serialization()))
    }
}

pub(crate) struct Path<T>(pub T);

impl<S: Send + Sync, T: DeserializeOwned + Send> FromRequestParts<S> for Path<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> ApiResult<Self> {
        let path = axum::extract::Path::from_request_parts(parts, state).await;
        path.map(|path| Self(path.0)).map_err(|error| Problem::new(StatusCode::BAD_REQUEST, error.body_text()))
    }
}

pub(crate) struct Query<T>(pub T);

impl<S: Send + Sync, T: DeserializeOwned> FromRequestParts<S> for Query<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> ApiResult<Self> {
        let query = axum::extract::Query::try_from_uri(&parts.uri);
        query
            .map(|query| Self(query.0))
            .map_err(|error| Problem::new(StatusCode::BAD_REQUEST, shorten(error.body_text())))
    }
}

#[derive(Debug, Clone, Copy, Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(crate) struct Wait {
    /// How many seconds to wait for the outcome.
    #[param(minimum = 0, maximum = 120)]
    wait: Option<f64>,
}

impl Wait {
    pub fn or(self, default_seconds: f64) -> ApiResult<Duration> {
        match self.wait.unwrap_or(default_seconds) {
            seconds @ 0.0..=MAX_WAIT_SECONDS => Ok(Duration::from_secs_f64(seconds.abs())),
            _ => Err(Problem::new(
                StatusCode::BAD_REQUEST,
                format!("`wait` must be from 0 to {MAX_WAIT_SECONDS} seconds"),
            )),
        }
    }
}

/// A JSON body of up to `LIMIT` bytes, whatever its content type says.
pub(crate) struct JsonBody<T, const LIMIT: usize = SMALL_BODY_BYTES>(pub T);

impl<S: Send + Sync, T: DeserializeOwned, const LIMIT: usize> FromRequest<S> for JsonBody<T, LIMIT> {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &S) -> ApiResult<Self> {
        parse_json(&read_body(request.into_body(), LIMIT).await?).map(Self)
    }
}

pub(crate) async fn read_body(body: Body, limit: usize) -> ApiResult<Vec<u8>> {
    let (mut chunks, mut bytes, mut length) = (body.into_data_stream(), Vec::new(), 0);
    let mut turn = None;
    let stalled = |_| Problem::new(StatusCode::REQUEST_TIMEOUT, "the body did not arrive in time");
    // Reading on a little lets a client finish sending, without which many never see the answer.
    while length <= 2 * limit
        && let Some(chunk) = tokio::time::timeout(BODY_TIMEOUT, chunks.next()).await.map_err(stalled)?
    {
        let chunk =
            chunk.map_err(|error| Problem::new(StatusCode::BAD_REQUEST, format!("the body was cut off: {error}")))?;
        length += chunk.len();
        if length > SMALL_BODY_BYTES && turn.is_none() {
            let busy = |_| Problem::unavailable("too many large requests are arriving at once; send this one again");
            turn = Some(tokio::time::timeout(BODY_TIMEOUT / 4, LARGE_BODIES.acquire()).await.map_err(busy)?);
        }
        if length <= limit {
            bytes.extend_from_slice(&chunk);
        }
    }
    if length > limit {
        let detail =
            format!("this request's body may be {} at most, and a submission in it 8 MiB", show_size(limit as u64));
        return Err(Problem::new(StatusCode::PAYLOAD_TOO_LARGE, detail));
    }
    Ok(bytes)
}

pub(crate) fn parse_json<T: DeserializeOwned>(bytes: &[u8]) -> ApiResult<T> {
    let bytes = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
    let malformed = |cause: &dyn std::fmt::Display| {
        Problem::new(StatusCode::BAD_REQUEST, format!("the body is not a JSON object: {cause}"))
    };
    if bytes.trim_ascii_start().first() != Some(&b'{') {
        return Err(malformed(&"it does not start with `{`"));
    }
    let mut reader = serde_json::Deserializer::from_slice(bytes);
    let value = serde_path_to_error::deserialize(&mut reader).map_err(|error| match error.path().to_string() {
        _ if !error.inner().is_data() => malformed(error.inner()),
        path if path == "." => Problem::invalid(shorten(error.inner().to_string())),
        path => Problem::invalid(shorten(format!("`{path}`: {}", error.inner()))),
    })?;
    reader.end().map(|()| value).map_err(|error| malformed(&error))
}

/// A parser quotes the value that it refuses, which may be megabytes long.
fn shorten(mut message: String) -> String {
    message.truncate(message.floor_char_boundary(400));
    message
}
