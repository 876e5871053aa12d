//! Regrades. Each has a run number of its own, under which its grades wait in `runs` until it is applied.

use gradefleet_course::ContentHash;
use sqlx::Result;

use crate::builder::{Builder, BuilderExt};
use crate::columns::{at_most, stored_as_text};
use crate::ids::{CourseId, LearnerId, PartId, RegradeId, RevisionId, SubmissionId, new_id};
use crate::locks::lock_course;
use crate::{Connection, from_json, to_json};

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::AsRefStr)]
#[strum(serialize_all = "snake_case")]
pub enum Stage {
    Selecting,
    /// Its submissions are being graded, or have been. Learners still see the earlier grades.
    Staged,
    /// It can no longer be discarded.
    Applying,
    Applied,
    Discarded,
}

stored_as_text!(Stage);

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct RegradeRow {
    pub id: RegradeId,
    pub course: CourseId,
    pub revision: RevisionId,
    pub run: i64,
    pub stage: Stage,
    /// The last submission that selecting or applying has reached.
    pub(crate) progress: SubmissionId,
}

const SELECT: &str = "SELECT id, course, revision, run, stage, progress FROM regrades";

/// Which submissions to grade again. Every condition that is given must hold. This is a stored format.
#[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub struct Selection {
    pub learner: Option<LearnerId>,
    pub part: Option<PartId>,
    /// The revision that gave the grade that stands, or that is to give the first.
    pub revision: Option<RevisionId>,
    /// The checker whose fast path gave it.
    pub fast_checker: Option<ContentHash>,
    /// If either is set, only those that have such a grade.
    pub failed: bool,
    pub checker_errored: bool,
}

/// The new regrade has no submissions yet.
pub async fn create(
    connection: &mut Connection,
    course: &CourseId,
    revision: &RevisionId,
    selection: &Selection,
) -> Result<RegradeRow> {
    let connection = &mut *lock_course(connection, course).await?;
    let insert = sqlx::query_as(
        "INSERT INTO regrades (id, course, revision, stage, selection, run, newest_submission)
         VALUES ($1, $2, $3, 'selecting', $4, (SELECT COALESCE(MAX(run), 1) + 1 FROM regrades WHERE course = $2),
             (SELECT MAX(id) FROM submissions WHERE course = $2))
         RETURNING id, course, revision, run, stage, progress",
    );
    let insert = insert.bind(new_id::<RegradeId>()).bind(course).bind(revision).bind(to_json(selection));
    insert.fetch_all(connection).await?.pop().ok_or(sqlx::Error::RowNotFound)
}

pub async fn make_automatic(connection: &mut Connection, regrade: &RegradeRow) -> Result<()> {
    sqlx::query("UPDATE regrades SET automatic = 1 WHERE id = $1").bind(&regrade.id).execute(connection).await.map(drop)
}

/// Has it solve every model again.
pub async fn make_rerun(connection: &mut Connection, regrade: &RegradeRow) -> Result<()> {
    sqlx::query("UPDATE regrades SET rerun = 1 WHERE id = $1").bind(&regrade.id).execute(connection).await.map(drop)
}

pub async fn selection(connection: &mut Connection, regrade: &RegradeRow) -> Result<Selection> {
    let select = sqlx::query_scalar("SELECT selection FROM regrades WHERE id = $1");
    let stored: String = select.bind(&regrade.id).fetch_one(connection).await?;
    from_json(&stored)
}

/// The last of the next `length` submissions to look at.
pub async fn end_of_next_span(
    connection: &mut Connection,
    regrade: &RegradeRow,
    length: usize,
) -> Result<Option<SubmissionId>> {
    let select = sqlx::query_scalar(
        "SELECT MAX(id) FROM (
             SELECT id FROM submissions WHERE course = $1 AND id > $2
                 AND id <= (SELECT g.newest_submission FROM regrades g WHERE g.id = $3) ORDER BY id LIMIT $4) AS span",
    );
    let select = select.bind(&regrade.course).bind(&regrade.progress).bind(&regrade.id).bind(at_most(length));
    select.persistent(false).fetch_one(connection).await
}

pub async fn record_progress(connection: &mut Connection, regrade: &RegradeRow, reached: &SubmissionId) -> Result<()> {
    let update = sqlx::query("UPDATE regrades SET progress = $1 WHERE id = $2");
    update.bind(reached).bind(&regrade.id).execute(connection).await.map(drop)
}

/// Changes nothing, and gives false, unless the regrade is now in one of the stages `from`. It forgets the selection,
/// which has been made by then, and may name a learner.
pub async fn change_stage(
    connection: &mut Connection,
    regrade: &RegradeRow,
    from: &[Stage],
    to: Stage,
) -> Result<bool> {
    let mut update = Builder::new("UPDATE regrades SET progress = '', selection = NULL, stage = ");
    update.push_bind(to).push(" WHERE id = ").push_bind(&regrade.id).push(" AND stage IN ").push_list(from);
    Ok(update.execute(connection).await? > 0)
}

pub async fn find(connection: &mut Connection, course: &CourseId, id: &RegradeId) -> Result<Option<RegradeRow>> {
    let mut select = Builder::new(SELECT);
    Ok(select
        .push(" WHERE course = ")
        .push_bind(course)
        .push(" AND id = ")
        .push_bind(id)
        .fetch_all(connection)
        .await?
        .pop())
}

/// Gives the regrade as it is now, or nothing while another dispatcher has it locked.
pub async fn try_lock(connection: &mut Connection, id: &RegradeId) -> Result<Option<RegradeRow>> {
    let mut select = Builder::new(SELECT);
    select.push(" WHERE id = ").push_bind(id).push_lock(connection, " FOR NO KEY UPDATE SKIP LOCKED");
    Ok(select.fetch_all(connection).await?.pop())
}

pub async fn latest(connection: &mut Connection, course: &CourseId, limit: usize) -> Result<Vec<RegradeRow>> {
    let mut select = Builder::new(SELECT);
    select.push(" WHERE course = ").push_bind(course);
    select.push(" ORDER BY id DESC LIMIT ").push_bind(at_most(limit)).fetch_all(connection).await
}

/// Those that go on with nobody's say: being selected or applied, or automatic and still to be applied.
pub async fn unfinished(connection: &mut Connection) -> Result<Vec<RegradeRow>> {
    let filter = " WHERE stage IN ('selecting', 'applying') OR automatic = 1 AND stage = 'staged' ORDER BY id";
    Builder::new(SELECT).push(filter).fetch_all(connection).await
}

/// Those of all courses that are neither applied nor discarded.
pub async fn open(connection: &mut Connection) -> Result<Vec<RegradeRow>> {
    Builder::new(SELECT).push(" WHERE stage NOT IN ('applied', 'discarded') ORDER BY id").fetch_all(connection).await
}
