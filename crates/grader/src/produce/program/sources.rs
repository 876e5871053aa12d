//! Turns what was handed in into a language and the files to build.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use gradefleet_course::{ContentHash, Files, Task, is_zip, unpack_program, wrapping_folder};
use gradefleet_syntax::{decode, excerpt, list_in_words};
use regex_lite::Regex;

use super::build::MAIN_CLASS;
use super::java;
use super::language::{Language, Languages};

/// What a driver calls a single file, unless it imports that by its own name.
const DRIVEN_STEM: &str = "solver";
const HEADER_ENDINGS: [&str; 3] = [".h", ".hh", ".hpp"];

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
        let driver = driver_files(&task.run.driver, course);
        if is_zip(submission) {
            let files = unpack_program(submission)
                .map_err(|cause| Refusal::Faulty(format!("The zip cannot be used: {cause}.")))?;
            let language = choose_language(task, &Vec::from_iter(files.keys()), &driver, languages)?;
            if !files.keys().any(|path| language.is_source(path)) {
                let ending = language.named("");
                return Err(Refusal::Faulty(format!("The zip holds no program: no file's name ends in `{ending}`.")));
            }
            return Ok(Self::new(language, laid_out(language, files, &driver), driver, None));
        }
        let text = decode(submission);
        if text.trim().is_empty() {
            return Err(Refusal::Empty);
        }
        let given_name = task.label.file_name.as_ref();
        if given_name.is_some_and(|name| name.to_lowercase().ends_with(".ipynb")) {
            return Err(Refusal::Faulty("This is a notebook. Export it as a script, and hand that in.".to_owned()));
        }
        let language = choose_language(task, given_name.as_slice(), &driver, languages)?;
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
        let is_header = |path: &str| HEADER_ENDINGS.iter().any(|ending| path.ends_with(ending));
        for (_, content) in files.iter_mut().filter(|(path, _)| language.is_source(path) || is_header(path)) {
            *content = as_utf_8(content);
        }
        let hashes = Vec::from_iter(files.iter().map(|(path, content)| (path, ContentHash::of(content))));
        let hash = ContentHash::of_json(&(language, hashes, &driver_names));
        Self { language, files, driver: driver_names, single_file, hash }
    }

    /// Those that are compiled by themselves, which one that another includes is not.
    pub fn source_paths(&self) -> impl Iterator<Item = &String> {
        static INCLUDE: LazyLock<Regex> = LazyLock::new(|| pattern(r#"(?m)^[ \t]*#[ \t]*include[ \t]*"([^"]+)""#));
        let sources = || self.files.iter().filter(|(path, _)| self.language.is_source(path));
        let mut included = Vec::new();
        for (_, content) in sources() {
            included.extend(INCLUDE.captures_iter(&decode(content)).map(|found| file_name(&found[1]).to_owned()));
        }
        sources().map(|(path, _)| path).filter(move |path| !included.iter().any(|name| name == file_name(path)))
    }

    /// The file to start. The error is a message for the learner.
    pub fn main_file(&self) -> Result<&str, String> {
        let main_name = self.language.main_name();
        let has_main_name = |path: &String| file_name(path).eq_ignore_ascii_case(&main_name);
        let depth = |path: &String| path.matches('/').count();
        let least_depth = self.source_paths().map(depth).min();
        let preferences: [&dyn Fn(&String) -> bool; 5] = [
            &|path| self.driver.contains(path),
            &|path| has_main_name(path) && Some(depth(path)) == least_depth,
            &has_main_name,
            &|path| decode(&self.files[path]).contains(&self.language.main_marker),
            &|path| Some(depth(path)) == least_depth,
        ];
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

/// By the names that they get beside the learner's files.
pub(super) fn driver_files(paths: &[String], course: &Files) -> Files {
    paths.iter().filter_map(|path| Some((file_name(path).to_owned(), course.get(path)?.clone()))).collect()
}

pub(super) fn has_driver(language: &Language, driver: &Files) -> bool {
    driver.keys().any(|name| language.is_source(name))
}

/// A zip may have its program in a folder such as `src`, beside a report. What the program keeps beside its sources is
/// then also put in the working folder, and for a driver the sources are moved there.
fn laid_out(language: &Language, mut files: Files, driver: &Files) -> Files {
    let sources = Vec::from_iter(files.keys().filter(|path| language.is_source(path)).cloned());
    let root = wrapping_folder(sources.iter());
    let is_driven = has_driver(language, driver);
    for (path, content) in files.clone() {
        let Some(inner) = path.strip_prefix(root) else { continue };
        let new_path = match language.is_source(&path) {
            true if !is_driven => continue,
            true if sources.len() == 1 => name_for(language, &decode(&content), Some(&inner.to_owned()), driver),
            _ => inner.to_owned(),
        };
        if language.is_source(&path) {
            files.remove(&path);
        }
        let is_within = |inner: &str, outer: &str| Path::new(inner).starts_with(outer);
        if !files.keys().any(|other| is_within(other, &new_path) || is_within(&new_path, other)) {
            files.insert(new_path, content);
        }
    }
    files
}

/// Python's line that names the encoding would no longer be true, so it is emptied.
fn as_utf_8(content: &[u8]) -> Arc<[u8]> {
    static CODING_LINE: LazyLock<Regex> = LazyLock::new(|| pattern(r"\A(.*\n)??[ \t]*#.*coding[:=].*"));
    CODING_LINE.replace(&decode(content), "${1}#").as_bytes().into()
}

pub(super) fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("the pattern is valid")
}

fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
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
    if !has_driver(language, driver) {
        // Its own name could hide a module that it imports, as `ortools.py` would.
        return if by_class.is_some() { own_name.unwrap_or_default() } else { language.main_name() };
    }
    static IMPORT: LazyLock<Regex> = LazyLock::new(|| pattern(r#"(?m)^[ \t]*(?:from |import |#include *")(\w+)"#));
    let imports = |module: &str| {
        driver.values().any(|content| IMPORT.captures_iter(&decode(content)).any(|found| found[1] == *module))
    };
    let is_known_to_driver = |name: &String| by_class.is_some() || imports(stem(name)) && !imports(DRIVEN_STEM);
    own_name
        .filter(|name| !driver.contains_key(name) && is_known_to_driver(name))
        .unwrap_or(language.named(DRIVEN_STEM))
}

/// It is the request's, or goes by the files' names, or is the part's only one.
fn choose_language<'a>(
    task: &Task,
    paths: &[&String],
    driver: &Files,
    languages: &'a Languages,
) -> Result<&'a Language, Refusal> {
    let mut offered = task.run.languages.clone();
    // Otherwise a program in another language would not have to use the driver.
    if offered.is_empty() {
        offered.extend(languages.iter().filter(|(_, it)| has_driver(it, driver)).map(|(name, _)| name.clone()));
    }
    let is_choice_free = offered.is_empty();
    if is_choice_free {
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
        (Some(requested), ..) if offered.contains(requested) => requested,
        (Some(requested), ..) if languages.contains_key(requested) && driver.is_empty() => requested,
        (Some(requested), ..) => {
            return Err(Refusal::Faulty(format!(
                "This part does not take the language `{}`. It takes {choices}.",
                excerpt(requested)
            )));
        }
        (None, [only], _) if is_choice_free || offered.contains(only) => *only,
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
