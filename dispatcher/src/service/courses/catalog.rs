//! Finding the published courses.

use std::sync::Arc;
use std::time::{Duration, Instant};

use gradefleet_course::{Assignment, ContentHash, PartRef, Revision};
use gradefleet_ledger::ids::{AssignmentId, CourseId, PartId};
use gradefleet_ledger::{Connection, Ledger, courses};
use gradefleet_syntax::{excerpt, list_in_words};
use moka::sync::Cache;
use tokio::sync::Mutex;

use crate::records::edition::{Edition, Editions, KnownPart};
use crate::service::{Caller, Permission, ServiceError, ServiceResult};

const COURSES_REMEMBERED: u64 = 1000;
/// A request does not wait longer for another's look, which may hang.
const SHARING_TIMEOUT: Duration = Duration::from_millis(100);

/// A course as one caller may see it.
#[derive(Clone)]
pub(crate) struct CourseView {
    /// For a learner it lacks the assignments that have not opened, so that no page or message can name one.
    pub revision: Arc<Revision>,
    pub(in crate::service) edition: Arc<Edition>,
    /// When it was looked at.
    pub now: i64,
    sees_unopened: bool,
}

impl CourseView {
    pub fn is_archived(&self) -> bool {
        self.edition.state.is_archived
    }

    /// Whether any of its results are withheld from a learner with no extension.
    pub fn withholds(&self, assignment: &Assignment) -> bool {
        let mut parts = self.parts().filter(|part| part.assignment.id == assignment.id);
        parts.any(|part| part.embargo().withholds_results(None, self.now, self.now))
    }

    /// Whether the caller may know of the part.
    pub(in crate::service) fn shows(&self, part: KnownPart) -> bool {
        self.sees_unopened || part.embargo().has_opened(self.now)
    }

    /// Those of [`Self::revision`].
    pub(in crate::service) fn parts(&self) -> impl Iterator<Item = KnownPart<'_>> {
        self.edition.parts().filter(|part| self.shows(*part))
    }

    /// It may have been dropped.
    pub(in crate::service) fn part(&self, id: &PartId) -> Option<KnownPart<'_>> {
        self.edition.part(id).filter(|part| self.shows(*part))
    }

    /// By its name, or one that it had. The error lists the valid names.
    pub(in crate::service) fn part_named(&self, name: &str) -> Result<KnownPart<'_>, String> {
        let found = self.edition.part_named(name).filter(|part| self.shows(*part));
        found.ok_or_else(|| self.revision.course.unknown_part(name))
    }

    /// As [`Self::part_named`], for the ways in.
    pub fn find_part(&self, name: &str) -> ServiceResult<PartRef<'_>> {
        Ok(self.part_named(name).map_err(ServiceError::not_found)?.definition())
    }

    pub fn find_assignment(&self, name: &str) -> ServiceResult<&Assignment> {
        Ok(self.assignment_named(name)?.1)
    }

    /// For a field or a filter named `part`.
    pub(in crate::service) fn requested_part(&self, name: &str) -> ServiceResult<KnownPart<'_>> {
        self.part_named(name).map_err(|cause| ServiceError::not_found(format!("`part`: {cause}")))
    }

    pub(in crate::service) fn known(&self, part: PartRef) -> KnownPart<'_> {
        self.edition.part_named(&part.name()).expect("it is a part of this view")
    }

    /// By its name, or one that it had.
    pub(in crate::service) fn assignment_named(&self, name: &str) -> ServiceResult<(&AssignmentId, &Assignment)> {
        let id = self.edition.assignment_named(name);
        let first_part = self.parts().find(|part| Some(&part.entry.assignment) == id);
        let unknown = || ServiceError::not_found(self.revision.course.unknown_assignment(name));
        first_part.map(|part| (&part.entry.assignment, part.assignment)).ok_or_else(unknown)
    }
}

/// The latest look at a course.
struct Look {
    begun_at: Instant,
    found: Arc<Edition>,
}

