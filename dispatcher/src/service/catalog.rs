//! Finding the published courses.

use std::sync::Arc;
use std::time::{Duration, Instant};

use gradefleet_course::{Assignment, ContentHash, PartRef, Revision};
use gradefleet_ledger::courses::{self, CourseState};
use gradefleet_ledger::ids::{CourseId, PartName};
use gradefleet_ledger::revisions::Revisions;
use gradefleet_ledger::{Clock, Connection, Ledger, revisions};
use gradefleet_syntax::{excerpt, list_in_words};
use moka::sync::Cache;
use tokio::sync::Mutex;

use super::{Caller, Permission, ServiceError, ServiceResult};

const COURSES_REMEMBERED: u64 = 1000;
/// A request does not wait longer for another's look, which may hang.
const SHARING_TIMEOUT: Duration = Duration::from_millis(100);

/// A course as one caller may see it.
#[derive(Clone)]
pub(crate) struct CourseView {
    /// For a learner it lacks the assignments that have not opened, so that no page or message can name one.
    pub revision: Arc<Revision>,
    pub(super) whole: Arc<Revision>,
    state: CourseState,
    pub(super) clock: Clock,
}

impl CourseView {
    pub fn is_archived(&self) -> bool {
        self.state.archived
    }

    /// Whether a learner with that extension may not see their results yet.
    pub fn withholds(&self, assignment: &Assignment, extension: Option<i64>) -> bool {
        assignment
            .schedule
            .extended(extension)
            .withholds_results(self.clock.now(), self.state.has_released(&assignment.id))
    }

    /// All names of the parts that the caller may not know of.
    pub(super) fn hidden_parts(&self) -> Vec<PartName> {
        let is_shown = |hidden: &Assignment| self.revision.course.assignments.iter().any(|shown| shown.id == hidden.id);
        let hidden = self.whole.course.assignments.iter().filter(|assignment| !is_shown(assignment));
        hidden.flat_map(Assignment::parts).flat_map(names_of).collect()
    }
}

/// The part's name, and those that it had.
pub(super) fn names_of(part: PartRef) -> Vec<PartName> {
    [part.name()].iter().chain(&part.part.was).map(Into::into).collect()
}

/// The latest look at a course.
struct Look {
    begun_at: Instant,
    found: CourseView,
}

#[derive(Clone)]
pub(crate) struct Catalog {
    ledger: Ledger,
    revisions: Arc<Revisions>,
    looks: Cache<CourseId, Arc<Mutex<Option<Look>>>>,
    /// What learners see of a revision, by the number of its assignments that have opened.
    opened: Cache<(ContentHash, usize), Arc<Revision>>,
}

impl Catalog {
    pub(super) fn new(ledger: Ledger, revisions: Arc<Revisions>) -> Self {
        Self { ledger, revisions, looks: Cache::new(COURSES_REMEMBERED), opened: Cache::new(COURSES_REMEMBERED) }
    }

    /// The current revision, as in [`CourseView`]. Call it only for a caller who has been let into that course.
    pub(crate) async fn course(
        &self,
        connection: &mut Connection,
        caller: &Caller,
        course: &CourseId,
    ) -> ServiceResult<Arc<Revision>> {
        Ok(self.narrow(caller, self.look(connection, caller, course).await?).revision)
    }

    async fn look(&self, connection: &mut Connection, caller: &Caller, course: &CourseId) -> ServiceResult<CourseView> {
        if let Some(state) = courses::state(connection, course).await? {
            let whole = self.revisions.get(connection, course, &state.revision).await?;
            return Ok(CourseView { revision: whole.clone(), whole, state, clock: self.ledger.clock().clone() });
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

    fn narrow(&self, caller: &Caller, view: CourseView) -> CourseView {
        let now = self.ledger.now();
        let has_opened = |assignment: &Assignment| assignment.schedule.has_opened(now);
        let assignments = &view.whole.course.assignments;
        let count = assignments.iter().filter(|assignment| has_opened(assignment)).count();
        if caller.learner().is_none() || count == assignments.len() {
            return view;
        }
        let revision = self.opened.get_with((view.whole.id, count), || {
            let mut revision = Revision::clone(&view.whole);
            revision.course.assignments.retain(has_opened);
            Arc::new(revision)
        });
        CourseView { revision, ..view }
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
        let all = revisions::courses(&mut *self.ledger.read().await?).await?;
        Ok(all
            .iter()
            .filter_map(|course| caller.require(&course.id, Permission::TakePart).ok())
            .map(Into::into)
            .collect())
    }
}
