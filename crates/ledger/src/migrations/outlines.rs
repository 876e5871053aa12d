//! The step after migration 15. It makes each course's outline from its revisions, and moves what a renaming left behind
//! under an earlier name. Each course is one transaction.

use gradefleet_course::{Course, CourseError, Revision};
use gradefleet_marking::Release;
use sqlx::{AssertSqlSafe, Result};

use crate::ids::{AssignmentId, CourseId, EditionId, PartName, RevisionId, new_id};
use crate::locks::lock_course;
use crate::outline::{AssignmentEntry, Dropped, Names, Outline, PartEntry};
use crate::revisions::{PartIds, open};
use crate::{Connection, Ledger, from_json, to_json};

pub(super) async fn fill_in(ledger: &Ledger) -> Result<()> {
    let select = sqlx::query_scalar("SELECT id FROM courses WHERE outline IS NULL");
    let courses: Vec<CourseId> = select.fetch_all(&mut *ledger.read().await?).await?;
    for course in courses {
        let mut transaction = ledger.write().await?;
        migrate_course(&mut *lock_course(&mut transaction, &course).await?, &course).await?;
        transaction.commit().await?;
    }
    Ok(())
}

async fn migrate_course(connection: &mut Connection, course: &CourseId) -> Result<()> {
    // The current revision comes first, then those that may have been current, from the newest, and then the rest.
    let select = sqlx::query_as(
        "SELECT r.id, r.manifest, r.faults FROM revisions r JOIN courses c ON c.id = r.course
         WHERE c.id = $1 AND c.outline IS NULL AND r.status <> 'refused'
         ORDER BY CASE WHEN r.id = c.current_revision THEN 0 WHEN r.status = 'accepted' AND r.held = 0 THEN 1 ELSE 2 END,
             r.published_at DESC",
    );
    let rows: Vec<(RevisionId, String, String)> = select.bind(course).fetch_all(&mut *connection).await?;
    if rows.is_empty() {
        return Ok(());
    }
    let select = sqlx::query_scalar("SELECT assignment FROM releases_to_migrate WHERE course = $1");
    let released: Vec<String> = select.bind(course).fetch_all(&mut *connection).await?;
    let mut outline = Outline::default();
    for (position, (id, manifest, warnings)) in rows.iter().enumerate() {
        let part_ids = match open(course, id, manifest) {
            Ok(revision) => add_revision(&mut outline, &revision, position == 0, &released, connection.now()),
            Err(error) if position == 0 => return Err(error),
            Err(error) => {
                tracing::error!("{error}");
                PartIds::new()
            }
        };
        let warnings = Vec::from_iter(from_json::<Vec<CourseError>>(warnings)?.into_iter().map(|entry| entry.message));
        let update = sqlx::query(
            "UPDATE revisions SET part_ids = $1, warnings = $2, faults = '[]' WHERE course = $3 AND id = $4",
        );
        update
            .bind(to_json(&part_ids))
            .bind(to_json(&warnings))
            .bind(course)
            .bind(id)
            .execute(&mut *connection)
            .await?;
    }
    add_unpublished_assignments(connection, course, &mut outline).await?;
    move_what_was_left_behind(connection, course, &outline).await?;
    let update = sqlx::query("UPDATE courses SET outline = $1, edition = $2 WHERE id = $3");
    update.bind(to_json(&outline)).bind(new_id::<EditionId>()).bind(course).execute(connection).await.map(drop)
}

/// Adds what the newer revisions lack.
fn add_revision(
    outline: &mut Outline,
    revision: &Revision,
    is_current: bool,
    released: &[String],
    now: i64,
) -> PartIds {
    add_assignments(outline, &revision.course, is_current);
    let mut part_ids = PartIds::new();
    for part in revision.course.parts() {
        let name = part.name();
        let position = outline.parts.iter().position(|entry| entry.names.has(&name)).unwrap_or(outline.parts.len());
        if position == outline.parts.len() {
            let assignment = outline.assignments.iter().find(|entry| entry.names.has(&part.assignment.id));
            // A renaming that was cut off has left the release under the earlier id.
            let is_gone = |id: &&str| revision.course.assignments.iter().all(|other| other.id != *id);
            let mut ids =
                part.part.was.iter().map(|name| assignment_of(name)).filter(is_gone).chain([&*part.assignment.id]);
            let is_released = ids.any(|id| released.iter().any(|other| other == id));
            outline.parts.push(PartEntry {
                id: (&name).into(),
                names: Names::new(&name),
                assignment: assignment.expect("it has just been added").id.clone(),
                moves: 0,
                release: is_released.then(|| Release::new(&part.assignment.schedule, now)),
                dropped: (!is_current).then(|| Dropped { at: now, revision: revision.id.to_string().into() }),
            });
        }
        for earlier in &part.part.was {
            if outline.parts.iter().all(|entry| !entry.names.has(earlier)) {
                outline.parts[position].names.add_earlier(earlier);
            }
        }
        part_ids.insert(PartName::from(name), outline.parts[position].id.clone());
    }
    part_ids
}

