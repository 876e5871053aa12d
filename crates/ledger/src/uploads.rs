//! Which large contents have a copy in the blob store, and which copies are still to be made or deleted.

use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::stored_as_text;
use crate::ids::{ContentId, SubmissionId};

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::AsRefStr)]
#[strum(serialize_all = "snake_case")]
pub enum UploadState {
    Wanted,
    Stored,
    /// The blob store did not take it, so its jobs carry the content.
    Failed,
    /// Its content is deleted.
    Unwanted,
}

stored_as_text!(UploadState);

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Upload {
    pub content: ContentId,
    pub state: UploadState,
    pub due_at: i64,
}

/// Asks for a copy of the submission's content, unless that was done before, and says how far it is.
pub async fn request(connection: &mut Connection, submission: &SubmissionId) -> Result<UploadState> {
    let select =
        sqlx::query_scalar("SELECT u.state FROM submissions s JOIN uploads u ON u.content = s.content WHERE s.id = $1");
    if let Some(state) = select.bind(submission).fetch_optional(&mut *connection).await? {
        return Ok(state);
    }
    let insert = sqlx::query(
        "INSERT INTO uploads (content, state, due_at) SELECT content, 'wanted', 0 FROM submissions WHERE id = $1
         ON CONFLICT DO NOTHING",
    );
    insert.bind(submission).execute(connection).await.map(|_| UploadState::Wanted)
}

pub(crate) async fn mark_unwanted(connection: &mut Connection, contents: &[ContentId]) -> Result<()> {
    for chunk in contents.chunks(ROWS_PER_STATEMENT) {
        let mut update = Builder::new("UPDATE uploads SET state = 'unwanted', due_at = 0 WHERE content IN ");
        update.push_list(chunk).execute(connection).await?;
    }
    Ok(())
}

const DUE: &str = "SELECT content FROM uploads WHERE state IN ('wanted', 'unwanted') AND due_at <= ";

pub async fn any_due(connection: &mut Connection) -> Result<bool> {
    let found: Vec<(ContentId,)> =
        Builder::new(DUE).push_bind(connection.now()).push(" LIMIT 1").fetch_all(connection).await?;
    Ok(!found.is_empty())
}

/// Takes one that is to be made or deleted. No other dispatcher gets it before `until`.
pub async fn lease(connection: &mut Connection, until: i64) -> Result<Option<Upload>> {
    let mut update = Builder::new("UPDATE uploads SET due_at = ");
    update
        .push_bind(until)
        .push(" WHERE content = (")
        .push(DUE)
        .push_bind(connection.now())
        .push(" ORDER BY due_at LIMIT 1");
    update.push_lock(connection, " FOR UPDATE SKIP LOCKED").push(") RETURNING content, state, due_at");
    Ok(update.fetch_all(connection).await?.pop())
}

/// Records how the copying ended. If the content was deleted meanwhile, the copy is to be deleted, perhaps once more.
pub async fn record_copy(connection: &mut Connection, content: &ContentId, outcome: UploadState) -> Result<()> {
    release_waiting_jobs(connection, content).await?;
    let upsert = sqlx::query(
        "INSERT INTO uploads (content, state, due_at) VALUES ($1, 'unwanted', 0) ON CONFLICT (content) DO UPDATE
         SET due_at = 0, state = CASE WHEN uploads.state IN ('unwanted', 'stored') THEN uploads.state ELSE $2 END",
    );
    upsert.bind(content).bind(outcome).execute(connection).await.map(drop)
}

/// Makes due the jobs that were put off for this copy, which would otherwise wait for the next sweep.
async fn release_waiting_jobs(connection: &mut Connection, content: &ContentId) -> Result<()> {
    let now = connection.now();
    // The concatenation keeps the planner from the index by state, which would lead it through the whole backlog.
    let mut update = Builder::new("UPDATE jobs SET due_at = ");
    update.push_bind(now).push(" WHERE id IN (SELECT id FROM jobs WHERE state || '' = 'ready' AND due_at > ");
    update.push_bind(now).push(" AND submission IN (SELECT id FROM submissions WHERE content = ").push_bind(content);
    update.push(")").push_lock(connection, " FOR UPDATE SKIP LOCKED").push(")").execute(connection).await.map(drop)
}

