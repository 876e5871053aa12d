//! Regrades. Each has a run number of its own, under which its grades wait in `runs` until it is applied.

use std::collections::HashMap;

use gradefleet_transport::messages::Lane;
use sqlx::Result;

use super::sql::{Sql, sql};
use super::{Connection, from_json, to_json};

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::IntoStaticStr)]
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

super::stored_as_text!(Stage);

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct RegradeRow {
    pub id: String,
    pub course: String,
    pub revision: String,
    pub run: i64,
    #[sqlx(rename = "status", try_from = "String")]
    pub stage: Stage,
    /// The last submission that selecting or applying has reached.
    progress: String,
}

const SELECT: &str = "SELECT id, course, revision, run, status, progress FROM regrades";

/// Whether the new run `n` of the submission `s` may take the place of its standing run `o`. It may not once a later
/// regrade has reached it. An automatic regrade only repeats a grading, so it neither undoes an instructor's nor stands
/// in its way.
const MAY_REPLACE: &str = "
    CASE WHEN n.run IN (SELECT run FROM regrades WHERE course = s.course AND automatic = 1) THEN o.revision = n.revision
    ELSE s.run < n.run OR s.run IN (SELECT run FROM regrades WHERE course = s.course AND automatic = 1) END";

/// Which submissions to grade again. Every condition that is given must hold. This is a stored format.
#[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub struct Selection {
    pub learner: Option<String>,
    pub part: Option<String>,
    /// The revision that gave the grade that stands, or that is to give the first.
    pub revision: Option<String>,
    /// The checker whose fast way gave it.
    pub fast_checker: Option<String>,
    /// If either is set, only those that have such a grade.
    pub failed: bool,
    pub checker_errored: bool,
}

/// The new regrade has no submissions yet.
pub async fn create(
    connection: &mut Connection,
    course: &str,
    revision: &str,
    selection: &Selection,
) -> Result<RegradeRow> {
    let last = sql!("SELECT COALESCE(MAX(run), 1) FROM regrades WHERE course = ?", course).first(connection).await?;
    let regrade = RegradeRow {
        id: uuid::Uuid::now_v7().to_string(),
        course: course.to_owned(),
        revision: revision.to_owned(),
        run: last.map_or(1, |(last,): (i64,)| last) + 1,
        stage: Stage::Selecting,
        progress: String::new(),
    };
    let insert = sql!(
        "INSERT INTO regrades (id, course, revision, run, status, selection, newest_submission)
         VALUES (?, ?, ?, ?, ?, ?, (SELECT MAX(id) FROM submissions WHERE course = ?))",
        &regrade.id,
        course,
        revision,
        regrade.run,
        regrade.stage,
        to_json(selection),
        course
    );
    insert.execute(connection).await.map(|_| regrade)
}

/// The last of the next `length` submissions to look at.
pub async fn end_of_next_span(
    connection: &mut Connection,
    regrade: &RegradeRow,
    length: usize,
) -> Result<Option<String>> {
    let select = sql!(
        "SELECT MAX(id) FROM (
             SELECT id FROM submissions WHERE course = ? AND id > ?
                 AND id <= (SELECT g.newest_submission FROM regrades g WHERE g.id = ?) ORDER BY id LIMIT ?) AS span",
        &regrade.course,
        &regrade.progress,
        &regrade.id,
        length
    );
    Ok(select.first(connection).await?.and_then(|(last,)| last))
}

/// Adds the selected submissions of those parts, from the regrade's progress up to `last`.
pub async fn add_items(
    connection: &mut Connection,
    regrade: &RegradeRow,
    lane: Lane,
    parts: &Vec<String>,
    last: &str,
) -> Result<()> {
    let stored = sql!("SELECT selection FROM regrades WHERE id = ?", &regrade.id).first(connection).await?;
    let (stored,): (String,) = stored.ok_or(sqlx::Error::RowNotFound)?;
    let selection: Selection = from_json(&stored)?;
    // Work that is still queued gets its first grade from the revision that it was handed in for.
    let insert = sql!(
        "INSERT INTO regrade_items (regrade, submission, lane, waiting)
         SELECT ?, s.id, ?, 1 FROM (
             SELECT id, learner, part, status, checker_errored, run FROM submissions WHERE course = ? AND id > ? AND id <= ?
         ) AS s LEFT JOIN runs r ON r.submission = s.id AND r.run = s.run
         WHERE s.part || '' IN (?)
             AND (r.run IS NOT NULL OR EXISTS (SELECT 1 FROM jobs j WHERE j.submission = s.id AND j.revision <> ?))",
        &regrade.id,
        lane.as_str(),
        &regrade.course,
        &regrade.progress,
        last,
        parts,
        &regrade.revision
    );
    let troubled = match (selection.failed, selection.checker_errored) {
        (true, true) => " AND (s.status = 'failed' OR s.checker_errored = 1)",
        (true, false) => " AND s.status = 'failed'",
        (false, true) => " AND s.checker_errored = 1",
        (false, false) => "",
    };
    let graded_by = " AND COALESCE(r.revision, (SELECT MIN(j.revision) FROM jobs j WHERE j.submission = s.id)) = ?";
    let narrowed = insert
        .and_if(" AND s.learner = ?", selection.learner)
        .and_if(" AND s.part = ?", selection.part)
        .and_if(graded_by, selection.revision)
        .and_if(" AND r.fast_checker = ?", selection.fast_checker);
    narrowed.then(sql!(troubled)).execute(connection).await.map(drop)
}

