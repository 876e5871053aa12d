//! Regrades. Each has a run number of its own, under which its grades wait in `runs` until it is applied.

use std::collections::HashMap;

use gradefleet_transport::messages::Lane;
use sqlx::Result;

use super::Connection;
use super::sql::{Sql, sql};
use super::submissions::Filter;

#[derive(Debug, Clone, sqlx::FromRow)]
pub(crate) struct RegradeRow {
    pub id: String,
    pub course: String,
    pub revision: String,
    pub run: i64,
    /// staged, applied or discarded
    pub status: String,
}

const SELECT: &str = "SELECT id, course, revision, run, status FROM regrades";

pub(crate) async fn create(connection: &mut Connection, course: &str, revision: &str) -> Result<RegradeRow> {
    let last = sql!("SELECT COALESCE(MAX(run), 1) FROM regrades WHERE course = ?", course).first(connection).await?;
    let (id, run) = (uuid::Uuid::now_v7().to_string(), last.map_or(1, |(last,): (i64,)| last) + 1);
    sql!(
        "INSERT INTO regrades (id, course, revision, run, status) VALUES (?, ?, ?, ?, 'staged')",
        &id,
        course,
        revision,
        run
    )
    .execute(connection)
    .await?;
    Ok(RegradeRow { id, course: course.to_owned(), revision: revision.to_owned(), run, status: "staged".to_owned() })
}

/// Which graded submissions to grade again.
#[derive(Debug, Clone, Default)]
pub(crate) struct Selection {
    pub filter: Filter,
    /// The revision that gave the grade that stands.
    pub revision: Option<String>,
    /// The checker whose fast way gave it.
    pub fast_checker: Option<String>,
    /// If either is set, only those that have such a grade.
    pub failed: bool,
    pub checker_errored: bool,
}

pub(crate) async fn add_items(
    connection: &mut Connection,
    regrade: &RegradeRow,
    lane: Lane,
    parts: &Vec<String>,
    selection: &Selection,
) -> Result<u64> {
    let insert = sql!(
        "INSERT INTO regrade_items (regrade, submission, lane, waiting)
         SELECT ?, s.id, ?, 1 FROM submissions s JOIN runs r ON r.submission = s.id AND r.run = s.run
         WHERE s.course = ? AND s.part IN (?)",
        &regrade.id,
        lane.as_str(),
        &regrade.course,
        parts
    );
    let troubled = match (selection.failed, selection.checker_errored) {
        (true, true) => " AND (s.status = 'failed' OR s.checker_errored = 1)",
        (true, false) => " AND s.status = 'failed'",
        (false, true) => " AND s.checker_errored = 1",
        (false, false) => "",
    };
    let insert = selection.filter.narrow(insert).and_if(" AND r.revision = ?", selection.revision.as_ref());
    insert
        .and_if(" AND r.fast_checker = ?", selection.fast_checker.as_ref())
        .then(sql!(troubled))
        .execute(connection)
        .await
}

pub(crate) async fn find(connection: &mut Connection, course: &str, id: &str) -> Result<Option<RegradeRow>> {
    sql!(SELECT).then(sql!(" WHERE course = ? AND id = ?", course, id)).first(connection).await
}

pub(crate) async fn latest(connection: &mut Connection, course: &str, limit: usize) -> Result<Vec<RegradeRow>> {
    sql!(SELECT).then(sql!(" WHERE course = ? ORDER BY id DESC LIMIT ?", course, limit)).all(connection).await
}

/// A submission that has no jobs yet.
#[derive(Debug, Clone, sqlx::FromRow)]
pub(crate) struct Waiting {
    #[sqlx(flatten)]
    pub regrade: RegradeRow,
    pub submission: String,
    pub part: String,
    pub bytes: i64,
}

pub(crate) async fn waiting(connection: &mut Connection, lane: Lane, limit: usize) -> Result<Vec<Waiting>> {
    let select = sql!(
        "SELECT g.id, g.course, g.revision, g.run, g.status, i.submission, s.part, CAST(LENGTH(c.content) AS BIGINT) AS bytes
         FROM (SELECT regrade, submission FROM regrade_items WHERE waiting = 1 AND lane = ? ORDER BY regrade, submission LIMIT ?) i
         JOIN regrades g ON g.id = i.regrade JOIN submissions s ON s.id = i.submission JOIN contents c ON c.submission = s.id",
        lane.as_str(),
        limit
    );
    select.all(connection).await
}

