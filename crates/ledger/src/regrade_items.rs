//! The submissions that a regrade has selected, and how each comes out.

use gradefleet_course::Verdict;
use gradefleet_transport::messages::Lane;
use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::{Column, at_most, stored_as_text};
use crate::ids::{LearnerId, ModelHash, PartId, RegradeId, RevisionId, SubmissionId};
use crate::regrades::{RegradeRow, Selection};

/// Adds the selected submissions of those parts, from the regrade's progress up to `last`.
pub async fn add(
    connection: &mut Connection,
    regrade: &RegradeRow,
    selection: &Selection,
    lane: Lane,
    parts: &[&PartId],
    last: &SubmissionId,
) -> Result<()> {
    if parts.is_empty() {
        return Ok(());
    }
    let mut insert = Builder::new("INSERT INTO regrade_items (regrade, lane, submission, waiting) SELECT ");
    insert.push_bind(&regrade.id).push(", ").push_bind(lane.as_str());
    insert.push(", s.id, 1 FROM submissions s LEFT JOIN runs r ON r.submission = s.id AND r.run = s.run");
    insert.push(" WHERE s.course = ").push_bind(&regrade.course);
    insert.push(" AND s.id > ").push_bind(&regrade.progress).push(" AND s.id <= ").push_bind(last);
    insert.push(" AND s.part_id || '' IN ").push_list(parts);
    // Work that is still queued gets its first grade from the revision that it was handed in for.
    insert.push(
        " AND (s.status <> 'queued' OR EXISTS (SELECT 1 FROM jobs j WHERE j.submission = s.id AND j.revision <> ",
    );
    insert.push_bind(&regrade.revision).push("))");
    let graded_by = " AND COALESCE(r.revision, (SELECT MIN(j.revision) FROM jobs j WHERE j.submission = s.id)) = ";
    insert
        .push_if(" AND s.learner = ", selection.learner.as_ref())
        .push_if(" AND s.part_id = ", selection.part.as_ref())
        .push_if(graded_by, selection.revision.as_ref())
        .push_if(" AND r.fast_checker = ", selection.fast_checker.map(String::from));
    insert.push(match (selection.failed, selection.checker_errored) {
        (true, true) => " AND (s.status = 'failed' OR s.checker_errored = 1)",
        (true, false) => " AND s.status = 'failed'",
        (false, true) => " AND s.checker_errored = 1",
        (false, false) => "",
    });
    // This passes over a submission that is being deleted.
    insert.push_lock(connection, " FOR KEY SHARE OF s").execute(connection).await.map(drop)
}

/// A submission that is no longer queued, and has no jobs for this regrade yet.
#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Waiting {
    #[sqlx(flatten)]
    pub regrade: RegradeRow,
    pub submission: SubmissionId,
    pub part: PartId,
    pub bytes: i64,
    pub model_hash: Option<ModelHash>,
}

fn push_waiting(select: &mut Builder, lane: Lane, limit: usize) -> &mut Builder {
    select.push("SELECT regrade, submission FROM regrade_items WHERE waiting = 1 AND lane = ").push_bind(lane.as_str());
    // A regrade waits for its own course's work, which with a cap may wait although workers are idle.
    select.push(format!(
        " AND regrade IN (SELECT r.id FROM regrades r WHERE NOT {} AND NOT EXISTS (
             SELECT 1 FROM shares c CROSS JOIN jobs j WHERE c.course = r.course AND c.max_slots IS NOT NULL
                 AND j.state = 'ready' AND j.course = c.course AND j.lane = ",
        crate::shares::is_paused("r.course")
    ));
    select.push_bind(lane.as_str()).push("))");
    select.push(" AND (SELECT status FROM submissions WHERE id = regrade_items.submission) <> 'queued'");
    select.push(" ORDER BY regrade, submission LIMIT ").push_bind(at_most(limit))
}

pub async fn any_waiting(connection: &mut Connection, lane: Lane) -> Result<bool> {
    let found: Vec<()> = push_waiting(&mut Builder::default(), lane, 1).fetch_all(connection).await?;
    Ok(!found.is_empty())
}

