//! What follows when a worker finds that a checker's fast way disagrees with the stock way.

use gradefleet_course::ContentHash;
use gradefleet_ledger::regrades::{self, Selection};
use gradefleet_ledger::{Connection, distrusted};
use gradefleet_transport::messages::{Outcome, Report};

use super::Scheduler;

/// Records each new disagreement, and regrades what the fast way graded. Gives every distrusted checker.
pub(super) async fn update(
    scheduler: &Scheduler,
    connection: &mut Connection,
    reports: &[Report],
) -> gradefleet_ledger::Result<Vec<ContentHash>> {
    let mut known = distrusted::all(connection).await?;
    for report in reports {
        let Report::Finished { outcome: Outcome::Graded { result }, .. } = report else { continue };
        let Some(checker) = result.distrusted_checker.filter(|checker| !known.contains(checker)) else { continue };
        tracing::error!(checker = checker.short(), "a checker's fast way is off, and what it graded is graded again");
        known.push(checker);
        distrusted::add(connection, checker).await?;
        // Each with the revision that graded it, so that nothing else changes.
        for (course, revision) in distrusted::revisions_affected(connection, checker).await? {
            let fast_checker = Some(checker.to_string());
            let selection = Selection { revision: Some(revision.clone()), fast_checker, ..Selection::default() };
            let regrade = regrades::create(connection, &course, &revision, &selection).await?;
            regrades::make_automatic(connection, &regrade).await?;
        }
    }
    scheduler.metrics.distrusted.set(known.len() as i64);
    Ok(known)
}
