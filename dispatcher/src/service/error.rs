//! Why a service did not do what was asked. Each way in says that in its own terms.

use gradefleet_course::CourseError;
use gradefleet_ledger::failure::{Failure, is_lost_race};

pub(crate) type ServiceResult<T> = Result<T, ServiceError>;

#[derive(Debug, Clone, thiserror::Error)]
#[error("{detail}")]
pub(crate) struct ServiceError {
    pub kind: ErrorKind,
    /// The cause, and what to do about it.
    pub detail: String,
    /// For a course that is refused, each fault with its file and line.
    pub faults: Vec<CourseError>,
    pub retry_after_seconds: Option<u32>,
    /// The rule of the course by which work is refused.
    pub rule: Option<&'static str>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ErrorKind {
    Unauthenticated,
    Forbidden,
    NotFound,
    Conflict,
    TooLarge,
    Invalid,
    TooMany,
    Unavailable,
    Internal,
}

impl ServiceError {
    pub(super) fn new(kind: ErrorKind, detail: impl Into<String>) -> Self {
        Self { kind, detail: detail.into(), faults: Vec::new(), retry_after_seconds: None, rule: None }
    }

    pub(super) fn invalid(detail: impl Into<String>) -> Self {
        Self::new(ErrorKind::Invalid, detail)
    }

    pub(super) fn not_found(detail: impl Into<String>) -> Self {
        Self::new(ErrorKind::NotFound, detail)
    }

    pub(super) fn unavailable(detail: impl Into<String>) -> Self {
        Self::new(ErrorKind::Unavailable, detail).retry_after(5)
    }

    pub(super) fn retry_after(self, seconds: u32) -> Self {
        Self { retry_after_seconds: Some(seconds), ..self }
    }

    pub(super) fn by_rule(self, rule: &'static str) -> Self {
        Self { rule: Some(rule), ..self }
    }

    pub fn refused_course(faults: Vec<CourseError>) -> Self {
        let lines: Vec<String> = faults.iter().map(ToString::to_string).collect();
        Self { faults, ..Self::invalid(format!("the course is refused:\n{}", lines.join("\n"))) }
    }
}

impl From<gradefleet_ledger::Error> for ServiceError {
    fn from(error: gradefleet_ledger::Error) -> Self {
        tracing::error!("the ledger failed a request: {error}");
        match if is_lost_race(&error) { Failure::Busy } else { Failure::of(&error) } {
            failure if !failure.is_outage() => {
                Self::new(ErrorKind::Internal, format!("{}; the log has the cause", failure.sentence()))
            }
            failure => Self::unavailable(format!("{}; try again", failure.sentence())),
        }
    }
}
