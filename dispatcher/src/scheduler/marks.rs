//! Keeps the stored marks up to date. `gradefleet_marking` decides what a mark is.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use gradefleet_course::PartRef;
use gradefleet_ledger::attempts::{self, PartWork};
use gradefleet_ledger::ids::{LearnerId, MarkKey, PartName};
use gradefleet_ledger::marks::{self, MarkRow};
use gradefleet_ledger::revisions::{self, CourseRow, Revisions};
use gradefleet_ledger::submissions::Status;
use gradefleet_ledger::{Connection, Result, people};
use gradefleet_marking::{Attempt, Rules, Unsettled};
use jiff::Timestamp;
use tokio::time::Instant;

use super::Scheduler;

const UPDATED_AT_ONCE: usize = 200;
const LOOK_INTERVAL: Duration = Duration::from_secs(1);
/// A transaction that began before a change of rules can still store a mark by the old ones, so the first look is not final.
const LOOK_AGAIN_AFTER: Duration = Duration::from_secs(60);

/// The rules by which a part's marks are stored.
pub(crate) fn rules_of(part: PartRef) -> Rules {
    Rules { deadline: part.assignment.deadline.map(Timestamp::as_millisecond), ..Rules::default() }
}

pub(crate) fn work_out(rules: Rules, work: &PartWork) -> MarkRow {
    let attempts = work.attempts().map(|attempt| Attempt {
        id: attempt.id,
        submitted_at: attempt.submitted_at,
        score: attempt.score.ok_or(if attempt.status == Status::Queued {
            Unsettled::Pending
        } else {
            Unsettled::Failed
        }),
    });
    let mark = gradefleet_marking::mark(rules, attempts, work.extension);
    MarkRow {
        learner: work.learner.clone(),
        part: work.part.clone(),
        rules: rules.to_string(),
        score: mark.score,
        submission: mark.submission.map(Into::into),
        unsettled: mark.unsettled.map(|unsettled| match unsettled {
            Unsettled::Failed => marks::Unsettled::Failed,
            Unsettled::Pending => marks::Unsettled::Pending,
        }),
    }
}

/// Call it in the transaction that changes a submission, a grade or an extension, with their learners locked.
pub(crate) async fn recompute(
    revisions: &Revisions,
    connection: &mut Connection,
    keys: &BTreeSet<MarkKey>,
) -> Result<()> {
    for course in BTreeSet::from_iter(keys.iter().map(|key| &key.course)) {
        let mut wanted: BTreeSet<&MarkKey> = keys.iter().filter(|key| key.course == *course).collect();
        let learners: BTreeSet<LearnerId> = wanted.iter().map(|key| key.learner.clone()).collect();
        let parts: BTreeSet<PartName> = wanted.iter().map(|key| key.part.clone()).collect();
        let revision = match revisions::current_id(connection, course).await? {
            Some(id) => revisions.get_if_readable(connection, course, &id).await?,
            None => None,
        };
        let mut rows = Vec::new();
        for work in attempts::work_of(connection, course, &Vec::from_iter(learners), &Vec::from_iter(parts)).await? {
            if wanted.remove(&MarkKey {
                course: course.clone(),
                learner: work.learner.clone(),
                part: work.part.clone(),
            }) {
                rows.push(match revision.as_ref().and_then(|revision| revision.course.part(&work.part).ok()) {
                    Some(part) => work_out(rules_of(part), &work),
                    // With no rules it is out of date for any revision that has the part again.
                    None => MarkRow { rules: String::new(), ..work_out(Rules::default(), &work) },
                });
            }
        }
        marks::save(connection, course, &rows).await?;
        for without_work in wanted {
            marks::delete(connection, without_work).await?;
        }
    }
    Ok(())
}

/// Works out again, in batches, the marks whose rules have changed. Until it has, readers do so for themselves.
pub(super) async fn follow_changes_of_rules(scheduler: Arc<Scheduler>) {
    // For each current revision that has been looked at, when it is to be looked at again, if at all.
    let mut next_looks: HashMap<CourseRow, Option<Instant>> = HashMap::new();
    loop {
        tokio::time::sleep(LOOK_INTERVAL).await;
        // A ledger that fails is reported by the writer.
        let Ok(courses) = async { revisions::courses(&mut *scheduler.ledger.read().await?).await }.await else {
            continue;
        };
        next_looks.retain(|course, _| courses.contains(course));
        for course in courses {
            let next_look = match next_looks.get(&course) {
                None => Some(Instant::now() + LOOK_AGAIN_AFTER),
                Some(Some(due)) if *due <= Instant::now() => None,
                Some(_) => continue,
            };
            match update_course(&scheduler, &course).await {
                Ok(()) => _ = next_looks.insert(course, next_look),
                Err(error) => tracing::warn!(course = %course.id, "cannot update the marks yet: {error}"),
            }
        }
    }
}

async fn update_course(scheduler: &Scheduler, course: &CourseRow) -> Result<()> {
    let revision =
        scheduler.revisions.get_if_readable(&mut *scheduler.ledger.read().await?, &course.id, &course.revision).await?;
    let parts = revision.iter().flat_map(|revision| revision.course.parts());
    let rules = Vec::from_iter(parts.map(|part| (part.name().into(), rules_of(part).to_string())));
    let mut reached = LearnerId::default();
    loop {
        let mut connection = scheduler.ledger.read().await?;
        let is_current = revisions::current_id(&mut connection, &course.id).await?.as_ref() == Some(&course.revision);
        let outdated = marks::find_outdated(&mut connection, &course.id, &rules, &reached, UPDATED_AT_ONCE).await?;
        drop(connection);
        let Some(last) = outdated.last().filter(|_| is_current) else { return Ok(()) };
        reached = last.learner.clone();
        let mut transaction = scheduler.ledger.write().await?;
        let new_learners =
            people::lock_learners(&mut transaction, &outdated.iter().map(MarkKey::learner_key).collect()).await?;
        recompute(&scheduler.revisions, &mut transaction, &outdated.into_iter().collect()).await?;
        people::forget_unused(&mut transaction, &new_learners).await?;
        transaction.commit().await?;
    }
}
