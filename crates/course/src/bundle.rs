//! A course with its files, checked against every rule that needs no MiniZinc.

use std::collections::{BTreeMap, BTreeSet};
use std::io::ErrorKind;
use std::path::Path;
use std::sync::Arc;

use gradefleet_syntax::{ItemKind, decode, list_in_words};

use crate::data::name_roles;
use crate::source::{include_candidates, read};
use crate::{
    Assignment, COURSE_FILE, Checker, ContentHash, Course, CourseError, Data, Files, Judge, MAX_COURSE_BYTES,
    MAX_COURSE_FILES, Manifest, Revision, clean_path, show_size,
};

#[derive(Debug, Clone)]
pub struct Bundle {
    pub revision: Revision,
    /// Only what `course.toml` names and what that includes. Nothing else in the folder is ever published.
    pub files: Files,
}

/// Gives a file's content, nothing if there is no such file, or why it cannot be had.
pub(crate) type Fetch<'a> = &'a dyn Fn(&str) -> Result<Option<Arc<[u8]>>, String>;

impl Bundle {
    pub fn load(folder: &Path) -> Result<Self, Vec<CourseError>> {
        let root = folder.canonicalize().ok().filter(|root| root.join(COURSE_FILE).is_file()).ok_or_else(|| {
            vec![CourseError::new(
                COURSE_FILE,
                None,
                format!("there is no such file in the folder {}", folder.display()),
            )]
        })?;
        Self::gather(&|path| read_inside(&root, path))
    }

    /// From an upload.
    pub fn from_files(files: Files) -> Result<Self, Vec<CourseError>> {
        let mut cleaned = Files::new();
        for (path, content) in files {
            cleaned
                .insert(clean_path(&path).map_err(|cause| vec![CourseError::new(COURSE_FILE, None, cause)])?, content);
        }
        Self::gather(&|path| Ok(cleaned.get(path).cloned()))
    }

    pub(crate) fn gather(fetch: Fetch) -> Result<Self, Vec<CourseError>> {
        let mut gatherer = Gatherer { fetch, files: Files::new(), bytes: 0, includes: BTreeMap::new() };
        gatherer.require(COURSE_FILE, None).map_err(|fault| vec![fault])?;
        let definition = decode(&gatherer.files[COURSE_FILE]);
        let course = Course::parse(&definition)?;
        refuse(course.named_files.iter().filter_map(|(path, line)| gatherer.require(path, Some(*line)).err()))?;
        for assignment in &course.assignments {
            let programs = [
                assignment.judge.as_ref().map(Judge::path),
                assignment.reference.as_deref(),
                assignment.model.as_deref(),
            ];
            refuse(programs.into_iter().flatten().filter_map(|path| gatherer.follow_includes(path).err()))?;
        }
        let Gatherer { files, includes, .. } = gatherer;
        let hashes = files.iter().map(|(path, content)| (path.clone(), ContentHash::of(content))).collect();
        let roles = course.assignments.iter().map(|assignment| (assignment.id.clone(), name_roles(assignment, &files)));
        let roles = roles.filter(|(_, roles)| !roles.is_empty()).collect();
        let manifest = Manifest { definition, files: hashes, includes, roles };
        let bundle = Self { revision: Revision::new(course, manifest), files };
        refuse(bundle.course().assignments.iter().filter_map(|assignment| bundle.validate(assignment).err()))?;
        Ok(bundle)
    }

    pub fn course(&self) -> &Course {
        &self.revision.course
    }

    /// Files are compared by content, so that a copy counts too.
    fn refuse_secret_handouts(&self, assignment: &Assignment) -> Result<(), CourseError> {
        let hash = |path: &str| self.revision.manifest.files.get(path);
        let secrets = self.course().secret_files();
        // A program can read its driver.
        let drivers = assignment.parts.iter().flat_map(|part| &part.run.driver).map(String::as_str);
        let mut given = assignment.files_for_learners().map(|(_, path)| path).chain(drivers);
        match given.find(|path| secrets.iter().any(|secret| hash(secret) == hash(path))) {
            Some(path) => {
                let message =
                    format!("`{path}` would go to learners, but it is hidden data, a reference or a correct model");
                Err(CourseError::new(COURSE_FILE, assignment.line, message))
            }
            None => Ok(()),
        }
    }

