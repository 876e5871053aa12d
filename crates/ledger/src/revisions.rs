//! Courses and their revisions.

use std::sync::Arc;

use gradefleet_course::{COURSE_FILE, CourseError, Revision};
use sqlx::Result;

use super::sql::sql;
use super::{Connection, from_json, now, to_json};

/// Revisions never change, so this cache is never stale.
pub struct Revisions(moka::sync::Cache<String, Arc<Revision>>);

impl Default for Revisions {
    fn default() -> Self {
        Self(moka::sync::Cache::new(200))
    }
}

impl Revisions {
    pub async fn get(&self, connection: &mut Connection, course: &str, id: &str) -> Result<Arc<Revision>> {
        if let Some(revision) = self.0.get(id) {
            return Ok(revision);
        }
        let found =
            sql!("SELECT manifest FROM revisions WHERE course = ? AND id = ?", course, id).first(connection).await?;
        let (manifest,): (String,) = found.ok_or(sqlx::Error::RowNotFound)?;
        let revision =
            Revision::open(from_json(&manifest)?).map_err(|faults| sqlx::Error::Decode(to_json(&faults).into()))?;
        Ok(self.0.get_with(id.to_owned(), || Arc::new(revision)))
    }

    /// False for a revision that a newer dispatcher published with keys that this one does not know.
    pub async fn is_readable(&self, connection: &mut Connection, course: &str, id: &str) -> Result<bool> {
        match self.get(connection, course, id).await {
            Err(sqlx::Error::Decode(_) | sqlx::Error::RowNotFound) => Ok(false),
            other => other.map(|_| true),
        }
    }

    pub async fn current(&self, connection: &mut Connection, course: &str) -> Result<Option<Arc<Revision>>> {
        match current_id(connection, course).await? {
            Some(id) => self.get(connection, course, &id).await.map(Some),
            None => Ok(None),
        }
    }
}

pub async fn current_id(connection: &mut Connection, course: &str) -> Result<Option<String>> {
    Ok(sql!("SELECT revision FROM courses WHERE id = ?", course).first(connection).await?.map(|(id,)| id))
}

pub async fn course_ids(connection: &mut Connection) -> Result<Vec<String>> {
    Ok(sql!("SELECT id FROM courses ORDER BY id").all(connection).await?.into_iter().map(|(id,)| id).collect())
}

/// What a worker found in a revision.
#[derive(Default)]
pub struct Findings {
    /// Any of these refuses it.
    pub faults: Vec<CourseError>,
    pub warnings: Vec<String>,
}

/// `inspecting`, `accepted` or `refused`, and what its inspection found.
pub async fn status(connection: &mut Connection, course: &str, id: &str) -> Result<Option<(String, Findings)>> {
    let found =
        sql!("SELECT status, faults FROM revisions WHERE course = ? AND id = ?", course, id).first(connection).await?;
    let Some((status, stored)): Option<(String, String)> = found else { return Ok(None) };
    let stored: Vec<CourseError> = from_json(&stored)?;
    let findings = match status.as_str() {
        "refused" => Findings { faults: stored, warnings: Vec::new() },
        "accepted" => {
            Findings { faults: Vec::new(), warnings: stored.into_iter().map(|entry| entry.message).collect() }
        }
        _ => Findings::default(),
    };
    Ok(Some((status, findings)))
}

/// Records a publication. One that was accepted before needs no inspection, and becomes current again at once.
pub async fn publish(connection: &mut Connection, revision: &Revision, status: &str) -> Result<()> {
    let course = &revision.course.id;
    let latest = sql!("SELECT MAX(published_at) FROM revisions WHERE course = ?", course).first(connection).await?;
    let published_at = now().max(latest.and_then(|(latest,): (Option<i64>,)| latest).unwrap_or(0) + 1);
    sql!(
        "INSERT INTO revisions (course, id, manifest, status, faults, published_at) VALUES (?, ?, ?, ?, '[]', ?)
         ON CONFLICT (course, id) DO UPDATE SET status = excluded.status, published_at = excluded.published_at,
             faults = CASE WHEN excluded.status = 'accepted' THEN revisions.faults ELSE '[]' END",
        course,
        revision.id.to_string(),
        to_json(&revision.manifest),
        status,
        published_at
    )
    .execute(connection)
    .await?;
    choose_current(connection, course).await
}

/// An accepted revision has no faults, so that column holds its warnings. A later inspection can only change those.
pub async fn record_inspection(connection: &mut Connection, course: &str, id: &str, findings: Findings) -> Result<()> {
    let as_entry = |warning| CourseError::new(COURSE_FILE, None, warning);
    let (status, entries) = match findings.faults.is_empty() {
        true => ("accepted", findings.warnings.into_iter().map(as_entry).collect()),
        false => ("refused", findings.faults),
    };
    sql!(
        "UPDATE revisions SET status = ?, faults = ? WHERE course = ? AND id = ? AND status IN ('inspecting', 'refused', ?)",
        status,
        to_json(&entries),
        course,
        id,
        status
    )
    .execute(connection)
    .await?;
    choose_current(connection, course).await
}

/// By the order of publication, so that a slow inspection never brings an older revision back.
async fn choose_current(connection: &mut Connection, course: &str) -> Result<()> {
    let choose = sql!(
        "INSERT INTO courses (id, revision)
         SELECT course, id FROM revisions WHERE course = ? AND status = 'accepted' ORDER BY published_at DESC LIMIT 1
         ON CONFLICT (id) DO UPDATE SET revision = excluded.revision",
        course
    );
    choose.execute(connection).await.map(drop)
}

pub async fn ids(connection: &mut Connection, course: &str) -> Result<Vec<String>> {
    Ok(sql!("SELECT id FROM revisions WHERE course = ?", course)
        .all(connection)
        .await?
        .into_iter()
        .map(|(id,)| id)
        .collect())
}
