//! The people of a course.

use std::sync::Arc;

use gradefleet_api::Person;
use gradefleet_ledger::ids::{LearnerId, LearnerKey, MarkKey};
use gradefleet_ledger::people::{self, After, PersonRow, Search};
use gradefleet_ledger::revisions::Revisions;
use gradefleet_ledger::{Ledger, audit, extensions, lti, notices, overrides, submissions, tokens};
use gradefleet_syntax::nearest;
use serde::{Deserialize, Serialize};

use super::access::role_of;
use super::audit::Action;
use super::catalog::Catalog;
use super::fields::check_name;
use super::{Caller, Permission, ServiceError, ServiceResult};
use crate::scheduler::{REVISED_AT_ONCE, delete_submissions};

/// How many learners' ids are compared with one that is not known.
pub(super) const MOST_COMPARED: usize = 200_000;
const MOST_SECTIONS: usize = 500;

pub(super) fn person_of(PersonRow { member, details }: PersonRow) -> Person {
    Person {
        role: role_of(&member),
        id: member.person.into(),
        learner: member.learner.map(Into::into),
        name: details.name,
        section: details.section,
        number: details.number,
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
    pub(super) ledger: Ledger,
    pub(super) revisions: Arc<Revisions>,
    pub(super) catalog: Catalog,
}

impl People {
    /// Staff first, and then learners by id.
    pub(crate) async fn people(
        &self,
        caller: &Caller,
        course: &str,
        mut search: Search,
        after: PersonCursor,
        limit: usize,
    ) -> ServiceResult<Vec<Person>> {
        let course = caller.require(course, Permission::ReadStaffRecords)?;
        let connection = &mut *self.ledger.read().await?;
        let revision = self.catalog.course(connection, caller, &course).await?;
        if let Some(name) = &mut search.missing {
            let part =
                revision.course.part(name).map_err(|cause| ServiceError::not_found(format!("`missing`: {cause}")))?;
            *name = part.name().into();
        }
        let after = after.learner.map_or(After::Staff(after.id.into()), |learner| After::Learner(learner.into()));
        Ok(people::list(connection, &course, &search, &after, limit).await?.into_iter().map(person_of).collect())
    }

    pub(crate) async fn sections(&self, caller: &Caller, course: &str) -> ServiceResult<Vec<String>> {
        let course = caller.require(course, Permission::ReadStaffRecords)?;
        Ok(people::sections(&mut *self.ledger.read().await?, &course, MOST_SECTIONS).await?)
    }

    /// Ids are exact strings, so one that differs by a capital letter is somebody else's.
    pub(super) async fn warning_if_unknown(
        &self,
        LearnerKey { course, learner }: &LearnerKey,
    ) -> ServiceResult<Option<String>> {
        let mut connection = self.ledger.read().await?;
        if !people::find_learners(&mut connection, course, std::slice::from_ref(learner)).await?.is_empty() {
            return Ok(None);
        }
        let known = people::learner_ids(&mut connection, course, &LearnerId::default(), MOST_COMPARED).await?;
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
            people::lock_learners(&mut transaction, &[key.clone()].into()).await?;
            tokens::delete_of_learner(&mut transaction, &key).await?;
            lti::users::delete_of_learner(&mut transaction, &key).await?;
            extensions::delete(&mut transaction, &key, None).await?;
            audit::forget_learner(&mut transaction, &key).await?;
            for row in overrides::of_learners(&mut transaction, &key.course, std::slice::from_ref(&key.learner)).await?
            {
                let overridden = MarkKey { course: key.course.clone(), learner: row.learner, part: row.part };
                overrides::delete(&mut transaction, &overridden).await?;
            }
            people::forget_unused(&mut transaction, [&key]).await?;
            let ids = submissions::ids_of_learner(&mut transaction, &key, REVISED_AT_ONCE).await?;
            total += delete_submissions(&self.revisions, &mut transaction, &ids).await? as u64;
            notices::forget_learner(&mut transaction, &key).await?;
            transaction.commit().await?;
            if ids.is_empty() {
                return Ok(total);
            }
        }
    }
}
