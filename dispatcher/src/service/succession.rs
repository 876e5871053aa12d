//! Whether a revision may follow the current one, given the work that is stored.

use gradefleet_course::{COURSE_FILE, Course, CourseError};
use gradefleet_ledger::tallies;

use super::catalog::names_of;
use super::publishing::Publishing;
use super::{Caller, ErrorKind, ServiceError, ServiceResult};

impl Publishing {
    /// Refuses a course that would show withheld results, or that would hide the work of a part by undoing its renaming.
    pub(super) async fn check_succession(&self, caller: &Caller, next: &Course) -> ServiceResult<()> {
        let view = match self.catalog.view(caller, &next.id).await {
            Err(error) if error.kind == ErrorKind::NotFound => return refuse_new_unsatisfiable_parts(None, next),
            other => other?,
        };
        refuse_new_unsatisfiable_parts(Some(&view.whole.course), next)?;
        let with_work = tallies::parts_with_submissions(&mut *self.ledger.read().await?, &(&next.id).into()).await?;
        let lost = with_work.iter().filter(|name| next.part(name).is_err());
        for part in lost.filter_map(|name| view.whole.course.part(name).ok()) {
            let (name, assignment) = (part.name(), part.assignment);
            let is_sealed = assignment.schedule.has_opened(self.ledger.now()) && view.withholds(assignment, None);
            let cause = if let Some(earlier) = part.part.was.iter().find(|earlier| next.part(earlier).is_ok()) {
                format!("the work for `{earlier}` is now under `{name}`; to go back, give it `was = [\"{name}\"]`")
            } else if is_sealed && next.assignment(&assignment.id).is_err() {
                format!(
                    "`{}` withholds results, which would be shown without it; keep it, release them, or name `{name}` in a `was`",
                    assignment.id
                )
            } else {
                continue;
            };
            return Err(ServiceError::invalid(cause));
        }
        Ok(())
    }
}

/// `constraint false` would earn full marks on such a part. One that is already published stays, so that its course can.
fn refuse_new_unsatisfiable_parts(current: Option<&Course>, next: &Course) -> ServiceResult<()> {
    for part in next.parts().filter(|part| part.part.is_only_unsatisfiable()) {
        let mut earlier = names_of(part).into_iter().filter_map(|name| current?.part(&name).ok());
        if !earlier.any(|earlier| earlier.part.is_only_unsatisfiable()) {
            let fault = CourseError::new(COURSE_FILE, part.part.instances[0].line, part.only_unsatisfiable_fault());
            return Err(ServiceError::refused_course(vec![fault]));
        }
    }
    Ok(())
}
