//! Publishing a course.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use gradefleet_api::{Publication, PublicationStatus};
use gradefleet_course::{Bundle, Revision};
use gradefleet_ledger::ids::{CourseId, RevisionId};
use gradefleet_ledger::jobs::{self, JobRow, Work};
use gradefleet_ledger::locks::lock_course;
use gradefleet_ledger::revisions::{self, Findings, Inspection, RevisionStatus};
use gradefleet_ledger::{Connection, Ledger, unused_files};
use gradefleet_syntax::excerpt;
use gradefleet_transport::BlobStore;
use gradefleet_transport::messages::Lane;
use tokio::time::Instant;

use crate::records::edition::Editions;
use crate::records::promotion::{preview, promote};
use crate::scaling::Scaler;
use crate::scheduler::{Scheduler, Waiters};
use crate::service::courses::files::store_all;
use crate::service::people::audit::Action;
use crate::service::{Caller, ErrorKind, Permission, ServiceError, ServiceResult};

/// After this long, a revision that is published again is answered with the warnings that it had.
const REINSPECTION_WAIT: Duration = Duration::from_secs(5);
/// Far longer than it takes to store a course's files.
const UPLOAD_TIME_MS: i64 = 3_600_000;

#[derive(Debug, Clone, Copy)]
pub(crate) struct PublishOptions {
    /// For the inspection.
    pub wait: Duration,
    /// Have a worker verify it too, and hold it until an instructor makes it current.
    pub verify: bool,
}

#[derive(Clone)]
pub(crate) struct Publishing {
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) editions: Arc<Editions>,
    pub(in crate::service) blobs: Arc<dyn BlobStore>,
    pub(in crate::service) scheduler: Scheduler,
    pub(in crate::service) waiters: Arc<Waiters>,
    pub(in crate::service) scaler: Arc<Scaler>,
}

impl Publishing {
    /// Stores a revision, and waits that long for its inspection. One that is refused is an error.
    pub(crate) async fn publish(
        &self,
        caller: &Caller,
        bundle: Bundle,
        options: PublishOptions,
    ) -> ServiceResult<Publication> {
        let PublishOptions { wait, verify } = options;
        let Bundle { revision, files } = bundle;
        let course = &caller.require(&revision.course.id, Permission::Publish)?;
        let id = RevisionId::from(revision.id.to_string());
        // It is checked again as it becomes current, since work may come in meanwhile.
        preview(&self.editions, &mut *self.ledger.read().await?, &revision.course)
            .await?
            .map_err(ServiceError::refused_course)?;
        self.keep_files(&revision).await?;
        store_all(&*self.blobs, &revision, files).await?;

        let mut transaction = self.ledger.write().await?;
        let locked = &mut lock_course(&mut transaction, course).await?;
        let earlier = revisions::inspection(locked, course, &id).await?;
        // The workers may since have got what they lacked.
        let had_warnings = earlier.as_ref().is_some_and(|earlier| !earlier.findings.warnings.is_empty());
        // A revision that is current cannot be held back, so its report comes as new warnings.
        let is_held = verify && !self.is_current(locked, course, &id).await?;
        let standing = match earlier.map(|earlier| earlier.status) {
            Some(status @ (RevisionStatus::Accepted | RevisionStatus::Inspecting)) if !is_held => Some(status),
            _ => None,
        };
        revisions::publish(locked, &revision, standing.unwrap_or(RevisionStatus::Inspecting), is_held).await?;
        if standing == Some(RevisionStatus::Accepted) {
            promote(&self.editions, locked, &revision).await?.map_err(ServiceError::refused_course)?;
        }
        let is_inspected_again = standing.is_some() && (had_warnings || verify);
        // Any inspection also brings the versions on the learners' pages up to date.
        if standing != Some(RevisionStatus::Inspecting) || is_inspected_again {
            let lane = if verify { Lane::Solve } else { Lane::Check };
            let job = JobRow::new(lane, course.to_string().into(), course.clone(), id.clone(), Work::Inspect);
            jobs::insert(locked, &[job]).await?;
        }
        caller.record(locked, course, Action::Publish.on(&id)).await?;
        let reinspection = is_inspected_again.then(|| self.waiters.register(&id));
        transaction.commit().await?;
        self.scheduler.wake();
        if let Some(mut waiter) = reinspection {
            let _ = tokio::time::timeout(if verify { wait } else { REINSPECTION_WAIT }, waiter.woken()).await;
        }
        tracing::info!(course = &**course, revision = revision.id.short(), "published");
        match self.publication(caller, course, &id, wait).await? {
            Publication { status: PublicationStatus::Refused, faults, .. } => Err(ServiceError::refused_course(faults)),
            publication => Ok(publication),
        }
    }

