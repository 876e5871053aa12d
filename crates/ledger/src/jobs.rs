//! The jobs of the runs and inspections that are not finished.

use std::collections::{BTreeMap, BTreeSet};

use gradefleet_course::Purpose;
use gradefleet_transport::messages::Lane;
use sqlx::any::AnyRow;
use sqlx::{FromRow, Result, Row};

use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::{Column, at_most, stored_as_text, without_nul};
use crate::ids::{CourseId, JobId, LearnerKey, ModelHash, Owner, PartName, RevisionId, SubmissionId, new_id};
use crate::{Connection, is_postgres};

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::AsRefStr)]
#[strum(serialize_all = "snake_case")]
pub enum JobState {
    /// Its learner has enough jobs in the broker already.
    Held,
    /// It may be sent once it is due.
    Ready,
    /// A dispatcher has taken it to publish, and has not yet recorded that the broker confirmed it.
    Sending,
    Sent,
    /// A worker has said that it is at work on it.
    Started,
    /// It has its result, and waits for those of the submission's other instances.
    Done,
}

stored_as_text!(JobState);

#[derive(Debug, Clone, FromRow)]
pub struct JobRow {
    pub id: JobId,
    #[sqlx(try_from = "Column<String>")]
    pub lane: Lane,
    pub state: JobState,
    pub owner: Owner,
    pub course: CourseId,
    pub revision: RevisionId,
    #[sqlx(flatten)]
    pub work: Work,
    /// Whether its content must go through the broker, however large it is.
    #[sqlx(try_from = "Column<i64>")]
    pub bypasses_store: bool,
    /// When it may be sent, or when it was.
    pub due_at: i64,
    /// The number of its latest sending, from 0.
    pub delivery: i64,
    pub tries_used: i64,
    /// As JSON, once it is done.
    pub result: Option<String>,
    /// The one that last spoke of its latest sending.
    pub worker: Option<String>,
    /// Its result is not wanted, but it is still in the broker or on a worker.
    #[sqlx(try_from = "Column<i64>")]
    pub cancelled: bool,
}

#[derive(Debug, Clone)]
pub enum Work {
    /// Type-check the revision.
    Inspect,
    Grade(Grading),
}

/// One instance of one run of a submission.
#[derive(Debug, Clone, FromRow)]
pub struct Grading {
    pub submission: SubmissionId,
    pub part: PartName,
    pub run: i64,
    #[sqlx(try_from = "Column<String>")]
    pub purpose: Purpose,
    #[sqlx(try_from = "i64")]
    pub instance: usize,
    /// The size of the submission's content.
    pub bytes: i64,
    pub model_hash: Option<ModelHash>,
}

impl FromRow<'_, AnyRow> for Work {
    fn from_row(row: &AnyRow) -> Result<Self> {
        let submission: Option<&str> = row.try_get("submission")?;
        submission.map_or(Ok(Self::Inspect), |_| Grading::from_row(row).map(Self::Grade))
    }
}

impl Grading {
    pub fn job_id(&self) -> JobId {
        format!("{}.{}.{:03}", self.submission, self.run, self.instance).into()
    }
}

impl JobRow {
    /// A job that is ready to be sent.
    pub fn new(lane: Lane, owner: Owner, course: CourseId, revision: RevisionId, work: Work) -> Self {
        let id = match &work {
            Work::Inspect => format!("{}{INSPECTION_SUFFIX}", new_id::<String>()).into(),
            Work::Grade(grading) => grading.job_id(),
        };
        let state = JobState::Ready;
        Self {
            id,
            lane,
            state,
            owner,
            course,
            revision,
            work,
            bypasses_store: false,
            due_at: 0,
            delivery: 0,
            tries_used: 0,
            result: None,
            worker: None,
            cancelled: false,
        }
    }

    pub fn grading(&self) -> Option<&Grading> {
        match &self.work {
            Work::Inspect => None,
            Work::Grade(grading) => Some(grading),
        }
    }
}

