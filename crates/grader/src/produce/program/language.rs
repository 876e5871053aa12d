//! A programming language, as the operator's settings describe it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

/// By name.
pub type Languages = BTreeMap<String, Language>;

/// `config/default.toml` says what each setting means.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Language {
    pub extensions: Vec<String>,
    #[serde(default)]
    pub build: Vec<String>,
    pub run: Vec<String>,
    #[serde(default)]
    pub main: String,
    #[serde(default)]
    pub main_marker: String,
    #[serde(default)]
    pub readable: Vec<String>,
    #[serde(default)]
    pub environment: Vec<String>,
    #[serde(default)]
    pub version: Vec<String>,
    #[serde(default)]
    pub packages: Vec<String>,
    #[serde(default)]
    pub sample: String,
}

/// What every run has. Numerical libraries would otherwise start a thread for each core of the machine.
const COMMON_ENVIRONMENT: [&str; 6] = [
    "LANG=C.UTF-8",
    "USER=learner",
    "LOGNAME=learner",
    "OMP_NUM_THREADS=1",
    "OPENBLAS_NUM_THREADS=1",
    "MALLOC_ARENA_MAX=1",
];

impl Language {
    /// Says what is wrong with it, if it could grade nothing.
    pub fn validate(&self) -> Result<(), &'static str> {
        if self.extensions.is_empty() || self.run.is_empty() {
            Err("`extensions` and `run` cannot be empty")
        } else if !self.environment.iter().all(|entry| entry.contains('=')) {
            Err("each entry of `environment` must be NAME=VALUE")
        } else {
            Ok(())
        }
    }

    pub(super) fn is_source(&self, path: &str) -> bool {
        let ending = Path::new(path).extension().unwrap_or_default();
        self.extensions.iter().any(|own| ending.eq_ignore_ascii_case(own.trim_start_matches('.')))
    }

    /// A name for a source file.
    pub(super) fn named(&self, stem: &str) -> String {
        format!("{stem}.{}", self.extensions[0].trim_start_matches('.'))
    }

    pub(super) fn main_name(&self) -> String {
        if self.main.is_empty() { self.named("main") } else { self.main.clone() }
    }

    pub(super) fn uses(&self, placeholder: &str) -> bool {
        self.build.iter().chain(&self.run).any(|word| word.contains(placeholder))
    }

    pub(super) fn env(&self) -> Vec<(String, String)> {
        let entries = COMMON_ENVIRONMENT.into_iter().chain(self.environment.iter().map(String::as_str));
        entries.filter_map(|entry| entry.split_once('=')).map(|(name, value)| (name.into(), value.into())).collect()
    }

    pub(super) fn readable_paths(&self) -> Vec<PathBuf> {
        self.readable.iter().flat_map(|pattern| glob::glob(pattern)).flatten().flatten().collect()
    }

    pub(super) fn is_installed(&self) -> bool {
        let mut programs = self.build.first().into_iter().chain(self.run.first());
        let is_there =
            |name: &str| gradefleet_sandbox::locate(name.as_ref(), &self.env()).is_some_and(|path| path.is_file());
        programs.all(|name| is_own_file(name) || is_there(name))
    }
}

/// Whether a command's first word names a file of the program's own, which its build has made.
pub(super) fn is_own_file(word: &str) -> bool {
    word.starts_with("./")
}