    /// A deleted course may have had some of them, and nothing else says yet that they are in use.
    async fn keep_files(&self, revision: &Revision) -> ServiceResult<()> {
        let files = Vec::from_iter(BTreeSet::from_iter(revision.manifest.files.values().copied()));
        let mut transaction = self.ledger.write().await?;
        let are_kept = unused_files::keep(&mut transaction, &files, self.ledger.now() + UPLOAD_TIME_MS).await?;
        transaction.commit().await?;
        if are_kept {
            Ok(())
        } else {
            Err(ServiceError::unavailable("an old copy of one of its files is being deleted; publish it again"))
        }
    }

    async fn is_current(&self, connection: &mut Connection, course: &CourseId, id: &RevisionId) -> ServiceResult<bool> {
        Ok(self.editions.current(connection, course).await?.is_some_and(|edition| edition.state.revision == *id))
    }

    /// Makes an accepted revision current: one that is held, or an earlier one.
    pub(crate) async fn make_current(&self, caller: &Caller, course: &str, id: &str) -> ServiceResult<Publication> {
        let course = &caller.require(course, Permission::Publish)?;
        let status = self.publication(caller, course, id, Duration::ZERO).await?.status;
        if matches!(status, PublicationStatus::Inspecting | PublicationStatus::Refused) {
            return Err(ServiceError::new(
                ErrorKind::Conflict,
                "only a revision that a worker has accepted can become current",
            ));
        }
        let mut transaction = self.ledger.write().await?;
        let locked = &mut lock_course(&mut transaction, course).await?;
        let revision = self.editions.revisions.get(locked, course, &id.into()).await?;
        revisions::publish(locked, &revision, RevisionStatus::Accepted, false).await?;
        promote(&self.editions, locked, &revision).await?.map_err(ServiceError::refused_course)?;
        caller.record(locked, course, Action::Publish.on(id)).await?;
        transaction.commit().await?;
        self.publication(caller, course, id, Duration::ZERO).await
    }

    pub(crate) async fn publication(
        &self,
        caller: &Caller,
        course: &str,
        id: &str,
        wait: Duration,
    ) -> ServiceResult<Publication> {
        let course = &caller.require(course, Permission::ReadStaffRecords)?;
        let id = &RevisionId::from(id);
        let mut waiter = self.waiters.register(id);
        let deadline = Instant::now() + wait;
        loop {
            let publication = self.look_up(&mut *self.ledger.read().await?, course, id).await?;
            if publication.status != PublicationStatus::Inspecting || !waiter.wait_until(deadline).await {
                return Ok(publication);
            }
        }
    }

    async fn look_up(
        &self,
        connection: &mut Connection,
        course: &CourseId,
        id: &RevisionId,
    ) -> ServiceResult<Publication> {
        let unknown =
            || ServiceError::not_found(format!("the course `{}` has no revision `{}`", excerpt(course), excerpt(id)));
        let Inspection { status, is_held, findings: Findings { faults, mut warnings }, succession_warnings } =
            revisions::inspection(connection, course, id).await?.ok_or_else(unknown)?;
        let status = match status {
            RevisionStatus::Inspecting => PublicationStatus::Inspecting,
            RevisionStatus::Refused => PublicationStatus::Refused,
            RevisionStatus::Accepted if is_held => PublicationStatus::Held,
            RevisionStatus::Accepted if self.is_current(connection, course, id).await? => PublicationStatus::Current,
            RevisionStatus::Accepted => PublicationStatus::Superseded,
        };
        match status {
            PublicationStatus::Current => {
                warnings.extend(succession_warnings);
                if let Some(edition) = self.editions.current(connection, course).await? {
                    warnings.extend(self.scaler.shortfall(connection, &edition).await?);
                }
            }
            PublicationStatus::Inspecting | PublicationStatus::Held => {
                let revision = self.editions.revisions.get(connection, course, id).await?;
                match preview(&self.editions, connection, &revision.course).await? {
                    Ok(found) => warnings.extend(found),
                    Err(faults) => warnings
                        .extend(faults.iter().map(|fault| format!("It cannot become current: {}.", fault.message))),
                }
            }
            PublicationStatus::Refused | PublicationStatus::Superseded => {}
        }
        Ok(Publication { course: course.to_string(), revision: id.to_string(), status, faults, warnings })
    }
}
