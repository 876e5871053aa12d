//! Courses and their revisions.

use std::sync::Arc;

use gradefleet_course::{COURSE_FILE, CourseError, Revision};
use sqlx::Result;

use crate::columns::stored_as_text;
use crate::ids::{CourseId, RevisionId};
use crate::locks::lock_course;
use crate::{Connection, from_json, to_json};

/// Revisions never change, so this cache is never stale.
pub struct Revisions(moka::sync::Cache<RevisionId, Arc<Revision>>);

impl Default for Revisions {
    fn default() -> Self {
        Self(moka::sync::Cache::new(200))
    }
}

impl Revisions {
    pub async fn get(&self, connection: &mut Connection, course: &CourseId, id: &RevisionId) -> Result<Arc<Revision>> {
        if let Some(revision) = self.0.get(id) {
            return Ok(revision);
        }
        let select = sqlx::query_scalar("SELECT manifest FROM revisions WHERE course = $1 AND id = $2");
        let manifest: String = select.bind(course).bind(id).fetch_one(connection).await?;
        let revision =
            Revision::open(from_json(&manifest)?).map_err(|faults| sqlx::Error::Decode(to_json(&faults).into()))?;
        Ok(self.0.get_with(id.clone(), || Arc::new(revision)))
    }

    /// Nothing for a revision that a newer dispatcher published with keys that this one does not know.
    pub async fn get_if_readable(
        &self,
        connection: &mut Connection,
        course: &CourseId,
        id: &RevisionId,
    ) -> Result<Option<Arc<Revision>>> {
        match self.get(connection, course, id).await {
            Err(sqlx::Error::Decode(_) | sqlx::Error::RowNotFound) => Ok(None),
            other => other.map(Some),
        }
    }

    pub async fn current(&self, connection: &mut Connection, course: &CourseId) -> Result<Option<Arc<Revision>>> {
        match current_id(connection, course).await? {
            Some(id) => self.get(connection, course, &id).await.map(Some),
            None => Ok(None),
        }
    }
}

pub async fn current_id(connection: &mut Connection, course: &CourseId) -> Result<Option<RevisionId>> {
    sqlx::query_scalar("SELECT revision FROM courses WHERE id = $1").bind(course).fetch_optional(connection).await
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, sqlx::FromRow)]
pub struct CourseRow {
    pub id: CourseId,
    /// Its current revision.
    pub revision: RevisionId,
}

pub async fn courses(connection: &mut Connection) -> Result<Vec<CourseRow>> {
    sqlx::query_as("SELECT id, revision FROM courses ORDER BY id").fetch_all(connection).await
}

pub async fn ids(connection: &mut Connection, course: &CourseId) -> Result<Vec<RevisionId>> {
    sqlx::query_scalar("SELECT id FROM revisions WHERE course = $1").bind(course).fetch_all(connection).await
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::AsRefStr)]
#[strum(serialize_all = "snake_case")]
pub enum RevisionStatus {
    Inspecting,
    Accepted,
    Refused,
}

stored_as_text!(RevisionStatus);

/// What a worker found in a revision.
#[derive(Default)]
pub struct Findings {
    /// Any of these refuses it.
    pub faults: Vec<CourseError>,
    pub warnings: Vec<String>,
}

pub struct Inspection {
    pub status: RevisionStatus,
    /// It becomes current only once an instructor says so.
    pub is_held: bool,
    pub findings: Findings,
}

pub async fn inspection(connection: &mut Connection, course: &CourseId, id: &RevisionId) -> Result<Option<Inspection>> {
    let select = sqlx::query_as("SELECT status, held, faults FROM revisions WHERE course = $1 AND id = $2");
    let found: Option<(RevisionStatus, i64, String)> = select.bind(course).bind(id).fetch_optional(connection).await?;
    let Some((status, held, stored)) = found else { return Ok(None) };
    let stored: Vec<CourseError> = from_json(&stored)?;
    let findings = match status {
        RevisionStatus::Refused => Findings { faults: stored, warnings: Vec::new() },
        RevisionStatus::Accepted => {
            Findings { faults: Vec::new(), warnings: stored.into_iter().map(|entry| entry.message).collect() }
        }
        RevisionStatus::Inspecting => Findings::default(),
    };
    Ok(Some(Inspection { status, is_held: held == 1, findings }))
}

/// Records a publication. One that is accepted already becomes current again at once, unless it is held.
/// The course must be locked.
pub async fn publish(
    connection: &mut Connection,
    revision: &Revision,
    status: RevisionStatus,
    is_held: bool,
) -> Result<()> {
    let course = CourseId::from(&revision.course.id);
    let latest = sqlx::query_scalar("SELECT MAX(published_at) FROM revisions WHERE course = $1");
    let latest: Option<i64> = latest.bind(&course).fetch_one(&mut *connection).await?;
    let upsert = sqlx::query(
        "INSERT INTO revisions (course, id, manifest, status, faults, published_at, held)
         VALUES ($1, $2, $3, $4, '[]', $5, $6)
         ON CONFLICT (course, id) DO UPDATE SET status = excluded.status, published_at = excluded.published_at,
             held = excluded.held, faults = CASE WHEN excluded.status = 'accepted' THEN revisions.faults ELSE '[]' END",
    );
    let upsert = upsert.bind(&course).bind(revision.id.to_string()).bind(to_json(&revision.manifest)).bind(status);
    upsert
        .bind(connection.now().max(latest.unwrap_or(0) + 1))
        .bind(i64::from(is_held))
        .execute(&mut *connection)
        .await?;
    choose_current(connection, &course).await
}

/// An accepted revision has no faults, so that column holds its warnings. A later inspection can only change those.
pub async fn record_inspection(
    connection: &mut Connection,
    course: &CourseId,
    id: &RevisionId,
    findings: Findings,
) -> Result<()> {
    let as_entry = |warning| CourseError::new(COURSE_FILE, None, warning);
    let (status, entries) = match findings.faults.is_empty() {
        true => (RevisionStatus::Accepted, findings.warnings.into_iter().map(as_entry).collect()),
        false => (RevisionStatus::Refused, findings.faults),
    };
    lock_course(connection, course).await?;
    let update = sqlx::query(
        "UPDATE revisions SET status = $1, faults = $2
         WHERE course = $3 AND id = $4 AND status IN ('inspecting', 'refused', $1)",
    );
    update.bind(status).bind(to_json(&entries)).bind(course).bind(id).execute(&mut *connection).await?;
    choose_current(connection, course).await
}

/// By the order of publication, so that a slow inspection never brings an older revision back.
async fn choose_current(connection: &mut Connection, course: &CourseId) -> Result<()> {
    let choose = sqlx::query(
        "INSERT INTO courses (id, revision)
         SELECT course, id FROM revisions WHERE course = $1 AND status = 'accepted' AND held = 0
         ORDER BY published_at DESC LIMIT 1
         ON CONFLICT (id) DO UPDATE SET revision = excluded.revision",
    );
    choose.bind(course).execute(connection).await.map(drop)
}