#[derive(Clone)]
pub(crate) struct Catalog {
    ledger: Ledger,
    editions: Arc<Editions>,
    looks: Cache<CourseId, Arc<Mutex<Option<Look>>>>,
    /// What learners see of a revision, by the number of its assignments that have opened.
    opened: Cache<(ContentHash, usize), Arc<Revision>>,
}

impl Catalog {
    pub(in crate::service) fn new(ledger: Ledger, editions: Arc<Editions>) -> Self {
        Self { ledger, editions, looks: Cache::new(COURSES_REMEMBERED), opened: Cache::new(COURSES_REMEMBERED) }
    }

    /// As [`Self::view`], on the caller's connection. Call it only for a caller who has been let into that course.
    pub(crate) async fn view_on(
        &self,
        connection: &mut Connection,
        caller: &Caller,
        course: &CourseId,
    ) -> ServiceResult<CourseView> {
        Ok(self.narrow(caller, self.look(connection, caller, course).await?))
    }

    async fn look(
        &self,
        connection: &mut Connection,
        caller: &Caller,
        course: &CourseId,
    ) -> ServiceResult<Arc<Edition>> {
        if let Some(edition) = self.editions.current(connection, course).await? {
            return Ok(edition);
        }
        let mut detail = format!("there is no course `{}`", excerpt(course));
        if caller.require_admin().is_ok() {
            let all = courses::all(connection).await?;
            let ids = list_in_words(all.iter().map(|course| &*course.id));
            detail.push_str(&format!("; the published courses are {ids}"));
        }
        Err(ServiceError::not_found(detail))
    }

    fn narrow(&self, caller: &Caller, edition: Arc<Edition>) -> CourseView {
        let now = self.ledger.now();
        let sees_unopened = caller.may(&edition.course, Permission::SeeBehindTheScenes);
        let has_opened = |assignment: &Assignment| assignment.schedule.has_opened(now);
        let assignments = &edition.revision.course.assignments;
        let count = assignments.iter().filter(|assignment| has_opened(assignment)).count();
        let mut revision = edition.revision.clone();
        if !sees_unopened && count < assignments.len() {
            revision = self.opened.get_with((revision.id, count), || {
                let mut narrowed = Revision::clone(&edition.revision);
                narrowed.course.assignments.retain(has_opened);
                Arc::new(narrowed)
            });
        }
        CourseView { revision, edition, now, sees_unopened }
    }

    /// For any member of the course. Requests that come together share one look, but only a look that began after they
    /// came, so none misses a revision that was published before.
    pub(crate) async fn view(&self, caller: &Caller, course: &str) -> ServiceResult<CourseView> {
        let course = caller.require(course, Permission::TakePart)?;
        let arrived_at = Instant::now();
        let shared = self.looks.get_with_by_ref(&course, Arc::default);
        let mut latest = tokio::time::timeout(SHARING_TIMEOUT, shared.lock()).await.ok();
        if let Some(Some(look)) = latest.as_deref().map(Option::as_ref)
            && look.begun_at > arrived_at
        {
            return Ok(self.narrow(caller, look.found.clone()));
        }
        let begun_at = Instant::now();
        let found = self.look(&mut *self.ledger.read().await?, caller, &course).await?;
        if let Some(latest) = &mut latest {
            **latest = Some(Look { begun_at, found: found.clone() });
        }
        Ok(self.narrow(caller, found))
    }

    pub(crate) async fn current_revision(&self, caller: &Caller, course: &str) -> ServiceResult<Arc<Revision>> {
        Ok(self.view(caller, course).await?.revision)
    }

    /// The published courses that the caller is let into.
    pub(crate) async fn course_ids(&self, caller: &Caller) -> ServiceResult<Vec<String>> {
        let all = courses::all(&mut *self.ledger.read().await?).await?;
        Ok(all
            .iter()
            .filter_map(|course| caller.require(&course.id, Permission::TakePart).ok())
            .map(Into::into)
            .collect())
    }
}