const INSPECTION_SUFFIX: &str = ".inspect";

const SELECT: &str = "SELECT id, lane, state, owner, course, revision, submission, part, run, instance, bytes,
    model_hash, purpose, bypasses_store, due_at, delivery, tries_used, result, worker, cancelled FROM jobs";

pub async fn insert(connection: &mut Connection, jobs: &[JobRow]) -> Result<()> {
    for chunk in jobs.chunks(ROWS_PER_STATEMENT) {
        let mut insert = Builder::new(
            "INSERT INTO jobs (id, lane, state, owner, course, revision, due_at, submission, part, run, instance, bytes,
                 model_hash, purpose) ",
        );
        insert.push_values(chunk, |mut row, job| {
            row.push_bind(&job.id).push_bind(job.lane.as_str()).push_bind(job.state).push_bind(&job.owner);
            row.push_bind(&job.course).push_bind(&job.revision).push_bind(connection.now());
            match &job.work {
                Work::Inspect => row.push("NULL, NULL, 0, 0, 0, NULL, 'live'"),
                Work::Grade(Grading { submission, part, run, purpose, instance, bytes, model_hash }) => row
                    .push_bind(submission)
                    .push_bind(part)
                    .push_bind(run)
                    .push_bind(*instance as i64)
                    .push_bind(bytes)
                    .push_bind(model_hash)
                    .push_bind(<&str>::from(purpose)),
            };
        });
        insert.execute(connection).await?;
    }
    Ok(())
}

/// The learners who must be locked before these jobs are changed. On SQLite nobody must.
pub async fn learners_to_lock(connection: &mut Connection, ids: &BTreeSet<JobId>) -> Result<BTreeSet<LearnerKey>> {
    let mut learners = BTreeSet::new();
    if is_postgres(connection) {
        for chunk in Vec::from_iter(ids).chunks(ROWS_PER_STATEMENT) {
            let mut select = Builder::new(
                "SELECT s.course, s.learner FROM jobs j JOIN submissions s ON s.id = j.submission WHERE j.id IN ",
            );
            learners.extend(select.push_list(chunk).fetch_all::<LearnerKey>(connection).await?);
        }
    }
    Ok(learners)
}

/// The courses that these jobs inspect, and that must be locked before any learner is.
pub async fn courses_to_lock(connection: &mut Connection, ids: &BTreeSet<JobId>) -> Result<BTreeSet<CourseId>> {
    let mut courses = BTreeSet::new();
    for id in ids.iter().filter(|id| id.ends_with(INSPECTION_SUFFIX)) {
        let select = sqlx::query_scalar("SELECT course FROM jobs WHERE id = $1");
        courses.extend(select.bind(id).fetch_optional(&mut *connection).await? as Option<CourseId>);
    }
    Ok(courses)
}

/// Those of these jobs that are still there.
pub async fn lock(connection: &mut Connection, ids: &BTreeSet<JobId>) -> Result<Vec<JobRow>> {
    let mut found = Vec::new();
    for chunk in Vec::from_iter(ids).chunks(ROWS_PER_STATEMENT) {
        let mut select = Builder::new(SELECT);
        select.push(" WHERE id IN ").push_list(chunk).push_lock(connection, " ORDER BY id FOR UPDATE");
        found.extend(select.fetch_all(connection).await?);
    }
    Ok(found)
}

/// The jobs of that run that have their result, if there are `at_least` so many. Otherwise none is fetched.
pub async fn done_in_run(connection: &mut Connection, grading: &Grading, at_least: usize) -> Result<Vec<JobRow>> {
    let push_condition = |select: &mut Builder| {
        select.push(" WHERE submission = ").push_bind(&grading.submission);
        select.push(" AND run = ").push_bind(grading.run).push(" AND result IS NOT NULL");
    };
    let mut count = Builder::new("SELECT COUNT(*) FROM jobs");
    push_condition(&mut count);
    if count.fetch_all::<(i64,)>(connection).await?.iter().all(|(done,)| *done < at_most(at_least)) {
        return Ok(Vec::new());
    }
    let mut select = Builder::new(SELECT);
    push_condition(&mut select);
    select.fetch_all(connection).await
}