fn assignment_of(part_name: &str) -> &str {
    part_name.split_once('/').map_or(part_name, |(assignment, _)| assignment)
}

fn add_assignments(outline: &mut Outline, course: &Course, is_current: bool) {
    for assignment in &course.assignments {
        add_assignment(outline, &assignment.id, is_current);
    }
    for part in course.parts() {
        for earlier in part.part.was.iter().map(|name| assignment_of(name)) {
            if outline.assignments.iter().all(|entry| !entry.names.has(earlier)) {
                let heir = outline.assignments.iter_mut().find(|entry| entry.names.has(&part.assignment.id));
                heir.expect("it has just been added").names.add_earlier(earlier);
            }
        }
    }
}

fn add_assignment(outline: &mut Outline, name: &str, is_current: bool) {
    if outline.assignments.iter().all(|entry| !entry.names.has(name)) {
        outline.assignments.push(AssignmentEntry { id: name.into(), names: Names::new(name), is_current });
    }
}

/// A platform may have a column for an assignment that is still to be published.
async fn add_unpublished_assignments(
    connection: &mut Connection,
    course: &CourseId,
    outline: &mut Outline,
) -> Result<()> {
    let select = sqlx::query_scalar(
        "SELECT DISTINCT i.assignment FROM lti_line_items i JOIN lti_contexts c ON c.id = i.context WHERE c.course = $1",
    );
    let named: Vec<AssignmentId> = select.bind(course).fetch_all(connection).await?;
    named.iter().for_each(|name| add_assignment(outline, name, false));
    Ok(())
}

/// In each of these, `$1` is the course, `$2` an earlier name, and `$3` the id that it stands for.
const MOVE_PART: [&str; 4] = [
    "UPDATE submissions SET part_id = $3 WHERE course = $1 AND part_id = $2",
    "INSERT INTO overrides (course, learner, part_id, score, comment)
     SELECT course, learner, $3, score, comment FROM overrides WHERE course = $1 AND part_id = $2 ON CONFLICT DO NOTHING",
    // A mark with no rules is out of date, so it is worked out again, and its standing with it.
    "INSERT INTO marks (course, learner, part_id, rules) SELECT course, learner, $3, '' FROM marks WHERE course = $1 AND part_id = $2
     ON CONFLICT (course, learner, part_id) DO UPDATE SET rules = ''",
    "INSERT INTO tallies (course, facet, part_id, value, total)
     SELECT course, facet, $3, value, total FROM tallies WHERE course = $1 AND part_id = $2
     ON CONFLICT (course, facet, part_id, value) DO UPDATE SET total = tallies.total + excluded.total",
];
const CARRY_EXTENSIONS: &str = "INSERT INTO carried_extensions (course, learner, part_id, deadline)
    SELECT course, learner, $3, deadline FROM deadline_extensions WHERE course = $1 AND assignment = $2 ON CONFLICT DO NOTHING";
const MOVE_ASSIGNMENT: [&str; 3] = [
    "UPDATE lti_line_items SET assignment = $3
     WHERE assignment = $2 AND context IN (SELECT id FROM lti_contexts WHERE course = $1)",
    "UPDATE outside_models SET assignment = $3 WHERE course = $1 AND assignment = $2
         AND name NOT IN (SELECT name FROM outside_models WHERE course = $1 AND assignment = $3)",
    "UPDATE deadline_extensions SET assignment = $3 WHERE course = $1 AND assignment = $2
         AND learner NOT IN (SELECT learner FROM deadline_extensions WHERE course = $1 AND assignment = $3)",
];

async fn move_what_was_left_behind(connection: &mut Connection, course: &CourseId, outline: &Outline) -> Result<()> {
    for part in &outline.parts {
        for earlier in &part.names.earlier {
            for statement in MOVE_PART {
                sqlx::query(statement).bind(course).bind(earlier).bind(&part.id).execute(&mut *connection).await?;
            }
            // An assignment that was split has one heir. The parts of the others keep its extensions themselves.
            let left = assignment_of(earlier);
            let heir = outline.assignments.iter().find(|entry| entry.names.earlier.iter().any(|name| name == left));
            if heir.is_some_and(|heir| heir.id != part.assignment) {
                sqlx::query(CARRY_EXTENSIONS).bind(course).bind(left).bind(&part.id).execute(&mut *connection).await?;
            }
            for table in ["overrides", "marks", "standings", "tallies"] {
                let delete =
                    sqlx::query(AssertSqlSafe(format!("DELETE FROM {table} WHERE course = $1 AND part_id = $2")));
                delete.bind(course).bind(earlier).execute(&mut *connection).await?;
            }
        }
    }
    for assignment in &outline.assignments {
        for earlier in &assignment.names.earlier {
            for statement in MOVE_ASSIGNMENT {
                sqlx::query(statement)
                    .bind(course)
                    .bind(earlier)
                    .bind(&assignment.id)
                    .execute(&mut *connection)
                    .await?;
            }
        }
    }
    Ok(())
}
