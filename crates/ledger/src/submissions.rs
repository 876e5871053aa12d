//! Submissions and their contents.

use std::collections::HashMap;

use sqlx::Result;

use super::Connection;
use super::sql::{Rows, Sql, row, sql};

#[derive(Debug, Clone)]
pub struct NewSubmission {
    pub id: String,
    pub course: String,
    pub learner: String,
    pub part: String,
    pub submitted_at: i64,
    /// The key, and a hash of the request that it came with.
    pub idempotency: Option<(String, String)>,
    pub content: Vec<u8>,
    /// The solver that the request named.
    pub solver: Option<String>,
}

pub async fn insert(connection: &mut Connection, submissions: Vec<NewSubmission>) -> Result<()> {
    let (mut rows, mut contents) = (Vec::new(), Vec::new());
    for it in submissions {
        let (key, hash) = it.idempotency.unzip();
        rows.push(row![&it.id, it.course, it.learner, it.part, it.submitted_at, key, hash, "queued", 1i64, it.solver]);
        contents.push(row![it.id, it.content]);
    }
    let columns = "INSERT INTO submissions (id, course, learner, part, submitted_at, idempotency_key, request_hash, status, run, solver)";
    sql!(columns).then(sql!(" VALUES ?", Rows(rows))).execute(connection).await?;
    sql!("INSERT INTO contents (submission, content) VALUES ?", Rows(contents)).execute(connection).await.map(drop)
}

/// Writes a row and deletes it again.
pub async fn prove_storing(connection: &mut Connection) -> Result<()> {
    sql!("INSERT INTO contents (submission, content) VALUES ('', ?)", vec![0u8; 1024]).execute(connection).await?;
    sql!("DELETE FROM contents WHERE submission = ''").execute(connection).await.map(drop)
}

/// For each key that has been used, the submission's id and its request's hash.
pub async fn by_keys(
    connection: &mut Connection,
    course: &str,
    keys: &Vec<String>,
) -> Result<HashMap<String, (String, String)>> {
    let select = sql!(
        "SELECT idempotency_key, id, request_hash FROM submissions WHERE course = ? AND idempotency_key IN (?)",
        course,
        keys
    );
    Ok(select.all(connection).await?.into_iter().map(|(key, id, hash)| (key, (id, hash))).collect())
}

/// How many each of these learners has sent since that time.
pub async fn count_since(
    connection: &mut Connection,
    course: &str,
    learners: &Vec<String>,
    since: i64,
) -> Result<HashMap<String, i64>> {
    let select = sql!(
        "SELECT learner, COUNT(*) FROM submissions WHERE course = ? AND learner IN (?) AND id >= ? GROUP BY learner",
        course,
        learners,
        first_id_at(since)
    );
    Ok(select.all(connection).await?.into_iter().collect())
}

/// Sorts before the id of every submission that arrived at that time or later.
pub fn first_id_at(time: i64) -> String {
    format!("{:08x}-{:04x}", time.max(0) >> 16, time.max(0) & 0xffff)
}

pub fn arrival_of(id: &str) -> i64 {
    id.get(..13).and_then(|digits| i64::from_str_radix(&digits.replace('-', ""), 16).ok()).unwrap_or(0)
}

pub async fn contents(connection: &mut Connection, ids: &Vec<String>) -> Result<HashMap<String, Vec<u8>>> {
    Ok(sql!("SELECT submission, content FROM contents WHERE submission IN (?)", ids)
        .all(connection)
        .await?
        .into_iter()
        .collect())
}

/// The solver of each of these submissions whose request named one.
pub async fn solvers(connection: &mut Connection, ids: &Vec<String>) -> Result<HashMap<String, String>> {
    let select = sql!("SELECT id, solver FROM submissions WHERE id IN (?) AND solver IS NOT NULL", ids);
    Ok(select.all(connection).await?.into_iter().collect())
}

/// A submission with the run that stands.
#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Stored {
    pub id: String,
    pub learner: String,
    pub part: String,
    pub status: String,
    pub submitted_at: i64,
    pub revision: Option<String>,
    pub grade: Option<String>,
    pub checker_errored: i64,
    /// The learner's own deadline.
    pub extension: Option<i64>,
    pub solver: Option<String>,
}

fn select_stored(course: &str) -> Sql {
    sql!(
        "SELECT s.id, s.learner, s.part, s.status, s.submitted_at, r.revision, r.grade, s.checker_errored, s.solver,
             (SELECT e.deadline FROM extensions e WHERE e.course = s.course AND e.learner = s.learner
              AND substr(s.part, 1, length(e.assignment) + 1) = e.assignment || '/') AS extension
         FROM submissions s LEFT JOIN runs r ON r.submission = s.id AND r.run = s.run WHERE s.course = ?",
        course
    )
}

pub async fn find(connection: &mut Connection, course: &str, id: &str) -> Result<Option<Stored>> {
    select_stored(course).then(sql!(" AND s.id = ?", id)).first(connection).await
}

#[derive(Debug, Clone, Default)]
pub struct Filter {
    pub learner: Option<String>,
    pub part: Option<String>,
    pub status: Option<String>,
    pub verdict: Option<String>,
    pub checker_errored: Option<bool>,
    pub mistake: Option<String>,
}

impl Filter {
    /// Conditions on `submissions s`.
    fn narrow(&self, select: Sql) -> Sql {
        let is_trouble = self.status.as_deref() == Some("failed")
            || self.verdict.as_deref() == Some("grader_error")
            || self.checker_errored == Some(true);
        // Spelled as in its index, which could not be used otherwise.
        let trouble = if is_trouble { " AND (s.status = 'failed' OR s.checker_errored = 1)" } else { "" };
        // SQLite knows no sizes, and would search all of a part where a narrower index is there.
        let part = if is_trouble || self.learner.is_some() { " AND s.part || '' = ?" } else { " AND s.part = ?" };
        select
            .then(sql!(trouble))
            .and_if(" AND s.learner = ?", self.learner.as_ref())
            .and_if(part, self.part.as_ref())
            .and_if(" AND s.mistake = ?", self.mistake.as_ref())
            .and_if(" AND s.status = ?", self.status.as_ref())
            .and_if(" AND s.verdict = ?", self.verdict.as_ref())
            .and_if(" AND s.checker_errored = ?", self.checker_errored)
    }
}

/// Newest first, starting below the id `before`.
pub async fn list(
    connection: &mut Connection,
    course: &str,
    filter: &Filter,
    before: Option<&str>,
    limit: usize,
) -> Result<Vec<Stored>> {
    let select = filter.narrow(select_stored(course)).and_if(" AND s.id < ?", before);
    select.then(sql!(" ORDER BY s.id DESC LIMIT ?", limit)).all(connection).await
}
