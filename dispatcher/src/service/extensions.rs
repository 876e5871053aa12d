//! Later deadlines for single learners.

use gradefleet_course::Assignment;
use jiff::Timestamp;
use serde::Serialize;

use super::intake::check_name;
use super::submissions::timestamp;
use super::{Answer, Caller, Role};
use crate::ledger::extensions::{self, ExtensionRow};
use crate::{Problem, Shared};

#[derive(Debug, Clone, Serialize, utoipa::ToSchema)]
pub(crate) struct Extension {
    pub learner: String,
    pub assignment: String,
    #[schema(value_type = String, format = DateTime)]
    pub deadline: Timestamp,
}

/// An extension never brings a deadline forward, nor makes one where there is none.
pub(super) fn deadline_with(assignment: &Assignment, extension: Option<i64>) -> Option<Timestamp> {
    assignment.deadline.map(|deadline| extension.map_or(deadline, |extended| deadline.max(timestamp(extended))))
}

/// `all` may hold other learners' extensions.
pub(super) fn deadline_for(assignment: &Assignment, learner: &str, all: &[ExtensionRow]) -> Option<Timestamp> {
    let start = all.partition_point(|it| it.learner.as_str() < learner);
    let own = all[start..].iter().take_while(|it| it.learner == learner).find(|it| it.assignment == assignment.id);
    deadline_with(assignment, own.map(|it| it.deadline))
}

impl Shared {
    pub(crate) async fn extend(&self, caller: &Caller, course: &str, extension: Extension) -> Answer<Extension> {
        caller.require(course, &[Role::Instructor])?;
        check_name("learner", &extension.learner)?;
        let revision = self.current_revision(caller, course).await?;
        let assignment = revision.course.assignment(&extension.assignment).map_err(Problem::not_found)?;
        let usual = assignment
            .deadline
            .ok_or_else(|| Problem::invalid(format!("`{}` has no deadline to extend", assignment.id)))?;
        if extension.deadline <= usual {
            return Err(Problem::invalid(format!("`deadline` must be after the assignment's own, {usual}")));
        }
        let row = ExtensionRow {
            learner: extension.learner.clone(),
            assignment: assignment.id.clone(),
            deadline: extension.deadline.as_millisecond(),
        };
        let mut transaction = self.ledger.write().await?;
        extensions::set(&mut transaction, course, &row).await?;
        transaction.commit().await?;
        Ok(extension)
    }

    pub(crate) async fn end_extension(
        &self,
        caller: &Caller,
        course: &str,
        learner: &str,
        assignment: &str,
    ) -> Answer<()> {
        caller.require(course, &[Role::Instructor])?;
        let mut transaction = self.ledger.write().await?;
        if !extensions::delete(&mut transaction, course, learner, assignment).await? {
            return Err(Problem::not_found("that learner has no extension for that assignment"));
        }
        Ok(transaction.commit().await?)
    }

    /// A learner sees only their own.
    pub(crate) async fn extensions(&self, caller: &Caller, course: &str) -> Answer<Vec<Extension>> {
        self.current_revision(caller, course).await?;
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
