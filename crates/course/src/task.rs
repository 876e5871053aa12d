//! All that is needed to grade on one instance. It travels to workers, so its fields are a stored format.

use std::collections::BTreeMap;

use gradefleet_syntax::TextLayout;
use serde::{Deserialize, Serialize};

use crate::{ContentHash, Instance, Judge, PartKind, RunSettings, Sense, WorkLabel};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Task {
    pub kind: PartKind,
    pub judge: Judge,
    pub reference: Option<String>,
    /// What learners start from. A solution may use the names of its enums.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub starting_model: Option<String>,
    pub sense: Sense,
    pub objective: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub problem_data: Option<Vec<String>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub solution_text: Option<TextLayout>,
    pub run: RunSettings,
    /// From the request for this submission. A course never sets it.
    #[serde(default, skip_serializing_if = "WorkLabel::is_empty")]
    pub label: WorkLabel,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub leaderboard: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub show_marks: bool,
    pub instance: Instance,
    /// The files that it reads.
    pub files: BTreeMap<String, ContentHash>,
}

impl Task {
    /// The instructor's own model: the reference, or else the correct model.
    pub fn reference_path(&self) -> Option<&str> {
        self.reference.as_deref().or(self.judge.correct_model())
    }
}
