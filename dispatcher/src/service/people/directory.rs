//! The people of a course.

use std::sync::Arc;

use gradefleet_api::Person;
use gradefleet_ledger::ids::{LearnerId, LearnerKey};
use gradefleet_ledger::locks::lock_learners;
use gradefleet_ledger::people::{self, After, PersonRow};
use gradefleet_ledger::{Ledger, audit, extensions, lti, notices, overrides, submissions, tokens};
use gradefleet_syntax::nearest;
use serde::{Deserialize, Serialize};

use crate::records::edition::Editions;
use crate::records::revising::{REVISED_AT_ONCE, delete_submissions};
use crate::service::access::role_of;
use crate::service::courses::catalog::{Catalog, CourseView};
use crate::service::fields::check_name;
use crate::service::people::audit::Action;
use crate::service::{Caller, Permission, ServiceError, ServiceResult};

/// How many learners' ids are compared with one that is not known.
pub(in crate::service) const MAX_COMPARED: usize = 200_000;
const MAX_SECTIONS: usize = 500;

pub(in crate::service) fn person_of(PersonRow { member, details }: PersonRow) -> Person {
    Person {
        role: role_of(&member),
        id: member.person.into(),
        learner: member.learner.map(Into::into),
        name: details.name,
        section: details.section,
        number: details.number,
    }
}

/// Every condition that is given must hold.
#[derive(Debug, Clone, Default)]
pub(crate) struct Search {
    /// Each word is in the name, the id or the number, in either case.
    pub words: Option<String>,
    pub learner: Option<LearnerId>,
    pub section: Option<String>,
    /// Learners who have handed nothing in for the part of this name.
    pub missing: Option<String>,
}

impl Search {
    pub(in crate::service) fn resolve(self, view: &CourseView) -> ServiceResult<people::Search> {
        let missing = self.missing.map(|name| view.part_named(&name).map(|part| part.id().clone())).transpose();
        let missing = missing.map_err(|cause| ServiceError::not_found(format!("`missing`: {cause}")))?;
        Ok(people::Search { words: self.words, learner: self.learner, section: self.section, missing })
    }
}

/// The last person of a page.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct PersonCursor {
    pub id: String,
    pub learner: Option<String>,
}

#[derive(Clone)]
pub(crate) struct People {
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) editions: Arc<Editions>,
    pub(in crate::service) catalog: Catalog,
}

impl People {
    /// Staff first, and then learners by id.
    pub(crate) async fn people(
        &self,
        caller: &Caller,
        course: &str,
        search: Search,
        after: PersonCursor,
        limit: usize,
    ) -> ServiceResult<Vec<Person>> {
        let course = caller.require(course, Permission::ReadStaffRecords)?;
        let connection = &mut *self.ledger.read().await?;
        let search = search.resolve(&self.catalog.view_on(connection, caller, &course).await?)?;
        let after = after.learner.map_or(After::Staff(after.id.into()), |learner| After::Learner(learner.into()));
        Ok(people::list(connection, &course, &search, &after, limit).await?.into_iter().map(person_of).collect())
    }

    pub(crate) async fn sections(&self, caller: &Caller, course: &str) -> ServiceResult<Vec<String>> {
        let course = caller.require(course, Permission::ReadStaffRecords)?;
        Ok(people::sections(&mut *self.ledger.read().await?, &course, MAX_SECTIONS).await?)
    }

    /// Ids are exact strings, so one that differs by a capital letter is somebody else's.
    pub(in crate::service) async fn warning_if_unknown(
        &self,
        LearnerKey { course, learner }: &LearnerKey,
    ) -> ServiceResult<Option<String>> {
        let mut connection = self.ledger.read().await?;
        if !people::find_learners(&mut connection, course, std::slice::from_ref(learner)).await?.is_empty() {
            return Ok(None);
        }
        let known = people::learner_ids(&mut connection, course, &LearnerId::default(), MAX_COMPARED).await?;
        drop(connection);
        let meant = tokio::task::block_in_place(|| nearest(learner, known.iter().map(AsRef::as_ref)));
        let hint = meant.map(|meant| format!(" Did you mean `{meant}`?")).unwrap_or_default();
        Ok(Some(format!("The course has no learner `{learner}`: nobody of that id has a token or a submission.{hint}")))
    }

    /// Gives the number of submissions deleted.
    pub(crate) async fn delete_learner(&self, caller: &Caller, course: &str, learner: &str) -> ServiceResult<u64> {
        let key = LearnerKey { course: caller.require(course, Permission::DeleteLearner)?, learner: learner.into() };
        self.catalog.current_revision(caller, course).await?;
        if check_name("learner", learner).is_err() {
            return Ok(0);
        }
        let mut total = 0;
        let mut change = Some(Action::DeleteLearner.on("a learner"));
        loop {
            let mut transaction = self.ledger.write().await?;
            if let Some(change) = change.take() {
                caller.record(&mut transaction, &key.course, change).await?;
            }
            let mut locked = lock_learners(&mut transaction, &[key.clone()].into()).await?;
            tokens::delete_of_learner(&mut locked, &key).await?;
            lti::users::delete_of_learner(&mut locked, &key).await?;
            extensions::delete_all(&mut locked, &key).await?;
            audit::forget_learner(&mut locked, &key).await?;
            notices::forget_learner(&mut locked, &key).await?;
            for row in overrides::of_learners(&mut locked, &key.course, std::slice::from_ref(&key.learner)).await? {
                overrides::delete(&mut locked, &key.on(&row.part)).await?;
            }
            locked.may_forget(&key);
            locked.finish().await?;
            let ids = submissions::ids_of_learner(&mut transaction, &key, REVISED_AT_ONCE).await?;
            total += delete_submissions(&self.editions, &mut transaction, &ids).await? as u64;
            transaction.commit().await?;
            if ids.is_empty() {
                return Ok(total);
            }
        }
    }
}
