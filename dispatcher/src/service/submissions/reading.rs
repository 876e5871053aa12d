//! Reading submissions.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use gradefleet_api::{Grading, Status, Submission, Withheld};
use gradefleet_course::{Stage, Verdict, WholeGrade};
use gradefleet_ledger::runs::{self, RunRow};
use gradefleet_ledger::{Ledger, contents, from_json, submissions};
use gradefleet_syntax::excerpt;
use tokio::time::Instant;

use crate::records::edition::KnownPart;
use crate::records::extensions::Deadlines;
use crate::scheduler::{Waiter, Waiters};
use crate::service::courses::catalog::{Catalog, CourseView};
use crate::service::fields::timestamp;
use crate::service::submissions::view::SubmissionView;
use crate::service::{Audience, Caller, ErrorKind, Permission, ServiceError, ServiceResult};

/// How many more are read at a time, when some that were read do not look as the filter asks.
const READ_AT_ONCE: usize = 500;

/// Every condition that is given must hold.
#[derive(Debug, Clone, Default)]
pub(crate) struct Filter {
    pub learner: Option<String>,
    pub part: Option<String>,
    pub status: Option<Status>,
    pub verdict: Option<Verdict>,
    pub checker_errored: Option<bool>,
    pub mistake: Option<String>,
    pub withheld: Withheld,
}

impl Filter {
    /// Whether what it finds, or does not find, tells of a result.
    fn asks_for_result(&self) -> bool {
        matches!(self.status, Some(Status::Graded | Status::Failed))
            || self.verdict.is_some()
            || self.checker_errored.is_some()
            || self.mistake.is_some()
    }

    /// The ledger knows nothing of what is withheld, so what it finds must pass this too.
    fn admits(&self, found: &SubmissionView, audience: Audience) -> bool {
        let stage = found.told.stage;
        if audience == Audience::Learner && self.asks_for_result() && found.told.visibility.is_withheld() {
            return false;
        }
        match self.status {
            Some(Status::Withheld) => stage == Stage::Withheld,
            Some(Status::Queued) if audience == Audience::Learner => stage == Stage::Queued,
            _ => true,
        }
    }

    /// Whether it can admit no submission of that part, so that those need not be read.
    fn rules_out(&self, part: KnownPart, view: &CourseView, audience: Audience) -> bool {
        let withholds_all = part.embargo().visibility(None, i64::MIN, view.now).is_withheld();
        !view.shows(part)
            || self.status == Some(Status::Withheld) && !part.may_withhold(view.now)
            || audience == Audience::Learner && self.asks_for_result() && withholds_all
    }
}

pub(crate) struct Listed {
    pub submission: Submission,
    /// For staff alone.
    pub checker_errored: bool,
}

#[derive(Clone)]
pub(crate) struct Submissions {
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) catalog: Catalog,
    pub(in crate::service) waiters: Arc<Waiters>,
}

impl Submissions {
    pub(crate) async fn submission(&self, caller: &Caller, course: &str, id: &str) -> ServiceResult<Submission> {
        self.await_submission(caller, course, id, Withheld::Hide, Duration::ZERO).await
    }

    /// Waits that long for its grade, or if the caller may not see that, until it is `withheld`.
    pub(crate) async fn await_submission(
        &self,
        caller: &Caller,
        course: &str,
        id: &str,
        asked: Withheld,
        wait: Duration,
    ) -> ServiceResult<Submission> {
        let audience = caller.audience(course, asked);
        let deadline = Instant::now() + wait;
        let unknown = || ServiceError::not_found(format!("there is no submission `{}`", excerpt(id)));
        let mut waiter: Option<Waiter> = None;
        loop {
            // The rules may change while it waits.
            let view = self.catalog.view(caller, course).await?;
            let mut connection = self.ledger.read().await?;
            let row = submissions::find(&mut connection, &view.edition.course, &id.into()).await?;
            // Another learner's submission looks like none at all.
            let row = row.filter(|row| caller.learner().is_none_or(|own| *own == row.learner)).ok_or_else(unknown)?;
            let deadlines = Deadlines::read(&mut connection, &view.edition, std::slice::from_ref(&row.learner)).await?;
            drop(connection);
            let found = SubmissionView::new(row, &view, &deadlines)?.ok_or_else(unknown)?;
            let goes_on = match (found.awaited_key(audience), &mut waiter) {
                (None, _) => false,
                (Some(key), Some(waiter)) if waiter.key() == key => waiter.wait_until(deadline).await,
                (Some(key), _) => {
                    // It looks once more, since the news may have come just now.
                    waiter = Some(self.waiters.register(&key));
                    Instant::now() < deadline
                }
            };
            if !goes_on {
                return Ok(found.reply(audience));
            }
        }
    }

