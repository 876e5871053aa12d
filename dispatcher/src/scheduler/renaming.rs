//! Carries submissions, overrides and extensions over from the names in `was`, in short transactions.

use std::collections::{BTreeMap, BTreeSet};

use gradefleet_course::Course;
use gradefleet_ledger::ids::{AssignmentId, CourseId, MarkKey, PartName};
use gradefleet_ledger::{Result, people, renaming};

use super::revising::{REVISED_AT_ONCE, Revising};
use super::{Scheduler, marks};

impl Scheduler {
    /// It may be cut off and called again, also by several dispatchers at once.
    pub(crate) async fn carry_over_earlier_names(&self, course: &Course) -> Result<()> {
        let id = &CourseId::from(&course.id);
        let renamed = Vec::from_iter(course.parts().flat_map(|part| part.part.was.iter().map(move |was| (was, part))));
        let mut heirs = BTreeMap::<&str, Vec<AssignmentId>>::new();
        for (was, part) in &renamed {
            let assignment = was.split('/').next().unwrap_or_default();
            if course.assignments.iter().all(|present| present.id != assignment) {
                heirs.entry(assignment).or_default().push((&part.assignment.id).into());
            }
        }
        for (assignment, heirs) in heirs {
            let mut transaction = self.ledger.write().await?;
            renaming::move_extensions(&mut transaction, id, &assignment.into(), &heirs).await?;
            // An assignment that was put together from several may hold results that were never released.
            let is_another = |was: &String| was.split('/').next() != Some(assignment);
            let is_mixed =
                |heir: &AssignmentId| renamed.iter().any(|(was, part)| part.assignment.id == **heir && is_another(was));
            let only_heirs = Vec::from_iter(heirs.into_iter().filter(|heir| !is_mixed(heir)));
            renaming::move_release(&mut transaction, id, &assignment.into(), &only_heirs).await?;
            transaction.commit().await?;
        }
        for (was, part) in renamed {
            let (from, to) = (&PartName::from(was), &PartName::from(part.name()));
            while self.move_some_overrides(id, from, to).await? {}
            while self.move_some_submissions(id, from, to).await? {}
        }
        Ok(())
    }

    /// Gives whether there were any.
    async fn move_some_submissions(&self, course: &CourseId, from: &PartName, to: &PartName) -> Result<bool> {
        let ids = renaming::submissions_under(&mut *self.ledger.read().await?, course, from, REVISED_AT_ONCE).await?;
        if ids.is_empty() {
            return Ok(false);
        }
        let mut transaction = self.ledger.write().await?;
        let revising = Revising::begin(&mut transaction, &ids).await?;
        renaming::move_submissions(&mut transaction, &ids, to).await?;
        revising.finish(&self.revisions, &mut transaction).await?;
        transaction.commit().await.map(|()| true)
    }

    /// Gives whether there were any.
    async fn move_some_overrides(&self, course: &CourseId, from: &PartName, to: &PartName) -> Result<bool> {
        let keys = renaming::overrides_under(&mut *self.ledger.read().await?, course, from, REVISED_AT_ONCE).await?;
        if keys.is_empty() {
            return Ok(false);
        }
        let mut transaction = self.ledger.write().await?;
        let unknown = people::lock_learners(&mut transaction, &keys.iter().map(MarkKey::learner_key).collect()).await?;
        let mut changed = BTreeSet::new();
        for key in keys {
            renaming::move_override(&mut transaction, &key, to).await?;
            changed.extend([MarkKey { part: to.clone(), ..key.clone() }, key]);
        }
        marks::recompute(&self.revisions, &mut transaction, &changed).await?;
        people::forget_unused(&mut transaction, &unknown).await?;
        transaction.commit().await.map(|()| true)
    }
}
