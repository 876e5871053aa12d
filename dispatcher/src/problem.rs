//! Says in HTTP's terms why a service did not do what was asked.

use axum::http::StatusCode;
use gradefleet_api::Problem;

use crate::budget::Shortage;
use crate::service::{ErrorKind, ServiceError};

/// What a route or a page gives.
pub(crate) type ApiResult<T> = Result<T, Problem>;

impl From<ServiceError> for Problem {
    fn from(ServiceError { kind, detail, faults, retry_after_seconds, rule }: ServiceError) -> Self {
        let status = match kind {
            ErrorKind::Unauthenticated => StatusCode::UNAUTHORIZED,
            ErrorKind::Forbidden => StatusCode::FORBIDDEN,
            ErrorKind::NotFound => StatusCode::NOT_FOUND,
            ErrorKind::Conflict => StatusCode::CONFLICT,
            ErrorKind::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            ErrorKind::Invalid => StatusCode::UNPROCESSABLE_ENTITY,
            ErrorKind::TooMany => StatusCode::TOO_MANY_REQUESTS,
            ErrorKind::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
            ErrorKind::Internal => StatusCode::INTERNAL_SERVER_ERROR,
        };
        Self { faults, retry_after_seconds, rule: rule.map(Into::into), ..Self::new(status, detail) }
    }
}

impl From<Shortage> for Problem {
    fn from(shortage: Shortage) -> Self {
        let (status, cause) = match shortage {
            Shortage::OpenRequests => (StatusCode::SERVICE_UNAVAILABLE, "too many requests are open at once"),
            Shortage::CallerRequests => {
                (StatusCode::TOO_MANY_REQUESTS, "this token has too many requests open at once")
            }
            Shortage::CallerBodies => (StatusCode::TOO_MANY_REQUESTS, "this token is sending too much at once"),
            Shortage::CallerReplies => (StatusCode::TOO_MANY_REQUESTS, "this token is downloading too much at once"),
            Shortage::BodyMemory => (StatusCode::SERVICE_UNAVAILABLE, "too many large requests are arriving at once"),
            Shortage::SlowUpload => (StatusCode::SERVICE_UNAVAILABLE, "the server is busy, and this upload was slow"),
        };
        Self { retry_after_seconds: Some(5), ..Self::new(status, format!("{cause}; send this request again")) }
    }
}
