//! Carries what is stored under a part's earlier name over to its present one.

use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt};
use crate::columns::at_most;
use crate::ids::{AssignmentId, CourseId, MarkKey, PartName, SubmissionId};

pub async fn submissions_under(
    connection: &mut Connection,
    course: &CourseId,
    part: &PartName,
    limit: usize,
) -> Result<Vec<SubmissionId>> {
    let select = sqlx::query_scalar("SELECT id FROM submissions WHERE course = $1 AND part = $2 LIMIT $3");
    select.bind(course).bind(part).bind(at_most(limit)).fetch_all(connection).await
}

/// Their learners must be locked. There must be from 1 to 1,000.
pub async fn move_submissions(connection: &mut Connection, ids: &[SubmissionId], to: &PartName) -> Result<()> {
    let mut update = Builder::new("UPDATE submissions SET part = ");
    update.push_bind(to).push(" WHERE id IN ").push_list(ids).execute(connection).await.map(drop)
}

pub async fn overrides_under(
    connection: &mut Connection,
    course: &CourseId,
    part: &PartName,
    limit: usize,
) -> Result<Vec<MarkKey>> {
    let select = sqlx::query_as("SELECT course, learner, part FROM overrides WHERE course = $1 AND part = $2 LIMIT $3");
    select.bind(course).bind(part).bind(at_most(limit)).fetch_all(connection).await
}

/// One that the learner has under the present name stands. The learner must be locked.
pub async fn move_override(connection: &mut Connection, key: &MarkKey, to: &PartName) -> Result<()> {
    let copy = sqlx::query(
        "INSERT INTO overrides (course, learner, part, score, comment)
         SELECT course, learner, $1, score, comment FROM overrides WHERE course = $2 AND learner = $3 AND part = $4
         ON CONFLICT DO NOTHING",
    );
    copy.bind(to).bind(&key.course).bind(&key.learner).bind(&key.part).execute(&mut *connection).await?;
    crate::overrides::delete(connection, key).await.map(drop)
}

/// Moves an assignment's extensions to each of the assignments that it has become.
pub async fn move_extensions(
    connection: &mut Connection,
    course: &CourseId,
    from: &AssignmentId,
    heirs: &[AssignmentId],
) -> Result<()> {
    for heir in heirs {
        let copy = sqlx::query(
            "INSERT INTO deadline_extensions (course, learner, assignment, deadline)
             SELECT course, learner, $1, deadline FROM deadline_extensions WHERE course = $2 AND assignment = $3
             ON CONFLICT DO NOTHING",
        );
        copy.bind(heir).bind(course).bind(from).execute(&mut *connection).await?;
    }
    let delete = sqlx::query("DELETE FROM deadline_extensions WHERE course = $1 AND assignment = $2");
    delete.bind(course).bind(from).execute(connection).await.map(drop)
}

/// The heirs' results are released if those of `from` were.
pub async fn move_release(
    connection: &mut Connection,
    course: &CourseId,
    from: &AssignmentId,
    heirs: &[AssignmentId],
) -> Result<()> {
    let delete = sqlx::query("DELETE FROM released_results WHERE course = $1 AND assignment = $2");
    if delete.bind(course).bind(from).execute(&mut *connection).await?.rows_affected() > 0 {
        for heir in heirs {
            crate::courses::release_results(connection, course, heir).await?;
        }
    }
    Ok(())
}
