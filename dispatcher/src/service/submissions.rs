//! Reading submissions.

use std::sync::Arc;
use std::time::Duration;

use gradefleet_course::{Course, Grade, Revision};
use gradefleet_ledger::submissions::{self, Filter, NewSubmission, Stored};
use gradefleet_ledger::{Ledger, from_json};
use gradefleet_syntax::excerpt;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tokio::time::Instant;

use super::catalog::Catalog;
use super::extensions::deadline_with;
use super::{Caller, ErrorKind, Role, ServiceError, ServiceResult};
use crate::scheduler::Waiters;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Queued,
    Graded,
    /// Its grade is a `grader_error`, with no score.
    Failed,
}

impl Status {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Queued => "queued",
            Self::Graded => "graded",
            Self::Failed => "failed",
        }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Submission {
    pub id: String,
    pub learner: String,
    pub part: String,
    /// The solver that the request named, if it named one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub solver: Option<String>,
    pub status: Status,
    #[schema(value_type = String, format = DateTime)]
    pub submitted_at: Timestamp,
    /// By the deadline and any extension as they stand now.
    pub late: bool,
    /// The revision of the course that gave the grade.
    pub revision: Option<String>,
    pub grade: Option<Grade>,
    /// For staff pages. The API has it among a submission's runs.
    #[serde(skip)]
    pub checker_errored: bool,
}

pub(crate) fn timestamp(milliseconds: i64) -> Timestamp {
    Timestamp::from_millisecond(milliseconds).unwrap_or_default()
}

/// A submission as the ledger has it right after it is stored.
pub(super) fn as_queued(new: &NewSubmission) -> Stored {
    Stored {
        id: new.id.clone(),
        learner: new.learner.clone(),
        part: new.part.clone(),
        status: Status::Queued.as_str().to_owned(),
        submitted_at: new.submitted_at,
        revision: None,
        grade: None,
        checker_errored: 0,
        extension: None,
        solver: new.solver.clone(),
    }
}

impl Submission {
    pub(super) fn new(stored: Stored, course: &Course) -> ServiceResult<Self> {
        let assignment = course.assignments.iter().find(|it| stored.part.split('/').next() == Some(&it.id));
        let submitted_at = timestamp(stored.submitted_at);
        let status = [Status::Graded, Status::Failed].into_iter().find(|status| status.as_str() == stored.status);
        Ok(Self {
            late: assignment
                .and_then(|it| deadline_with(it, stored.extension))
                .is_some_and(|deadline| submitted_at > deadline),
            grade: stored.grade.as_deref().map(from_json).transpose()?,
            status: status.unwrap_or(Status::Queued),
            id: stored.id,
            learner: stored.learner,
            part: stored.part,
            solver: stored.solver,
            submitted_at,
            revision: stored.revision,
            checker_errored: stored.checker_errored == 1,
        })
    }
}

#[derive(Clone)]
pub(crate) struct Submissions {
    pub(super) ledger: Ledger,
    pub(super) catalog: Catalog,
    pub(super) waiters: Arc<Waiters>,
}

impl Submissions {
    pub(super) async fn look_up(&self, revision: &Revision, id: &str) -> ServiceResult<Option<Submission>> {
        let stored = submissions::find(&mut *self.ledger.read().await?, &revision.course.id, id).await?;
        stored.map(|stored| Submission::new(stored, &revision.course)).transpose()
    }

    /// Waits that long for its grade.
    pub(crate) async fn submission(
        &self,
        caller: &Caller,
        course: &str,
        id: &str,
        wait: Duration,
    ) -> ServiceResult<Submission> {
        caller.require(course, &Role::ALL)?;
        let revision = self.catalog.course(&mut *self.ledger.read().await?, caller, course).await?;
        let (mut waiter, deadline) = (self.waiters.register(id), Instant::now() + wait);
        loop {
            // Another learner's submission looks like none at all.
            let found =
                self.look_up(&revision, id).await?.filter(|it| caller.learner().is_none_or(|own| own == it.learner));
            let submission =
                found.ok_or_else(|| ServiceError::not_found(format!("there is no submission `{}`", excerpt(id))))?;
            if submission.status != Status::Queued || !waiter.wait_until(deadline).await {
                return Ok(submission);
            }
        }
    }

    pub(crate) async fn submitted_file(&self, caller: &Caller, course: &str, id: &str) -> ServiceResult<Vec<u8>> {
        let id = self.submission(caller, course, id, Duration::ZERO).await?.id;
        Ok(submissions::contents(&mut *self.ledger.read().await?, &vec![id.clone()])
            .await?
            .remove(&id)
            .unwrap_or_default())
    }

    /// Newest first, starting below the id `before`.
    pub(crate) async fn submissions(
        &self,
        caller: &Caller,
        course: &str,
        mut filter: Filter,
        before: Option<&str>,
        limit: usize,
    ) -> ServiceResult<Vec<Submission>> {
        caller.require(course, &Role::ALL)?;
        if filter.checker_errored.is_some() && caller.learner().is_some() {
            return Err(ServiceError::new(ErrorKind::Forbidden, "`checker_error` is a filter for the course's staff"));
        }
        filter.learner = caller.acting_for(filter.learner)?;
        let mut connection = self.ledger.read().await?;
        let revision = self.catalog.course(&mut connection, caller, course).await?;
        let stored = submissions::list(&mut connection, course, &filter, before, limit).await?;
        // A part that an earlier revision had can still be listed.
        if let Some(part) = filter.part.filter(|_| stored.is_empty() && before.is_none()) {
            revision.course.part(&part).map_err(|cause| ServiceError::not_found(format!("`part`: {cause}")))?;
        }
        stored.into_iter().map(|stored| Submission::new(stored, &revision.course)).collect()
    }
}