/// The first `limit` jobs that have their result, starting above the id `after`.
pub async fn done_after(connection: &mut Connection, after: &JobId, limit: usize) -> Result<Vec<JobRow>> {
    let mut select = Builder::new(SELECT);
    select.push(" WHERE state = 'done' AND id > ").push_bind(after);
    select.push(" ORDER BY id LIMIT ").push_bind(at_most(limit)).fetch_all(connection).await
}

/// Stores what changes in a job's life.
pub async fn save(connection: &mut Connection, jobs: &[JobRow]) -> Result<()> {
    for chunk in jobs.chunks(ROWS_PER_STATEMENT) {
        let mut update = Builder::new(
            "UPDATE jobs SET state = v.column2, due_at = v.column3, delivery = v.column4, tries_used = v.column5,
                 bypasses_store = v.column6, result = v.column7, heard_at = ",
        );
        update.push_bind(connection.now()).push(" FROM (").push_values(chunk, |mut row, job| {
            row.push_bind(&job.id).push_bind(job.state).push_bind(job.due_at).push_bind(job.delivery);
            row.push_bind(job.tries_used).push_bind(i64::from(job.bypasses_store)).push_bind(&job.result);
        });
        update.push(") AS v WHERE jobs.id = v.column1").execute(connection).await?;
    }
    Ok(())
}

/// It spares those that have been cancelled.
pub async fn delete(connection: &mut Connection, ids: &[JobId]) -> Result<()> {
    for_each_chunk(connection, "DELETE FROM jobs WHERE cancelled = 0", ids).await
}

pub async fn delete_cancelled(connection: &mut Connection, ids: &[JobId]) -> Result<()> {
    for_each_chunk(connection, "DELETE FROM jobs WHERE cancelled = 1", ids).await
}

pub async fn mark_cancelled(connection: &mut Connection, ids: &[JobId]) -> Result<()> {
    for_each_chunk(connection, "UPDATE jobs SET cancelled = 1, model_hash = NULL WHERE cancelled = 0", ids).await
}

async fn for_each_chunk(connection: &mut Connection, statement: &'static str, ids: &[JobId]) -> Result<()> {
    for chunk in ids.chunks(ROWS_PER_STATEMENT) {
        Builder::new(statement).push(" AND id IN ").push_list(chunk).execute(connection).await?;
    }
    Ok(())
}

/// `workers` has the name of the one that spoke of each job.
pub async fn mark_heard(connection: &mut Connection, workers: &BTreeMap<JobId, &str>) -> Result<()> {
    for chunk in Vec::from_iter(workers).chunks(ROWS_PER_STATEMENT) {
        let mut update = Builder::new("UPDATE jobs SET worker = NULLIF(v.column2, ''), heard_at = ");
        update.push_bind(connection.now()).push(" FROM (").push_values(chunk, |mut row, (id, worker)| {
            row.push_bind(*id).push_bind(without_nul(worker));
        });
        update.push(") AS v WHERE jobs.id = v.column1").execute(connection).await?;
    }
    Ok(())
}

pub async fn mark_sending(connection: &mut Connection, ids: &[&JobId]) -> Result<()> {
    for chunk in ids.chunks(ROWS_PER_STATEMENT) {
        let mut update = Builder::new("UPDATE jobs SET state = 'sending', worker = NULL, due_at = ");
        update.push_bind(connection.now()).push(", heard_at = ").push_bind(connection.now());
        update.push(" WHERE id IN ").push_list(chunk).execute(connection).await?;
    }
    Ok(())
}

