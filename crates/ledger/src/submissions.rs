//! Submissions, each with the grade that stands.

use std::collections::HashMap;

use gradefleet_course::{Screening, Verdict, WorkLabel};
use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::{Column, at_most, stored_as_text, without_nul};
use crate::ids::{
    ContentId, CourseId, LearnerId, LearnerKey, MarkKey, ModelHash, PartId, RevisionId, SubmissionId,
    first_submission_at,
};
use crate::locks::LockedLearners;

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::AsRefStr)]
#[strum(serialize_all = "snake_case")]
pub enum Status {
    Queued,
    Graded,
    Failed,
}

stored_as_text!(Status);

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Idempotency {
    pub key: String,
    /// Of the request that the key came with.
    pub request_hash: String,
}

#[derive(Debug, Clone)]
pub struct NewSubmission {
    pub id: SubmissionId,
    pub key: MarkKey,
    pub submitted_at: i64,
    pub idempotency: Option<Idempotency>,
    /// The solver that the request named.
    pub solver: Option<String>,
    pub label: WorkLabel,
    pub model_hash: Option<ModelHash>,
    /// Work for a manual part is `Graded` from the start, and never has a run.
    pub status: Status,
    pub is_screened: bool,
}

pub async fn insert(locked: &mut LockedLearners<'_>, submissions: &[(&NewSubmission, &ContentId)]) -> Result<()> {
    submissions.iter().for_each(|(new, _)| locked.keep(&new.key.learner_key()));
    for chunk in submissions.chunks(ROWS_PER_STATEMENT) {
        let mut insert = Builder::new(
            "INSERT INTO submissions
                 (id, course, learner, part_id, submitted_at, content, solver, model_hash, language, file_name,
                 idempotency_key, request_hash, status, screening, run) ",
        );
        insert.push_values(chunk, |mut row, (new, content)| {
            let idempotency = new.idempotency.as_ref();
            row.push_bind(&new.id).push_bind(&new.key.course).push_bind(&new.key.learner).push_bind(&new.key.part);
            row.push_bind(new.submitted_at).push_bind(content).push_bind(&new.solver).push_bind(&new.model_hash);
            row.push_bind(&new.label.language).push_bind(&new.label.file_name);
            row.push_bind(idempotency.map(|given| &given.key)).push_bind(idempotency.map(|given| &given.request_hash));
            row.push_bind(new.status).push_bind(new.is_screened.then_some("pending")).push("1");
        });
        insert.execute(locked).await?;
    }
    Ok(())
}

/// Work with an error is marked as unreadable at once, so that its attempt is given back without waiting for its runs.
pub async fn record_screening(locked: &mut LockedLearners<'_>, id: &SubmissionId, error: Option<&str>) -> Result<()> {
    let update = sqlx::query(
        "UPDATE submissions SET screening = 'done', screening_error = $1,
             unreadable = CASE WHEN status = 'queued' THEN $2 ELSE unreadable END WHERE id = $3",
    );
    update.bind(error.map(without_nul)).bind(i64::from(error.is_some())).bind(id).execute(&mut **locked).await.map(drop)
}

/// A submission that was made under an idempotency key.
#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Keyed {
    pub id: SubmissionId,
    #[sqlx(flatten)]
    pub idempotency: Idempotency,
}

pub async fn by_keys(connection: &mut Connection, course: &CourseId, keys: &[&str]) -> Result<Vec<Keyed>> {
    let mut found = Vec::new();
    for chunk in keys.chunks(ROWS_PER_STATEMENT) {
        let mut select =
            Builder::new("SELECT id, idempotency_key AS key, request_hash FROM submissions WHERE course = ");
        select.push_bind(course).push(" AND idempotency_key IN ").push_list(chunk);
        found.extend(select.fetch_all(connection).await?);
    }
    Ok(found)
}

/// What a submission of that size adds to [`Usage::stored_bytes`]. The triggers of migration 8 count the same way.
pub fn counted_bytes(content_bytes: usize) -> u64 {
    content_bytes.max(4096) as u64
}

