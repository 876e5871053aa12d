//! Keeps `standings` and `tallies` equal to what the standing grades add up to, and reads them.

use sqlx::Result;

use super::Connection;
use super::sql::{Sql, sql};

/// Takes the selected `submissions s` into their learners' standings.
fn merge_standings(selection: Sql) -> Sql {
    let insert = sql!(
        "INSERT INTO standings (course, part, learner, attempts, solved, score, cost, seed)
         SELECT s.course, s.part, s.learner, COUNT(*),
             MAX(CASE WHEN s.verdict = 'correct' AND s.rejected_by_score = 0 THEN 1 ELSE 0 END), MAX(s.score), MIN(s.cost), MIN(s.id) "
    );
    insert.then(selection).then(sql!(
        " AND s.score IS NOT NULL GROUP BY s.learner, s.part, s.course
          ON CONFLICT (course, part, learner) DO UPDATE SET attempts = standings.attempts + excluded.attempts,
              solved = standings.solved | excluded.solved,
              score = CASE WHEN excluded.score > standings.score THEN excluded.score ELSE standings.score END,
              cost = CASE WHEN excluded.cost < standings.cost THEN excluded.cost ELSE COALESCE(standings.cost, excluded.cost) END"
    ))
}

async fn tally(connection: &mut Connection, ids: &Vec<String>, sign: i64) -> Result<()> {
    let upsert = sql!(
        "WITH s AS MATERIALIZED (SELECT course, part, verdict, checker_errored, rejected_by_score, mistake, submitted_at FROM submissions WHERE id IN (?))
         INSERT INTO tallies (course, facet, part, value, total)
         SELECT course, facet, part, value, ? * COUNT(*) FROM (
             SELECT course, 'verdict' AS facet, part, verdict AS value FROM s
             UNION ALL SELECT course, 'checker_error', part, '' FROM s WHERE checker_errored = 1
             UNION ALL SELECT course, 'rejected_by_score', part, '' FROM s WHERE verdict = 'correct' AND rejected_by_score = 1
             UNION ALL SELECT course, 'mistake', part, mistake FROM s
             UNION ALL SELECT course, 'hour', part, CAST(submitted_at / 3600000 AS TEXT) FROM s WHERE verdict IS NOT NULL
         ) AS facets WHERE value IS NOT NULL GROUP BY course, facet, part, value
         ON CONFLICT (course, facet, part, value) DO UPDATE SET total = tallies.total + excluded.total",
        ids,
        sign
    );
    upsert.execute(connection).await.map(drop)
}

/// For submissions that have just got their first grade.
pub async fn add(connection: &mut Connection, ids: &Vec<String>) -> Result<()> {
    tally(connection, ids, 1).await?;
    merge_standings(sql!("FROM submissions s WHERE s.id IN (?)", ids)).execute(connection).await.map(drop)
}

/// Submissions whose grades are about to be replaced or deleted. Call [`Self::finish`] once they are.
#[must_use]
pub struct Revising<'a> {
    ids: &'a Vec<String>,
    /// Course and learner.
    owners: Vec<(String, String)>,
}

impl<'a> Revising<'a> {
    pub async fn begin(connection: &mut Connection, ids: &'a Vec<String>) -> Result<Self> {
        tally(connection, ids, -1).await?;
        let owners = sql!("SELECT DISTINCT course, learner FROM submissions WHERE id IN (?) ORDER BY course", ids)
            .all(connection)
            .await?;
        // A best cannot be taken back, so all of these learners' standings are worked out again.
        let forget = sql!(
            "DELETE FROM standings WHERE (course, part, learner) IN (
                 SELECT course, part, learner FROM submissions WHERE (course, learner) IN (SELECT course, learner FROM submissions WHERE id IN (?)))",
            ids
        );
        forget.execute(connection).await.map(|_| Self { ids, owners })
    }

    pub async fn finish(self, connection: &mut Connection) -> Result<()> {
        tally(connection, self.ids, 1).await?;
        sql!("DELETE FROM tallies WHERE total = 0").execute(connection).await?;
        for owners in self.owners.chunk_by(|a, b| a.0 == b.0) {
            let learners: Vec<String> = owners.iter().map(|(_, learner)| learner.clone()).collect();
            let theirs = sql!("FROM submissions s WHERE s.course = ? AND s.learner IN (?)", &owners[0].0, &learners);
            merge_standings(theirs).execute(connection).await?;
        }
        Ok(())
    }
}

/// Part, value and total, the highest total first.
pub async fn tallies(
    connection: &mut Connection,
    course: &str,
    facet: &str,
    part: Option<&str>,
    limit: usize,
) -> Result<Vec<(String, String, i64)>> {
    let select = sql!("SELECT part, value, total FROM tallies WHERE course = ? AND facet = ?", course, facet);
    select.and_if(" AND part = ?", part).then(sql!(" ORDER BY total DESC, value LIMIT ?", limit)).all(connection).await
}

/// In the order of their names.
pub async fn parts_with_submissions(connection: &mut Connection, course: &str) -> Result<Vec<String>> {
    let select = sql!(
        "SELECT part FROM tallies WHERE course = ? AND facet = 'verdict'
         UNION SELECT part FROM jobs WHERE course = ? AND submission <> '' ORDER BY 1",
        course,
        course
    );
    Ok(select.all(connection).await?.into_iter().map(|(part,)| part).collect())
}

/// Each best score, with the number of learners who have it.
pub async fn spread(connection: &mut Connection, course: &str, part: &str) -> Result<Vec<(f64, i64)>> {
    sql!("SELECT score, COUNT(*) FROM standings WHERE course = ? AND part = ? GROUP BY score", course, part)
        .all(connection)
        .await
}

/// Learners with at least that many attempts and none that solves the part, and their attempts.
pub async fn stuck(
    connection: &mut Connection,
    course: &str,
    part: &str,
    attempts: i64,
    limit: usize,
) -> Result<Vec<(String, i64)>> {
    let select = sql!(
        "SELECT learner, attempts FROM standings WHERE course = ? AND part = ? AND solved = 0 AND attempts >= ?
         ORDER BY attempts DESC, learner LIMIT ?",
        course,
        part,
        attempts,
        limit
    );
    select.all(connection).await
}

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Ranked {
    pub learner: String,
    pub cost: f64,
    pub seed: String,
}

/// The best first.
pub async fn ranked(
    connection: &mut Connection,
    course: &str,
    part: &str,
    learner: Option<&str>,
    limit: usize,
) -> Result<Vec<Ranked>> {
    let select = sql!(
        "SELECT learner, cost, seed FROM standings WHERE course = ? AND part = ? AND cost IS NOT NULL",
        course,
        part
    );
    let select = match learner {
        Some(learner) => select.then(sql!(" AND learner = ?", learner)),
        None => select.then(sql!(" ORDER BY cost LIMIT ?", limit)),
    };
    select.all(connection).await
}

pub async fn count_better(connection: &mut Connection, course: &str, part: &str, cost: f64) -> Result<i64> {
    let select =
        sql!("SELECT COUNT(*) FROM standings WHERE course = ? AND part = ? AND cost < ?", course, part, Some(cost));
    Ok(select.first(connection).await?.map_or(0, |(count,)| count))
}