    fn validate(&self, assignment: &Assignment) -> Result<(), CourseError> {
        self.refuse_secret_handouts(assignment)?;
        let mut first: Option<(usize, Vec<String>)> = None;
        let tasks = assignment.parts().flat_map(|it| self.revision.tasks(it).map(move |task| (it, task)));
        for (part, task) in tasks {
            let data = Data::read(&task.instance, &self.files)?;
            let checker = Checker::new(&task, &data, &self.files)?;
            self.validate_solution_text(assignment, &task, &checker, &data)?;
            if task.kind.uses_language() {
                self.validate_text_for_programs(&task, &data)?;
            }
            if part.part.leaderboard {
                checker.require_objective("leaderboard", &task)?;
            }
            let variables = checker.variables;
            let (first_line, expected) = first.get_or_insert_with(|| (task.instance.line, variables.clone()));
            if variables != *expected {
                let [here, there] = [&variables, expected].map(|names| list_in_words(names.iter().map(String::as_str)));
                let message = format!(
                    "this instance's data leaves {here} open, but that on line {first_line} leaves {there}; \
                     every instance of an assignment must leave the same solution variables"
                );
                return Err(CourseError::new(COURSE_FILE, task.instance.line, message));
            }
        }
        self.validate_problem_data(assignment)
    }
}

fn refuse(faults: impl Iterator<Item = CourseError>) -> Result<(), Vec<CourseError>> {
    let faults: BTreeSet<CourseError> = faults.collect();
    if faults.is_empty() { Ok(()) } else { Err(faults.into_iter().collect()) }
}

struct Gatherer<'a> {
    fetch: Fetch<'a>,
    files: Files,
    bytes: u64,
    includes: BTreeMap<String, Vec<String>>,
}

impl Gatherer<'_> {
    /// Whether the file exists.
    fn take(&mut self, path: &str) -> Result<bool, String> {
        if self.files.contains_key(path) {
            return Ok(true);
        }
        let Some(content) = (self.fetch)(path)? else { return Ok(false) };
        self.bytes += content.len() as u64;
        if self.bytes > MAX_COURSE_BYTES || self.files.len() >= MAX_COURSE_FILES {
            return Err(too_large(path));
        }
        self.files.insert(path.to_owned(), content);
        Ok(true)
    }

    fn require(&mut self, path: &str, line: Option<usize>) -> Result<(), CourseError> {
        match self.take(path) {
            Ok(true) => Ok(()),
            Ok(false) => Err(CourseError::new(COURSE_FILE, line, format!("the course has no file `{path}`"))),
            Err(cause) => Err(CourseError::new(COURSE_FILE, line, cause)),
        }
    }

    fn follow_includes(&mut self, root: &str) -> Result<(), CourseError> {
        let mut pending = vec![root.to_owned()];
        while let Some(path) = pending.pop() {
            if self.includes.contains_key(&path) {
                continue;
            }
            let mut included = Vec::new();
            // A starting model may be unfinished on purpose. A checker's syntax is reported when it is folded.
            for item in read(&path, &self.files).map(|(_, found)| found).unwrap_or_default() {
                let ItemKind::Include { path: written } = &item.kind else { continue };
                for candidate in include_candidates(&path, written) {
                    if self.take(&candidate).map_err(|cause| CourseError::new(&path, item.line, cause))? {
                        included.push(candidate);
                        break;
                    }
                }
            }
            pending.extend(included.iter().cloned());
            self.includes.insert(path, included);
        }
        Ok(())
    }
}

fn too_large(path: &str) -> String {
    format!("with `{path}` the course passes its limit of {MAX_COURSE_FILES} files and {}", show_size(MAX_COURSE_BYTES))
}

fn read_inside(root: &Path, path: &str) -> Result<Option<Arc<[u8]>>, String> {
    let unreadable = |error: std::io::Error| format!("cannot read `{path}`: {error}");
    let real = match root.join(path).canonicalize() {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => return Ok(None),
        real => real.map_err(unreadable)?,
    };
    if !real.starts_with(root) {
        return Err(format!("`{path}` is a link that leads out of the course's folder"));
    }
    match real.metadata().map_err(unreadable)? {
        metadata if !metadata.is_file() => Err(format!("`{path}` is not a plain file")),
        metadata if metadata.len() > MAX_COURSE_BYTES => Err(too_large(path)),
        _ => Ok(Some(std::fs::read(real).map_err(unreadable)?.into())),
    }
}
