//! Finding the published courses.

use std::sync::Arc;

use gradefleet_course::Revision;
use gradefleet_ledger::revisions::Revisions;
use gradefleet_ledger::{Connection, Ledger, revisions};
use gradefleet_syntax::{excerpt, list_in_words};

use super::{Caller, Role, ServiceError, ServiceResult};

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
        course: &str,
    ) -> ServiceResult<Arc<Revision>> {
        if let Some(revision) = self.revisions.current(connection, course).await? {
            return Ok(revision);
        }
        let mut detail = format!("there is no course `{}`", excerpt(course));
        if *caller == Caller::Admin {
            let ids = revisions::course_ids(connection).await?;
            detail.push_str(&format!("; the published courses are {}", list_in_words(ids.iter().map(String::as_str))));
        }
        Err(ServiceError::not_found(detail))
    }

    /// Likewise, for any member of the course.
    pub(crate) async fn current_revision(&self, caller: &Caller, course: &str) -> ServiceResult<Arc<Revision>> {
        caller.require(course, &Role::ALL)?;
        self.course(&mut *self.ledger.read().await?, caller, course).await
    }

    /// The published courses that the caller is let into.
    pub(crate) async fn course_ids(&self, caller: &Caller) -> ServiceResult<Vec<String>> {
        let all = revisions::course_ids(&mut *self.ledger.read().await?).await?;
        Ok(all.into_iter().filter(|course| caller.require(course, &Role::ALL).is_ok()).collect())
    }
}
