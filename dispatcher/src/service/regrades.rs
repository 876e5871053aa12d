//! Staged regrades: grade again, see what would change, and then apply it or not.

use axum::http::StatusCode;
use gradefleet_course::{Grade, Revision};
use gradefleet_syntax::excerpt;
use gradefleet_transport::messages::Lane;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::submissions::timestamp;
use super::{Answer, Caller, Role};
use crate::ledger::regrades::{self, Change, RegradeRow, Selection};
use crate::ledger::submissions::Filter;
use crate::ledger::summaries::Revising;
use crate::ledger::{Connection, from_json, notices, revisions, runs};
use crate::{Problem, Shared};

const APPLIED_AT_ONCE: usize = 500;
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

async fn summary(connection: &mut Connection, row: &RegradeRow) -> sqlx::Result<Regrade> {
    let [pending, same, changed, failed] = regrades::counts(connection, row).await?;
    let finished = same + changed + failed;
    let total = finished + pending;
    let status = match row.status.as_str() {
        "applied" => RegradeStatus::Applied,
        "discarded" => RegradeStatus::Discarded,
        _ if finished < total => RegradeStatus::Running,
        _ => RegradeStatus::Ready,
    };
    Ok(Regrade { id: row.id.clone(), revision: row.revision.clone(), status, total, finished, failed, changed })
}

/// Selects what the revision still has a part for.
pub(crate) async fn stage(
    connection: &mut Connection,
    revision: &Revision,
    selection: &Selection,
) -> sqlx::Result<RegradeRow> {
    let row = regrades::create(connection, &revision.course.id, &revision.id.to_string()).await?;
    for lane in Lane::ALL {
        let parts =
            revision.course.parts().filter(|part| Lane::of(part.part.kind) == lane).map(|part| part.name()).collect();
        regrades::add_items(connection, &row, lane, &parts, selection).await?;
    }
    Ok(row)
}

impl Shared {
    pub(crate) async fn start_regrade(
        &self,
        caller: &Caller,
        course: &str,
        request: RegradeRequest,
    ) -> Answer<Regrade> {
        caller.require(course, &[Role::Instructor])?;
        let mut connection = self.ledger.read().await?;
        let revision = self.course(&mut connection, caller, course).await?;
        if let Some(part) = &request.part {
            revision.course.part(part).map_err(|cause| Problem::not_found(format!("`part`: {cause}")))?;
        }
        let known = revisions::ids(&mut connection, course).await?;
        let whole_id = |start: String| match known.iter().filter(|id| id.starts_with(&start)).collect::<Vec<_>>()[..] {
            [only] => Ok(only.clone()),
            _ => Err(Problem::not_found(format!(
                "`revision`: `{}` does not start the id of exactly one revision",
                excerpt(&start)
            ))),
        };
        let selection = Selection {
            filter: Filter { learner: request.learner, part: request.part, ..Filter::default() },
            revision: request.revision.map(whole_id).transpose()?,
            failed: request.failed,
            fast_checker: None,
            checker_errored: request.checker_error,
        };
        let mut transaction = self.ledger.write().await?;
        let row = stage(&mut transaction, &revision, &selection).await?;
        transaction.commit().await?;
        Ok(summary(&mut connection, &row).await?)
    }

    async fn regrade_row(&self, caller: &Caller, course: &str, id: &str) -> Answer<RegradeRow> {
        caller.require(course, &[Role::Instructor])?;
        let found = regrades::find(&mut *self.ledger.read().await?, course, id).await?;
        found.ok_or_else(|| Problem::not_found(format!("there is no regrade `{}`", excerpt(id))))
    }

    pub(crate) async fn regrade(&self, caller: &Caller, course: &str, id: &str) -> Answer<Regrade> {
        let row = self.regrade_row(caller, course, id).await?;
        Ok(summary(&mut *self.ledger.read().await?, &row).await?)
    }

    /// The latest, without their counts, each of which takes a pass over its items.
    pub(crate) async fn regrade_rows(&self, caller: &Caller, course: &str) -> Answer<Vec<RegradeRow>> {
        caller.require(course, &[Role::Instructor])?;
        self.current_revision(caller, course).await?;
        Ok(regrades::latest(&mut *self.ledger.read().await?, course, REGRADES_LISTED).await?)
    }

    pub(crate) async fn latest_regrades(&self, caller: &Caller, course: &str) -> Answer<Vec<Regrade>> {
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
    ) -> Answer<Vec<Change>> {
        let row = self.regrade_row(caller, course, id).await?;
        Ok(regrades::changes(&mut *self.ledger.read().await?, &row, after, limit).await?)
    }

    /// Applies a regrade that is ready, or discards one that is not applied. Doing either twice changes nothing.
    pub(crate) async fn decide_regrade(&self, caller: &Caller, course: &str, id: &str, apply: bool) -> Answer<Regrade> {
        let row = self.regrade_row(caller, course, id).await?;
        let now = self.regrade(caller, course, id).await?;
        let conflict = |detail: String| Err(Problem::new(StatusCode::CONFLICT, detail));
        match (apply, now.status) {
            (true, RegradeStatus::Running) => {
                return conflict(format!("only {} of {} are graded yet", now.finished, now.total));
            }
            (true, RegradeStatus::Discarded) => {
                return conflict("this regrade was discarded; start another".to_owned());
            }
            (false, RegradeStatus::Applied) => return conflict("this regrade has been applied".to_owned()),
            (true, _) => self.apply_regrade(&row).await?,
            (false, _) => {
                let mut transaction = self.ledger.write().await?;
                regrades::close(&mut transaction, &row, "discarded").await?;
                transaction.commit().await?;
            }
        }
        self.regrade(caller, course, id).await
    }

    /// In steps, so that intake goes on meanwhile. If it is cut off, applying again does the rest.
    pub(crate) async fn apply_regrade(&self, row: &RegradeRow) -> sqlx::Result<()> {
        let mut after = Some(String::new());
        while let Some(last) = after {
            let mut transaction = self.ledger.write().await?;
            let ids = regrades::take_to_apply(&mut transaction, row, &last, APPLIED_AT_ONCE).await?;
            let revising = Revising::begin(&mut transaction, &ids).await?;
            runs::make_current(&mut transaction, ids.iter().map(|id| (id, row.run))).await?;
            revising.finish(&mut transaction).await?;
            regrades::note_outcomes(&mut transaction, &ids).await?;
            let changed = regrades::changed(&mut transaction, row, &ids).await?;
            notices::record(&mut transaction, &changed, Vec::new()).await?;
            after = ids.last().cloned();
            if after.is_none() {
                regrades::close(&mut transaction, row, "applied").await?;
            }
            transaction.commit().await?;
            self.notices_due.notify_one();
        }
        Ok(())
    }

    /// Every grade that a submission has had, oldest first.
    pub(crate) async fn gradings(&self, caller: &Caller, course: &str, id: &str) -> Answer<Vec<Grading>> {
        caller.require(course, &[Role::Instructor])?;
        self.submission(caller, course, id, Default::default()).await?;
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