/// What one learner has handed in to a course.
#[derive(Debug, Clone, Copy, Default, sqlx::FromRow)]
pub struct Usage {
    /// How many submissions since the time that was asked for.
    pub recent: i64,
    #[sqlx(try_from = "i64")]
    pub stored_bytes: u64,
}

/// For those of these learners whom the course has.
pub async fn usage(
    connection: &mut Connection,
    course: &CourseId,
    learners: &[&LearnerId],
    since: i64,
) -> Result<HashMap<LearnerId, Usage>> {
    #[derive(sqlx::FromRow)]
    struct UsageRow {
        learner: LearnerId,
        #[sqlx(flatten)]
        usage: Usage,
    }
    let mut found = HashMap::new();
    for chunk in learners.chunks(ROWS_PER_STATEMENT) {
        let mut select = Builder::new(
            "SELECT learner, stored_bytes,
                 (SELECT COUNT(*) FROM submissions s WHERE s.course = m.course AND s.learner = m.learner AND s.id >= ",
        );
        select.push_bind(first_submission_at(since)).push(") AS recent FROM members m WHERE course = ");
        select.push_bind(course).push(" AND learner IN ").push_list(chunk);
        found.extend(select.fetch_all::<UsageRow>(connection).await?.into_iter().map(|row| (row.learner, row.usage)));
    }
    Ok(found)
}

/// A submission with the run that stands.
#[derive(Debug, Clone, sqlx::FromRow)]
pub struct SubmissionRow {
    pub id: SubmissionId,
    pub learner: LearnerId,
    #[sqlx(rename = "part_id")]
    pub part: PartId,
    pub status: Status,
    pub submitted_at: i64,
    pub revision: Option<RevisionId>,
    pub grade: Option<String>,
    #[sqlx(try_from = "Column<i64>")]
    pub checker_errored: bool,
    #[sqlx(try_from = "Column<Option<String>>")]
    pub screening: Screening,
    pub screening_error: Option<String>,
    pub solver: Option<String>,
    pub language: Option<String>,
    pub file_name: Option<String>,
    #[sqlx(try_from = "Column<i64>")]
    pub cancelled: bool,
}

fn select_rows(course: &CourseId) -> Builder {
    let mut select = Builder::new(
        "SELECT s.id, s.learner, s.part_id, s.status, s.submitted_at, r.revision, r.grade, s.checker_errored, s.solver,
             s.language, s.file_name, s.cancelled, s.screening, s.screening_error
         FROM submissions s LEFT JOIN runs r ON r.submission = s.id AND r.run = s.run WHERE s.course = ",
    );
    select.push_bind(course);
    select
}

pub async fn find(connection: &mut Connection, course: &CourseId, id: &SubmissionId) -> Result<Option<SubmissionRow>> {
    Ok(select_rows(course).push(" AND s.id = ").push_bind(id).fetch_all(connection).await?.pop())
}

#[derive(Debug, Clone, Default)]
pub struct Filter {
    pub learner: Option<LearnerId>,
    pub part: Option<PartId>,
    pub status: Option<Status>,
    pub verdict: Option<Verdict>,
    pub checker_errored: Option<bool>,
    pub mistake: Option<String>,
    /// Parts to leave out.
    pub hidden: Vec<PartId>,
    /// Only those that are queued, or whose screening is not done.
    pub is_waiting: bool,
    /// With `Some`, only the finished submissions that have no grade, or only the others.
    pub is_manual: Option<bool>,
}

/// Newest first, starting below the id `before`.
pub async fn list(
    connection: &mut Connection,
    course: &CourseId,
    filter: &Filter,
    before: Option<SubmissionId>,
    limit: usize,
) -> Result<Vec<SubmissionRow>> {
    let mut select = select_rows(course);
    let is_trouble = filter.status == Some(Status::Failed)
        || filter.verdict == Some(Verdict::GraderError)
        || filter.checker_errored == Some(true);
    if is_trouble {
        // Spelled as in its index, which could not be used otherwise.
        select.push(" AND (s.status = 'failed' OR s.checker_errored = 1)");
    }
    if !filter.hidden.is_empty() {
        select.push(" AND s.part_id NOT IN ").push_list(&filter.hidden);
    }
    if filter.is_waiting {
        select.push(" AND (s.status = 'queued' OR s.screening = 'pending')");
    }
    if let Some(is_manual) = filter.is_manual {
        select.push(if is_manual { " AND s.verdict IS NULL" } else { " AND s.verdict IS NOT NULL" });
    }
    // SQLite knows no sizes, and would search all of a part where a narrower index is there.
    let part = if is_trouble || filter.learner.is_some() { " AND s.part_id || '' = " } else { " AND s.part_id = " };
    select
        .push_if(" AND s.learner = ", filter.learner.as_ref())
        .push_if(part, filter.part.as_ref())
        .push_if(" AND s.mistake = ", filter.mistake.as_ref().map(without_nul))
        .push_if(" AND s.status = ", filter.status)
        .push_if(" AND s.verdict = ", filter.verdict.map(Verdict::as_str))
        .push_if(" AND s.checker_errored = ", filter.checker_errored.map(i64::from))
        .push_if(" AND s.id < ", before);
    select.push(" ORDER BY s.id DESC LIMIT ").push_bind(at_most(limit)).fetch_all(connection).await
}

/// What the marks, the standings and the tallies take from a submission.
#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Summary {
    #[sqlx(flatten)]
    pub key: MarkKey,
    pub submitted_at: i64,
    #[sqlx(try_from = "Column<Option<String>>")]
    pub verdict: Option<Verdict>,
    #[sqlx(try_from = "Column<i64>")]
    pub checker_errored: bool,
    #[sqlx(try_from = "Column<i64>")]
    pub rejected_by_score: bool,
    pub mistake: Option<String>,
}

