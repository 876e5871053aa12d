//! Staged regrades: grade again, see what would change, and then apply it or not.

use std::sync::Arc;

use gradefleet_course::Grade;
use gradefleet_ledger::regrades::{self, ChangeRow, Counts, RegradeRow, Selection, Stage};
use gradefleet_ledger::{Connection, Ledger, from_json, revisions, runs};
use gradefleet_syntax::excerpt;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::audit::Action;
use super::catalog::Catalog;
use super::submissions::{Submissions, timestamp};
use super::{Caller, ErrorKind, Role, ServiceError, ServiceResult};
use crate::scheduler::{Scheduler, advance_regrade, clear_discarded};

const REGRADES_LISTED: usize = 20;

/// Every condition that is given must hold. With none, the whole course is graded again.
#[derive(Debug, Clone, Default, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RegradeRequest {
    pub part: Option<String>,
    pub learner: Option<String>,
    /// The revision that gave the grade. The start of its id will do.
    pub revision: Option<String>,
    /// Only those that have no score.
    pub failed: bool,
    /// Only those on which the checker stopped with an error. With `failed`, those that have either.
    pub checker_error: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum RegradeStatus {
    /// Its submissions are being selected or graded, or it is being applied.
    Running,
    /// Finished, and not applied: learners still see the earlier grades.
    Ready,
    Applied,
    Discarded,
}

#[derive(Debug, Clone, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Regrade {
    pub id: String,
    /// The revision that it grades with.
    pub revision: String,
    pub status: RegradeStatus,
    pub total: i64,
    pub finished: i64,
    /// How many got no score this time. They keep the grade that they have.
    pub failed: i64,
    /// How many got another score or verdict.
    pub changed: i64,
}

pub(crate) struct RegradeHeading {
    pub id: String,
    pub revision: String,
    pub stage: &'static str,
}

/// When the regrade with this id was started.
pub(crate) fn start_of_regrade(id: &str) -> Timestamp {
    timestamp(gradefleet_ledger::submissions::arrival_of(id))
}

/// One grading of a submission, for staff.
#[derive(Debug, Clone, Serialize, utoipa::ToSchema)]
pub(crate) struct Grading {
    pub run: i64,
    /// Whether this is the grade that stands.
    pub current: bool,
    pub revision: String,
    #[schema(value_type = String, format = DateTime)]
    pub graded_at: Timestamp,
    pub grade: Grade,
    pub checker_error: bool,
    /// Errors on hidden data, and the checker's own.
    pub staff_detail: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Change {
    pub submission: String,
    pub learner: String,
    pub part: String,
    pub old_verdict: String,
    pub old_score: Option<f64>,
    pub new_verdict: String,
    pub new_score: Option<f64>,
}

impl From<ChangeRow> for Change {
    fn from(
        ChangeRow { submission, learner, part, old_verdict, old_score, new_verdict, new_score }: ChangeRow,
    ) -> Self {
        Self { submission, learner, part, old_verdict, old_score, new_verdict, new_score }
    }
}

async fn summary(connection: &mut Connection, row: &RegradeRow) -> gradefleet_ledger::Result<Regrade> {
    let Counts { pending, same, changed, failed } = regrades::counts(connection, row).await?;
    let finished = same + changed + failed;
    let total = finished + pending;
    let status = match row.stage {
        Stage::Applied => RegradeStatus::Applied,
        Stage::Discarded => RegradeStatus::Discarded,
        Stage::Staged if pending == 0 => RegradeStatus::Ready,
        Stage::Selecting | Stage::Staged | Stage::Applying => RegradeStatus::Running,
    };
    Ok(Regrade { id: row.id.clone(), revision: row.revision.clone(), status, total, finished, failed, changed })
}

pub(crate) struct Regrades {
    pub(super) ledger: Ledger,
    pub(super) catalog: Catalog,
    pub(super) submissions: Submissions,
    pub(super) scheduler: Arc<Scheduler>,
}

impl Regrades {
    pub(crate) async fn start_regrade(
        &self,
        caller: &Caller,
        course: &str,
        request: RegradeRequest,
    ) -> ServiceResult<Regrade> {
        caller.require(course, &[Role::Instructor])?;
        let mut connection = self.ledger.read().await?;
        let revision = self.catalog.course(&mut connection, caller, course).await?;
        if let Some(part) = &request.part {
            revision.course.part(part).map_err(|cause| ServiceError::not_found(format!("`part`: {cause}")))?;
        }
        let known = revisions::ids(&mut connection, course).await?;
        let whole_id = |start: String| match known.iter().filter(|id| id.starts_with(&start)).collect::<Vec<_>>()[..] {
            [only] => Ok(only.clone()),
            _ => Err(ServiceError::not_found(format!(
                "`revision`: `{}` does not start the id of exactly one revision",
                excerpt(&start)
            ))),
        };
        let selection = Selection {
            learner: request.learner,
            part: request.part,
            revision: request.revision.map(whole_id).transpose()?,
            failed: request.failed,
            fast_checker: None,
            checker_errored: request.checker_error,
        };
        drop(connection);
        let mut transaction = self.ledger.write().await?;
        let row = regrades::create(&mut transaction, course, &revision.id.to_string(), &selection).await?;
        caller.record(&mut transaction, course, Action::StartRegrade.on(&row.id)).await?;
        transaction.commit().await?;
        advance_regrade(&self.scheduler, &row).await?;
        self.regrade(caller, course, &row.id).await
    }

