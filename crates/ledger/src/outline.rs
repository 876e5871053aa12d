//! The parts and assignments that a course has ever had, with their ids. This is a stored format.

use gradefleet_marking::Release;
use serde::{Deserialize, Serialize};

use crate::ids::{AssignmentId, PartId, RevisionId};

/// No entry is ever taken out.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Outline {
    pub assignments: Vec<AssignmentEntry>,
    pub parts: Vec<PartEntry>,
    /// Retention has deleted some of its work, so its marks may be lower than they were.
    pub has_expired_work: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct AssignmentEntry {
    pub id: AssignmentId,
    pub names: Names,
    /// Whether the current revision has it.
    pub is_current: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PartEntry {
    pub id: PartId,
    pub names: Names,
    pub assignment: AssignmentId,
    /// How often it has gone to another assignment, and so come under other extensions.
    pub moves: u32,
    pub release: Option<Release>,
    /// Set if the current revision does not have it.
    pub dropped: Option<Dropped>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Dropped {
    pub at: i64,
    /// The last that had the part. Its rules still hold for the work that was handed in.
    pub revision: RevisionId,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Names {
    pub latest: String,
    pub earlier: Vec<String>,
}

impl Names {
    pub fn new(name: impl Into<String>) -> Self {
        Self { latest: name.into(), earlier: Vec::new() }
    }

    pub fn has(&self, name: &str) -> bool {
        self.latest == name || self.earlier.iter().any(|earlier| earlier == name)
    }

    pub fn add_earlier(&mut self, name: &str) {
        if !self.has(name) {
            self.earlier.push(name.to_owned());
        }
    }

    pub fn rename(&mut self, name: &str) {
        let before = std::mem::replace(&mut self.latest, name.to_owned());
        self.earlier.retain(|earlier| earlier != name);
        self.add_earlier(&before);
    }
}

impl Outline {
    /// No name has a `#`, so this differs from the ids that were names once.
    pub fn unused_id<Id: From<String>>(&self) -> Id {
        format!("#{}", self.assignments.len() + self.parts.len() + 1).into()
    }
}
