//! Publishing a course.

use std::sync::Arc;
use std::time::Duration;

use futures::{StreamExt, TryStreamExt};
use gradefleet_api::{Publication, PublicationStatus};
use gradefleet_course::Bundle;
use gradefleet_ledger::ids::{CourseId, RevisionId};
use gradefleet_ledger::jobs::{self, JobRow, Work};
use gradefleet_ledger::locks::lock_course;
use gradefleet_ledger::revisions::{Findings, Inspection, RevisionStatus, Revisions};
use gradefleet_ledger::{Connection, Ledger, revisions, tallies};
use gradefleet_syntax::excerpt;
use gradefleet_transport::messages::Lane;
use gradefleet_transport::{BlobError, BlobStore};
use tokio::time::Instant;

use super::archives::Projects;
use super::audit::Action;
use super::briefs::Briefs;
use super::catalog::Catalog;
use super::{Caller, ErrorKind, Permission, ServiceError, ServiceResult};
use crate::scheduler::{Scheduler, Waiters};

const UPLOADS_AT_ONCE: usize = 8;
/// After this long, a revision that is published again is answered with the warnings that it had.
const REINSPECTION_WAIT: Duration = Duration::from_secs(5);
/// After this long, earlier names are carried over while the instructor goes on.
const RENAMING_WAIT: Duration = Duration::from_secs(10);

#[derive(Debug, Clone, Copy)]
pub(crate) struct PublishOptions {
    /// For the inspection.
    pub wait: Duration,
    /// Have a worker verify it too, and hold it until an instructor makes it current.
    pub verify: bool,
}

pub(crate) struct Publishing {
    pub(super) ledger: Ledger,
    pub(super) revisions: Arc<Revisions>,
    pub(super) catalog: Catalog,
    pub(super) blobs: Arc<dyn BlobStore>,
    pub(super) scheduler: Arc<Scheduler>,
    pub(super) waiters: Arc<Waiters>,
    pub(super) projects: Projects,
    pub(super) briefs: Briefs,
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
        self.check_succession(caller, &revision.course).await?;
        let contents: Vec<_> =
            files.into_iter().map(|(path, content)| (revision.manifest.files[&path], content)).collect();
        self.blobs.prepare().await.map_err(store_failed)?;
        let uploads = futures::stream::iter(contents).map(|(hash, content)| self.blobs.put(hash, content)).boxed();
        uploads.buffer_unordered(UPLOADS_AT_ONCE).try_collect::<()>().await.map_err(store_failed)?;

        let mut transaction = self.ledger.write().await?;
        lock_course(&mut transaction, course).await?;
        let earlier = revisions::inspection(&mut transaction, course, &id).await?;
        // The workers may since have got what they lacked.
        let had_warnings = earlier.as_ref().is_some_and(|earlier| !earlier.findings.warnings.is_empty());
        // A revision that is current cannot be held back, so its report comes as new warnings.
        let is_held = verify && revisions::current_id(&mut transaction, course).await?.as_ref() != Some(&id);
        let standing =
            earlier.map(|earlier| earlier.status).filter(|status| *status != RevisionStatus::Refused && !is_held);
        revisions::publish(&mut transaction, &revision, standing.unwrap_or(RevisionStatus::Inspecting), is_held)
            .await?;
        let is_inspected_again = standing.is_some() && (had_warnings || verify);
        if standing.is_none() || is_inspected_again {
            let lane = if verify { Lane::Solve } else { Lane::Check };
            let job = JobRow::new(lane, course.to_string().into(), course.clone(), id.clone(), Work::Inspect);
            jobs::insert(&mut transaction, &[job]).await?;
        }
        caller.record(&mut transaction, course, Action::Publish.on(&id)).await?;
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
        let revision = self.revisions.get(&mut *self.ledger.read().await?, course, &id.into()).await?;
        self.check_succession(caller, &revision.course).await?;
        let mut transaction = self.ledger.write().await?;
        lock_course(&mut transaction, course).await?;
        revisions::publish(&mut transaction, &revision, RevisionStatus::Accepted, false).await?;
        caller.record(&mut transaction, course, Action::Publish.on(id)).await?;
        transaction.commit().await?;
        self.publication(caller, course, id, Duration::ZERO).await
    }

    async fn warnings_of_lost_parts(
        &self,
        connection: &mut Connection,
        course: &CourseId,
        id: &RevisionId,
    ) -> gradefleet_ledger::Result<Vec<String>> {
        let revision = self.revisions.get(connection, course, id).await?;
        let mut parts = tallies::parts_with_submissions(connection, course).await?;
        parts.retain(|part| revision.course.part(part).is_err());
        let warning = |part| {
            format!(
                "The part `{part}` has submissions, but is not in this revision, so its grades are not in the gradebook."
            )
        };
        Ok(parts.into_iter().map(warning).collect())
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
            let mut connection = self.ledger.read().await?;
            let unknown = || {
                ServiceError::not_found(format!("the course `{}` has no revision `{}`", excerpt(course), excerpt(id)))
            };
            let Inspection { status, is_held, findings: Findings { faults, mut warnings } } =
                revisions::inspection(&mut connection, course, id).await?.ok_or_else(unknown)?;
            let status = match status {
                RevisionStatus::Inspecting => PublicationStatus::Inspecting,
                RevisionStatus::Refused => PublicationStatus::Refused,
                _ if is_held => PublicationStatus::Held,
                _ if revisions::current_id(&mut connection, course).await?.as_ref() == Some(id) => {
                    PublicationStatus::Current
                }
                _ => PublicationStatus::Superseded,
            };
            if matches!(status, PublicationStatus::Inspecting | PublicationStatus::Held | PublicationStatus::Current) {
                warnings.extend(self.warnings_of_lost_parts(&mut connection, course, id).await?);
            }
            let current = match status {
                PublicationStatus::Current => Some(self.revisions.get(&mut connection, course, id).await?),
                _ => None,
            };
            drop(connection);
            if let Some(revision) = current {
                let _ = tokio::time::timeout(RENAMING_WAIT, self.scheduler.carry_over_earlier_names(&revision.course))
                    .await;
            }
            if status != PublicationStatus::Inspecting || !waiter.wait_until(deadline).await {
                return Ok(Publication {
                    course: course.to_string(),
                    revision: id.to_string(),
                    status,
                    faults,
                    warnings,
                });
            }
        }
    }
}

pub(super) fn store_failed(error: BlobError) -> ServiceError {
    ServiceError::unavailable(format!("the course's files cannot be reached: {error}"))
}
