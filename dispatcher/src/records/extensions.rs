//! The extension that holds for a learner on a part.

use std::collections::HashMap;

use gradefleet_ledger::extensions::{self, ExtensionRow};
use gradefleet_ledger::ids::{AssignmentId, LearnerId};
use gradefleet_ledger::outline::PartEntry;
use gradefleet_ledger::{Connection, Result};

use super::edition::{Edition, KnownPart};

/// The extensions of some learners of one course.
#[derive(Default)]
pub(crate) struct Deadlines(HashMap<LearnerId, Vec<ExtensionRow>>);

impl Deadlines {
    pub async fn read(connection: &mut Connection, edition: &Edition, learners: &[LearnerId]) -> Result<Self> {
        if !edition.has_dates() {
            return Ok(Self::default());
        }
        Ok(Self::from_rows(extensions::of_learners(connection, &edition.course, learners).await?))
    }

    pub async fn read_all(connection: &mut Connection, edition: &Edition) -> Result<Self> {
        Ok(Self::from_rows(extensions::of_course(connection, &edition.course).await?))
    }

    pub fn from_rows(rows: Vec<ExtensionRow>) -> Self {
        let mut by_learner: HashMap<LearnerId, Vec<ExtensionRow>> = HashMap::new();
        for row in rows {
            by_learner.entry(row.learner.clone()).or_default().push(row);
        }
        Self(by_learner)
    }

    /// The later of the assignment's, and one that the part has brought along from another.
    pub fn of(&self, learner: &LearnerId, part: &PartEntry) -> Option<i64> {
        latest_for(self.0.get(learner)?, part)
    }

    /// Each that any learner has on that part, and none for the learners who have none.
    pub fn all_on(&self, part: &PartEntry) -> impl Iterator<Item = Option<i64>> {
        self.0.values().map(|rows| latest_for(rows, part)).chain([None])
    }

    /// Whether some learner may not see the result of work that they hand in at that time.
    pub fn withholds_from_anyone(&self, part: KnownPart, now: i64) -> bool {
        self.all_on(part.entry).any(|extension| part.embargo().visibility(extension, now, now).is_withheld())
    }

    pub fn any_on(&self, assignment: &AssignmentId) -> bool {
        self.0.values().flatten().any(|row| row.assignment.as_ref() == Some(assignment))
    }

    pub fn learners(&self) -> impl Iterator<Item = &LearnerId> {
        self.0.keys()
    }
}

fn latest_for(rows: &[ExtensionRow], part: &PartEntry) -> Option<i64> {
    let holds =
        |row: &&ExtensionRow| row.assignment.as_ref() == Some(&part.assignment) || row.part.as_ref() == Some(&part.id);
    rows.iter().filter(holds).map(|row| row.deadline).max()
}
