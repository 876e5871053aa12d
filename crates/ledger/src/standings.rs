//! Each learner's best on each part, late work included, for the leaderboards and the statistics.

use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::at_most;
use crate::ids::{CourseId, LearnerId, MarkKey, PartId, SubmissionId};
use crate::locks::LockedLearners;

#[derive(Debug, Clone)]
pub struct StandingRow {
    /// Those that have a score.
    pub attempts: usize,
    pub is_solved: bool,
    pub score: f64,
    pub cost: Option<f64>,
    /// One of the learner's submissions. No other learner knows it, so their pseudonym comes from it.
    pub seed: SubmissionId,
}

pub async fn save(locked: &mut LockedLearners<'_>, standings: &[(&MarkKey, &StandingRow)]) -> Result<()> {
    for chunk in standings.chunks(ROWS_PER_STATEMENT) {
        let mut upsert =
            Builder::new("INSERT INTO standings (course, part_id, learner, attempts, solved, score, cost, seed) ");
        upsert.push_values(chunk, |mut row, (key, standing)| {
            row.push_bind(&key.course)
                .push_bind(&key.part)
                .push_bind(&key.learner)
                .push_bind(at_most(standing.attempts));
            row.push_bind(i64::from(standing.is_solved)).push_bind(standing.score).push_bind(standing.cost);
            row.push_bind(&standing.seed);
        });
        upsert.push(
            " ON CONFLICT (course, part_id, learner) DO UPDATE SET attempts = excluded.attempts, solved = excluded.solved,
                  score = excluded.score, cost = excluded.cost",
        );
        upsert.execute(locked).await?;
    }
    Ok(())
}

pub async fn delete(locked: &mut LockedLearners<'_>, key: &MarkKey) -> Result<()> {
    let delete = sqlx::query("DELETE FROM standings WHERE course = $1 AND part_id = $2 AND learner = $3");
    delete.bind(&key.course).bind(&key.part).bind(&key.learner).execute(&mut **locked).await.map(drop)
}

/// A best score, with the number of learners who have it.
#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Share {
    pub score: f64,
    pub learners: i64,
}

pub async fn spread(connection: &mut Connection, course: &CourseId, part: &PartId) -> Result<Vec<Share>> {
    let select = sqlx::query_as(
        "SELECT score, COUNT(*) AS learners FROM standings WHERE course = $1 AND part_id = $2 GROUP BY score",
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
    part: &PartId,
    attempts: i64,
    limit: usize,
) -> Result<Vec<Stuck>> {
    let select = sqlx::query_as(
        "SELECT learner, attempts FROM standings WHERE course = $1 AND part_id = $2 AND solved = 0 AND attempts >= $3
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
    part: &PartId,
    learner: Option<&LearnerId>,
    limit: usize,
) -> Result<Vec<Ranked>> {
    let mut select = Builder::new("SELECT learner, cost, seed FROM standings WHERE cost IS NOT NULL AND course = ");
    select.push_bind(course).push(" AND part_id = ").push_bind(part);
    match learner {
        Some(learner) => select.push(" AND learner = ").push_bind(learner),
        None => select.push(" ORDER BY cost LIMIT ").push_bind(at_most(limit)),
    };
    select.fetch_all(connection).await
}

pub async fn count_better(connection: &mut Connection, course: &CourseId, part: &PartId, cost: f64) -> Result<i64> {
    let select = sqlx::query_scalar("SELECT COUNT(*) FROM standings WHERE course = $1 AND part_id = $2 AND cost < $3");
    select.bind(course).bind(part).bind(cost).fetch_one(connection).await
}

/// How many learners have a score on one part, and how many of them have solved it.
#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Reach {
    pub part: PartId,
    pub learners: i64,
    pub solvers: i64,
}

pub async fn reach(connection: &mut Connection, course: &CourseId) -> Result<Vec<Reach>> {
    let select = sqlx::query_as(
        "SELECT part_id AS part, COUNT(*) AS learners, CAST(SUM(solved) AS BIGINT) AS solvers FROM standings WHERE course = $1 GROUP BY part_id",
    );
    select.bind(course).fetch_all(connection).await
}

/// For a manual part, which has no standings.
pub async fn count_who_handed_in(connection: &mut Connection, course: &CourseId, part: &PartId) -> Result<i64> {
    let select =
        sqlx::query_scalar("SELECT COUNT(DISTINCT learner) FROM submissions WHERE course = $1 AND part_id = $2");
    select.bind(course).bind(part).fetch_one(connection).await
}
