//! A course as its `course.toml` describes it, with every default filled in.

use std::collections::BTreeSet;

use gradefleet_marking::{Counts, Limits, Schedule};
use gradefleet_syntax::{TextLayout, excerpt, list_in_words, nearest};
use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;

use crate::archive::file_name;
use crate::data::is_plain_text;
use crate::{DataText, PartKind};

#[derive(Debug, Clone, PartialEq)]
pub struct Course {
    pub id: String,
    pub name: String,
    /// How many are expected, for scaling before the ledger has seen them.
    pub learners: Option<u32>,
    pub assignments: Vec<Assignment>,
    /// The full names of parts that have been taken out on purpose.
    pub dropped: Vec<String>,
    /// Every file that `course.toml` names, with the line that names it.
    pub named_files: Vec<(String, usize)>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Assignment {
    pub id: String,
    pub name: String,
    pub line: usize,
    pub schedule: Schedule,
    pub statement: Option<String>,
    pub handouts: Vec<String>,
    /// None only if all its parts are manual.
    pub judge: Option<Judge>,
    pub model: Option<String>,
    /// `reference` is one of these two.
    pub reference: Option<String>,
    pub reference_program: Option<String>,
    pub sense: Sense,
    pub objective: String,
    /// The names of the data that learners' work is given, if the course lists them.
    pub problem_data: Option<Vec<String>>,
    pub solution_text: Option<TextLayout>,
    pub export_checker: Option<CheckerForm>,
    pub parts: Vec<Part>,
}

/// How the checker goes out in a learner's project.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CheckerForm {
    Plain,
    Obfuscated,
    None,
}

impl CheckerForm {
    pub const NAMES: [(&str, Self); 3] =
        [("plain", Self::Plain), ("obfuscated", Self::Obfuscated), ("none", Self::None)];
}

