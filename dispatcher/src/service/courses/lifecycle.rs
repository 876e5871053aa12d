//! The end of a course's term: archiving it, copying it for the next, and deleting it.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use gradefleet_api::{CopyRequest, Publication};
use gradefleet_course::{Bundle, COURSE_FILE, copy_definition};
use gradefleet_ledger::courses::{self, CourseState};
use gradefleet_ledger::ids::CourseId;
use gradefleet_ledger::locks::lock_course;
use gradefleet_ledger::{Ledger, unused_files};
use gradefleet_transport::BlobStore;

use crate::records::edition::Editions;
use crate::records::revising::{REVISED_AT_ONCE, delete_submissions};
use crate::service::courses::catalog::Catalog;
use crate::service::courses::files::fetch_all;
use crate::service::courses::publishing::{PublishOptions, Publishing};
use crate::service::people::audit::Action;
use crate::service::{Caller, ErrorKind, Permission, ServiceError, ServiceResult};

pub(crate) struct Lifecycle {
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) editions: Arc<Editions>,
    pub(in crate::service) catalog: Catalog,
    pub(in crate::service) blobs: Arc<dyn BlobStore>,
    pub(in crate::service) publishing: Publishing,
    /// How long a deleted course's files are kept.
    pub(in crate::service) file_grace: Duration,
}

impl Lifecycle {
    pub(crate) async fn set_archived(&self, caller: &Caller, course: &str, is_archived: bool) -> ServiceResult<()> {
        let course = &caller.require(course, Permission::Publish)?;
        let mut transaction = self.ledger.write().await?;
        let locked = &mut lock_course(&mut transaction, course).await?;
        let edition = self.catalog.view_on(locked, caller, course).await?.edition;
        courses::save(locked, &CourseState { is_archived, ..edition.state.clone() }).await?;
        let action = if is_archived { Action::Archive } else { Action::Unarchive };
        caller.record(locked, course, action.on(course)).await?;
        Ok(transaction.commit().await?)
    }

    /// Only the files are copied. The caller needs the right to publish in both courses, which only the admin has.
    pub(crate) async fn copy(
        &self,
        caller: &Caller,
        course: &str,
        CopyRequest { id, days }: CopyRequest,
        wait: Duration,
    ) -> ServiceResult<Publication> {
        caller.require(course, Permission::Publish)?;
        let new_id = caller.require(&id, Permission::Publish)?;
        let revision = self.catalog.current_revision(caller, course).await?;
        if courses::edition(&mut *self.ledger.read().await?, &new_id).await?.is_some() {
            return Err(ServiceError::new(ErrorKind::Conflict, format!("there is a course `{id}` already")));
        }
        let definition = copy_definition(&revision.manifest.definition, &id, days).map_err(ServiceError::invalid)?;
        let mut files = fetch_all(&*self.blobs, &revision).await?;
        files.insert(COURSE_FILE.to_owned(), definition.into_bytes().into());
        let bundle = tokio::task::block_in_place(|| Bundle::from_files(files)).map_err(ServiceError::refused_course)?;
        self.publishing.publish(caller, bundle, PublishOptions { wait, verify: false }).await
    }

    /// Gives the number of submissions deleted. If it is cut off, the course stays archived and it can be called again.
    pub(crate) async fn delete_course(&self, caller: &Caller, course: &str, confirm: &str) -> ServiceResult<u64> {
        caller.require(course, Permission::Publish)?;
        if confirm != course {
            return Err(ServiceError::invalid("to delete a course for good, give its id again in `confirm`"));
        }
        self.set_archived(caller, course, true).await?;
        let course = &CourseId::from(course);
        // They are told nothing more of a course that is going.
        let mut transaction = self.ledger.write().await?;
        courses::delete_listeners(&mut transaction, course).await?;
        transaction.commit().await?;

        let mut total = 0;
        loop {
            let mut transaction = self.ledger.write().await?;
            let ids = courses::submission_ids(&mut transaction, course, REVISED_AT_ONCE).await?;
            total += delete_submissions(&self.editions, &mut transaction, &ids).await? as u64;
            let has_more =
                !ids.is_empty() || courses::delete_some_learners(&mut transaction, course, REVISED_AT_ONCE).await?;
            transaction.commit().await?;
            if !has_more {
                break;
            }
        }
        let mut transaction = self.ledger.write().await?;
        let locked = &mut lock_course(&mut transaction, course).await?;
        let files = Vec::from_iter(BTreeSet::from_iter(courses::files(locked, course).await?));
        unused_files::add(locked, &files, self.ledger.now() + self.file_grace.as_millis() as i64).await?;
        courses::delete(locked).await?;
        transaction.commit().await?;
        tracing::info!(course = &**course, submissions = total, "deleted a course");
        Ok(total)
    }
}
