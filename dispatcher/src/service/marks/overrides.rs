//! Marks that staff set by hand.

use std::sync::Arc;

use gradefleet_api::{GrantedOverride, OverrideRequest};
use gradefleet_ledger::ids::MarkKey;
use gradefleet_ledger::locks::lock_learners;
use gradefleet_ledger::{Ledger, overrides};

use crate::records::edition::Editions;
use crate::records::marks::{Change, refresh};
use crate::service::courses::catalog::Catalog;
use crate::service::fields::check_name;
use crate::service::people::audit::Action;
use crate::service::people::directory::People;
use crate::service::{Caller, Permission, ServiceError, ServiceResult};

pub(crate) struct Overrides {
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) editions: Arc<Editions>,
    pub(in crate::service) catalog: Catalog,
    pub(in crate::service) people: People,
}

impl Overrides {
    /// Also gives the part's present name.
    async fn key(&self, caller: &Caller, course: &str, part: &str, learner: &str) -> ServiceResult<(MarkKey, String)> {
        let course = caller.require(course, Permission::AdjustMarks)?;
        check_name("learner", learner)?;
        let view = self.catalog.view(caller, &course).await?;
        let part = view.part_named(part).map_err(ServiceError::not_found)?;
        Ok((MarkKey { course, learner: learner.into(), part: part.id().clone() }, part.name().to_owned()))
    }

    pub(crate) async fn set_override(
        &self,
        caller: &Caller,
        course: &str,
        part: &str,
        learner: &str,
        OverrideRequest { score, comment }: OverrideRequest,
    ) -> ServiceResult<GrantedOverride> {
        let (key, name) = self.key(caller, course, part, learner).await?;
        if !(0.0..=1.0).contains(&score) {
            return Err(ServiceError::invalid("`score` must be from 0 to 1"));
        }
        let score = score.abs();
        let warnings = self.people.warning_if_unknown(&key.learner_key()).await?.into_iter().collect();
        let subject = format!("{name} to {score}");
        let change = Action::Override.on(&subject).for_learner(&key.learner).with_comment(comment.clone())?;
        let mut transaction = self.ledger.write().await?;
        let mut locked = lock_learners(&mut transaction, &[key.learner_key()].into()).await?;
        // A revision may have dropped the part just now, when it had no marks to lose.
        let view = self.catalog.view_on(&mut locked, caller, &key.course).await?;
        if !view.part(&key.part).is_some_and(|part| part.is_current()) {
            return Err(ServiceError::not_found(view.revision.course.unknown_part(part)));
        }
        overrides::set(&mut locked, &key, score, comment.as_deref()).await?;
        refresh(&self.editions, &mut locked, &[key.clone()].into(), Change::Revised).await?;
        locked.finish().await?;
        caller.record(&mut transaction, &key.course, change).await?;
        transaction.commit().await?;
        Ok(GrantedOverride { learner: key.learner.into(), part: name, score, comment, warnings })
    }

    pub(crate) async fn end_override(
        &self,
        caller: &Caller,
        course: &str,
        part: &str,
        learner: &str,
    ) -> ServiceResult<()> {
        let (key, name) = self.key(caller, course, part, learner).await?;
        let mut transaction = self.ledger.write().await?;
        let mut locked = lock_learners(&mut transaction, &[key.learner_key()].into()).await?;
        if !overrides::delete(&mut locked, &key).await? {
            return Err(ServiceError::not_found("that learner has no override for that part"));
        }
        refresh(&self.editions, &mut locked, &[key.clone()].into(), Change::Revised).await?;
        locked.finish().await?;
        caller.record(&mut transaction, &key.course, Action::EndOverride.on(&name).for_learner(&key.learner)).await?;
        Ok(transaction.commit().await?)
    }
}
