//! Reading submissions.

use std::sync::Arc;
use std::time::Duration;

use gradefleet_api::{Grading, Status, Submission};
use gradefleet_course::{Assignment, Grade, Verdict, WholeGrade};
use gradefleet_ledger::ids::{LearnerId, PartName, SubmissionId};
use gradefleet_ledger::runs::{self, RunRow};
use gradefleet_ledger::submissions::{self, NewSubmission, SubmissionRow};
use gradefleet_ledger::{Connection, Ledger, contents, from_json, tallies};
use gradefleet_syntax::excerpt;
use tokio::time::Instant;

use super::catalog::{Catalog, CourseView, names_of};
use super::extensions::Deadlines;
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

/// A submission as the ledger has it right after it is stored.
pub(super) fn as_queued(new: &NewSubmission) -> SubmissionRow {
    SubmissionRow {
        id: new.id.clone(),
        learner: new.key.learner.clone(),
        part: new.key.part.clone(),
        status: new.status,
        submitted_at: new.submitted_at,
        revision: None,
        grade: None,
        checker_errored: false,
        extension: None,
        solver: new.solver.clone(),
    }
}

/// A submission with its grade cut down as for its learner, but not yet withheld.
pub(super) fn reply_for(row: SubmissionRow, view: &CourseView) -> ServiceResult<Submission> {
    let course = &view.whole.course;
    let part = course.part(&row.part).ok();
    let by_id = || course.assignments.iter().find(|assignment| row.part.split('/').next() == Some(&assignment.id));
    let assignment = part.map(|part| part.assignment).or_else(by_id);
    let name = part.map_or(row.part.into(), |part| part.name());
    let whole: Option<WholeGrade> = row.grade.as_deref().map(from_json).transpose()?;
    let grade = whole.map(|whole| whole.for_learner(part.map(|part| part.part)));
    Ok(Submission {
        id: row.id.into(),
        learner: row.learner.into(),
        solver: row.solver,
        status: match row.status {
            submissions::Status::Queued => Status::Queued,
            submissions::Status::Graded if grade.is_none() => Status::Received,
            submissions::Status::Graded => Status::Graded,
            submissions::Status::Failed => Status::Failed,
        },
        submitted_at: timestamp(row.submitted_at),
        late: assignment.is_some_and(|it| it.schedule.extended(row.extension).is_late(row.submitted_at)),
        revision: row.revision.map(Into::into),
        grade: grade.map(|grade| Grade { part: name.clone(), ..grade }),
        part: name,
        withheld: assignment.is_some_and(|assignment| view.withholds(assignment, row.extension)),
        error: None,
    })
}

pub(super) fn as_seen_by(caller: &Caller, submission: Submission) -> Submission {
    if caller.learner().is_some() { submission.for_its_learner() } else { submission }
}

#[derive(Clone)]
pub(crate) struct Submissions {
    pub(super) ledger: Ledger,
    pub(super) catalog: Catalog,
    pub(super) waiters: Arc<Waiters>,
}

impl Submissions {
    pub(super) async fn look_up(&self, view: &CourseView, id: &SubmissionId) -> ServiceResult<Option<Submission>> {
        let found = submissions::find(&mut *self.ledger.read().await?, &(&view.whole.course.id).into(), id).await?;
        found.filter(|row| !view.hidden_parts().contains(&row.part)).map(|row| reply_for(row, view)).transpose()
    }

    /// Waits that long for its grade.
    pub(crate) async fn submission(
        &self,
        caller: &Caller,
        course: &str,
        id: &str,
        wait: Duration,
    ) -> ServiceResult<Submission> {
        let view = self.catalog.view(caller, course).await?;
        let (mut waiter, deadline) = (self.waiters.register(id), Instant::now() + wait);
        loop {
            // Another learner's submission looks like none at all.
            let found = self
                .look_up(&view, &id.into())
                .await?
                .filter(|found| caller.learner().is_none_or(|own| **own == found.learner));
            let submission =
                found.ok_or_else(|| ServiceError::not_found(format!("there is no submission `{}`", excerpt(id))))?;
            if submission.status != Status::Queued || !waiter.wait_until(deadline).await {
                return Ok(as_seen_by(caller, submission));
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
            let whole: WholeGrade = from_json(&row.grade)?;
            Ok(Grading {
                run: row.run,
                current: row.run == row.current_run,
                revision: row.revision.into(),
                graded_at: timestamp(row.graded_at),
                grade: whole.grade,
                beats_optimum: whole.beats_optimum,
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
        let view = self.catalog.view(caller, &course).await?;
        let part = filter.part.as_deref().map(|name| view.revision.course.part(name));
        let learner = caller.acting_for(filter.learner)?;
        let connection = &mut *self.ledger.read().await?;
        let only_withheld = filter.status == Some(Status::Withheld);
        // What a learner finds by status or verdict would give a withheld result away.
        let asks_for_result =
            matches!(filter.status, Some(Status::Graded | Status::Failed)) || filter.verdict.is_some();
        let withheld = match only_withheld || asks_for_result && caller.learner().is_some() {
            true => withheld_parts(connection, &view, learner.as_ref()).await?,
            false => Vec::new(),
        };
        if only_withheld && asks_for_result && caller.learner().is_some() {
            return Ok(Vec::new());
        }
        let stored_filter = submissions::Filter {
            learner,
            part: match &part {
                Some(Ok(part)) => Some(part.name().into()),
                _ => filter.part.as_ref().map(Into::into),
            },
            status: filter.status.and_then(|status| match status {
                Status::Queued => Some(submissions::Status::Queued),
                Status::Graded | Status::Received => Some(submissions::Status::Graded),
                Status::Failed => Some(submissions::Status::Failed),
                Status::Withheld => None,
            }),
            is_manual: filter
                .status
                .filter(|status| *status != Status::Queued)
                .map(|status| status == Status::Received),
            verdict: filter.verdict,
            checker_errored: filter.checker_errored,
            mistake: filter.mistake,
            hidden: view.hidden_parts(),
            withheld,
            only_withheld,
        };
        let rows = submissions::list(connection, &course, &stored_filter, before.map(Into::into), limit).await?;
        // A part that an earlier revision had can still be listed.
        if let Some(Err(cause)) = part.filter(|_| rows.is_empty() && before.is_none()) {
            return Err(ServiceError::not_found(format!("`part`: {cause}")));
        }
        let listed = |row: SubmissionRow| {
            Ok(Listed { checker_errored: row.checker_errored, submission: as_seen_by(caller, reply_for(row, &view)?) })
        };
        rows.into_iter().map(listed).collect()
    }
}

/// All names of the parts whose results are withheld from that learner, or from one with no extension.
async fn withheld_parts(
    connection: &mut Connection,
    view: &CourseView,
    learner: Option<&LearnerId>,
) -> ServiceResult<Vec<PartName>> {
    let course = &view.whole.course;
    let own = match learner {
        Some(learner) => Deadlines::read(connection, course, Some(learner)).await?,
        None => Deadlines::default(),
    };
    let extension = |assignment| own.extension(learner?, assignment);
    let withheld = course.assignments.iter().filter(|assignment| view.withholds(assignment, extension(assignment)));
    let mut names = Vec::from_iter(withheld.clone().flat_map(Assignment::parts).flat_map(names_of));
    // A part that has been taken out of an exam is still withheld with it.
    let is_theirs = |name: &PartName| withheld.clone().any(|assignment| name.split('/').next() == Some(&assignment.id));
    names
        .extend(tallies::parts_with_submissions(connection, &(&course.id).into()).await?.into_iter().filter(is_theirs));
    Ok(names)
}
