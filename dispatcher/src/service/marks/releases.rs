//! Letting learners see withheld results.

use gradefleet_api::ReleasedResults;
use gradefleet_ledger::locks::lock_course;
use gradefleet_ledger::{Ledger, courses, notices};
use gradefleet_marking::{Release, Results};

use crate::records::extensions::Deadlines;
use crate::service::courses::catalog::Catalog;
use crate::service::people::audit::Action;
use crate::service::{Caller, ErrorKind, Permission, ServiceError, ServiceResult};

pub(crate) struct Releases {
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) catalog: Catalog,
}

impl Releases {
    pub(crate) async fn release(
        &self,
        caller: &Caller,
        course: &str,
        assignment: &str,
    ) -> ServiceResult<ReleasedResults> {
        let course = caller.require(course, Permission::ReleaseResults)?;
        let mut transaction = self.ledger.write().await?;
        let locked = &mut lock_course(&mut transaction, &course).await?;
        let view = self.catalog.view_on(locked, caller, &course).await?;
        let (id, assignment) = view.assignment_named(assignment)?;
        let name = &assignment.id;
        let schedule = &assignment.schedule;
        if schedule.results == Results::AtOnce {
            return Err(ServiceError::new(ErrorKind::Conflict, format!("`{name}` withholds no results")));
        }
        let mut state = view.edition.state.clone();
        let deadlines = Deadlines::read_all(locked, &view.edition).await?;
        let mut is_open_for_some = false;
        for entry in state.outline.parts.iter_mut().filter(|entry| entry.assignment == *id && entry.dropped.is_none()) {
            entry.release = Some(Release::renewed(entry.release, schedule, view.now));
            is_open_for_some |=
                deadlines.all_on(entry).any(|extension| !schedule.extended(extension).has_closed(view.now));
        }
        courses::save(locked, &state).await?;
        notices::wake_course(locked).await?;
        caller.record(locked, &course, Action::ReleaseResults.on(name)).await?;
        transaction.commit().await?;

        let mut warnings = Vec::new();
        if !schedule.has_closed(view.now) {
            warnings.push(format!("`{name}` still takes work from some learners, who now see each result at once."));
        } else if is_open_for_some {
            warnings.push(format!("Learners with an extension on `{name}` see their results once that has ended."));
        }
        Ok(ReleasedResults { assignment: name.clone(), warnings })
    }
}