/// Lets an owner's oldest held jobs join the end of the line.
pub async fn release_held(connection: &mut Connection, owner: &Owner, lane: Lane, count: i64) -> Result<()> {
    // With `state = 'held'`, PostgreSQL could get the order from the primary key, and pass over other owners' jobs.
    // With the count as a parameter, it could plan for a tenth of the table.
    let mut update = Builder::new("UPDATE jobs SET state = 'ready', due_at = ");
    update.push_bind(connection.now()).push(" WHERE id IN (SELECT id FROM jobs WHERE owner = ").push_bind(owner);
    update.push(" AND lane = ").push_bind(lane.as_str());
    update.push(format!(" AND state BETWEEN 'held' AND 'held' ORDER BY state, id LIMIT {count})"));
    update.execute(connection).await.map(drop)
}

/// Locks the course's jobs that have been due for longest, and passes over those that another dispatcher has locked.
pub async fn lock_due(connection: &mut Connection, lane: Lane, course: &CourseId, limit: usize) -> Result<Vec<JobRow>> {
    let mut select = Builder::new(SELECT);
    select.push(" WHERE state = 'ready' AND lane = ").push_bind(lane.as_str());
    select.push(" AND course = ").push_bind(course).push(" AND due_at <= ").push_bind(connection.now());
    select.push(" ORDER BY due_at, id LIMIT ").push_bind(at_most(limit));
    select.push_lock(connection, " FOR UPDATE SKIP LOCKED").fetch_all(connection).await
}

pub async fn lock_due_inspections(connection: &mut Connection, lane: Lane) -> Result<Vec<JobRow>> {
    // With a bare `state`, the database could choose to read every job that is ready.
    let mut select = Builder::new(SELECT);
    select.push(" WHERE submission IS NULL AND state || '' = 'ready' AND lane = ").push_bind(lane.as_str());
    select.push(" AND due_at <= ").push_bind(connection.now());
    select.push_lock(connection, " FOR UPDATE SKIP LOCKED").fetch_all(connection).await
}

/// Those that are to give it its first grade, or to screen it.
pub async fn of_submission(connection: &mut Connection, submission: &SubmissionId) -> Result<Vec<JobRow>> {
    let mut select = Builder::new(SELECT);
    select.push(" WHERE purpose <> 'regrade' AND cancelled = 0 AND submission = ").push_bind(submission);
    select.push(" ORDER BY run, instance").fetch_all(connection).await
}

/// Those that a worker has said that it holds.
pub async fn with_workers(connection: &mut Connection) -> Result<Vec<JobRow>> {
    let filter = " WHERE state IN ('sending', 'sent', 'started') AND worker IS NOT NULL";
    Builder::new(SELECT).push(filter).fetch_all(connection).await
}

/// Jobs that no worker has spoken of since `heard_before`, although they have left the queue or never reached it.
pub async fn find_without_heartbeat(
    connection: &mut Connection,
    lane: Lane,
    left_if_sent_before: i64,
    heard_before: i64,
) -> Result<Vec<JobId>> {
    let select = sqlx::query_scalar(
        "SELECT id FROM jobs WHERE state IN ('sending', 'sent', 'started') AND lane = $1 AND heard_at < $2
             AND (state <> 'sent' OR due_at < $3) ORDER BY id LIMIT $4",
    );
    let select = select.bind(lane.as_str()).bind(heard_before).bind(left_if_sent_before);
    select.bind(at_most(ROWS_PER_STATEMENT)).fetch_all(connection).await
}

/// The jobs of these models that are in the broker or with workers.
pub async fn out_with_models(connection: &mut Connection, models: &BTreeSet<&ModelHash>) -> Result<Vec<JobRow>> {
    if models.is_empty() {
        return Ok(Vec::new());
    }
    let mut select = Builder::new(SELECT);
    select.push(" WHERE model_hash IS NOT NULL AND state IN ('sending', 'sent', 'started') AND model_hash IN ");
    select.push_list(models.iter().copied()).fetch_all(connection).await
}