/// What decides whether a solution is right.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Judge {
    Checker {
        path: String,
    },
    /// With no `variables`, they are those marked `check_output` in it or in the starting model.
    CorrectModel {
        path: String,
        variables: Vec<String>,
        starting_model: Option<String>,
    },
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "lowercase")]
pub enum Sense {
    Minimize,
    Maximize,
    #[default]
    Satisfy,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Part {
    pub id: String,
    pub name: String,
    /// What another platform calls it.
    pub external_id: Option<String>,
    pub kind: PartKind,
    pub weight: f64,
    pub feedback: Feedback,
    pub leaderboard: bool,
    /// Whether a grade names the objective that the next points need.
    pub show_marks: bool,
    pub limits: Limits,
    pub counts: Counts,
    /// Its earlier full names.
    pub was: Vec<String>,
    pub run: RunSettings,
    pub instances: Vec<Instance>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Feedback {
    /// The checker's words, also on hidden data.
    Checker,
    /// On hidden data, one of the checker's messages without its values.
    #[default]
    Reason,
    Verdict,
}

/// How a model or a program is run on one instance.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RunSettings {
    /// The solver of a correct model, and of a learner's model that chooses none.
    pub solver: String,
    /// The solvers that a learner may choose from, besides `solver`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub solvers: Vec<String>,
    /// The solver that the request for this submission named. A course never sets it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub requested_solver: Option<String>,
    /// Those that a program may be in. With none, it may be in any that the workers have.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub languages: Vec<String>,
    /// Files of the course that are laid over a program's own.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub driver: Vec<String>,
    pub time_limit_ms: u64,
    /// Search nodes, for a solver that can count them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub node_limit: Option<u32>,
    /// Whether the solver may ignore search annotations.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub free_search: bool,
    pub memory_limit_bytes: u64,
    pub solutions: u32,
    /// How far a float may be from one that a correct model allows: relative, and absolute near zero.
    #[serde(default = "default_tolerance")]
    pub tolerance: f64,
}

fn default_tolerance() -> f64 {
    1e-6
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Instance {
    /// What a learner is shown. It says nothing about a hidden instance.
    pub name: String,
    /// Its line in `course.toml`.
    pub line: usize,
    pub data: Vec<String>,
    /// Set if one of its files is plain text.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub data_text: Option<DataText>,
    pub hidden: bool,
    pub unsat: bool,
    /// In the part's mean. A worker has no use for it.
    #[serde(skip, default = "default_weight")]
    pub weight: f64,
    pub marking: Marking,
    /// Filled in from the revision's manifest, since `course.toml` alone cannot tell.
    #[serde(default, skip_serializing_if = "NameRoles::is_empty")]
    pub roles: NameRoles,
}

fn default_weight() -> f64 {
    1.0
}

/// How the name of a hidden instance starts. Stored grades have it, and are known by it.
const HIDDEN_NAME: &str = "hidden instance ";

impl Instance {
    /// `position` counts from 1.
    pub(crate) fn name_for(data: &[String], position: usize, hidden: bool) -> String {
        if hidden {
            format!("{HIDDEN_NAME}{position}")
        } else if data.is_empty() {
            format!("instance {position}")
        } else {
            Vec::from_iter(data.iter().map(|path| file_name(path))).join(", ")
        }
    }

    /// The file that a program is given as it is, if the instance has just one in plain text.
    pub fn text_file(&self) -> Option<&str> {
        match Vec::from_iter(self.data.iter().filter(|path| is_plain_text(path)))[..] {
            [only] => Some(only),
            _ => None,
        }
    }
}

impl Part {
    /// Whether the instance that a grade calls `name` was hidden when it was graded, or has been hidden since.
    pub(crate) fn hides(&self, name: &str) -> bool {
        let mut hidden = self.instances.iter().zip(1..).filter(|(instance, _)| instance.hidden);
        name.strip_prefix(HIDDEN_NAME).is_some_and(|position| position.parse::<usize>().is_ok())
            || hidden.any(|(instance, position)| Instance::name_for(&instance.data, position, false) == name)
    }

    pub fn has_hidden_data(&self) -> bool {
        self.instances.iter().any(|instance| instance.hidden)
    }

    /// Whether "unsatisfiable" would be the right answer on every instance that the work is run on.
    pub fn is_only_unsatisfiable(&self) -> bool {
        self.kind.is_run() && self.instances.iter().all(|instance| instance.unsat)
    }
}

/// Names that mean something other than usual in one assignment. Finding them takes all of its files.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct NameRoles {
    /// Those of `objvalue`, `marks` and `thresholds` that are part of the problem, and are not its marking.
    pub ordinary: BTreeSet<String>,
    /// A checker's `opt` parameters that are data, so that no solution may set one that an instance leaves out.
    pub optional_data: BTreeSet<String>,
}

impl NameRoles {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Marking {
    pub objvalue: Option<Vec<f64>>,
    pub marks: Option<Vec<f64>>,
    pub thresholds: Option<Vec<f64>>,
}

#[derive(Debug, Clone, Copy)]
pub struct PartRef<'a> {
    pub assignment: &'a Assignment,
    pub part: &'a Part,
}

impl PartRef<'_> {
    /// `ASSIGNMENT/PART`
    pub fn name(&self) -> String {
        format!("{}/{}", self.assignment.id, self.part.id)
    }

    /// What is said of a part that [`Part::is_only_unsatisfiable`].
    pub fn only_unsatisfiable_fault(&self) -> String {
        format!(
            "every instance of `{}` is unsatisfiable, so `constraint false` would earn a score of 1; add one that has \
             solutions",
            self.name()
        )
    }
}

