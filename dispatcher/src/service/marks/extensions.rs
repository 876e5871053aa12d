//! Later deadlines for single learners.

use std::sync::Arc;

use gradefleet_api::{Extension, GrantedExtension};
use gradefleet_ledger::extensions::{self, ExtensionRow};
use gradefleet_ledger::ids::{AssignmentId, LearnerKey};
use gradefleet_ledger::locks::lock_learners;
use gradefleet_ledger::{Ledger, notices};

use crate::records::edition::Editions;
use crate::records::marks::{Change, refresh};
use crate::service::courses::catalog::{Catalog, CourseView};
use crate::service::fields::{check_name, timestamp};
use crate::service::people::audit::{Action, AuditedChange};
use crate::service::people::directory::People;
use crate::service::{Caller, Permission, ServiceError, ServiceResult};

pub(crate) struct Extensions {
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) editions: Arc<Editions>,
    pub(in crate::service) catalog: Catalog,
    pub(in crate::service) people: People,
}

fn no_extension() -> ServiceError {
    ServiceError::not_found("that learner has no extension for that assignment")
}

/// Gives nothing if the caller may not know of its assignment, or the course no longer has that.
fn reply_for(row: ExtensionRow, view: &CourseView) -> Option<Extension> {
    let part = view
        .parts()
        .find(|part| row.assignment.as_ref() == Some(&part.entry.assignment) || row.part.as_ref() == Some(part.id()))?;
    Some(Extension {
        learner: row.learner.into(),
        assignment: part.assignment.id.clone(),
        part: row.part.map(|_| part.name().to_owned()),
        deadline: timestamp(row.deadline),
    })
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
        let view = self.catalog.view(caller, course).await?;
        let (id, assignment) = view.assignment_named(&extension.assignment)?;
        let Some(usual) = assignment.schedule.due().map(timestamp) else {
            return Err(ServiceError::invalid(format!("`{}` has no deadline to extend", assignment.id)));
        };
        if extension.deadline <= usual {
            return Err(ServiceError::invalid(format!("`deadline` must be after the assignment's own, {usual}")));
        }
        let warnings = self.people.warning_if_unknown(&key).await?.into_iter().collect();
        let subject = format!("{} until {}", assignment.id, extension.deadline);
        let change = Action::GrantExtension.on(&subject).for_learner(&key.learner).with_comment(comment)?;
        self.set_deadline(caller, &key, id, Some(extension.deadline.as_millisecond()), change).await?;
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
        check_name("learner", learner).map_err(|_| no_extension())?;
        let view = self.catalog.view(caller, course).await?;
        let (id, _) = view.assignment_named(assignment)?;
        self.set_deadline(caller, &key, id, None, Action::EndExtension.on(assignment).for_learner(&key.learner)).await
    }

    /// Replaces all of the learner's extensions on the assignment's parts, and works their marks out again.
    async fn set_deadline(
        &self,
        caller: &Caller,
        key: &LearnerKey,
        assignment: &AssignmentId,
        deadline: Option<i64>,
        change: AuditedChange<'_>,
    ) -> ServiceResult<()> {
        let mut transaction = self.ledger.write().await?;
        let mut locked = lock_learners(&mut transaction, &[key.clone()].into()).await?;
        let edition = self.catalog.view_on(&mut locked, caller, &key.course).await?.edition;
        let parts = Vec::from_iter(
            edition.all_parts().filter(|part| part.entry.assignment == *assignment).map(|part| part.id()),
        );
        let had_one = extensions::delete(&mut locked, key, assignment, &parts).await?;
        match deadline {
            Some(deadline) => extensions::insert(&mut locked, key, assignment, deadline).await?,
            None if had_one => {}
            None => return Err(no_extension()),
        }
        refresh(&self.editions, &mut locked, &parts.iter().map(|part| key.on(part)).collect(), Change::Revised).await?;
        notices::wake_learner(&mut locked, key).await?;
        locked.finish().await?;
        caller.record(&mut transaction, &key.course, change).await?;
        Ok(transaction.commit().await?)
    }

    /// A learner sees only their own.
    pub(crate) async fn extensions(&self, caller: &Caller, course: &str) -> ServiceResult<Vec<Extension>> {
        let view = self.catalog.view(caller, course).await?;
        let connection = &mut *self.ledger.read().await?;
        let rows = match caller.learner() {
            Some(own) => extensions::of_learners(connection, &view.edition.course, std::slice::from_ref(own)).await?,
            None => extensions::of_course(connection, &view.edition.course).await?,
        };
        let mut found = Vec::from_iter(rows.into_iter().filter_map(|row| reply_for(row, &view)));
        found.sort_by(|a, b| (&a.learner, &a.assignment, &a.part).cmp(&(&b.learner, &b.assignment, &b.part)));
        Ok(found)
    }
}
