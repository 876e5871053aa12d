//! Later deadlines for single learners.

use std::collections::HashMap;
use std::sync::Arc;

use gradefleet_api::{Extension, GrantedExtension};
use gradefleet_course::{Assignment, Course};
use gradefleet_ledger::extensions::{self, ExtensionRow};
use gradefleet_ledger::ids::{AssignmentId, LearnerId, LearnerKey, MarkKey};
use gradefleet_ledger::revisions::Revisions;
use gradefleet_ledger::{Connection, Ledger, marks, people};

use super::audit::Action;
use super::catalog::Catalog;
use super::fields::{check_name, timestamp};
use super::people::People;
use super::{Caller, Permission, ServiceError, ServiceResult};
use crate::scheduler::marks::recompute;

/// The extensions of one learner, or of all.
#[derive(Default)]
pub(super) struct Deadlines(HashMap<(LearnerId, AssignmentId), i64>);

impl Deadlines {
    pub async fn read(
        connection: &mut Connection,
        course: &Course,
        learner: Option<&LearnerId>,
    ) -> ServiceResult<Self> {
        let rows = extensions::list(connection, &(&course.id).into(), learner).await?;
        Ok(Self(rows.into_iter().map(|row| ((row.learner, row.assignment), row.deadline)).collect()))
    }

    pub fn extension(&self, learner: &LearnerId, assignment: &Assignment) -> Option<i64> {
        self.0.get(&(learner.clone(), (&assignment.id).into())).copied()
    }
}

pub(crate) struct Extensions {
    pub(super) ledger: Ledger,
    pub(super) revisions: Arc<Revisions>,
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
        let key = LearnerKey {
            course: caller.require(course, Permission::AdjustMarks)?,
            learner: (&extension.learner).into(),
        };
        check_name("learner", &key.learner)?;
        let revision = self.catalog.current_revision(caller, course).await?;
        let assignment = revision.course.assignment(&extension.assignment).map_err(ServiceError::not_found)?;
        let usual = assignment
            .schedule
            .due()
            .map(timestamp)
            .ok_or_else(|| ServiceError::invalid(format!("`{}` has no deadline to extend", assignment.id)))?;
        if extension.deadline <= usual {
            return Err(ServiceError::invalid(format!("`deadline` must be after the assignment's own, {usual}")));
        }
        let warnings = self.people.warning_if_unknown(&key).await?.into_iter().collect();
        let subject = format!("{} until {}", assignment.id, extension.deadline);
        let change = Action::GrantExtension.on(&subject).for_learner(&key.learner).with_comment(comment)?;
        let mut transaction = self.ledger.write().await?;
        self.set_deadline(&mut transaction, &key, &(&assignment.id).into(), Some(extension.deadline.as_millisecond()))
            .await?;
        caller.record(&mut transaction, &key.course, change).await?;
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
        let key = LearnerKey { course: caller.require(course, Permission::AdjustMarks)?, learner: learner.into() };
        let mut transaction = self.ledger.write().await?;
        self.set_deadline(&mut transaction, &key, &assignment.into(), None).await?;
        caller
            .record(&mut transaction, &key.course, Action::EndExtension.on(assignment).for_learner(&key.learner))
            .await?;
        Ok(transaction.commit().await?)
    }

    /// Sets or deletes the learner's own deadline, and works their marks out again.
    async fn set_deadline(
        &self,
        connection: &mut Connection,
        key: &LearnerKey,
        assignment: &AssignmentId,
        deadline: Option<i64>,
    ) -> ServiceResult<()> {
        let no_extension = || ServiceError::not_found("that learner has no extension for that assignment");
        check_name("learner", &key.learner).map_err(|_| no_extension())?;
        let unknown = people::lock_learners(connection, &[key.clone()].into()).await?;
        if let Some(deadline) = deadline {
            extensions::set(connection, key, assignment, deadline).await?;
        } else if !extensions::delete(connection, key, Some(assignment)).await? {
            return Err(no_extension());
        }
        let stored = marks::of_learners(connection, &key.course, std::slice::from_ref(&key.learner)).await?;
        let keys = stored
            .into_iter()
            .map(|mark| MarkKey { course: key.course.clone(), learner: mark.learner, part: mark.part })
            .collect();
        recompute(&self.revisions, connection, &keys).await?;
        Ok(people::forget_unused(connection, &unknown).await?)
    }

    /// A learner sees only their own.
    pub(crate) async fn extensions(&self, caller: &Caller, course: &str) -> ServiceResult<Vec<Extension>> {
        let revision = self.catalog.current_revision(caller, course).await?;
        let mut rows = extensions::list(&mut *self.ledger.read().await?, &course.into(), caller.learner()).await?;
        rows.retain(|row| caller.learner().is_none() || revision.course.assignment(&row.assignment).is_ok());
        let reply = |row: ExtensionRow| Extension {
            learner: row.learner.into(),
            assignment: row.assignment.into(),
            deadline: timestamp(row.deadline),
        };
        Ok(rows.into_iter().map(reply).collect())
    }
}
