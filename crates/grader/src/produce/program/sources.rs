//! Turns what was handed in into a language and the files to build.

use std::path::Path;
use std::sync::Arc;

use gradefleet_course::{ContentHash, Files, Task, is_zip, unpack_program};
use gradefleet_syntax::{decode, excerpt, list_in_words};

use super::build::MAIN_CLASS;
use super::java;
use super::language::{Language, Languages};

/// What a driver calls a single file, unless it knows that by its own name.
const DRIVEN_STEM: &str = "solver";

pub(super) struct Sources<'a> {
    pub language: &'a Language,
    pub files: Files,
    /// The names of those of the files that are the driver's.
    pub driver: Vec<String>,
    /// The name of the learner's file, if it is not a zip.
    pub single_file: Option<String>,
    /// Of all that goes into the build.
    pub hash: ContentHash,
}

pub(super) enum Refusal {
    Empty,
    /// With a message for the learner.
    Faulty(String),
    /// With a message for staff.
    NotInstalled(String),
}

impl<'a> Sources<'a> {
    pub fn read(submission: &[u8], task: &Task, course: &Files, languages: &'a Languages) -> Result<Self, Refusal> {
        let by_name = |path: &String| Some((path.rsplit('/').next()?.to_owned(), course.get(path)?.clone()));
        let driver: Files = task.run.driver.iter().filter_map(by_name).collect();
        if is_zip(submission) {
            let files = unpack_program(submission)
                .map_err(|cause| Refusal::Faulty(format!("The zip cannot be used: {cause}.")))?;
            let language = choose_language(task, &Vec::from_iter(files.keys()), languages)?;
            if !files.keys().any(|path| language.is_source(path)) {
                let ending = language.named("");
                return Err(Refusal::Faulty(format!("The zip holds no program: no file's name ends in `{ending}`.")));
            }
            return Ok(Self::new(language, files, driver, None));
        }
        let text = decode(submission);
        if text.trim().is_empty() {
            return Err(Refusal::Empty);
        }
        let given_name = task.label.file_name.as_ref();
        let language = choose_language(task, given_name.as_slice(), languages)?;
        Ok(Self::of_text(language, &text, given_name, driver))
    }

    pub fn of_text(language: &'a Language, text: &str, given_name: Option<&String>, driver: Files) -> Self {
        let name = name_for(language, text, given_name, &driver);
        Self::new(language, [(name.clone(), text.as_bytes().into())].into(), driver, Some(name))
    }

    fn new(language: &'a Language, mut files: Files, driver: Files, single_file: Option<String>) -> Self {
        let driver_names = Vec::from_iter(driver.keys().cloned());
        // A folder of the learner's may have the name of one of the driver's files.
        files.retain(|path, _| !driver.contains_key(path.split('/').next().unwrap_or(path)));
        files.extend(driver);
        if language.uses(MAIN_CLASS) {
            files.retain(|path, _| !path.ends_with(java::CLASS_ENDING));
        }
        for (_, content) in files.iter_mut().filter(|(path, _)| language.is_source(path)) {
            *content = Arc::from(decode(content).into_bytes());
        }
        let hashes = Vec::from_iter(files.iter().map(|(path, content)| (path, ContentHash::of(content))));
        let hash = ContentHash::of_json(&(language, hashes, &driver_names));
        Self { language, files, driver: driver_names, single_file, hash }
    }

    pub fn source_paths(&self) -> impl Iterator<Item = &String> {
        self.files.keys().filter(|path| self.language.is_source(path))
    }

    /// The file to start. The error is a message for the learner.
    pub fn main_file(&self) -> Result<&str, String> {
        let main_name = self.language.main_name();
        let is_marked = |path: &String| decode(&self.files[path]).contains(&self.language.main_marker);
        let preferences: [&dyn Fn(&String) -> bool; 3] =
            [&|path| self.driver.contains(path), &|path| *path == main_name, &is_marked];
        let candidates = narrowed(self.source_paths().collect(), &preferences);
        match candidates[..] {
            [only] => Ok(only),
            _ => Err(format!(
                "It is not clear which of {} is the main file. Call that one `{main_name}`.",
                list_in_words(candidates.iter().map(|path| path.as_str()))
            )),
        }
    }
}

