//! Keeps the stored marks and standings up to date. `gradefleet_marking` decides what they are.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use gradefleet_course::Verdict;
use gradefleet_ledger::attempts::{self, Scored};
use gradefleet_ledger::ids::{LearnerId, MarkKey, PartId, time_of};
use gradefleet_ledger::locks::LockedLearners;
use gradefleet_ledger::marks::{self, MarkRow};
use gradefleet_ledger::overrides::{self, OverrideRow};
use gradefleet_ledger::standings::{self, StandingRow};
use gradefleet_ledger::submissions::Status;
use gradefleet_ledger::{Connection, Result, lti, notices, webhooks};
use gradefleet_marking::{Attempt, Outcome, Rules, Unsettled};

use super::edition::{Edition, Editions, KnownPart};
use super::extensions::Deadlines;

/// A part with the rules that its marks are to follow.
pub(crate) struct Scheme<'a> {
    pub part: KnownPart<'a>,
    rules: Rules,
    /// It is stored with each mark. A mark with another is out of date.
    pub stamp: String,
}

impl<'a> Scheme<'a> {
    pub fn new(part: KnownPart<'a>, rules: Rules) -> Self {
        let stamp = match part.entry.moves {
            0 => rules.to_string(),
            moves => format!("{rules}, after move {moves}"),
        };
        Self { part, rules, stamp }
    }

    /// That by which its marks are stored.
    pub fn of(part: KnownPart<'a>) -> Self {
        Self::new(part, part.marking_rules())
    }
}

pub(crate) struct WorkedOut {
    pub mark: MarkRow,
    standing: Option<StandingRow>,
}

/// What has happened to the work that some marks rest on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Change {
    /// More has been handed in, and no grade has changed.
    HandedIn,
    /// A grade, an override, an extension or the rules have changed.
    Revised,
    /// Work is gone. That must lower no mark that a platform or a backend holds, so they are not told.
    Deleted,
}

/// What a submission means for its learner's attempts.
pub(crate) fn outcome(status: Status, is_unreadable: bool, was_cancelled: bool) -> Outcome {
    match status {
        _ if is_unreadable => Outcome::Unreadable,
        Status::Failed if was_cancelled => Outcome::Cancelled,
        Status::Failed => Outcome::Failed,
        Status::Queued | Status::Graded => Outcome::Taken,
    }
}

pub(crate) fn is_solved(verdict: Option<Verdict>, rejected_by_score: bool) -> bool {
    verdict == Some(Verdict::Correct) && !rejected_by_score
}