/// Forgets a copy that has been deleted, unless it was made again during the lease.
pub async fn record_deletion(connection: &mut Connection, upload: &Upload) -> Result<()> {
    let delete = sqlx::query("DELETE FROM uploads WHERE content = $1 AND due_at = $2");
    delete.bind(&upload.content).bind(upload.due_at).execute(connection).await.map(drop)
}

#[cfg(test)]
mod tests {
    use gradefleet_course::Purpose;
    use gradefleet_transport::messages::Lane;

    use super::*;
    use crate::Ledger;
    use crate::contents::{self, Content};
    use crate::ids::MarkKey;
    use crate::jobs::{self, Grading, JobRow, Work};
    use crate::submissions::{self, NewSubmission};

    async fn ledger_in(folder: &std::path::Path) -> anyhow::Result<Ledger> {
        let ledger = Ledger::new(&format!("sqlite:{}", folder.join("ledger").display()))?;
        ledger.migrate().await?;
        Ok(ledger)
    }

    fn submission() -> NewSubmission {
        NewSubmission {
            id: "s".into(),
            key: MarkKey { course: "c".into(), learner: "ada".into(), part: "a/s".into() },
            submitted_at: 0,
            idempotency: None,
            solver: None,
            label: Default::default(),
            model_hash: None,
            status: crate::submissions::Status::Queued,
            is_screened: false,
        }
    }

    #[tokio::test]
    async fn a_job_that_waits_for_a_copy_is_due_once_it_lands() -> anyhow::Result<()> {
        let folder = tempfile::tempdir()?;
        let connection = &mut *ledger_in(folder.path()).await?.write().await?;
        let new = submission();
        let content = contents::store(connection, [&Content::new(vec![1])]).await?.into_values().next().unwrap().id;
        let connection = &mut crate::locks::lock_learners(connection, &[new.key.learner_key()].into()).await?;
        submissions::insert(connection, &[(&new, &content)]).await?;
        let (course, part, purpose) = (new.key.course, "a/s".into(), Purpose::Regrade);
        let grading = Grading { submission: new.id, part, run: 1, purpose, instance: 0, bytes: 1, model_hash: None };
        let job = JobRow::new(Lane::Check, "ada".into(), course.clone(), "r".into(), Work::Grade(grading));
        let job = JobRow { due_at: connection.now() + 3_600_000, ..job };
        let revision = "INSERT INTO revisions (course, id, manifest, status, faults, published_at)
            VALUES ('c', 'r', '', 'accepted', '', 0)";
        Builder::new(revision).execute(connection).await?;
        jobs::insert(connection, std::slice::from_ref(&job)).await?;
        jobs::save(connection, &[job]).await?;

        assert!(jobs::lock_due(connection, Lane::Check, &course, 1).await?.is_empty());
        record_copy(connection, &content, UploadState::Stored).await?;
        assert_eq!(jobs::lock_due(connection, Lane::Check, &course, 1).await?.len(), 1);
        Ok(())
    }

    #[tokio::test]
    async fn a_copy_that_lands_after_its_deletion_is_deleted_again() -> anyhow::Result<()> {
        let folder = tempfile::tempdir()?;
        let connection = &mut *ledger_in(folder.path()).await?.write().await?;
        let new = submission();
        let content = contents::store(connection, [&Content::new(vec![1])]).await?.into_values().next().unwrap().id;
        let nobody = &mut crate::locks::lock_learners(connection, &[].into()).await?;
        let without_learner = submissions::insert(nobody, &[(&new, &content)]).await;
        assert!(without_learner.unwrap_err().to_string().contains("FOREIGN KEY"));
        let connection = &mut crate::locks::lock_learners(connection, &[new.key.learner_key()].into()).await?;
        submissions::insert(connection, &[(&new, &content)]).await?;

        assert_eq!(request(connection, &new.id).await?, UploadState::Wanted);
        let far_off = connection.now() + 3_600_000;
        let slow_copy = lease(connection, far_off).await?.unwrap();
        assert!(!any_due(connection).await?);
        let unused = submissions::delete(connection, &[new.id]).await?;
        contents::delete_unused(connection, &unused).await?;
        let deletion = lease(connection, far_off).await?.unwrap();
        record_deletion(connection, &deletion).await?;
        record_copy(connection, &slow_copy.content, UploadState::Stored).await?;
        assert_eq!(lease(connection, far_off).await?.map(|upload| upload.state), Some(UploadState::Unwanted));
        Ok(())
    }
}