pub async fn record_progress(connection: &mut Connection, regrade: &RegradeRow, reached: &str) -> Result<()> {
    sql!("UPDATE regrades SET progress = ? WHERE id = ?", reached, &regrade.id).execute(connection).await.map(drop)
}

/// Changes nothing, and gives false, unless the regrade is now in one of the stages `from`.
pub async fn change_stage(
    connection: &mut Connection,
    regrade: &RegradeRow,
    from: &[Stage],
    to: Stage,
) -> Result<bool> {
    let from: Vec<String> = from.iter().map(|stage| <&str>::from(*stage).to_owned()).collect();
    let update =
        sql!("UPDATE regrades SET status = ?, progress = '' WHERE id = ? AND status IN (?)", to, &regrade.id, &from);
    Ok(update.execute(connection).await? > 0)
}

pub async fn find(connection: &mut Connection, course: &str, id: &str) -> Result<Option<RegradeRow>> {
    sql!(SELECT).then(sql!(" WHERE course = ? AND id = ?", course, id)).first(connection).await
}

pub async fn latest(connection: &mut Connection, course: &str, limit: usize) -> Result<Vec<RegradeRow>> {
    sql!(SELECT).then(sql!(" WHERE course = ? ORDER BY id DESC LIMIT ?", course, limit)).all(connection).await
}

/// A submission that has its first grade, and no jobs for this regrade yet.
#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Waiting {
    #[sqlx(flatten)]
    pub regrade: RegradeRow,
    pub submission: String,
    pub part: String,
    pub bytes: i64,
}

pub async fn waiting(connection: &mut Connection, lane: Lane, limit: usize) -> Result<Vec<Waiting>> {
    let select = sql!(
        "SELECT g.id, g.course, g.revision, g.run, g.status, g.progress, i.submission, s.part, CAST(LENGTH(c.content) AS BIGINT) AS bytes
         FROM (SELECT regrade, submission FROM regrade_items WHERE waiting = 1 AND lane = ?
               AND EXISTS (SELECT 1 FROM runs WHERE runs.submission = regrade_items.submission)
               ORDER BY regrade, submission LIMIT ?) i
         JOIN regrades g ON g.id = i.regrade JOIN submissions s ON s.id = i.submission JOIN contents c ON c.submission = s.id",
        lane.as_str(),
        limit
    );
    select.all(connection).await
}

pub async fn mark_started(connection: &mut Connection, item: &Waiting) -> Result<()> {
    let update = sql!(
        "UPDATE regrade_items SET waiting = 0 WHERE regrade = ? AND submission = ?",
        &item.regrade.id,
        &item.submission
    );
    update.execute(connection).await.map(drop)
}

/// Each item `i`, with its submission `s`, its new run `n` if that is finished, and the run `o` that it replaces.
fn items_of(regrade: &RegradeRow) -> Sql {
    sql!(
        " FROM regrade_items i JOIN submissions s ON s.id = i.submission
          LEFT JOIN runs n ON n.submission = s.id AND n.run = ?
          JOIN runs o ON o.submission = s.id AND o.run = COALESCE(i.replaced, s.run) WHERE i.regrade = ?",
        regrade.run,
        &regrade.id
    )
}

/// Call it when a regrade's run of these submissions is stored, or another comes to stand.
/// A fault never takes the place of a score, and an overtaken regrade replaces nothing, so neither is a change.
pub async fn note_outcomes(connection: &mut Connection, submissions: &Vec<String>) -> Result<()> {
    let update = sql!(
        "UPDATE regrade_items SET outcome = COALESCE((
             SELECT CASE WHEN n.score IS NULL THEN 'failed' WHEN regrade_items.replaced IS NULL AND NOT ("
    );
    let rest = sql!(
        ") THEN 'same' WHEN n.verdict <> o.verdict OR n.score <> o.score THEN 'changed' ELSE 'same' END
             FROM regrades g JOIN submissions s ON s.id = regrade_items.submission
             JOIN runs n ON n.submission = s.id AND n.run = g.run
             JOIN runs o ON o.submission = s.id AND o.run = COALESCE(regrade_items.replaced, s.run)
             WHERE g.id = regrade_items.regrade), 'pending')
         WHERE submission IN (?)",
        submissions
    );
    update.then(sql!(MAY_REPLACE)).then(rest).execute(connection).await.map(drop)
}