fn attempt(scored: Scored<'_>) -> Attempt<'_> {
    // Work for a manual part is pending until it has an override.
    let unsettled = if scored.status == Status::Failed { Unsettled::Failed } else { Unsettled::Pending };
    Attempt {
        id: scored.id,
        submitted_at: scored.submitted_at,
        score: scored.score.ok_or(unsettled),
        is_unreadable: scored.is_unreadable,
        is_solved: is_solved(scored.verdict, scored.rejected_by_score),
        cost: scored.cost,
    }
}

/// These learners' marks on those parts, where they have work or an override.
pub(crate) async fn work_out(
    connection: &mut Connection,
    edition: &Edition,
    learners: &[LearnerId],
    schemes: &HashMap<&PartId, Scheme<'_>>,
) -> Result<BTreeMap<MarkKey, WorkedOut>> {
    let key = |mark: &MarkRow| MarkKey {
        course: edition.course.clone(),
        learner: mark.learner.clone(),
        part: mark.part.clone(),
    };
    let deadlines = Deadlines::read(connection, edition, learners).await?;
    let all_work =
        attempts::work_of(connection, &edition.course, learners, &Vec::from_iter(schemes.keys().copied())).await?;
    let mut found = BTreeMap::new();
    let mut newest_work = HashMap::new();
    for work in &all_work {
        let scheme = &schemes[&work.part];
        let attempts = Vec::from_iter(work.attempts().map(attempt));
        let newest = attempts.iter().map(|attempt| attempt.id).max().unwrap_or_default();
        let standing = gradefleet_marking::standing(&attempts).map(|standing| StandingRow {
            attempts: standing.attempts,
            is_solved: standing.is_solved,
            score: standing.score,
            cost: standing.cost,
            seed: standing.first.into(),
        });
        let mark = gradefleet_marking::mark(&scheme.rules, attempts, deadlines.of(&work.learner, scheme.part.entry));
        let mark = MarkRow {
            learner: work.learner.clone(),
            part: work.part.clone(),
            rules: scheme.stamp.clone(),
            score: mark.score,
            submission: mark.submission.map(Into::into),
            unsettled: mark.unsettled.map(|unsettled| match unsettled {
                Unsettled::Failed => marks::Unsettled::Failed,
                Unsettled::Pending => marks::Unsettled::Pending,
            }),
            overridden: false,
            latest_at: time_of(newest),
        };
        newest_work.insert(key(&mark), newest);
        found.insert(key(&mark), WorkedOut { mark, standing });
    }
    for OverrideRow { learner, part, score, set_at, .. } in
        overrides::of_learners(connection, &edition.course, learners).await?
    {
        let Some(scheme) = schemes.get(&part) else { continue };
        let rules = scheme.stamp.clone();
        let mut mark = MarkRow {
            learner,
            part,
            rules,
            score: Some(score),
            submission: None,
            unsettled: None,
            overridden: true,
            latest_at: set_at,
        };
        let mut standing = None;
        if let Some(replaced) = found.remove(&key(&mark)) {
            // It names the work that staff are likely to have judged.
            mark.submission = replaced.mark.submission.or_else(|| Some(newest_work[&key(&mark)].into()));
            mark.latest_at = mark.latest_at.max(replaced.mark.latest_at);
            standing = replaced.standing;
        }
        found.insert(key(&mark), WorkedOut { mark, standing });
    }
    Ok(found)
}

/// Call it in the transaction that makes the change. It gives whether a webhook is owed a call.
pub(crate) async fn refresh(
    editions: &Editions,
    locked: &mut LockedLearners<'_>,
    keys: &BTreeSet<MarkKey>,
    change: Change,
) -> Result<bool> {
    let mut has_notices = false;
    for keys in Vec::from_iter(keys).chunk_by(|a, b| a.course == b.course) {
        if let Some(edition) = editions.current(locked, &keys[0].course).await? {
            has_notices |= refresh_in_course(locked, &edition, keys, change).await?;
        }
    }
    Ok(has_notices)
}

async fn refresh_in_course(
    locked: &mut LockedLearners<'_>,
    edition: &Edition,
    keys: &[&MarkKey],
    change: Change,
) -> Result<bool> {
    let mut learners = Vec::from_iter(keys.iter().map(|key| key.learner.clone()));
    learners.dedup();
    let parts = BTreeSet::from_iter(keys.iter().map(|key| &key.part));
    let schemes: HashMap<_, _> = parts.into_iter().filter_map(|id| Some((id, Scheme::of(edition.part(id)?)))).collect();
    let worked_out = work_out(locked, edition, &learners, &schemes).await?;
    let counting = keys.iter().filter_map(|key| Some((*key, schemes.get(&key.part)?.part)));
    let counting = Vec::from_iter(counting.filter(|(_, part)| part.is_current() && change != Change::Deleted));
    let has_notices = tell_webhooks(locked, edition, &learners, &counting, &worked_out).await?;

    let mut new_marks = Vec::new();
    let mut new_standings = Vec::new();
    for key in keys {
        let found = worked_out.get(*key);
        match found {
            Some(found) => new_marks.push(&found.mark),
            None => marks::delete(locked, key).await?,
        }
        match (change, found.and_then(|found| found.standing.as_ref())) {
            (Change::HandedIn, _) | (Change::Revised, None) => {}
            (Change::Revised | Change::Deleted, Some(standing)) => new_standings.push((*key, standing)),
            (Change::Deleted, None) => standings::delete(locked, key).await?,
        }
    }
    marks::save(locked, &edition.course, &new_marks).await?;
    standings::save(locked, &new_standings).await?;
    let cells = Vec::from_iter(counting.iter().map(|(key, part)| (&key.learner, &part.entry.assignment)));
    lti::scores::queue_marks(locked, &edition.course, &cells).await?;
    Ok(has_notices)
}

/// Call it before the new marks are stored.
async fn tell_webhooks(
    connection: &mut Connection,
    edition: &Edition,
    learners: &[LearnerId],
    marks: &[(&MarkKey, KnownPart<'_>)],
    worked_out: &BTreeMap<MarkKey, WorkedOut>,
) -> Result<bool> {
    let webhooks = webhooks::wanting_marks(connection, &edition.course).await?;
    if webhooks.is_empty() {
        return Ok(false);
    }
    let stored = marks::of_learners(connection, &edition.course, learners).await?;
    let old_scores: HashMap<_, _> = stored.iter().map(|mark| ((&mark.learner, &mark.part), mark.score)).collect();
    let mut changed = Vec::new();
    for (key, part) in marks {
        let old_score = old_scores.get(&(&key.learner, &key.part)).copied().flatten();
        if old_score != worked_out.get(*key).and_then(|found| found.mark.score) {
            changed.push((&key.learner, part.name()));
        }
    }
    for webhook in &webhooks {
        notices::record_marks(connection, webhook, &edition.course, &changed).await?;
    }
    Ok(!changed.is_empty())
}
