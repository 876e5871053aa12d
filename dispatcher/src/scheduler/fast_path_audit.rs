//! What follows when a worker finds that a checker's fast path disagrees with stock MiniZinc.

use gradefleet_course::{ContentHash, InstanceResult};
use gradefleet_ledger::distrusted::{self, Affected};
use gradefleet_ledger::ids::JobId;
use gradefleet_ledger::jobs::{self, JobRow, JobState};
use gradefleet_ledger::regrades::{self, Selection};
use gradefleet_ledger::{Connection, Ledger, Result, from_json};
use gradefleet_transport::messages::{Outcome, Report};

const JOBS_READ_AT_ONCE: usize = 200;

/// Records each new disagreement in a transaction of its own, and has what the fast path graded graded again.
pub(super) async fn record_disagreements(ledger: &Ledger, reports: &[Report]) -> Result<()> {
    for report in reports {
        let Report::Finished { outcome: Outcome::Graded { result, .. }, .. } = report else { continue };
        let Some(checker) = result.distrusted_checker else { continue };
        if distrusted::all(&mut *ledger.read().await?).await?.contains(&checker) {
            continue;
        }
        let mut transaction = ledger.write().await?;
        if distrusted::add(&mut transaction, checker).await? {
            tracing::error!(
                checker = checker.short(),
                "a checker's fast path is off, and what it graded is graded again"
            );
            distrusted::take_back_staged_runs(&mut transaction, checker).await?;
            take_back_results(&mut transaction, checker).await?;
            regrade_standing_grades(&mut transaction, checker).await?;
        }
        transaction.commit().await?;
    }
    Ok(())
}

/// Sends again the jobs of unfinished runs whose results rest on the fast path.
async fn take_back_results(connection: &mut Connection, checker: ContentHash) -> Result<()> {
    let is_affected = |job: &JobRow| {
        let result = job.result.as_deref().and_then(|result| from_json::<InstanceResult>(result).ok());
        result.is_some_and(|result| result.fast_checker == Some(checker))
    };
    let afresh =
        |job: JobRow| JobRow { state: JobState::Ready, result: None, delivery: job.delivery + 1, tries_used: 0, ..job };
    let mut reached = JobId::default();
    loop {
        let done = jobs::done_after(connection, &reached, JOBS_READ_AT_ONCE).await?;
        let Some(last) = done.last() else { return Ok(()) };
        reached = last.id.clone();
        jobs::save(connection, &Vec::from_iter(done.into_iter().filter(is_affected).map(afresh))).await?;
    }
}

/// Each with the revision that graded it, so that nothing else changes.
async fn regrade_standing_grades(connection: &mut Connection, checker: ContentHash) -> Result<()> {
    for Affected { course, revision } in distrusted::revisions_affected(connection, checker).await? {
        let selection =
            Selection { revision: Some(revision.clone()), fast_checker: Some(checker), ..Selection::default() };
        let regrade = regrades::create(connection, &course, &revision, &selection).await?;
        regrades::make_automatic(connection, &regrade).await?;
    }
    Ok(())
}
