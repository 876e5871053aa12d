//! Later deadlines for single learners.

use gradefleet_course::Assignment;
use gradefleet_ledger::Ledger;
use gradefleet_ledger::extensions::{self, ExtensionRow};
use gradefleet_marking::extended_deadline;
use jiff::Timestamp;
use serde::Serialize;

use super::audit::Action;
use super::catalog::Catalog;
use super::intake::check_name;
use super::people::People;
use super::submissions::timestamp;
use super::{Caller, Role, ServiceError, ServiceResult};

#[derive(Debug, Clone, Serialize, utoipa::ToSchema)]
pub(crate) struct Extension {
    pub learner: String,
    pub assignment: String,
    #[schema(value_type = String, format = DateTime)]
    pub deadline: Timestamp,
}

/// An extension that has been granted.
#[derive(Debug, Clone, Serialize, utoipa::ToSchema)]
pub(crate) struct GrantedExtension {
    #[serde(flatten)]
    pub extension: Extension,
    /// Sentences on what may be a slip, such as a learner whom the course does not know.
    pub warnings: Vec<String>,
}

pub(super) fn deadline_with(assignment: &Assignment, extension: Option<i64>) -> Option<Timestamp> {
    extended_deadline(assignment.deadline.map(Timestamp::as_millisecond), extension).map(timestamp)
}

/// The learner's own deadline, if they have one. `all` is sorted by learner, and may hold other learners' extensions.
pub(super) fn extension_for(assignment: &Assignment, learner: &str, all: &[ExtensionRow]) -> Option<i64> {
    let start = all.partition_point(|row| row.learner.as_str() < learner);
    let mut own = all[start..].iter().take_while(|row| row.learner == learner);
    own.find(|row| row.assignment == assignment.id).map(|row| row.deadline)
}

pub(crate) struct Extensions {
    pub(super) ledger: Ledger,
    pub(super) catalog: Catalog,
    pub(super) people: People,
}

impl Extensions {
    pub(crate) async fn extend(
        &self,
        caller: &Caller,
        course: &str,
        extension: Extension,
        comment: Option<String>,
    ) -> ServiceResult<GrantedExtension> {
        caller.require(course, &[Role::Instructor])?;
        check_name("learner", &extension.learner)?;
        let revision = self.catalog.current_revision(caller, course).await?;
        let assignment = revision.course.assignment(&extension.assignment).map_err(ServiceError::not_found)?;
        let usual = assignment
            .deadline
            .ok_or_else(|| ServiceError::invalid(format!("`{}` has no deadline to extend", assignment.id)))?;
        if extension.deadline <= usual {
            return Err(ServiceError::invalid(format!("`deadline` must be after the assignment's own, {usual}")));
        }
        let warnings = self.people.warning_if_unknown(course, &extension.learner).await?.into_iter().collect();
        let row = ExtensionRow {
            learner: extension.learner.clone(),
            assignment: assignment.id.clone(),
            deadline: extension.deadline.as_millisecond(),
        };
        let mut transaction = self.ledger.write().await?;
        extensions::set(&mut transaction, course, &row).await?;
        let subject = format!("{} until {}", assignment.id, extension.deadline);
        let change =
            Action::GrantExtension.on(&subject).for_learner(extension.learner.as_str()).with_comment(comment)?;
        caller.record(&mut transaction, course, change).await?;
        transaction.commit().await?;
        Ok(GrantedExtension { extension, warnings })
    }

    pub(crate) async fn end_extension(
        &self,
        caller: &Caller,
        course: &str,
        learner: &str,
        assignment: &str,
    ) -> ServiceResult<()> {
        caller.require(course, &[Role::Instructor])?;
        let mut transaction = self.ledger.write().await?;
        if !extensions::delete(&mut transaction, course, learner, assignment).await? {
            return Err(ServiceError::not_found("that learner has no extension for that assignment"));
        }
        caller.record(&mut transaction, course, Action::EndExtension.on(assignment).for_learner(learner)).await?;
        Ok(transaction.commit().await?)
    }

    /// A learner sees only their own.
    pub(crate) async fn extensions(&self, caller: &Caller, course: &str) -> ServiceResult<Vec<Extension>> {
        self.catalog.current_revision(caller, course).await?;
        let rows =
            extensions::list(&mut *self.ledger.read().await?, course, caller.learner().map(|own| [own; 2])).await?;
        let public = |ExtensionRow { learner, assignment, deadline }| Extension {
            learner,
            assignment,
            deadline: timestamp(deadline),
        };
        Ok(rows.into_iter().map(public).collect())
    }
}