/// Applies each preference in turn, unless it would leave no candidate.
pub(super) fn narrowed<'a, T>(mut candidates: Vec<&'a T>, preferences: &[&dyn Fn(&T) -> bool]) -> Vec<&'a T> {
    for is_preferred in preferences {
        if candidates.iter().any(|candidate| is_preferred(candidate)) {
            candidates.retain(|candidate| is_preferred(candidate));
        }
    }
    candidates
}

pub(super) fn stem(path: &str) -> &str {
    Path::new(path).file_stem().and_then(|stem| stem.to_str()).unwrap_or(path)
}

/// The name under which a single file is built.
fn name_for(language: &Language, text: &str, given_name: Option<&String>, driver: &Files) -> String {
    let by_class = if language.uses(MAIN_CLASS) { java::public_class(text) } else { None };
    let given_name = given_name.filter(|name| language.is_source(name));
    let own_name = by_class.map(|class| language.named(class)).or(given_name.cloned());
    if !driver.keys().any(|name| language.is_source(name)) {
        // Its own name could hide a module that it imports, as `ortools.py` would.
        return if by_class.is_some() { own_name.unwrap_or_default() } else { language.main_name() };
    }
    let is_known_to_driver = |name: &String| {
        let is_gap = |character: char| !character.is_alphanumeric() && character != '_';
        let mentions = |word: &str| driver.values().any(|content| decode(content).split(is_gap).any(|own| own == word));
        by_class.is_some() || mentions(stem(name)) && !mentions(DRIVEN_STEM)
    };
    own_name
        .filter(|name| !driver.contains_key(name) && is_known_to_driver(name))
        .unwrap_or(language.named(DRIVEN_STEM))
}

/// It is the request's, or goes by the files' names, or is the part's only one.
fn choose_language<'a>(task: &Task, paths: &[&String], languages: &'a Languages) -> Result<&'a Language, Refusal> {
    let mut offered = task.run.languages.clone();
    if offered.is_empty() {
        offered.extend(languages.iter().filter(|(_, language)| language.is_installed()).map(|(name, _)| name.clone()));
    }
    if offered.is_empty() {
        return Err(Refusal::NotInstalled("no language is installed on this worker".to_owned()));
    }
    let choices = list_in_words(offered.iter().map(String::as_str));
    let has_source = |language: &Language| paths.iter().any(|path| language.is_source(path));
    let by_ending = languages.iter().filter(|(_, language)| has_source(language)).map(|(name, _)| name);
    let by_ending = narrowed(by_ending.collect(), &[&|name| offered.contains(name)]);
    let name = match (&task.label.language, &by_ending[..], &offered[..]) {
        // A request was checked when it came. If the course has dropped that language since, the learner is not to blame.
        (Some(requested), ..) if languages.contains_key(requested) || offered.contains(requested) => requested,
        (Some(requested), ..) => {
            return Err(Refusal::Faulty(format!(
                "There is no language `{}`. This part takes {choices}.",
                excerpt(requested)
            )));
        }
        (None, [only], _) if task.run.takes_language(only) => *only,
        (None, [only], _) => {
            return Err(Refusal::Faulty(format!("This program is in `{only}`, but this part takes {choices}.")));
        }
        (None, [], [only]) => only,
        (None, ..) => {
            return Err(Refusal::Faulty(format!(
                "It is not clear which language this program is in. This part takes {choices}: name one, or hand in \
                 files that have its ending and no other language's."
            )));
        }
    };
    languages.get(name).filter(|language| language.is_installed()).ok_or_else(|| {
        Refusal::NotInstalled(format!("the language `{name}` is not installed on this worker; see `gradefleet doctor`"))
    })
}
