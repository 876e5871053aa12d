//! Marks that staff set by hand, and the release of withheld results.

use std::sync::Arc;

use gradefleet_api::{GrantedOverride, OverrideRequest, ReleasedResults};
use gradefleet_ledger::ids::{AssignmentId, MarkKey};
use gradefleet_ledger::revisions::Revisions;
use gradefleet_ledger::{Ledger, courses, extensions, overrides, people};
use gradefleet_marking::Results;

use super::audit::Action;
use super::catalog::Catalog;
use super::fields::check_name;
use super::people::People;
use super::{Caller, ErrorKind, Permission, ServiceError, ServiceResult};
use crate::scheduler::marks::recompute;

pub(crate) struct Overrides {
    pub(super) ledger: Ledger,
    pub(super) revisions: Arc<Revisions>,
    pub(super) catalog: Catalog,
    pub(super) people: People,
}

impl Overrides {
    async fn key(&self, caller: &Caller, course: &str, part: &str, learner: &str) -> ServiceResult<MarkKey> {
        let course = caller.require(course, Permission::AdjustMarks)?;
        check_name("learner", learner)?;
        let revision = self.catalog.current_revision(caller, &course).await?;
        let part = revision.course.part(part).map_err(ServiceError::not_found)?;
        Ok(MarkKey { course, learner: learner.into(), part: part.name().into() })
    }

    pub(crate) async fn set_override(
        &self,
        caller: &Caller,
        course: &str,
        part: &str,
        learner: &str,
        OverrideRequest { score, comment }: OverrideRequest,
    ) -> ServiceResult<GrantedOverride> {
        let key = self.key(caller, course, part, learner).await?;
        if !(0.0..=1.0).contains(&score) {
            return Err(ServiceError::invalid("`score` must be from 0 to 1"));
        }
        let score = score.abs();
        let warnings = self.people.warning_if_unknown(&key.learner_key()).await?.into_iter().collect();
        let subject = format!("{} to {score}", key.part);
        let change = Action::Override.on(&subject).for_learner(&key.learner).with_comment(comment.clone())?;
        let mut transaction = self.ledger.write().await?;
        people::lock_learners(&mut transaction, &[key.learner_key()].into()).await?;
        overrides::set(&mut transaction, &key, score, comment.as_deref()).await?;
        recompute(&self.revisions, &mut transaction, &[key.clone()].into()).await?;
        caller.record(&mut transaction, &key.course, change).await?;
        transaction.commit().await?;
        Ok(GrantedOverride { learner: key.learner.into(), part: key.part.into(), score, comment, warnings })
    }

    pub(crate) async fn end_override(
        &self,
        caller: &Caller,
        course: &str,
        part: &str,
        learner: &str,
    ) -> ServiceResult<()> {
        let key = self.key(caller, course, part, learner).await?;
        let mut transaction = self.ledger.write().await?;
        people::lock_learners(&mut transaction, &[key.learner_key()].into()).await?;
        if !overrides::delete(&mut transaction, &key).await? {
            return Err(ServiceError::not_found("that learner has no override for that part"));
        }
        recompute(&self.revisions, &mut transaction, &[key.clone()].into()).await?;
        people::forget_unused(&mut transaction, [&key.learner_key()]).await?;
        caller
            .record(&mut transaction, &key.course, Action::EndOverride.on(&key.part).for_learner(&key.learner))
            .await?;
        Ok(transaction.commit().await?)
    }

    pub(crate) async fn release_results(
        &self,
        caller: &Caller,
        course: &str,
        assignment: &str,
    ) -> ServiceResult<ReleasedResults> {
        let course = caller.require(course, Permission::ReleaseResults)?;
        let revision = self.catalog.current_revision(caller, &course).await?;
        let assignment = revision.course.assignment(assignment).map_err(ServiceError::not_found)?;
        let (id, schedule) = (AssignmentId::from(&assignment.id), &assignment.schedule);
        if schedule.results == Results::AtOnce {
            return Err(ServiceError::new(ErrorKind::Conflict, format!("`{id}` withholds no results")));
        }
        let mut transaction = self.ledger.write().await?;
        let granted = extensions::list(&mut transaction, &course, None).await?;
        let longest = granted.iter().filter(|row| row.assignment == id).map(|row| row.deadline).max();
        courses::release_results(&mut transaction, &course, &id).await?;
        caller.record(&mut transaction, &course, Action::ReleaseResults.on(&id)).await?;
        transaction.commit().await?;
        let warning = format!("`{id}` still takes work from some learners, who now see each result at once.");
        let warnings = Vec::from_iter((!schedule.extended(longest).has_closed(self.ledger.now())).then_some(warning));
        Ok(ReleasedResults { assignment: id.into(), warnings })
    }
}