    async fn regrade_row(&self, caller: &Caller, course: &str, id: &str) -> ServiceResult<RegradeRow> {
        caller.require(course, &[Role::Instructor])?;
        let found = regrades::find(&mut *self.ledger.read().await?, course, id).await?;
        found.ok_or_else(|| ServiceError::not_found(format!("there is no regrade `{}`", excerpt(id))))
    }

    pub(crate) async fn regrade(&self, caller: &Caller, course: &str, id: &str) -> ServiceResult<Regrade> {
        let row = self.regrade_row(caller, course, id).await?;
        Ok(summary(&mut *self.ledger.read().await?, &row).await?)
    }

    /// The latest, without their counts, each of which takes a pass over its items.
    pub(crate) async fn regrade_headings(&self, caller: &Caller, course: &str) -> ServiceResult<Vec<RegradeHeading>> {
        let heading = |row: RegradeRow| RegradeHeading { id: row.id, revision: row.revision, stage: row.stage.into() };
        Ok(self.regrade_rows(caller, course).await?.into_iter().map(heading).collect())
    }

    async fn regrade_rows(&self, caller: &Caller, course: &str) -> ServiceResult<Vec<RegradeRow>> {
        caller.require(course, &[Role::Instructor])?;
        self.catalog.current_revision(caller, course).await?;
        Ok(regrades::latest(&mut *self.ledger.read().await?, course, REGRADES_LISTED).await?)
    }

    pub(crate) async fn latest_regrades(&self, caller: &Caller, course: &str) -> ServiceResult<Vec<Regrade>> {
        let mut found = Vec::new();
        for row in self.regrade_rows(caller, course).await? {
            found.push(summary(&mut *self.ledger.read().await?, &row).await?);
        }
        Ok(found)
    }

    pub(crate) async fn regrade_changes(
        &self,
        caller: &Caller,
        course: &str,
        id: &str,
        after: Option<&str>,
        limit: usize,
    ) -> ServiceResult<Vec<Change>> {
        let row = self.regrade_row(caller, course, id).await?;
        let changes = regrades::changes(&mut *self.ledger.read().await?, &row, after, limit).await?;
        Ok(changes.into_iter().map(Change::from).collect())
    }

    /// Applies a regrade that is ready, or discards one that is not applied. Doing either twice changes nothing.
    pub(crate) async fn decide_regrade(
        &self,
        caller: &Caller,
        course: &str,
        id: &str,
        apply: bool,
    ) -> ServiceResult<Regrade> {
        let row = self.regrade_row(caller, course, id).await?;
        let counted = self.regrade(caller, course, id).await?;
        let conflict = |detail: String| Err(ServiceError::new(ErrorKind::Conflict, detail));
        if apply && counted.status == RegradeStatus::Running && row.stage != Stage::Applying {
            return conflict(format!("only {} of {} are graded yet", counted.finished, counted.total));
        }
        // The decision is stored first, so that it is carried out to the end even if this request is cut off.
        let (from, to, action): (&[Stage], _, _) = match apply {
            true => (&[Stage::Staged], Stage::Applying, Action::ApplyRegrade),
            false => (&[Stage::Selecting, Stage::Staged], Stage::Discarded, Action::DiscardRegrade),
        };
        let mut transaction = self.ledger.write().await?;
        if regrades::change_stage(&mut transaction, &row, from, to).await? {
            caller.record(&mut transaction, course, action.on(id)).await?;
        }
        transaction.commit().await?;
        match (apply, self.regrade_row(caller, course, id).await?.stage) {
            (true, Stage::Discarded) => return conflict("this regrade was discarded; start another".to_owned()),
            (true, _) => advance_regrade(&self.scheduler, &row).await?,
            (false, Stage::Discarded) => clear_discarded(&self.scheduler, &row).await?,
            (false, _) => return conflict("this regrade has been applied".to_owned()),
        }
        self.regrade(caller, course, id).await
    }

    /// Every grade that a submission has had, oldest first.
    pub(crate) async fn gradings(&self, caller: &Caller, course: &str, id: &str) -> ServiceResult<Vec<Grading>> {
        caller.require(course, &[Role::Instructor])?;
        self.submissions.submission(caller, course, id, Default::default()).await?;
        let grading = |it: runs::StoredRun| {
            Ok(Grading {
                run: it.run,
                current: it.run == it.current_run,
                revision: it.revision,
                graded_at: timestamp(it.graded_at),
                grade: from_json(&it.grade)?,
                checker_error: it.checker_errored == 1,
                staff_detail: it.staff_detail,
            })
        };
        runs::of_submission(&mut *self.ledger.read().await?, id).await?.into_iter().map(grading).collect()
    }
}
