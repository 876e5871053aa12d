//! What the workers grade with, as learners are told it, and how a program's language is named. These are stored formats.

use std::path::Path;

use gradefleet_syntax::{excerpt, list_in_words};
use serde::{Deserialize, Serialize};

use crate::RunSettings;

/// It is empty for a revision that was inspected before workers reported it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
pub struct Toolchain {
    /// MiniZinc's version.
    pub minizinc: String,
    /// Each with its version.
    pub solvers: Vec<String>,
    /// They are listed only for a course that takes programs.
    pub languages: Vec<InstalledLanguage>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
pub struct InstalledLanguage {
    pub name: String,
    pub version: String,
    pub packages: String,
    /// The name for a file that has none.
    pub main: String,
}

impl Toolchain {
    /// Such as "MiniZinc 2.9.2, with gecode 6.2.0 and chuffed 0.13.2".
    pub fn minizinc_in_words(&self) -> Option<String> {
        let solvers = list_in_words(self.solvers.iter().map(String::as_str)).replace('`', "");
        (!self.minizinc.is_empty()).then(|| format!("MiniZinc {}, with {solvers}", self.minizinc))
    }

    /// Those that a part takes.
    pub fn languages_for(&self, run: &RunSettings) -> Vec<&InstalledLanguage> {
        self.languages.iter().filter(|language| run.takes_language(&language.name)).collect()
    }

    /// A name for a program of one file: its own if that has its language's ending, or else the usual one.
    pub fn name_of_file<'a>(&'a self, label: &'a WorkLabel, run: &RunSettings) -> Option<&'a str> {
        let language = match (&label.language, &self.languages_for(run)[..]) {
            (Some(name), _) => self.languages.iter().find(|language| language.name == *name),
            (None, [only]) => Some(*only),
            (None, _) => None,
        };
        let usual = language.map(|language| language.main.as_str());
        let has_usual_ending =
            |own: &&str| usual.is_none_or(|usual| Path::new(own).extension() == Path::new(usual).extension());
        label.file_name.as_deref().filter(has_usual_ending).or(usual)
    }
}

/// What a request says of a program, beside its bytes.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct WorkLabel {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub language: Option<String>,
    /// Without its folder.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file_name: Option<String>,
}

impl WorkLabel {
    pub fn new(language: Option<&str>, path: Option<&str>) -> Self {
        let is_usable = |name: &&str| crate::is_plain_file_name(name);
        Self {
            language: language.map(|name| name.trim().to_lowercase()),
            file_name: path.and_then(|path| path.rsplit(['/', '\\']).next()).filter(is_usable).map(str::to_owned),
        }
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

impl RunSettings {
    pub fn takes_language(&self, name: &str) -> bool {
        self.languages.is_empty() || self.languages.iter().any(|listed| listed == name)
    }

    /// The error lists the choices. Only a worker can tell whether it has a language that the part does not rule out.
    pub fn check_language(&self, name: &str) -> Result<(), String> {
        if self.takes_language(name) {
            return Ok(());
        }
        let choices = list_in_words(self.languages.iter().map(String::as_str));
        Err(format!("this part does not take the language `{}`; it takes {choices}", excerpt(name)))
    }
}