    pub(crate) async fn submitted_file(&self, caller: &Caller, course: &str, id: &str) -> ServiceResult<Vec<u8>> {
        self.submission(caller, course, id).await?;
        let mut found = contents::handed_in(&mut *self.ledger.read().await?, &[id.into()], i64::MAX).await?;
        let bytes = found.pop().and_then(|handed_in| handed_in.bytes);
        bytes.ok_or_else(|| ServiceError::not_found("the submission has just been deleted"))
    }

    /// Every grade that a submission has had, oldest first.
    pub(crate) async fn gradings(&self, caller: &Caller, course: &str, id: &str) -> ServiceResult<Vec<Grading>> {
        caller.require(course, Permission::ReadStaffRecords)?;
        self.submission(caller, course, id).await?;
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
        if filter.checker_errored.is_some() && !caller.may(&course, Permission::SeeBehindTheScenes) {
            return Err(ServiceError::new(ErrorKind::Forbidden, "`checker_error` is a filter for the course's staff"));
        }
        let audience = caller.audience(&course, filter.withheld);
        let view = self.catalog.view(caller, &course).await?;
        let stored_filter = stored_filter(caller, &view, &filter, audience)?;
        let connection = &mut *self.ledger.read().await?;
        let mut listed = Vec::new();
        let mut before = before.map(Into::into);
        let mut to_read = limit;
        loop {
            let rows = submissions::list(connection, &course, &stored_filter, before, to_read).await?;
            let is_last_page = rows.len() < to_read;
            before = rows.last().map(|row| row.id.clone());
            let learners = Vec::from_iter(BTreeSet::from_iter(rows.iter().map(|row| row.learner.clone())));
            let deadlines = Deadlines::read(connection, &view.edition, &learners).await?;
            for row in rows {
                if let Some(found) = SubmissionView::new(row, &view, &deadlines)?
                    && filter.admits(&found, audience)
                {
                    listed
                        .push(Listed { checker_errored: found.row.checker_errored, submission: found.reply(audience) });
                }
            }
            if is_last_page || listed.len() >= limit {
                listed.truncate(limit);
                return Ok(listed);
            }
            to_read = READ_AT_ONCE;
        }
    }
}

fn stored_filter(
    caller: &Caller,
    view: &CourseView,
    filter: &Filter,
    audience: Audience,
) -> ServiceResult<submissions::Filter> {
    let all_parts = || view.edition.all_parts();
    // A part that an earlier revision had can still be listed.
    let dropped = |name: &str| all_parts().find(|part| part.name() == name && view.shows(*part));
    let part = filter.part.as_deref().map(|name| view.requested_part(name).or_else(|error| dropped(name).ok_or(error)));
    let is_waiting = filter.status == Some(Status::Queued) && audience == Audience::Learner;
    Ok(submissions::Filter {
        learner: caller.acting_for(filter.learner.clone())?,
        part: part.transpose()?.map(|part| part.id().clone()),
        status: match filter.status {
            Some(Status::Queued) if !is_waiting => Some(submissions::Status::Queued),
            Some(Status::Graded | Status::Received) => Some(submissions::Status::Graded),
            Some(Status::Failed) => Some(submissions::Status::Failed),
            Some(Status::Queued | Status::Withheld) | None => None,
        },
        is_waiting,
        is_manual: match filter.status {
            Some(Status::Received) => Some(true),
            Some(Status::Graded) => Some(false),
            _ => None,
        },
        verdict: filter.verdict,
        checker_errored: filter.checker_errored,
        mistake: filter.mistake.clone(),
        hidden: all_parts()
            .filter(|part| filter.rules_out(*part, view, audience))
            .map(|part| part.id().clone())
            .collect(),
    })
}