pub(crate) const SUMMARY_COLUMNS: &str =
    "submissions.course, submissions.learner, submissions.part_id, submissions.submitted_at,
    submissions.verdict, submissions.checker_errored, submissions.rejected_by_score, submissions.mistake";

pub async fn summaries(connection: &mut Connection, ids: &[SubmissionId]) -> Result<Vec<Summary>> {
    let mut found = Vec::new();
    for chunk in ids.chunks(ROWS_PER_STATEMENT) {
        let mut select = Builder::new(format!("SELECT {SUMMARY_COLUMNS} FROM submissions WHERE id IN "));
        found.extend(select.push_list(chunk).fetch_all(connection).await?);
    }
    Ok(found)
}

/// The newest first, so that deleting them leaves no job waiting behind one that is gone.
pub async fn ids_of_learner(connection: &mut Connection, key: &LearnerKey, limit: usize) -> Result<Vec<SubmissionId>> {
    let select =
        sqlx::query_scalar("SELECT id FROM submissions WHERE course = $1 AND learner = $2 ORDER BY id DESC LIMIT $3");
    select.bind(&key.course).bind(&key.learner).bind(at_most(limit)).fetch_all(connection).await
}

/// Those of the course that arrived before that time, and are no longer queued.
pub async fn ids_older_than(
    connection: &mut Connection,
    course: &CourseId,
    time: i64,
    limit: usize,
) -> Result<Vec<SubmissionId>> {
    let select =
        sqlx::query_scalar("SELECT id FROM submissions WHERE course = $1 AND id < $2 AND status <> 'queued' LIMIT $3");
    select.bind(course).bind(first_submission_at(time)).bind(at_most(limit)).fetch_all(connection).await
}

/// Deletes them with their runs, jobs, notices and regrade items, and gives the content that each had.
pub async fn delete(locked: &mut LockedLearners<'_>, ids: &[SubmissionId]) -> Result<Vec<ContentId>> {
    let mut contents = Vec::new();
    for chunk in ids.chunks(ROWS_PER_STATEMENT) {
        let mut delete = Builder::new("DELETE FROM submissions WHERE id IN ");
        let deleted: Vec<(ContentId,)> = delete.push_list(chunk).push(" RETURNING content").fetch_all(locked).await?;
        contents.extend(deleted.into_iter().map(|(content,)| content));
    }
    Ok(contents)
}

pub async fn mark_cancelled(connection: &mut Connection, id: &SubmissionId) -> Result<()> {
    sqlx::query("UPDATE submissions SET cancelled = 1 WHERE id = $1").bind(id).execute(connection).await.map(drop)
}
