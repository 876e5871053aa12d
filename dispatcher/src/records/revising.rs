//! Replaces or deletes grades that stand, together with all that is worked out from them.

use gradefleet_ledger::ids::SubmissionId;
use gradefleet_ledger::locks::{LockedLearners, lock_learners};
use gradefleet_ledger::submissions::{self, Summary};
use gradefleet_ledger::tallies::TallyChanges;
use gradefleet_ledger::{Connection, Result, contents};

use super::edition::Editions;
use super::marks::{self, Change};

/// How many submissions one transaction revises, so that no other waits for long.
pub(crate) const REVISED_AT_ONCE: usize = 500;

/// Submissions whose learners are locked, with the grades that they had then.
#[must_use = "finish it just before the commit"]
pub(crate) struct Revising<'a> {
    pub locked: LockedLearners<'a>,
    ids: &'a [SubmissionId],
    before: Vec<Summary>,
}

impl<'a> Revising<'a> {
    pub async fn begin(connection: &'a mut Connection, ids: &'a [SubmissionId]) -> Result<Self> {
        let unlocked = submissions::summaries(connection, ids).await?;
        let learners = unlocked.iter().map(|summary| summary.key.learner_key()).collect();
        let mut locked = lock_learners(connection, &learners).await?;
        let before = submissions::summaries(&mut locked, ids).await?;
        Ok(Self { locked, ids, before })
    }

    pub async fn finish(mut self, editions: &Editions, change: Change) -> Result<()> {
        let after = submissions::summaries(&mut self.locked, self.ids).await?;
        let keys = self.before.iter().map(|summary| summary.key.clone()).collect();
        marks::refresh(editions, &mut self.locked, &keys, change).await?;
        TallyChanges::between(&self.before, &after).store(self.locked.finish().await?).await
    }
}

/// Gives how many of them were still there. Commit next.
pub(crate) async fn delete_submissions(
    editions: &Editions,
    connection: &mut Connection,
    ids: &[SubmissionId],
) -> Result<usize> {
    let mut revising = Revising::begin(connection, ids).await?;
    let their_contents = submissions::delete(&mut revising.locked, ids).await?;
    contents::delete_unused(&mut revising.locked, &their_contents).await?;
    for summary in &revising.before {
        revising.locked.may_forget(&summary.key.learner_key());
    }
    revising.finish(editions, Change::Deleted).await.map(|()| their_contents.len())
}
