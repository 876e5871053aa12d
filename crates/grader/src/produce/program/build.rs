//! Builds a program. No data is in reach, so all that the compiler says may be shown.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use gradefleet_course::{Files, show_size};
use gradefleet_minizinc::{Fault, MiniZinc};
use gradefleet_sandbox::End;

use super::explain::limit_in_words;
use super::java;
use super::output::Words;
use super::process::{Step, limits, without_paths};
use super::sources::Sources;

const SOURCES: &str = "{sources}";
const MAIN: &str = "{main}";
pub(super) const MAIN_CLASS: &str = "{main_class}";
pub(super) const PYTHON_CHECK: &str = "{python_check}";

pub(super) const BUILD_TIME: Duration = Duration::from_secs(20);
pub(super) const BUILD_MEMORY_BYTES: u64 = 1 << 30;
const MAX_BUILT_BYTES: u64 = 64 << 20;
const MAX_BUILT_FILES: usize = 5000;
const MAX_BUILT_PATH_BYTES: usize = 1000;

#[derive(Clone)]
pub(super) enum Build {
    Done(Arc<Built>),
    /// With what to tell the learner.
    Failed(String),
}

pub(super) struct Built {
    /// All that the build left in its folder.
    pub files: Files,
    pub command: Vec<String>,
}

impl Build {
    pub fn make(minizinc: &MiniZinc, sources: &Sources) -> Result<Self, Fault> {
        let language = sources.language;
        let main = match language.uses(MAIN).then(|| sources.main_file()).transpose() {
            Ok(main) => main.unwrap_or_default(),
            Err(cause) => return Ok(Self::Failed(cause)),
        };
        let mut files = sources.files.clone();
        if !language.build.is_empty() {
            let command = &expand(&language.build, sources, main, "");
            let limits = limits(BUILD_TIME, BUILD_MEMORY_BYTES);
            let finished = Step { language, command, files: &files, input: None, limits }.run::<Words>(minizinc)?;
            let words = without_paths(&finished.printed.text(), &finished.folder);
            match finished.report.end {
                End::Exited(0) => {}
                End::Stopped(limit) => {
                    let limit = limit_in_words(limit, &limits);
                    return Ok(Self::Failed(format!("The build was stopped {limit}.\n{words}")));
                }
                _ => return Ok(Self::Failed(format!("The program cannot be built.\n{words}"))),
            }
            files.clear();
            let mut room = MAX_BUILT_BYTES;
            if !collect(finished.folder.inputs(), "", &mut files, &mut room)? {
                let size = show_size(MAX_BUILT_BYTES);
                return Ok(Self::Failed(format!(
                    "The build leaves more than {size}, or over {MAX_BUILT_FILES} files."
                )));
            }
        }
        let main_class = match language.uses(MAIN_CLASS).then(|| java::main_class(sources, &files)).transpose() {
            Ok(class) => class.unwrap_or_default(),
            Err(cause) => return Ok(Self::Failed(cause)),
        };
        Ok(Self::Done(Built { command: expand(&language.run, sources, main, &main_class), files }.into()))
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Done(built) => built.files.iter().map(|(path, content)| path.len() + content.len()).sum(),
            Self::Failed(words) => words.len(),
        }
    }
}

/// A path starts with `./`, so that no file's name can pass for an option.
fn expand(command: &[String], sources: &Sources, main: &str, main_class: &str) -> Vec<String> {
    let expand_word = |word: &String| match word.as_str() {
        SOURCES => sources.source_paths().map(|path| format!("./{path}")).collect(),
        PYTHON_CHECK => vec![include_str!("check_python.py").to_owned()],
        _ => vec![word.replace(MAIN_CLASS, main_class).replace(MAIN, &format!("./{main}"))],
    };
    command.iter().flat_map(expand_word).collect()
}

/// Reads the regular files below `folder`, and tells whether they fit.
fn collect(folder: &Path, prefix: &str, files: &mut Files, room: &mut u64) -> Result<bool, Fault> {
    let fault = |error: std::io::Error| Fault::new(format!("cannot read what a build has made: {error}"));
    for entry in std::fs::read_dir(folder).map_err(fault)? {
        let entry = entry.map_err(fault)?;
        let metadata = entry.metadata().map_err(fault)?;
        let path = format!("{prefix}{}", entry.file_name().to_string_lossy());
        if files.len() >= MAX_BUILT_FILES || metadata.len() > *room || path.len() > MAX_BUILT_PATH_BYTES {
            return Ok(false);
        }
        if metadata.is_file() {
            *room -= metadata.len();
            files.insert(path, std::fs::read(entry.path()).map_err(fault)?.into());
        } else if metadata.is_dir() && !collect(&entry.path(), &format!("{path}/"), files, room)? {
            return Ok(false);
        }
    }
    Ok(true)
}
