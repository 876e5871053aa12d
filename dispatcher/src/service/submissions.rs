//! Reading submissions.

use std::sync::Arc;
use std::time::Duration;

use gradefleet_api::{Grading, Status, Submission};
use gradefleet_course::{Assignment, Course, Revision, Verdict};
use gradefleet_ledger::ids::SubmissionId;
use gradefleet_ledger::runs::{self, RunRow};
use gradefleet_ledger::submissions::{self, NewSubmission, SubmissionRow};
use gradefleet_ledger::{Ledger, contents, from_json};
use gradefleet_marking::extended_deadline;
use gradefleet_syntax::excerpt;
use jiff::Timestamp;
use tokio::time::Instant;

use super::catalog::Catalog;
use super::fields::timestamp;
use super::{Caller, ErrorKind, Permission, ServiceError, ServiceResult};
use crate::scheduler::Waiters;

/// Every condition that is given must hold.
#[derive(Debug, Clone, Default)]
pub(crate) struct Filter {
    pub learner: Option<String>,
    pub part: Option<String>,
    pub status: Option<Status>,
    pub verdict: Option<Verdict>,
    pub checker_errored: Option<bool>,
    pub mistake: Option<String>,
}

pub(crate) struct Listed {
    pub submission: Submission,
    /// For staff alone.
    pub checker_errored: bool,
}

pub(super) fn deadline_with(assignment: &Assignment, extension: Option<i64>) -> Option<Timestamp> {
    extended_deadline(assignment.deadline.map(Timestamp::as_millisecond), extension).map(timestamp)
}

/// A submission as the ledger has it right after it is stored.
pub(super) fn as_queued(new: &NewSubmission) -> SubmissionRow {
    SubmissionRow {
        id: new.id.clone(),
        learner: new.key.learner.clone(),
        part: new.key.part.clone(),
        status: submissions::Status::Queued,
        submitted_at: new.submitted_at,
        revision: None,
        grade: None,
        checker_errored: false,
        extension: None,
        solver: new.solver.clone(),
    }
}

pub(super) fn reply_for(row: SubmissionRow, course: &Course) -> ServiceResult<Submission> {
    let assignment = course.assignments.iter().find(|assignment| row.part.split('/').next() == Some(&assignment.id));
    let deadline = assignment.and_then(|assignment| deadline_with(assignment, row.extension));
    let submitted_at = timestamp(row.submitted_at);
    Ok(Submission {
        id: row.id.into(),
        learner: row.learner.into(),
        part: row.part.into(),
        solver: row.solver,
        status: match row.status {
            submissions::Status::Queued => Status::Queued,
            submissions::Status::Graded => Status::Graded,
            submissions::Status::Failed => Status::Failed,
        },
        submitted_at,
        late: deadline.is_some_and(|deadline| submitted_at > deadline),
        revision: row.revision.map(Into::into),
        grade: row.grade.as_deref().map(from_json).transpose()?,
    })
}

#[derive(Clone)]
pub(crate) struct Submissions {
    pub(super) ledger: Ledger,
    pub(super) catalog: Catalog,
    pub(super) waiters: Arc<Waiters>,
}

impl Submissions {
    pub(super) async fn look_up(&self, revision: &Revision, id: &SubmissionId) -> ServiceResult<Option<Submission>> {
        let found = submissions::find(&mut *self.ledger.read().await?, &(&revision.course.id).into(), id).await?;
        found.map(|row| reply_for(row, &revision.course)).transpose()
    }

    /// Waits that long for its grade.
    pub(crate) async fn submission(
        &self,
        caller: &Caller,
        course: &str,
        id: &str,
        wait: Duration,
    ) -> ServiceResult<Submission> {
        let revision = self.catalog.current_revision(caller, course).await?;
        let (mut waiter, deadline) = (self.waiters.register(id), Instant::now() + wait);
        loop {
            // Another learner's submission looks like none at all.
            let found = self
                .look_up(&revision, &id.into())
                .await?
                .filter(|found| caller.learner().is_none_or(|own| **own == found.learner));
            let submission =
                found.ok_or_else(|| ServiceError::not_found(format!("there is no submission `{}`", excerpt(id))))?;
            if submission.status != Status::Queued || !waiter.wait_until(deadline).await {
                return Ok(submission);
            }
        }
    }

    pub(crate) async fn submitted_file(&self, caller: &Caller, course: &str, id: &str) -> ServiceResult<Vec<u8>> {
        self.submission(caller, course, id, Duration::ZERO).await?;
        let mut found = contents::handed_in(&mut *self.ledger.read().await?, &[id.into()], i64::MAX).await?;
        let bytes = found.pop().and_then(|handed_in| handed_in.bytes);
        bytes.ok_or_else(|| ServiceError::not_found("the submission has just been deleted"))
    }

    /// Every grade that a submission has had, oldest first.
    pub(crate) async fn gradings(&self, caller: &Caller, course: &str, id: &str) -> ServiceResult<Vec<Grading>> {
        caller.require(course, Permission::ReadStaffRecords)?;
        self.submission(caller, course, id, Duration::ZERO).await?;
        let grading = |row: RunRow| {
            Ok(Grading {
                run: row.run,
                current: row.run == row.current_run,
                revision: row.revision.into(),
                graded_at: timestamp(row.graded_at),
                grade: from_json(&row.grade)?,
                checker_error: row.checker_errored,
                staff_detail: row.staff_detail,
            })
        };
        runs::of_submission(&mut *self.ledger.read().await?, &id.into()).await?.into_iter().map(grading).collect()
    }

    /// Newest first, starting below the id `before`.
    pub(crate) async fn submissions(
        &self,
        caller: &Caller,
        course: &str,
        filter: Filter,
        before: Option<&str>,
        limit: usize,
    ) -> ServiceResult<Vec<Listed>> {
        let course = caller.require(course, Permission::TakePart)?;
        if filter.checker_errored.is_some() && caller.learner().is_some() {
            return Err(ServiceError::new(ErrorKind::Forbidden, "`checker_error` is a filter for the course's staff"));
        }
        let filter = submissions::Filter {
            learner: caller.acting_for(filter.learner)?,
            part: filter.part.map(Into::into),
            status: filter.status.map(|status| match status {
                Status::Queued => submissions::Status::Queued,
                Status::Graded => submissions::Status::Graded,
                Status::Failed => submissions::Status::Failed,
            }),
            verdict: filter.verdict,
            checker_errored: filter.checker_errored,
            mistake: filter.mistake,
        };
        let mut connection = self.ledger.read().await?;
        let revision = self.catalog.course(&mut connection, caller, &course).await?;
        let rows = submissions::list(&mut connection, &course, &filter, before.map(Into::into), limit).await?;
        // A part that an earlier revision had can still be listed.
        if let Some(part) = filter.part.filter(|_| rows.is_empty() && before.is_none()) {
            revision.course.part(&part).map_err(|cause| ServiceError::not_found(format!("`part`: {cause}")))?;
        }
        let listed = |row: SubmissionRow| {
            Ok(Listed { checker_errored: row.checker_errored, submission: reply_for(row, &revision.course)? })
        };
        rows.into_iter().map(listed).collect()
    }
}
