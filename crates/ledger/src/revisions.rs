//! The revisions of each course, and what became of them.

use std::collections::BTreeMap;
use std::sync::Arc;

use gradefleet_course::{CourseError, Revision, Toolchain};
use sqlx::Result;

use crate::columns::stored_as_text;
use crate::ids::{CourseId, PartId, PartName, RevisionId};
use crate::locks::LockedCourse;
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
        let revision = open(course, id, &manifest)?;
        Ok(self.0.get_with(id.clone(), || Arc::new(revision)))
    }
}

pub(crate) fn open(course: &CourseId, id: &RevisionId, manifest: &str) -> Result<Revision> {
    let damaged =
        |cause: String| sqlx::Error::Decode(format!("the revision {id} of `{course}` is damaged: {cause}").into());
    let manifest = serde_json::from_str(manifest).map_err(|error| damaged(error.to_string()))?;
    Revision::open(manifest).map_err(|faults| damaged(to_json(&faults)))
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

/// What was found in a revision.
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
    /// What was warned of when it last became current.
    pub succession_warnings: Vec<String>,
}

pub async fn inspection(connection: &mut Connection, course: &CourseId, id: &RevisionId) -> Result<Option<Inspection>> {
    let select = sqlx::query_as(
        "SELECT status, held, faults, warnings, succession_warnings FROM revisions WHERE course = $1 AND id = $2",
    );
    let found: Option<(RevisionStatus, i64, String, String, String)> =
        select.bind(course).bind(id).fetch_optional(connection).await?;
    let Some((status, held, faults, warnings, succession_warnings)) = found else { return Ok(None) };
    Ok(Some(Inspection {
        status,
        is_held: held == 1,
        findings: Findings { faults: from_json(&faults)?, warnings: from_json(&warnings)? },
        succession_warnings: from_json(&succession_warnings)?,
    }))
}

/// Records a publication. It does not make the revision current.
pub async fn publish(
    locked: &mut LockedCourse<'_>,
    revision: &Revision,
    status: RevisionStatus,
    is_held: bool,
) -> Result<()> {
    let latest = sqlx::query_scalar("SELECT MAX(published_at) FROM revisions WHERE course = $1");
    let latest: Option<i64> = latest.bind(locked.course()).fetch_one(&mut **locked).await?;
    let upsert = sqlx::query(
        "INSERT INTO revisions (course, id, manifest, status, faults, published_at, held)
         VALUES ($1, $2, $3, $4, '[]', $5, $6)
         ON CONFLICT (course, id) DO UPDATE SET status = excluded.status, published_at = excluded.published_at,
             held = excluded.held, faults = '[]',
             warnings = CASE WHEN excluded.status = 'accepted' THEN revisions.warnings ELSE '[]' END",
    );
    let upsert =
        upsert.bind(locked.course()).bind(revision.id.to_string()).bind(to_json(&revision.manifest)).bind(status);
    let published_at = locked.now().max(latest.unwrap_or(0) + 1);
    upsert.bind(published_at).bind(i64::from(is_held)).execute(&mut **locked).await.map(drop)
}

/// A later inspection of an accepted revision can change only its warnings.
pub async fn record_inspection(locked: &mut LockedCourse<'_>, id: &RevisionId, findings: &Findings) -> Result<()> {
    let status = if findings.faults.is_empty() { RevisionStatus::Accepted } else { RevisionStatus::Refused };
    let update = sqlx::query(
        "UPDATE revisions SET status = $1, faults = $2, warnings = $3
         WHERE course = $4 AND id = $5 AND status IN ('inspecting', 'refused', $1)",
    );
    let update = update.bind(status).bind(to_json(&findings.faults)).bind(to_json(&findings.warnings));
    update.bind(locked.course()).bind(id).execute(&mut **locked).await.map(drop)
}

pub async fn record_toolchain(locked: &mut LockedCourse<'_>, id: &RevisionId, toolchain: &Toolchain) -> Result<()> {
    let update = sqlx::query("UPDATE revisions SET toolchain = $1 WHERE course = $2 AND id = $3");
    update.bind(to_json(toolchain)).bind(locked.course()).bind(id).execute(&mut **locked).await.map(drop)
}

pub async fn toolchain(connection: &mut Connection, course: &CourseId, id: &RevisionId) -> Result<Toolchain> {
    let select = sqlx::query_scalar("SELECT toolchain FROM revisions WHERE course = $1 AND id = $2");
    let stored: Option<String> = select.bind(course).bind(id).fetch_optional(connection).await?;
    stored.as_deref().map_or_else(|| Ok(Toolchain::default()), from_json)
}

/// Whether it is to become current once it is accepted. A slow inspection never brings an older revision back.
pub async fn is_next(locked: &mut LockedCourse<'_>, id: &RevisionId) -> Result<bool> {
    let select = sqlx::query(
        "SELECT 1 FROM revisions r WHERE course = $1 AND id = $2 AND status <> 'accepted' AND held = 0 AND NOT EXISTS (
             SELECT 1 FROM revisions WHERE course = $1 AND status = 'accepted' AND held = 0 AND published_at > r.published_at)",
    );
    Ok(select.bind(locked.course()).bind(id).fetch_optional(&mut **locked).await?.is_some())
}

pub type PartIds = BTreeMap<PartName, PartId>;

/// Call it as the revision becomes current.
pub async fn record_succession(
    locked: &mut LockedCourse<'_>,
    id: &RevisionId,
    part_ids: &PartIds,
    warnings: &[String],
) -> Result<()> {
    let update =
        sqlx::query("UPDATE revisions SET part_ids = $1, succession_warnings = $2 WHERE course = $3 AND id = $4");
    let update = update.bind(to_json(part_ids)).bind(to_json(&warnings));
    update.bind(locked.course()).bind(id).execute(&mut **locked).await.map(drop)
}

/// Which part each of its names stood for when it was last current.
pub async fn part_ids(connection: &mut Connection, course: &CourseId, id: &RevisionId) -> Result<PartIds> {
    let select = sqlx::query_scalar("SELECT part_ids FROM revisions WHERE course = $1 AND id = $2");
    let stored: String = select.bind(course).bind(id).fetch_one(connection).await?;
    from_json(&stored)
}
