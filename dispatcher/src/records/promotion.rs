//! Makes a revision the current one, together with all that follows from that.

use gradefleet_course::{Course, CourseError, Revision};
use gradefleet_ledger::courses::{self, CourseState};
use gradefleet_ledger::ids::{CourseId, RevisionId};
use gradefleet_ledger::locks::{LockedCourse, lock_course};
use gradefleet_ledger::outline::Outline;
use gradefleet_ledger::revisions::{self, Findings};
use gradefleet_ledger::{Connection, Result, attempts, extensions, notices};

use super::edition::{Edition, Editions};
use super::extensions::Deadlines;
use super::succession::{Holdings, Succession, succession};

/// The warnings, or the faults for which the revision may not follow the current one.
pub(crate) type WarningsOrFaults = std::result::Result<Vec<String>, Vec<CourseError>>;

/// Says what [`promote`] would find as things stand, and changes nothing.
pub(crate) async fn preview(
    editions: &Editions,
    connection: &mut Connection,
    next: &Course,
) -> Result<WarningsOrFaults> {
    let current = editions.current(connection, &(&next.id).into()).await?;
    let holdings = holdings(connection, current.as_deref()).await?;
    Ok(succession(current.as_deref(), &holdings, next, connection.now()).map(|found| found.warnings))
}

/// It changes nothing if the revision is refused. No work can come in meanwhile, so none is missed.
pub(crate) async fn promote(
    editions: &Editions,
    locked: &mut LockedCourse<'_>,
    next: &Revision,
) -> Result<WarningsOrFaults> {
    let course = locked.course();
    let current = editions.current(locked, &course).await?;
    let holdings = holdings(locked, current.as_deref()).await?;
    let Succession { outline, warnings } = match succession(current.as_deref(), &holdings, &next.course, locked.now()) {
        Ok(found) => found,
        Err(faults) => return Ok(Err(faults)),
    };
    if let Some(current) = &current {
        follow_changed_parts(locked, current, &outline, &next.course).await?;
    }
    let present = outline.parts.iter().filter(|entry| entry.dropped.is_none());
    let part_ids = present.map(|entry| ((&entry.names.latest).into(), entry.id.clone())).collect();
    let revision = RevisionId::from(next.id.to_string());
    revisions::record_succession(locked, &revision, &part_ids, &warnings).await?;
    let is_archived = current.is_some_and(|current| current.state.is_archived);
    courses::save(locked, &CourseState { revision, outline, is_archived }).await?;
    Ok(Ok(warnings))
}

/// Stores what a worker has found, and makes the revision current if it is accepted and its turn has come.
pub(crate) async fn record_inspection(
    editions: &Editions,
    connection: &mut Connection,
    course: &CourseId,
    id: &RevisionId,
    mut findings: Findings,
) -> Result<()> {
    let locked = &mut lock_course(connection, course).await?;
    if findings.faults.is_empty() && revisions::is_next(locked, id).await? {
        let revision = editions.revisions.get(locked, course, id).await?;
        findings.faults = promote(editions, locked, &revision).await?.err().unwrap_or_default();
    }
    if !findings.faults.is_empty() {
        findings.warnings.clear();
    }
    revisions::record_inspection(locked, id, &findings).await
}

async fn holdings(connection: &mut Connection, current: Option<&Edition>) -> Result<Holdings> {
    let Some(edition) = current else { return Ok(Holdings::default()) };
    let mut holdings = Holdings { deadlines: Deadlines::read_all(connection, edition).await?, ..Holdings::default() };
    for entry in &edition.state.outline.parts {
        if attempts::any_for_part(connection, &edition.course, &entry.id).await? {
            holdings.with_work.insert(entry.id.clone());
        }
    }
    Ok(holdings)
}

async fn follow_changed_parts(
    locked: &mut LockedCourse<'_>,
    current: &Edition,
    outline: &Outline,
    next: &Course,
) -> Result<()> {
    let mut may_show_more = false;
    for (before, after) in Vec::from_iter(current.all_parts()).into_iter().zip(&outline.parts) {
        if before.entry.assignment != after.assignment {
            extensions::carry(locked, &before.entry.assignment, &after.id).await?;
        }
        // A webhook knows a mark by its part's name.
        let old_name = before.is_current().then(|| before.name());
        let new_name = after.dropped.is_none().then_some(after.names.latest.as_str());
        if old_name != new_name {
            for name in [old_name, new_name].into_iter().flatten() {
                notices::record_name_change(locked, &after.id, name).await?;
            }
        }
        let schedule = new_name.and_then(|name| next.part(name).ok()).map(|part| &part.assignment.schedule);
        may_show_more |=
            before.entry != after || schedule.is_some_and(|schedule| *schedule != before.assignment.schedule);
    }
    if may_show_more {
        notices::wake_course(locked).await?;
    }
    Ok(())
}
