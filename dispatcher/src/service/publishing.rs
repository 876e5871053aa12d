//! Publishing a course.

use std::sync::Arc;
use std::time::Duration;

use futures::{StreamExt, TryStreamExt};
use gradefleet_course::{Bundle, CourseError};
use gradefleet_ledger::jobs::{self, JobRow, JobState};
use gradefleet_ledger::revisions::{Findings, Revisions};
use gradefleet_ledger::{Connection, Ledger, now, revisions, summaries};
use gradefleet_syntax::excerpt;
use gradefleet_transport::messages::Lane;
use gradefleet_transport::{BlobError, BlobStore};
use serde::{Deserialize, Serialize};
use tokio::time::Instant;

use super::archives::Projects;
use super::audit::Action;
use super::catalog::Catalog;
use super::{Caller, Role, ServiceError, ServiceResult};
use crate::scheduler::{Scheduler, Waiters};

const UPLOADS_AT_ONCE: usize = 8;
/// After this long, a revision that is published again is answered with the warnings that it had.
const REINSPECTION_WAIT: Duration = Duration::from_secs(5);

#[derive(Debug, Clone, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Publication {
    pub course: String,
    /// A hash of the course's files.
    pub revision: String,
    pub status: PublicationStatus,
    pub faults: Vec<CourseError>,
    /// What the course asks for and the workers lack, and parts with submissions that it no longer has. It is accepted all the same.
    #[serde(default)]
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum PublicationStatus {
    /// No worker has type-checked it yet.
    Inspecting,
    Current,
    /// It was accepted, and a later one is current.
    Superseded,
    Refused,
}

pub(crate) struct Publishing {
    pub(super) ledger: Ledger,
    pub(super) revisions: Arc<Revisions>,
    pub(super) catalog: Catalog,
    pub(super) blobs: Arc<dyn BlobStore>,
    pub(super) scheduler: Arc<Scheduler>,
    pub(super) waiters: Arc<Waiters>,
    pub(super) projects: Projects,
}

impl Publishing {
    /// Stores a revision, and waits that long for its inspection. One that is refused is an error.
    pub(crate) async fn publish(&self, caller: &Caller, bundle: Bundle, wait: Duration) -> ServiceResult<Publication> {
        let Bundle { revision, files } = bundle;
        let (course, id) = (&revision.course.id, revision.id.to_string());
        caller.require(course, &[Role::Instructor])?;
        let contents: Vec<_> =
            files.into_iter().map(|(path, content)| (revision.manifest.files[&path], content)).collect();
        self.blobs.prepare().await.map_err(store_failed)?;
        let uploads = futures::stream::iter(contents).map(|(hash, content)| self.blobs.put(hash, content)).boxed();
        uploads.buffer_unordered(UPLOADS_AT_ONCE).try_collect::<()>().await.map_err(store_failed)?;

        let mut transaction = self.ledger.write().await?;
        let earlier = revisions::status(&mut transaction, course, &id).await?;
        // The workers may since have got what they lacked.
        let had_warnings = earlier.as_ref().is_some_and(|(_, findings)| !findings.warnings.is_empty());
        let standing = earlier.map(|(status, _)| status).filter(|status| status != "refused");
        revisions::publish(&mut transaction, &revision, standing.as_deref().unwrap_or("inspecting")).await?;
        if standing.is_none() || had_warnings {
            let job = JobRow {
                id: format!("{}.inspect", uuid::Uuid::now_v7()),
                lane: Lane::Check.as_str().to_owned(),
                state: JobState::Ready,
                owner: course.clone(),
                course: course.clone(),
                revision: id.clone(),
                due_at: now(),
                ..JobRow::default()
            };
            jobs::insert(&mut transaction, &[job]).await?;
        }
        caller.record(&mut transaction, course, Action::Publish.on(&id)).await?;
        let reinspection = had_warnings.then(|| self.waiters.register(&id));
        transaction.commit().await?;
        self.scheduler.wake();
        if let Some(mut waiter) = reinspection {
            let _ = tokio::time::timeout(REINSPECTION_WAIT, waiter.woken()).await;
        }
        tracing::info!(course, revision = revision.id.short(), "published");
        match self.publication(caller, course, &id, wait).await? {
            Publication { status: PublicationStatus::Refused, faults, .. } => Err(ServiceError::refused_course(faults)),
            publication => Ok(publication),
        }
    }

    async fn warnings_of_lost_parts(
        &self,
        connection: &mut Connection,
        course: &str,
        id: &str,
    ) -> gradefleet_ledger::Result<Vec<String>> {
        let revision = self.revisions.get(connection, course, id).await?;
        let mut parts = summaries::parts_with_submissions(connection, course).await?;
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
        caller.require(course, &[Role::Instructor])?;
        let (mut waiter, deadline) = (self.waiters.register(id), Instant::now() + wait);
        loop {
            let mut connection = self.ledger.read().await?;
            let unknown = || {
                ServiceError::not_found(format!("the course `{}` has no revision `{}`", excerpt(course), excerpt(id)))
            };
            let (status, Findings { faults, mut warnings }) =
                revisions::status(&mut connection, course, id).await?.ok_or_else(unknown)?;
            let status = match status.as_str() {
                "inspecting" => PublicationStatus::Inspecting,
                "refused" => PublicationStatus::Refused,
                _ if revisions::current_id(&mut connection, course).await?.as_deref() == Some(id) => {
                    PublicationStatus::Current
                }
                _ => PublicationStatus::Superseded,
            };
            if matches!(status, PublicationStatus::Inspecting | PublicationStatus::Current) {
                warnings.extend(self.warnings_of_lost_parts(&mut connection, course, id).await?);
            }
            drop(connection);
            if status != PublicationStatus::Inspecting || !waiter.wait_until(deadline).await {
                return Ok(Publication {
                    course: course.to_owned(),
                    revision: id.to_owned(),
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
