//! Finding the published courses.

use std::sync::Arc;
use std::time::{Duration, Instant};

use gradefleet_course::Revision;
use gradefleet_ledger::ids::CourseId;
use gradefleet_ledger::revisions::Revisions;
use gradefleet_ledger::{Connection, Ledger, revisions};
use gradefleet_syntax::{excerpt, list_in_words};
use moka::sync::Cache;
use tokio::sync::Mutex;

use super::{Caller, Permission, ServiceError, ServiceResult};

const COURSES_REMEMBERED: u64 = 1000;
/// A request does not wait longer for another's look, which may hang.
const SHARING_TIMEOUT: Duration = Duration::from_millis(100);

/// The latest look at which revision of a course is current.
struct Look {
    begun_at: Instant,
    found: Arc<Revision>,
}

#[derive(Clone)]
pub(crate) struct Catalog {
    ledger: Ledger,
    revisions: Arc<Revisions>,
    looks: Cache<CourseId, Arc<Mutex<Option<Look>>>>,
}

impl Catalog {
    pub(super) fn new(ledger: Ledger, revisions: Arc<Revisions>) -> Self {
        Self { ledger, revisions, looks: Cache::new(COURSES_REMEMBERED) }
    }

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

    /// Likewise, for any member of the course. Requests that come together share one look, but only a look that began
    /// after they came, so none misses a revision that was published before.
    pub(crate) async fn current_revision(&self, caller: &Caller, course: &str) -> ServiceResult<Arc<Revision>> {
        let course = caller.require(course, Permission::TakePart)?;
        let arrived_at = Instant::now();
        let shared = self.looks.get_with_by_ref(&course, Arc::default);
        let mut latest = tokio::time::timeout(SHARING_TIMEOUT, shared.lock()).await.ok();
        if let Some(Some(look)) = latest.as_deref().map(Option::as_ref)
            && look.begun_at > arrived_at
        {
            return Ok(look.found.clone());
        }
        let begun_at = Instant::now();
        let found = self.course(&mut *self.ledger.read().await?, caller, &course).await?;
        if let Some(latest) = &mut latest {
            **latest = Some(Look { begun_at, found: found.clone() });
        }
        Ok(found)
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
