//! Replaces or deletes grades that stand, together with all that is worked out from them.

use gradefleet_ledger::ids::{LearnerKey, SubmissionId};
use gradefleet_ledger::revisions::Revisions;
use gradefleet_ledger::submissions::{self, Summary};
use gradefleet_ledger::tallies::TallyChanges;
use gradefleet_ledger::{Connection, Result, contents, people, standings};

use super::marks;

/// How many submissions one transaction revises, so that no other waits for long.
pub(crate) const REVISED_AT_ONCE: usize = 500;

/// Submissions whose learners are locked, with the grades that they had then.
#[must_use = "finish it just before the commit"]
pub(super) struct Revising<'a> {
    ids: &'a [SubmissionId],
    before: Vec<Summary>,
    /// Those who may be left with no submission.
    deserted: Vec<LearnerKey>,
}

impl<'a> Revising<'a> {
    pub async fn begin(connection: &mut Connection, ids: &'a [SubmissionId]) -> Result<Self> {
        let unlocked = submissions::summaries(connection, ids).await?;
        let learners = unlocked.iter().map(|summary| summary.key.learner_key()).collect();
        let deserted = people::lock_learners(connection, &learners).await?;
        Ok(Self { ids, before: submissions::summaries(connection, ids).await?, deserted })
    }

    pub async fn finish(self, revisions: &Revisions, connection: &mut Connection) -> Result<()> {
        let after = submissions::summaries(connection, self.ids).await?;
        let keys = self.before.iter().chain(&after).map(|summary| summary.key.clone()).collect();
        standings::recompute(connection, &keys).await?;
        match after.len() < self.before.len() {
            true => marks::recompute_without_platforms(revisions, connection, &keys).await?,
            false => marks::recompute(revisions, connection, &keys).await?,
        }
        people::forget_unused(connection, &self.deserted).await?;
        TallyChanges::between(&self.before, &after).store(connection).await
    }
}

/// Gives how many of them were still there. Commit next.
pub(crate) async fn delete_submissions(
    revisions: &Revisions,
    connection: &mut Connection,
    ids: &[SubmissionId],
) -> Result<usize> {
    let mut revising = Revising::begin(connection, ids).await?;
    let their_contents = submissions::delete(connection, ids).await?;
    contents::delete_unused(connection, &their_contents).await?;
    revising.deserted.extend(revising.before.iter().map(|summary| summary.key.learner_key()));
    revising.finish(revisions, connection).await.map(|()| their_contents.len())
}
