//! Whether a revision may follow the current one, given the work that is stored.

use gradefleet_course::Course;
use gradefleet_ledger::{now, tallies};

use super::publishing::Publishing;
use super::{Caller, ErrorKind, ServiceError, ServiceResult};

impl Publishing {
    /// Refuses a course that would show withheld results, or that would hide the work of a part by undoing its renaming.
    pub(super) async fn check_succession(&self, caller: &Caller, next: &Course) -> ServiceResult<()> {
        let view = match self.catalog.view(caller, &next.id).await {
            Err(error) if error.kind == ErrorKind::NotFound => return Ok(()),
            other => other?,
        };
        let with_work = tallies::parts_with_submissions(&mut *self.ledger.read().await?, &(&next.id).into()).await?;
        let lost = with_work.iter().filter(|name| next.part(name).is_err());
        for part in lost.filter_map(|name| view.whole.course.part(name).ok()) {
            let (name, assignment) = (part.name(), part.assignment);
            let is_sealed = assignment.schedule.has_opened(now()) && view.withholds(assignment, None);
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
