//! How a regrade's runs compare with those that stand, and which of them take their place.

use std::collections::BTreeMap;

use gradefleet_ledger::ids::{RegradeId, SubmissionId};
use gradefleet_ledger::locks::LockedLearners;
use gradefleet_ledger::regrade_items::{self, Comparison, Outcome};
use gradefleet_ledger::regrades::RegradeRow;
use gradefleet_ledger::{Result, notices, runs};
use gradefleet_marking::Grading;

fn new_grading(row: &Comparison) -> Grading<'_> {
    Grading {
        number: row.new_run,
        is_automatic: row.new_is_automatic,
        revision: &row.new_revision,
        verdict: &row.new_verdict,
        score: row.new_score,
    }
}

fn old_grading(row: &Comparison) -> Option<Grading<'_>> {
    Some(Grading {
        number: row.old_run,
        is_automatic: row.old_is_automatic,
        revision: row.old_revision.as_deref()?,
        verdict: row.old_verdict.as_deref()?,
        score: row.old_score,
    })
}

fn outcome(row: &Comparison) -> Outcome {
    let new = new_grading(row);
    let old = old_grading(row);
    if new.score.is_none() {
        Outcome::Failed
    } else if (row.is_applied || new.may_replace(old)) && new.differs_from(old) {
        Outcome::Changed
    } else {
        Outcome::Same
    }
}

/// Call it when a regrade's run of these submissions is stored, or another comes to stand.
pub(crate) async fn update(locked: &mut LockedLearners<'_>, submissions: &[SubmissionId]) -> Result<()> {
    let mut updates: BTreeMap<(RegradeId, Outcome), Vec<SubmissionId>> = BTreeMap::new();
    for row in regrade_items::comparisons(locked, submissions).await? {
        let outcome = outcome(&row);
        if outcome != row.outcome {
            updates.entry((row.regrade, outcome)).or_default().push(row.submission);
        }
    }
    for ((regrade, outcome), ids) in updates {
        regrade_items::set_outcome(locked, &regrade, &ids, outcome).await?;
    }
    Ok(())
}

/// Has the regrade's runs of these submissions stand, where they may.
pub(crate) async fn apply(
    locked: &mut LockedLearners<'_>,
    regrade: &RegradeRow,
    submissions: &[SubmissionId],
) -> Result<()> {
    let mut rows = regrade_items::comparisons(locked, submissions).await?;
    rows.retain(|row| row.regrade == regrade.id && !row.is_applied && new_grading(row).may_replace(old_grading(row)));
    let replaced = Vec::from_iter(rows.iter().map(|row| row.submission.clone()));
    regrade_items::note_replaced(locked, regrade, &replaced).await?;
    runs::make_current(locked, &replaced, regrade.run).await?;
    update(locked, &replaced).await?;
    let changed = rows.iter().filter(|row| outcome(row) == Outcome::Changed).map(|row| row.submission.clone());
    notices::record_grades(locked, &Vec::from_iter(changed)).await.map(drop)
}