impl Course {
    pub fn parts(&self) -> impl Iterator<Item = PartRef<'_>> {
        self.assignments.iter().flat_map(Assignment::parts)
    }

    /// By its name, or one that it had. The error lists the valid names.
    pub fn part(&self, name: &str) -> Result<PartRef<'_>, String> {
        let is_named = |it: &PartRef| name.split_once('/') == Some((&it.assignment.id, &it.part.id));
        let found = self.parts().find(|it| is_named(it) || it.part.was.iter().any(|earlier| earlier == name));
        found.ok_or_else(|| self.unknown_part(name))
    }

    /// Says that there is no such part, and lists the valid names.
    pub fn unknown_part(&self, name: &str) -> String {
        self.unknown("part", name, &Vec::from_iter(self.parts().map(|part| part.name())))
    }

    pub fn unknown_assignment(&self, id: &str) -> String {
        self.unknown("assignment", id, &Vec::from_iter(self.assignments.iter().map(|assignment| assignment.id.clone())))
    }

    /// By its `external_id`, its full name, or an id that no other part has.
    pub fn part_by_any_id(&self, id: &str) -> Result<PartRef<'_>, String> {
        if let Some(part) = self.parts().find(|it| it.part.external_id.as_deref() == Some(id)) {
            return Ok(part);
        }
        match self.parts().filter(|it| it.part.id == id).collect::<Vec<_>>()[..] {
            [] => self.part(id),
            [only] => Ok(only),
            _ => {
                Err(format!("several parts have the id `{}`; give the one that is meant an `external_id`", excerpt(id)))
            }
        }
    }

    /// By its id, or by the one that it had, if its parts say so.
    pub fn assignment(&self, id: &str) -> Result<&Assignment, String> {
        let had_id = |it: &PartRef| it.part.was.iter().any(|earlier| earlier.split('/').next() == Some(id));
        let found = self.assignments.iter().find(|it| it.id == id);
        found.or_else(|| Some(self.parts().find(had_id)?.assignment)).ok_or_else(|| self.unknown_assignment(id))
    }

    /// The files that learners must not get: data that is only ever hidden, and what solves an assignment.
    pub fn secret_files(&self) -> BTreeSet<&str> {
        let instances = || self.parts().flat_map(|part| &part.part.instances);
        let is_public = |path: &String| instances().any(|it| !it.hidden && it.data.contains(path));
        let hidden_data = instances().flat_map(|it| &it.data).filter(|path| !is_public(path));
        let programs = self.assignments.iter().filter_map(|assignment| assignment.reference_program.as_ref());
        let models = self.assignments.iter().flat_map(Assignment::answers);
        hidden_data.chain(programs).map(String::as_str).chain(models).collect()
    }

    fn unknown(&self, what: &str, name: &str, valid: &[String]) -> String {
        let valid = || valid.iter().map(String::as_str);
        let hint = nearest(name, valid()).map(|meant| format!(" Did you mean `{meant}`?")).unwrap_or_default();
        format!(
            "the course `{}` has no {what} `{}`.{hint} Its {what}s are {}",
            self.id,
            excerpt(name),
            list_in_words(valid())
        )
    }
}

impl Assignment {
    /// The statement and the handouts, each with the name that learners know it by.
    pub fn files_for_learners(&self) -> impl Iterator<Item = (&str, &str)> {
        self.statement.iter().chain(&self.handouts).map(|path| (file_name(path), path.as_str()))
    }

    /// Whether the MiniZinc IDE can hand in any of its parts.
    pub fn has_project(&self) -> bool {
        self.parts.iter().any(|part| part.kind.is_in_project())
    }

    /// The models that solve it.
    pub fn answers(&self) -> impl Iterator<Item = &str> {
        self.reference.as_deref().into_iter().chain(self.judge.as_ref().and_then(Judge::correct_model))
    }

    pub fn parts(&self) -> impl Iterator<Item = PartRef<'_>> {
        self.parts.iter().map(move |part| PartRef { assignment: self, part })
    }
}

impl Judge {
    pub fn correct_model(&self) -> Option<&str> {
        match self {
            Self::Checker { .. } => None,
            Self::CorrectModel { path, .. } => Some(path),
        }
    }

    pub fn path(&self) -> &str {
        let (Self::Checker { path } | Self::CorrectModel { path, .. }) = self;
        path
    }
}

impl Sense {
    pub fn keyword(self) -> &'static str {
        self.into()
    }

    /// Whether `objective` is at least as good as `target`, but for a solver's rounding of floats.
    pub fn reaches(self, objective: f64, target: f64) -> bool {
        let slack = (1e-9 * target.abs().max(1.0)).min(1e-3);
        match self {
            Self::Minimize => objective <= target + slack,
            Self::Maximize => objective >= target - slack,
            Self::Satisfy => true,
        }
    }
}

impl Default for RunSettings {
    fn default() -> Self {
        Self {
            solver: "gecode".to_owned(),
            solvers: Vec::new(),
            requested_solver: None,
            languages: Vec::new(),
            driver: Vec::new(),
            time_limit_ms: 15_000,
            node_limit: None,
            free_search: false,
            memory_limit_bytes: 1 << 30,
            solutions: 1,
            tolerance: default_tolerance(),
        }
    }
}