/// How a regrade's submissions have come out so far.
pub struct Counts {
    pub pending: i64,
    pub same: i64,
    pub changed: i64,
    pub failed: i64,
}

pub async fn counts(connection: &mut Connection, regrade: &RegradeRow) -> Result<Counts> {
    let select = sql!("SELECT outcome, COUNT(*) FROM regrade_items WHERE regrade = ? GROUP BY outcome", &regrade.id);
    let found: HashMap<String, i64> = select.all(connection).await?.into_iter().collect();
    let count = |outcome| found.get(outcome).copied().unwrap_or(0);
    Ok(Counts { pending: count("pending"), same: count("same"), changed: count("changed"), failed: count("failed") })
}

pub async fn has_pending(connection: &mut Connection, regrade: &RegradeRow) -> Result<bool> {
    let select =
        sql!("SELECT submission FROM regrade_items WHERE regrade = ? AND outcome = 'pending' LIMIT 1", &regrade.id);
    Ok(!select.rows(connection).await?.is_empty())
}

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct ChangeRow {
    pub submission: String,
    pub learner: String,
    pub part: String,
    pub old_verdict: String,
    pub old_score: Option<f64>,
    pub new_verdict: String,
    pub new_score: Option<f64>,
}

pub async fn changes(
    connection: &mut Connection,
    regrade: &RegradeRow,
    after: Option<&str>,
    limit: usize,
) -> Result<Vec<ChangeRow>> {
    let columns = "SELECT i.submission, s.learner, s.part, o.verdict AS old_verdict, o.score AS old_score,
        n.verdict AS new_verdict, n.score AS new_score";
    let select = sql!(columns)
        .then(items_of(regrade))
        .then(sql!(" AND i.outcome = 'changed'"))
        .and_if(" AND i.submission > ?", after);
    select.then(sql!(" ORDER BY i.submission LIMIT ?", limit)).all(connection).await
}

/// Notes which runs are about to be replaced, for the next `limit` submissions whose runs may be.
pub async fn take_to_apply(connection: &mut Connection, regrade: &RegradeRow, limit: usize) -> Result<Vec<String>> {
    let next = sql!(" AND i.submission > ? ORDER BY i.submission LIMIT ?", &regrade.progress, limit);
    let filter = sql!(" AND n.score IS NOT NULL AND i.replaced IS NULL AND ").then(sql!(MAY_REPLACE)).then(next);
    let found = sql!("SELECT i.submission").then(items_of(regrade)).then(filter).all(connection).await?;
    let ids: Vec<String> = found.into_iter().map(|(id,)| id).collect();
    let note = sql!(
        "UPDATE regrade_items SET replaced = (SELECT run FROM submissions WHERE id = regrade_items.submission)
         WHERE regrade = ? AND submission IN (?)",
        &regrade.id,
        &ids
    );
    note.execute(connection).await.map(|_| ids)
}

/// Those of these submissions that get another score or verdict.
pub async fn changed(connection: &mut Connection, regrade: &RegradeRow, ids: &Vec<String>) -> Result<Vec<String>> {
    let select = sql!(
        "SELECT submission FROM regrade_items WHERE regrade = ? AND outcome = 'changed' AND submission IN (?)",
        &regrade.id,
        ids
    );
    Ok(select.all(connection).await?.into_iter().map(|(id,)| id).collect())
}

/// Takes up to `limit` of its submissions out of the line, and gives how many that was.
pub async fn stop_waiting(connection: &mut Connection, regrade: &RegradeRow, limit: usize) -> Result<u64> {
    let lanes: Vec<String> = Lane::ALL.map(|lane| lane.as_str().to_owned()).into();
    let update = sql!(
        "UPDATE regrade_items SET waiting = 0 WHERE regrade = ? AND submission IN (
             SELECT submission FROM regrade_items WHERE waiting = 1 AND lane IN (?) AND regrade = ? LIMIT ?)",
        &regrade.id,
        &lanes,
        &regrade.id,
        limit
    );
    update.execute(connection).await
}

pub async fn make_automatic(connection: &mut Connection, regrade: &RegradeRow) -> Result<()> {
    sql!("UPDATE regrades SET automatic = 1 WHERE id = ?", &regrade.id).execute(connection).await.map(drop)
}

/// Those that go on with nobody's say: being selected or applied, or automatic and still to be applied.
pub async fn unfinished(connection: &mut Connection) -> Result<Vec<RegradeRow>> {
    let filter = sql!(" WHERE status IN ('selecting', 'applying') OR automatic = 1 AND status = 'staged' ORDER BY id");
    sql!(SELECT).then(filter).all(connection).await
}