/// Takes them out of the line. The caller makes their jobs in the same transaction.
pub async fn take_waiting(connection: &mut Connection, lane: Lane, limit: usize) -> Result<Vec<Waiting>> {
    let mut select = Builder::new(
        "SELECT g.id, g.course, g.revision, g.run, g.stage, g.progress, i.submission, s.part_id AS part, s.model_hash,
             CAST(LENGTH(c.content) AS BIGINT) AS bytes FROM (",
    );
    push_waiting(&mut select, lane, limit).push_lock(connection, " FOR UPDATE SKIP LOCKED");
    select.push(
        ") AS i JOIN regrades g ON g.id = i.regrade JOIN submissions s ON s.id = i.submission
         JOIN contents c ON c.id = s.content",
    );
    // This passes over a submission that is being deleted.
    select.push_lock(connection, " FOR KEY SHARE OF s SKIP LOCKED");
    let taken: Vec<Waiting> = select.fetch_all(connection).await?;
    for item in &taken {
        let update = sqlx::query("UPDATE regrade_items SET waiting = 0 WHERE regrade = $1 AND submission = $2");
        update.bind(&item.regrade.id).bind(&item.submission).execute(&mut *connection).await?;
    }
    Ok(taken)
}

/// Takes up to `limit` of its submissions out of the line, and gives how many that was.
pub async fn stop_waiting(connection: &mut Connection, regrade: &RegradeRow, limit: usize) -> Result<u64> {
    let update = sqlx::query(
        "UPDATE regrade_items SET waiting = 0 WHERE regrade = $1 AND submission IN (
             SELECT submission FROM regrade_items WHERE waiting = 1 AND lane IN ('check', 'solve') AND regrade = $1 LIMIT $2)",
    );
    Ok(update.bind(&regrade.id).bind(at_most(limit)).execute(connection).await?.rows_affected())
}

/// For a submission that its regrade's revision cannot grade.
pub async fn delete(connection: &mut Connection, regrade: &RegradeId, submission: &SubmissionId) -> Result<()> {
    let delete = sqlx::query("DELETE FROM regrade_items WHERE regrade = $1 AND submission = $2");
    delete.bind(regrade).bind(submission).execute(connection).await.map(drop)
}

/// A regrade's run of a submission, beside the run that it has replaced, or else the one that stands.
#[derive(Debug, sqlx::FromRow)]
pub struct Comparison {
    pub regrade: RegradeId,
    pub submission: SubmissionId,
    pub outcome: Outcome,
    #[sqlx(try_from = "Column<i64>")]
    pub is_applied: bool,
    pub new_run: i64,
    #[sqlx(try_from = "Column<i64>")]
    pub new_is_automatic: bool,
    pub new_revision: RevisionId,
    pub new_verdict: String,
    pub new_score: Option<f64>,
    pub old_run: i64,
    #[sqlx(try_from = "Column<i64>")]
    pub old_is_automatic: bool,
    /// These are missing for work that was handed in for staff to mark.
    pub old_revision: Option<RevisionId>,
    pub old_verdict: Option<String>,
    pub old_score: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, strum::EnumString, strum::AsRefStr)]
#[strum(serialize_all = "snake_case")]
pub enum Outcome {
    Pending,
    Same,
    Changed,
    Failed,
}

stored_as_text!(Outcome);

/// One for each regrade that has graded any of these submissions.
pub async fn comparisons(connection: &mut Connection, submissions: &[SubmissionId]) -> Result<Vec<Comparison>> {
    let mut found = Vec::new();
    for chunk in submissions.chunks(ROWS_PER_STATEMENT) {
        let mut select = Builder::new(
            "SELECT i.regrade, i.submission, i.outcome, COALESCE(i.replaced, 0) AS is_applied, n.run AS new_run,
                 g.automatic AS new_is_automatic, n.revision AS new_revision, n.verdict AS new_verdict, n.score AS new_score,
                 s.run AS old_run, o.revision AS old_revision, o.verdict AS old_verdict, o.score AS old_score,
                 COALESCE((SELECT automatic FROM regrades WHERE course = s.course AND run = s.run), 0) AS old_is_automatic
             FROM regrade_items i JOIN regrades g ON g.id = i.regrade JOIN submissions s ON s.id = i.submission
                 JOIN runs n ON n.submission = s.id AND n.run = g.run
                 LEFT JOIN runs o ON o.submission = s.id AND o.run = COALESCE(i.replaced, s.run)
             WHERE i.submission IN ",
        );
        found.extend(select.push_list(chunk).fetch_all(connection).await?);
    }
    Ok(found)
}

