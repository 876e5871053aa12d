//! Keeps the stored marks up to date. `gradefleet_marking` decides what a mark is.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use gradefleet_course::PartRef;
use gradefleet_ledger::attempts::{self, PartWork};
use gradefleet_ledger::ids::{CourseId, LearnerId, MarkKey, PartName, SubmissionId};
use gradefleet_ledger::marks::{self, MarkRow};
use gradefleet_ledger::overrides::{self, OverrideRow};
use gradefleet_ledger::revisions::{self, CourseRow, Revisions};
use gradefleet_ledger::submissions::Status;
use gradefleet_ledger::{Connection, Result, lti, notices, people, webhooks};
use gradefleet_marking::{Attempt, Rules, Unsettled};
use tokio::time::Instant;

use super::Scheduler;

const UPDATED_AT_ONCE: usize = 200;
const LOOK_INTERVAL: Duration = Duration::from_secs(1);
/// A transaction that began before a change of rules can still store a mark by the old ones, so the first look is not final.
const LOOK_AGAIN_AFTER: Duration = Duration::from_secs(60);

/// The rules by which a part's marks are stored.
pub(crate) fn rules_of(part: PartRef) -> Rules {
    Rules { schedule: part.assignment.schedule.clone(), counts: part.part.counts, counts_late_work: false }
}

/// These learners' marks on those parts, where they have work or an override. A part that is no longer there has no rules.
pub(crate) async fn work_out(
    connection: &mut Connection,
    course: &CourseId,
    learners: &[LearnerId],
    rules: &HashMap<PartName, Option<Rules>>,
) -> Result<BTreeMap<MarkKey, MarkRow>> {
    let key =
        |mark: &MarkRow| MarkKey { course: course.clone(), learner: mark.learner.clone(), part: mark.part.clone() };
    let mut marks = BTreeMap::new();
    let mut latest_work = HashMap::new();
    for work in attempts::work_of(connection, course, learners, &Vec::from_iter(rules.keys().cloned())).await? {
        let mark = mark_for(rules[&work.part].as_ref(), &work);
        latest_work.insert(key(&mark), work.attempts().map(|attempt| attempt.id).max().map(SubmissionId::from));
        marks.insert(key(&mark), mark);
    }
    for OverrideRow { learner, part, score, .. } in overrides::of_learners(connection, course, learners).await? {
        let Some(rules) = rules.get(&part).map(|rules| stored_text(rules.as_ref())) else { continue };
        let mut mark =
            MarkRow { learner, part, rules, score: Some(score), submission: None, unsettled: None, overridden: true };
        // It names the work that staff are likely to have judged.
        let counting = marks.remove(&key(&mark)).and_then(|replaced| replaced.submission);
        mark.submission = counting.or_else(|| latest_work.remove(&key(&mark))?);
        marks.insert(key(&mark), mark);
    }
    Ok(marks)
}

/// With no rules, a mark is out of date for any revision that has its part again.
fn stored_text(rules: Option<&Rules>) -> String {
    rules.map(Rules::to_string).unwrap_or_default()
}

fn mark_for(rules: Option<&Rules>, work: &PartWork) -> MarkRow {
    let attempts = work.attempts().map(|attempt| Attempt {
        id: attempt.id,
        submitted_at: attempt.submitted_at,
        is_unreadable: attempt.is_unreadable,
        // Work for a manual part is pending until it has an override.
        score: attempt.score.ok_or(if attempt.status == Status::Failed {
            Unsettled::Failed
        } else {
            Unsettled::Pending
        }),
    });
    let mark = gradefleet_marking::mark(rules.unwrap_or(&Rules::default()), attempts, work.extension);
    MarkRow {
        learner: work.learner.clone(),
        part: work.part.clone(),
        rules: stored_text(rules),
        score: mark.score,
        submission: mark.submission.map(Into::into),
        unsettled: mark.unsettled.map(|unsettled| match unsettled {
            Unsettled::Failed => marks::Unsettled::Failed,
            Unsettled::Pending => marks::Unsettled::Pending,
        }),
        overridden: false,
    }
}

/// Call it in the transaction that changes a submission, a grade, an extension or an override, with their learners locked.
pub(crate) async fn recompute(
    revisions: &Revisions,
    connection: &mut Connection,
    keys: &BTreeSet<MarkKey>,
) -> Result<()> {
    recompute_without_platforms(revisions, connection, keys).await?;
    for marks in Vec::from_iter(keys).chunk_by(|a, b| a.course == b.course) {
        lti::scores::queue_marks(connection, &marks[0].course, marks).await?;
    }
    Ok(())
}

/// For when work is deleted, as at the end of its retention. That must not lower a grade on a learning platform.
pub(super) async fn recompute_without_platforms(
    revisions: &Revisions,
    connection: &mut Connection,
    keys: &BTreeSet<MarkKey>,
) -> Result<()> {
    for course in BTreeSet::from_iter(keys.iter().map(|key| &key.course)) {
        let wanted = Vec::from_iter(keys.iter().filter(|key| key.course == *course));
        let learners = Vec::from_iter(BTreeSet::from_iter(wanted.iter().map(|key| key.learner.clone())));
        let revision = match revisions::current_id(connection, course).await? {
            Some(id) => revisions.get_if_readable(connection, course, &id).await?,
            None => None,
        };
        let rules_for = |part: &PartName| Some(rules_of(revision.as_ref()?.course.part(part).ok()?));
        let parts = BTreeSet::from_iter(wanted.iter().map(|key| &key.part));
        let rules = parts.into_iter().map(|part| (part.clone(), rules_for(part))).collect();
        let mut new_marks = work_out(connection, course, &learners, &rules).await?;
        new_marks.retain(|key, _| keys.contains(key));
        announce_changes(connection, course, &learners, &wanted, &new_marks).await?;
        for gone in wanted.iter().filter(|key| !new_marks.contains_key(key)) {
            marks::delete(connection, gone).await?;
        }
        marks::save(connection, course, &Vec::from_iter(new_marks.into_values())).await?;
    }
    Ok(())
}

/// Call it before the new marks are stored.
async fn announce_changes(
    connection: &mut Connection,
    course: &CourseId,
    learners: &[LearnerId],
    keys: &[&MarkKey],
    new_marks: &BTreeMap<MarkKey, MarkRow>,
) -> Result<()> {
    let webhooks = webhooks::wanting_marks(connection, course).await?;
    if webhooks.is_empty() {
        return Ok(());
    }
    let stored = marks::of_learners(connection, course, learners).await?;
    let old_scores: HashMap<_, _> = stored.iter().map(|mark| ((&mark.learner, &mark.part), mark.score)).collect();
    let has_changed = |key: &&MarkKey| {
        old_scores.get(&(&key.learner, &key.part)).copied().flatten() != new_marks.get(key).and_then(|mark| mark.score)
    };
    let changed = Vec::from_iter(keys.iter().copied().filter(has_changed));
    for webhook in &webhooks {
        notices::record_marks(connection, webhook, &changed).await?;
    }
    Ok(())
}

/// Works out again, in batches, the marks whose rules have changed. Until it has, readers do so for themselves.
pub(super) async fn follow_changes_of_rules(scheduler: Arc<Scheduler>) {
    // For each current revision that has been looked at, when it is to be looked at again, if at all.
    let mut next_looks: HashMap<CourseRow, Option<Instant>> = HashMap::new();
    loop {
        scheduler.ledger.clock().sleep(LOOK_INTERVAL).await;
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
    if let Some(revision) = &revision {
        scheduler.carry_over_earlier_names(&revision.course).await?;
    }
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
