//! The end of a course's term: archiving it, copying it for the next, and deleting it.

use std::collections::BTreeSet;
use std::time::Duration;

use gradefleet_api::{CopyRequest, Publication};
use gradefleet_course::{Bundle, COURSE_FILE, ContentHash, copy_definition};
use gradefleet_ledger::ids::CourseId;
use gradefleet_ledger::locks::lock_course;
use gradefleet_ledger::{courses, revisions};
use gradefleet_transport::BlobName;

use super::audit::Action;
use super::publishing::{PublishOptions, Publishing, store_failed};
use super::{Caller, ErrorKind, Permission, ServiceError, ServiceResult};
use crate::scheduler::{REVISED_AT_ONCE, delete_submissions};

impl Publishing {
    pub(crate) async fn set_archived(&self, caller: &Caller, course: &str, is_archived: bool) -> ServiceResult<()> {
        let course = &caller.require(course, Permission::Publish)?;
        self.catalog.current_revision(caller, course).await?;
        let mut transaction = self.ledger.write().await?;
        courses::set_archived(&mut transaction, course, is_archived).await?;
        let action = if is_archived { Action::Archive } else { Action::Unarchive };
        caller.record(&mut transaction, course, action.on(course)).await?;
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
        if revisions::current_id(&mut *self.ledger.read().await?, &new_id).await?.is_some() {
            return Err(ServiceError::new(ErrorKind::Conflict, format!("there is a course `{id}` already")));
        }
        let definition = copy_definition(&revision.manifest.definition, &id, days).map_err(ServiceError::invalid)?;
        let mut files = self.files_of(&revision).await?;
        files.insert(COURSE_FILE.to_owned(), definition.into_bytes().into());
        let bundle = tokio::task::block_in_place(|| Bundle::from_files(files)).map_err(ServiceError::refused_course)?;
        self.publish(caller, bundle, PublishOptions { wait, verify: false }).await
    }

    /// Gives the number of submissions deleted. If it is cut off, the course stays archived and it can be called again.
    pub(crate) async fn delete_course(&self, caller: &Caller, course: &str, confirm: &str) -> ServiceResult<u64> {
        caller.require(course, Permission::Publish)?;
        if confirm != course {
            return Err(ServiceError::invalid("to delete a course for good, give its id again in `confirm`"));
        }
        self.set_archived(caller, course, true).await?;
        let course = &CourseId::from(course);
        // Otherwise each would be told that every mark is gone.
        let mut transaction = self.ledger.write().await?;
        courses::delete_listeners(&mut transaction, course).await?;
        transaction.commit().await?;

        let mut total = 0;
        loop {
            let mut transaction = self.ledger.write().await?;
            let ids = courses::submission_ids(&mut transaction, course, REVISED_AT_ONCE).await?;
            total += delete_submissions(&self.revisions, &mut transaction, &ids).await? as u64;
            let has_more =
                !ids.is_empty() || courses::delete_some_learners(&mut transaction, course, REVISED_AT_ONCE).await?;
            transaction.commit().await?;
            if !has_more {
                break;
            }
        }
        let files = BTreeSet::from_iter(courses::files(&mut *self.ledger.read().await?, course).await?);
        for file in files {
            self.delete_unless_shared(course, file).await?;
        }
        let mut transaction = self.ledger.write().await?;
        lock_course(&mut transaction, course).await?;
        courses::delete(&mut transaction, course).await?;
        transaction.commit().await?;
        tracing::info!(course = &**course, submissions = total, "deleted a course");
        Ok(total)
    }

    /// Files are stored by content, so another course may have the same one, or may publish it at this very moment.
    async fn delete_unless_shared(&self, course: &CourseId, file: ContentHash) -> ServiceResult<()> {
        let is_shared = async || courses::is_file_of_another(&mut *self.ledger.read().await?, course, file).await;
        if is_shared().await? {
            return Ok(());
        }
        let name = BlobName::CourseFile(file);
        let Some(content) = self.blobs.read(name).await.map_err(store_failed)? else { return Ok(()) };
        self.blobs.delete(name).await.map_err(store_failed)?;
        if is_shared().await? {
            self.blobs.write(name, content.into()).await.map_err(store_failed)?;
        }
        Ok(())
    }
}