pub async fn set_outcome(
    connection: &mut Connection,
    regrade: &RegradeId,
    ids: &[SubmissionId],
    outcome: Outcome,
) -> Result<()> {
    for chunk in ids.chunks(ROWS_PER_STATEMENT) {
        let mut update = Builder::new("UPDATE regrade_items SET outcome = ");
        update.push_bind(outcome).push(" WHERE regrade = ").push_bind(regrade);
        update.push(" AND submission IN ").push_list(chunk).execute(connection).await?;
    }
    Ok(())
}

/// How a regrade's submissions have come out so far.
#[derive(Debug, sqlx::FromRow)]
pub struct Counts {
    pub pending: i64,
    pub same: i64,
    pub changed: i64,
    pub failed: i64,
}

pub async fn counts(connection: &mut Connection, regrade: &RegradeRow) -> Result<Counts> {
    let select = sqlx::query_as(
        "SELECT (SELECT COUNT(*) FROM regrade_items WHERE regrade = $1 AND outcome = 'pending') AS pending,
             (SELECT COUNT(*) FROM regrade_items WHERE regrade = $1 AND outcome = 'same') AS same,
             (SELECT COUNT(*) FROM regrade_items WHERE regrade = $1 AND outcome = 'changed') AS changed,
             (SELECT COUNT(*) FROM regrade_items WHERE regrade = $1 AND outcome = 'failed') AS failed",
    );
    select.bind(&regrade.id).fetch_one(connection).await
}

pub async fn has_pending(connection: &mut Connection, regrade: &RegradeRow) -> Result<bool> {
    let select = sqlx::query("SELECT submission FROM regrade_items WHERE regrade = $1 AND outcome = 'pending' LIMIT 1");
    Ok(select.bind(&regrade.id).fetch_optional(connection).await?.is_some())
}

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct ChangeRow {
    pub submission: SubmissionId,
    pub learner: LearnerId,
    pub part: PartId,
    /// None for work that was handed in for staff to mark.
    #[sqlx(try_from = "Column<Option<String>>")]
    pub old_verdict: Option<Verdict>,
    pub old_score: Option<f64>,
    #[sqlx(try_from = "Column<String>")]
    pub new_verdict: Verdict,
    pub new_score: Option<f64>,
}

pub async fn changes(
    connection: &mut Connection,
    regrade: &RegradeRow,
    after: Option<SubmissionId>,
    limit: usize,
) -> Result<Vec<ChangeRow>> {
    let mut select = Builder::new(
        "SELECT i.submission, s.learner, s.part_id AS part, o.verdict AS old_verdict, o.score AS old_score,
             n.verdict AS new_verdict, n.score AS new_score
         FROM regrade_items i JOIN submissions s ON s.id = i.submission
             LEFT JOIN runs o ON o.submission = s.id AND o.run = COALESCE(i.replaced, s.run)
             JOIN runs n ON n.submission = s.id AND n.run = ",
    );
    select.push_bind(regrade.run).push(" WHERE i.regrade = ").push_bind(&regrade.id);
    select.push(" AND i.outcome = 'changed'").push_if(" AND i.submission > ", after);
    select.push(" ORDER BY i.submission LIMIT ").push_bind(at_most(limit)).fetch_all(connection).await
}

/// Its next `limit` submissions after its progress.
pub async fn next(connection: &mut Connection, regrade: &RegradeRow, limit: usize) -> Result<Vec<SubmissionId>> {
    let select = sqlx::query_scalar(
        "SELECT submission FROM regrade_items WHERE regrade = $1 AND submission > $2 ORDER BY submission LIMIT $3",
    );
    select.bind(&regrade.id).bind(&regrade.progress).bind(at_most(limit)).fetch_all(connection).await
}

/// Notes which runs of these submissions are about to be replaced.
pub async fn note_replaced(connection: &mut Connection, regrade: &RegradeRow, ids: &[SubmissionId]) -> Result<()> {
    for chunk in ids.chunks(ROWS_PER_STATEMENT) {
        let mut update = Builder::new(
            "UPDATE regrade_items SET replaced = (SELECT run FROM submissions WHERE id = regrade_items.submission)
             WHERE regrade = ",
        );
        update.push_bind(&regrade.id).push(" AND submission IN ").push_list(chunk).execute(connection).await?;
    }
    Ok(())
}
