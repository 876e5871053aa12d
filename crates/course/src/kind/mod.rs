//! All that differs by a part's kind. To add a kind, add a file here and a producer in the grader.

mod manual;
mod model;
mod program;
mod solution;

use serde::{Deserialize, Serialize};

use crate::{ContentHash, Part, WorkLabel};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PartKind {
    Solution,
    Model,
    Program,
    /// Any file, which staff mark by an override. It has no instances.
    Manual,
}

/// What becomes of work that is handed in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Handling {
    /// It is read, and given to the checker.
    Checked,
    /// It is run on each instance under the part's limits, and what it finds is given to the checker.
    Run,
    MarkedByHand,
}

/// The methods of [`PartKind`] say what each field means.
struct Description {
    handling: Handling,
    noun: &'static str,
    file_ending: &'static str,
    is_compared: bool,
    uses_solver: bool,
    uses_language: bool,
    is_in_project: bool,
    hint: fn(&Part) -> String,
    run_identity: RunIdentity,
}

type RunIdentity = fn(&Part, &[u8], Option<&str>, &WorkLabel) -> Option<ContentHash>;

impl PartKind {
    fn description(self) -> &'static Description {
        match self {
            Self::Solution => &solution::DESCRIPTION,
            Self::Model => &model::DESCRIPTION,
            Self::Program => &program::DESCRIPTION,
            Self::Manual => &manual::DESCRIPTION,
        }
    }

    pub fn handling(self) -> Handling {
        self.description().handling
    }

    pub fn is_run(self) -> bool {
        self.handling() == Handling::Run
    }

    pub fn is_marked_by_hand(self) -> bool {
        self.handling() == Handling::MarkedByHand
    }

    /// Work that is run needs no sight of the data.
    pub fn hides_data_by_default(self) -> bool {
        self.is_run()
    }

    /// What a page calls the work.
    pub fn noun(self) -> &'static str {
        self.description().noun
    }

    /// For work that is one text file.
    pub fn file_ending(self) -> &'static str {
        self.description().file_ending
    }

    /// Whether staff can search the work for copies.
    pub fn is_compared(self) -> bool {
        self.description().is_compared
    }

    /// Whether the work is run on one of the part's solvers.
    pub fn uses_solver(self) -> bool {
        self.description().uses_solver
    }

    /// Whether the work is built and run by one of the workers' languages.
    pub fn uses_language(self) -> bool {
        self.description().uses_language
    }

    /// Whether a project for the MiniZinc IDE can hand it in.
    pub fn is_in_project(self) -> bool {
        self.description().is_in_project
    }
}

impl Part {
    /// Tells a learner what form the work may have.
    pub fn hint(&self) -> String {
        (self.kind.description().hint)(self)
    }

    /// The same for submissions that can share their runs. Work that is not run has none.
    pub fn run_identity(
        &self,
        content: &[u8],
        requested_solver: Option<&str>,
        label: &WorkLabel,
    ) -> Option<ContentHash> {
        (self.kind.description().run_identity)(self, content, requested_solver, label)
    }
}
