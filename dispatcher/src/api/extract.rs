//! Reads the parts of a request. Every refusal is a [`Problem`] that names the field.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use gradefleet_api::Problem;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::body::{allowance_in, charge_to};
use crate::problem::ApiResult;
use crate::service::{Caller, Services};

const MAX_WAIT_SECONDS: f64 = 120.0;

impl FromRequestParts<Arc<Services>> for Caller {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, services: &Arc<Services>) -> ApiResult<Self> {
        let caller = services.access.authenticate(bearer_token(&parts.headers)?).await?;
        charge_to(allowance_in(&parts.extensions), &caller)?;
        Ok(caller)
    }
}

pub(crate) fn bearer_token(headers: &axum::http::HeaderMap) -> ApiResult<&str> {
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

pub(crate) fn parse_json<T: DeserializeOwned>(bytes: &[u8]) -> ApiResult<T> {
    let bytes = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
    let malformed = |cause: &dyn std::fmt::Display| {
        Problem::new(StatusCode::BAD_REQUEST, format!("the body is not a JSON object: {cause}"))
    };
    if bytes.trim_ascii_start().first() != Some(&b'{') {
        return Err(malformed(&"it does not start with `{`"));
    }
    let mut reader = serde_json::Deserializer::from_slice(bytes);
    let value =
        serde_path_to_error::deserialize(&mut reader).map_err(|error| match shorten(error.path().to_string()) {
            _ if !error.inner().is_data() => malformed(error.inner()),
            path if path == "." => Problem::invalid(shorten(error.inner().to_string())),
            path => Problem::invalid(shorten(format!("`{path}`: {}", shorten(error.inner().to_string())))),
        })?;
    reader.end().map(|()| value).map_err(|error| malformed(&error))
}

/// A parser quotes the value that it refuses, which may be megabytes long.
fn shorten(message: String) -> String {
    message[..message.floor_char_boundary(400)].to_owned()
}
