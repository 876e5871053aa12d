//! Staged regrades: grade again, see what would change, and then apply it or not.

use gradefleet_api::{Change, Regrade, RegradeRequest, RegradeStatus, Status};
use gradefleet_ledger::ids::time_of;
use gradefleet_ledger::regrade_items::{self, ChangeRow, Counts};
use gradefleet_ledger::regrades::{self, RegradeRow, Selection, Stage};
use gradefleet_ledger::{Connection, Ledger, revisions};
use gradefleet_syntax::excerpt;
use jiff::Timestamp;

use crate::service::courses::catalog::{Catalog, CourseView};
use crate::service::fields::timestamp;
use crate::service::people::audit::Action;
use crate::service::{Caller, ErrorKind, Permission, ServiceError, ServiceResult};
use crate::upkeep::regrades::Regrader;

const REGRADES_LISTED: usize = 20;

pub(crate) struct RegradeHeading {
    pub id: String,
    pub revision: String,
    pub stage: String,
}

/// When the regrade with this id was started.
pub(crate) fn start_of_regrade(id: &str) -> Timestamp {
    timestamp(time_of(id))
}

fn change_of(row: ChangeRow, view: &CourseView) -> Change {
    Change {
        submission: row.submission.into(),
        learner: row.learner.into(),
        part: view.part(&row.part).map_or("", |part| part.name()).to_owned(),
        old_verdict: row.old_verdict.map_or(Status::Received.as_str(), |verdict| verdict.as_str()).to_owned(),
        old_score: row.old_score,
        new_verdict: row.new_verdict.to_string(),
        new_score: row.new_score,
    }
}

pub(in crate::service) async fn summary(
    connection: &mut Connection,
    row: &RegradeRow,
) -> gradefleet_ledger::Result<Regrade> {
    let Counts { pending, same, changed, failed } = regrade_items::counts(connection, row).await?;
    let finished = same + changed + failed;
    let total = finished + pending;
    let status = match row.stage {
        Stage::Applied => RegradeStatus::Applied,
        Stage::Discarded => RegradeStatus::Discarded,
        Stage::Staged if pending == 0 => RegradeStatus::Ready,
        Stage::Selecting | Stage::Staged | Stage::Applying => RegradeStatus::Running,
    };
    Ok(Regrade { id: row.id.to_string(), revision: row.revision.to_string(), status, total, finished, failed, changed })
}

pub(crate) struct Regrades {
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) catalog: Catalog,
    pub(in crate::service) regrader: Regrader,
}

impl Regrades {
    pub(crate) async fn start_regrade(
        &self,
        caller: &Caller,
        course: &str,
        request: RegradeRequest,
    ) -> ServiceResult<Regrade> {
        let course = &caller.require(course, Permission::Regrade)?;
        let mut connection = self.ledger.read().await?;
        let view = self.catalog.view_on(&mut connection, caller, course).await?;
        let part = request.part.map(|name| view.requested_part(&name)).transpose()?;
        let known = revisions::ids(&mut connection, course).await?;
        let whole_id = |start: String| match known.iter().filter(|id| id.starts_with(&start)).collect::<Vec<_>>()[..] {
            [only] => Ok(only.clone()),
            _ => Err(ServiceError::not_found(format!(
                "`revision`: `{}` does not start the id of exactly one revision",
                excerpt(&start)
            ))),
        };
        let selection = Selection {
            learner: request.learner.map(Into::into),
            part: part.map(|part| part.id().clone()),
            revision: request.revision.map(whole_id).transpose()?,
            failed: request.failed,
            fast_checker: None,
            checker_errored: request.checker_error,
        };
        drop(connection);
        let mut transaction = self.ledger.write().await?;
        let row = regrades::create(&mut transaction, course, &view.edition.state.revision, &selection).await?;
        if request.rerun {
            regrades::make_rerun(&mut transaction, &row).await?;
        }
        caller.record(&mut transaction, course, Action::StartRegrade.on(&row.id)).await?;
        transaction.commit().await?;
        self.regrader.advance(&row).await?;
        self.regrade(caller, course, &row.id).await
    }

    async fn regrade_row(&self, caller: &Caller, course: &str, id: &str) -> ServiceResult<RegradeRow> {
        let course = &caller.require(course, Permission::ReadStaffRecords)?;
        let found = regrades::find(&mut *self.ledger.read().await?, course, &id.into()).await?;
        found.ok_or_else(|| ServiceError::not_found(format!("there is no regrade `{}`", excerpt(id))))
    }

    pub(crate) async fn regrade(&self, caller: &Caller, course: &str, id: &str) -> ServiceResult<Regrade> {
        let row = self.regrade_row(caller, course, id).await?;
        Ok(summary(&mut *self.ledger.read().await?, &row).await?)
    }

    /// The latest, without their counts, each of which takes a pass over its items.
    pub(crate) async fn regrade_headings(&self, caller: &Caller, course: &str) -> ServiceResult<Vec<RegradeHeading>> {
        let heading = |row: RegradeRow| RegradeHeading {
            id: row.id.into(),
            revision: row.revision.into(),
            stage: row.stage.as_ref().to_owned(),
        };
        Ok(self.regrade_rows(caller, course).await?.into_iter().map(heading).collect())
    }

    async fn regrade_rows(&self, caller: &Caller, course: &str) -> ServiceResult<Vec<RegradeRow>> {
        let course = &caller.require(course, Permission::ReadStaffRecords)?;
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
        let changes =
            regrade_items::changes(&mut *self.ledger.read().await?, &row, after.map(Into::into), limit).await?;
        let view = self.catalog.view(caller, course).await?;
        Ok(changes.into_iter().map(|row| change_of(row, &view)).collect())
    }

    /// Applies a regrade that is ready, or discards one that is not applied. Doing either twice changes nothing.
    pub(crate) async fn decide_regrade(
        &self,
        caller: &Caller,
        course: &str,
        id: &str,
        apply: bool,
    ) -> ServiceResult<Regrade> {
        caller.require(course, Permission::Regrade)?;
        let row = self.regrade_row(caller, course, id).await?;
        let counted = self.regrade(caller, course, id).await?;
        let conflict = |detail: String| Err(ServiceError::new(ErrorKind::Conflict, detail));
        if apply && counted.status == RegradeStatus::Running && row.stage != Stage::Applying {
            return conflict(format!("only {} of {} are graded yet", counted.finished, counted.total));
        }
        // The decision is stored first, so that it is carried out to the end even if this request is cut off.
        let (from, to, action): (&[Stage], _, _) = if apply {
            (&[Stage::Staged], Stage::Applying, Action::ApplyRegrade)
        } else {
            (&[Stage::Selecting, Stage::Staged], Stage::Discarded, Action::DiscardRegrade)
        };
        let mut transaction = self.ledger.write().await?;
        if regrades::change_stage(&mut transaction, &row, from, to).await? {
            caller.record(&mut transaction, &row.course, action.on(id)).await?;
        }
        transaction.commit().await?;
        match (apply, self.regrade_row(caller, course, id).await?.stage) {
            (true, Stage::Discarded) => return conflict("this regrade was discarded; start another".to_owned()),
            (true, _) => self.regrader.advance(&row).await?,
            (false, Stage::Discarded) => self.regrader.clear_discarded(&row).await?,
            (false, _) => return conflict("this regrade has been applied".to_owned()),
        }
        self.regrade(caller, course, id).await
    }
}
