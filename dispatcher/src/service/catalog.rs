//! Finding the published courses.

use std::sync::Arc;

use gradefleet_course::Revision;
use gradefleet_ledger::ids::CourseId;
use gradefleet_ledger::revisions::Revisions;
use gradefleet_ledger::{Connection, Ledger, revisions};
use gradefleet_syntax::{excerpt, list_in_words};

use super::{Caller, Permission, ServiceError, ServiceResult};

#[derive(Clone)]
pub(crate) struct Catalog {
    pub(super) ledger: Ledger,
    pub(super) revisions: Arc<Revisions>,
}

impl Catalog {
    /// The current revision. Call it only for a caller who has been let into that course.
    pub(crate) async fn course(
        &self,
        connection: &mut Connection,
        caller: &Caller,
        course: &CourseId,
    ) -> ServiceResult<Arc<Revision>> {
        if let Some(revision) = self.revisions.current(connection, course).await? {
            return Ok(revision);
        }
        let mut detail = format!("there is no course `{}`", excerpt(course));
        if *caller == Caller::Admin {
            let all = revisions::courses(connection).await?;
            detail.push_str(&format!(
                "; the published courses are {}",
                list_in_words(all.iter().map(|course| &*course.id))
            ));
        }
        Err(ServiceError::not_found(detail))
    }

    /// Likewise, for any member of the course.
    pub(crate) async fn current_revision(&self, caller: &Caller, course: &str) -> ServiceResult<Arc<Revision>> {
        let course = caller.require(course, Permission::TakePart)?;
        self.course(&mut *self.ledger.read().await?, caller, &course).await
    }

    /// The published courses that the caller is let into.
    pub(crate) async fn course_ids(&self, caller: &Caller) -> ServiceResult<Vec<String>> {
        let all = revisions::courses(&mut *self.ledger.read().await?).await?;
        Ok(all
            .iter()
            .filter_map(|course| caller.require(&course.id, Permission::TakePart).ok())
            .map(Into::into)
            .collect())
    }
}
