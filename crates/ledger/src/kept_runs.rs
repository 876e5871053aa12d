//! What MiniZinc made of each model. The content is the workers', and is never read here.

use gradefleet_course::ContentHash;
use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt};
use crate::ids::{CourseId, new_id};
use crate::jobs::Grading;
use crate::locks::LockedLearners;

/// Nothing is added if the submission has the same already.
pub async fn insert(
    locked: &mut LockedLearners<'_>,
    grading: &Grading,
    key: ContentHash,
    content: &[u8],
) -> Result<()> {
    let insert = sqlx::query(
        "INSERT INTO kept_runs (id, submission, course, learner, run, key, content_hash, content)
         SELECT $1, id, course, learner, $2, $3, $4, $5 FROM submissions WHERE id = $6 ON CONFLICT DO NOTHING",
    );
    let insert = insert.bind(new_id::<String>()).bind(grading.run).bind(key.to_string());
    let insert = insert.bind(ContentHash::of(content).to_string()).bind(content).bind(&grading.submission);
    insert.execute(&mut **locked).await.map(drop)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Whose {
    Own,
    Anyone,
}

/// The newest content that a job may use, under the first of `keys` that has any.
///
/// Never call it in a transaction: a large value must not travel while a lock is held.
pub async fn newest(
    connection: &mut Connection,
    course: &CourseId,
    grading: &Grading,
    keys: &[ContentHash],
    whose: Whose,
) -> Result<Option<Vec<u8>>> {
    let mut select = Builder::new("SELECT content FROM kept_runs WHERE id = COALESCE(NULL");
    for key in keys {
        push_newest(select.push(", "), course, grading, *key, whose == Whose::Own);
    }
    Ok(select.push(")").fetch_all::<(Vec<u8>,)>(connection).await?.pop().map(|(content,)| content))
}

pub async fn exist(connection: &mut Connection, key: ContentHash) -> Result<bool> {
    let select = sqlx::query("SELECT 1 FROM kept_runs WHERE key = $1 LIMIT 1");
    Ok(select.bind(key.to_string()).fetch_optional(connection).await?.is_some())
}

/// A job may use what its own regrade has stored. Unless that is a rerun, it may also use what was stored for a first
/// grade, or by a regrade that has been applied.
fn push_newest(select: &mut Builder, course: &CourseId, grading: &Grading, key: ContentHash, is_own: bool) {
    select.push("(SELECT k.id FROM kept_runs k WHERE k.key = ").push_bind(key.to_string());
    select.push_if(" AND k.submission = ", is_own.then_some(&grading.submission));
    select.push(" AND (k.run = ").push_bind(grading.run);
    select.push(" OR NOT EXISTS (SELECT 1 FROM regrades WHERE rerun = 1 AND course = ").push_bind(course);
    select.push(" AND run = ").push_bind(grading.run);
    select.push(
        ") AND NOT EXISTS (SELECT 1 FROM regrades g WHERE g.course = k.course AND g.run = k.run
             AND g.stage NOT IN ('applying', 'applied'))) ORDER BY ",
    );
    // The empty text keeps the planner from reading all copies of a common model by their index, to find one's own.
    select.push(if is_own { "k.id || ''" } else { "k.id" }).push(" DESC LIMIT 1)");
}
