//! Each learner's best on each part, late work included, for the leaderboards and the statistics.

use std::collections::BTreeSet;

use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::at_most;
use crate::ids::{CourseId, LearnerId, MarkKey, PartName, SubmissionId};

/// Between these two goes a choice of `submissions s`.
const MERGE_START: &str = "INSERT INTO standings (course, part, learner, attempts, solved, score, cost, seed)
    SELECT s.course, s.part, s.learner, COUNT(*),
        MAX(CASE WHEN s.verdict = 'correct' AND s.rejected_by_score = 0 THEN 1 ELSE 0 END), MAX(s.score), MIN(s.cost), MIN(s.id)
    FROM submissions s WHERE s.score IS NOT NULL";
const MERGE_END: &str = " GROUP BY s.learner, s.part, s.course
    ON CONFLICT (course, part, learner) DO UPDATE SET attempts = standings.attempts + excluded.attempts,
        solved = standings.solved | excluded.solved,
        score = CASE WHEN excluded.score > standings.score THEN excluded.score ELSE standings.score END,
        cost = CASE WHEN excluded.cost < standings.cost THEN excluded.cost ELSE COALESCE(standings.cost, excluded.cost) END";

/// Takes in submissions that have just got their first grade.
pub async fn add(connection: &mut Connection, ids: &[SubmissionId]) -> Result<()> {
    for chunk in ids.chunks(ROWS_PER_STATEMENT) {
        Builder::new(MERGE_START).push(" AND s.id IN ").push_list(chunk).push(MERGE_END).execute(connection).await?;
    }
    Ok(())
}

/// Works these out again from all their submissions, since a best cannot be taken back.
pub async fn recompute(connection: &mut Connection, keys: &BTreeSet<MarkKey>) -> Result<()> {
    let mut keys = Vec::from_iter(keys);
    keys.sort_by_key(|key| (&key.course, &key.part));
    let by_part = keys.chunk_by(|a, b| (&a.course, &a.part) == (&b.course, &b.part));
    for chunk in by_part.flat_map(|same_part| same_part.chunks(ROWS_PER_STATEMENT)).collect::<Vec<_>>() {
        let MarkKey { course, part, .. } = chunk[0];
        let learners: Vec<&LearnerId> = chunk.iter().map(|key| &key.learner).collect();
        let mut delete = Builder::new("DELETE FROM standings WHERE course = ");
        delete.push_bind(course).push(" AND part = ").push_bind(part).push(" AND learner IN ").push_list(&learners);
        delete.execute(connection).await?;
        let mut merge = Builder::new(MERGE_START);
        merge.push(" AND s.course = ").push_bind(course).push(" AND s.part || '' = ").push_bind(part);
        merge.push(" AND s.learner IN ").push_list(&learners).push(MERGE_END).execute(connection).await?;
    }
    Ok(())
}

/// A best score, with the number of learners who have it.
#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Share {
    pub score: f64,
    pub learners: i64,
}

pub async fn spread(connection: &mut Connection, course: &CourseId, part: &PartName) -> Result<Vec<Share>> {
    let select = sqlx::query_as(
        "SELECT score, COUNT(*) AS learners FROM standings WHERE course = $1 AND part = $2 GROUP BY score",
    );
    select.bind(course).bind(part).fetch_all(connection).await
}

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Stuck {
    pub learner: LearnerId,
    pub attempts: i64,
}

/// Learners with at least that many attempts and none that solves the part.
pub async fn stuck(
    connection: &mut Connection,
    course: &CourseId,
    part: &PartName,
    attempts: i64,
    limit: usize,
) -> Result<Vec<Stuck>> {
    let select = sqlx::query_as(
        "SELECT learner, attempts FROM standings WHERE course = $1 AND part = $2 AND solved = 0 AND attempts >= $3
         ORDER BY attempts DESC, learner LIMIT $4",
    );
    select.bind(course).bind(part).bind(attempts).bind(at_most(limit)).fetch_all(connection).await
}

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Ranked {
    pub learner: LearnerId,
    pub cost: f64,
    pub seed: SubmissionId,
}

/// That learner's row, or else the best first.
pub async fn ranked(
    connection: &mut Connection,
    course: &CourseId,
    part: &PartName,
    learner: Option<&LearnerId>,
    limit: usize,
) -> Result<Vec<Ranked>> {
    let mut select = Builder::new("SELECT learner, cost, seed FROM standings WHERE cost IS NOT NULL AND course = ");
    select.push_bind(course).push(" AND part = ").push_bind(part);
    match learner {
        Some(learner) => select.push(" AND learner = ").push_bind(learner),
        None => select.push(" ORDER BY cost LIMIT ").push_bind(at_most(limit)),
    };
    select.fetch_all(connection).await
}

pub async fn count_better(connection: &mut Connection, course: &CourseId, part: &PartName, cost: f64) -> Result<i64> {
    let select = sqlx::query_scalar("SELECT COUNT(*) FROM standings WHERE course = $1 AND part = $2 AND cost < $3");
    select.bind(course).bind(part).bind(cost).fetch_one(connection).await
}

/// How many learners have a score on one part, and how many of them have solved it.
#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Reach {
    pub part: PartName,
    pub learners: i64,
    pub solvers: i64,
}

pub async fn reach(connection: &mut Connection, course: &CourseId) -> Result<Vec<Reach>> {
    let select = sqlx::query_as(
        "SELECT part, COUNT(*) AS learners, CAST(SUM(solved) AS BIGINT) AS solvers FROM standings WHERE course = $1 GROUP BY part",
    );
    select.bind(course).fetch_all(connection).await
}

/// For a manual part, which has no standings.
pub async fn count_who_handed_in(connection: &mut Connection, course: &CourseId, part: &PartName) -> Result<i64> {
    let select = sqlx::query_scalar("SELECT COUNT(DISTINCT learner) FROM submissions WHERE course = $1 AND part = $2");
    select.bind(course).bind(part).fetch_one(connection).await
}