pub(crate) async fn mark_started(connection: &mut Connection, item: &Waiting) -> Result<()> {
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
/// A fault never takes the place of a score, so it is no change.
pub(crate) async fn note_outcomes(connection: &mut Connection, submissions: &Vec<String>) -> Result<()> {
    let update = sql!(
        "UPDATE regrade_items SET outcome = COALESCE((
             SELECT CASE WHEN n.score IS NULL THEN 'failed'
                 WHEN n.verdict <> o.verdict OR n.score <> o.score THEN 'changed' ELSE 'same' END
             FROM regrades g JOIN submissions s ON s.id = regrade_items.submission
             JOIN runs n ON n.submission = s.id AND n.run = g.run
             JOIN runs o ON o.submission = s.id AND o.run = COALESCE(regrade_items.replaced, s.run)
             WHERE g.id = regrade_items.regrade), 'pending')
         WHERE submission IN (?)",
        submissions
    );
    update.execute(connection).await.map(drop)
}

/// How many are pending, are the same, have changed, and have failed.
pub(crate) async fn counts(connection: &mut Connection, regrade: &RegradeRow) -> Result<[i64; 4]> {
    let select = sql!("SELECT outcome, COUNT(*) FROM regrade_items WHERE regrade = ? GROUP BY outcome", &regrade.id);
    let found: HashMap<String, i64> = select.all(connection).await?.into_iter().collect();
    Ok(["pending", "same", "changed", "failed"].map(|outcome| found.get(outcome).copied().unwrap_or(0)))
}

#[derive(Debug, Clone, sqlx::FromRow, serde::Serialize, serde::Deserialize, utoipa::ToSchema)]
pub struct Change {
    pub submission: String,
    pub learner: String,
    pub part: String,
    pub old_verdict: String,
    pub old_score: Option<f64>,
    pub new_verdict: String,
    pub new_score: Option<f64>,
}

pub(crate) async fn changes(
    connection: &mut Connection,
    regrade: &RegradeRow,
    after: Option<&str>,
    limit: usize,
) -> Result<Vec<Change>> {
    let columns = "SELECT i.submission, s.learner, s.part, o.verdict AS old_verdict, o.score AS old_score,
        n.verdict AS new_verdict, n.score AS new_score";
    let select = sql!(columns)
        .then(items_of(regrade))
        .then(sql!(" AND i.outcome = 'changed'"))
        .and_if(" AND i.submission > ?", after);
    select.then(sql!(" ORDER BY i.submission LIMIT ?", limit)).all(connection).await
}

/// Notes which runs are about to be replaced, for up to `limit` submissions that no later regrade has reached.
/// An automatic regrade only repeats a grading, so it neither undoes an instructor's nor stands in its way.
pub(crate) async fn take_to_apply(
    connection: &mut Connection,
    regrade: &RegradeRow,
    after: &str,
    limit: usize,
) -> Result<Vec<String>> {
    let filter = sql!(
        " AND n.score IS NOT NULL AND i.replaced IS NULL
          AND CASE WHEN n.run IN (SELECT run FROM regrades WHERE course = s.course AND automatic = 1) THEN o.revision = n.revision
              ELSE s.run < n.run OR s.run IN (SELECT run FROM regrades WHERE course = s.course AND automatic = 1) END
          AND i.submission > ? ORDER BY i.submission LIMIT ?",
        after,
        limit
    );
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
pub(crate) async fn changed(
    connection: &mut Connection,
    regrade: &RegradeRow,
    ids: &Vec<String>,
) -> Result<Vec<String>> {
    let select = sql!(
        "SELECT submission FROM regrade_items WHERE regrade = ? AND outcome = 'changed' AND submission IN (?)",
        &regrade.id,
        ids
    );
    Ok(select.all(connection).await?.into_iter().map(|(id,)| id).collect())
}

pub(crate) async fn close(connection: &mut Connection, regrade: &RegradeRow, status: &str) -> Result<()> {
    sql!("UPDATE regrade_items SET waiting = 0 WHERE regrade = ? AND waiting = 1", &regrade.id)
        .execute(connection)
        .await?;
    sql!("UPDATE regrades SET status = ? WHERE id = ?", status, &regrade.id).execute(connection).await.map(drop)
}

pub(crate) async fn make_automatic(connection: &mut Connection, regrade: &RegradeRow) -> Result<()> {
    sql!("UPDATE regrades SET automatic = 1 WHERE id = ?", &regrade.id).execute(connection).await.map(drop)
}

/// Those that are still to be applied.
pub(crate) async fn automatic(connection: &mut Connection) -> Result<Vec<RegradeRow>> {
    sql!(SELECT).then(sql!(" WHERE automatic = 1 AND status = 'staged'")).all(connection).await
}
