//! Converts a course of mzn-grader's. Each exercise becomes an assignment with one part.

mod exercise;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use exercise::Exercise;
use gradefleet_syntax::{decode, names};
use serde_json::{Value, json};

use crate::{Bundle, COURSE_FILE, Files, PartKind, Source};

pub struct Imported {
    pub files: Files,
    pub exercises: usize,
    /// What was not carried over. They also head `course.toml`.
    pub notes: Vec<String>,
    /// Whether a whole exercise is among that.
    pub is_partial: bool,
}

/// `path` is the `assignments.yaml`, and `id` the new course's.
pub fn import(path: &Path, id: &str) -> Result<Imported, String> {
    let unreadable = |error: std::io::Error| format!("cannot read {}: {error}", path.display());
    let text = decode(&std::fs::read(path).map_err(unreadable)?);
    let home = std::path::absolute(path).map_err(unreadable)?.with_file_name("");
    let yaml: Value =
        serde_saphyr::from_str(&text).map_err(|error| format!("{} is not valid YAML: {error}", path.display()))?;
    let assignments = yaml.as_array().filter(|all| all.iter().all(Value::is_object));
    let assignments = assignments.ok_or_else(|| format!("{} must be a list of assignments", path.display()))?;

    let (mut notes, mut is_partial) = (Vec::new(), false);
    let mut exercises: Vec<Exercise> = Vec::new();
    for (assignment, number) in assignments.iter().zip(1..) {
        notes.extend(exercise::unknown_keys(assignment, exercise::ASSIGNMENT_KEYS, &format!("assignment {number}")));
        for (list, kind) in [("solution_exercises", PartKind::Solution), ("model_exercises", PartKind::Model)] {
            let entries = match &assignment[list] {
                Value::Null => &[],
                Value::Array(entries) => entries.as_slice(),
                _ => return Err(format!("assignment {number}: `{list}` must be a list")),
            };
            for (entry, position) in entries.iter().zip(1..) {
                match Exercise::read(entry, assignment, kind, &home, &mut notes) {
                    Ok(read) if exercises.iter().any(|it| it.id == read.id) => {
                        notes.push(format!("`{}` comes twice. As in mzn-grader, only the first counts", read.id));
                    }
                    Ok(read) => exercises.push(read),
                    Err(cause) => {
                        let name = entry
                            .get("id")
                            .map_or(format!("entry {position} of `{list}` in assignment {number}"), Value::to_string);
                        notes.push(format!("{name} is left out: {cause}"));
                        is_partial = true;
                    }
                }
            }
        }
    }

    let base = common_folder(&home, exercises.iter().flat_map(Exercise::paths));
    let head = format!("format = 1\nid = {}\n", json!(id));
    let (mut body, mut files, mut ids, mut count) = (String::new(), Files::new(), HashSet::new(), 0);
    for exercise in &exercises {
        let table = exercise.to_toml(&base, &mut ids, &mut notes);
        match load(&base, &format!("{head}{table}")) {
            Ok(bundle) => {
                let checker = Source::fold(
                    bundle.course().assignments[0].judge.as_ref().map_or("", crate::Judge::path),
                    &bundle.files,
                );
                if checker.is_ok_and(|checker| names(&checker.text).any(|name| name == "checkStatistics")) {
                    notes.push(format!(
                        "`{}`: `checkStatistics` is not called, so the checker's own score stands",
                        exercise.id
                    ));
                }
                files.extend(bundle.files);
                body.push_str(&table);
                count += 1;
            }
            Err(cause) => {
                notes.push(format!("`{}` is left out: {cause}", exercise.id));
                body.extend(table.lines().map(|line| format!("# {line}\n")));
                is_partial = true;
            }
        }
    }
    if count == 0 {
        return Err(format!("{} has no exercise that can be imported\n{}", path.display(), notes.join("\n")));
    }
    let remarks: String = notes.iter().map(|note| format!("# {}\n", note.replace(char::is_control, " "))).collect();
    files.insert(COURSE_FILE.to_owned(), format!("{remarks}{head}{body}").into_bytes().into());
    Ok(Imported { files, exercises: count, notes, is_partial })
}

/// `root` may lead out of the YAML file's folder, and includes must still find each other.
fn common_folder<'a>(home: &Path, paths: impl Iterator<Item = &'a PathBuf>) -> PathBuf {
    let mut base = exercise::normalised(home);
    paths.for_each(|path| while !path.starts_with(&base) && base.pop() {});
    base
}

/// Gathers the files of a course that is not written yet, and checks it.
fn load(base: &Path, definition: &str) -> Result<Bundle, String> {
    let fetch = |path: &str| match path {
        COURSE_FILE => Ok(Some(definition.as_bytes().into())),
        _ if !base.join(path).is_file() => Ok(None),
        _ => std::fs::read(base.join(path))
            .map(|it| Some(it.into()))
            .map_err(|error| format!("cannot read `{path}`: {error}")),
    };
    Bundle::gather(&fetch).map_err(|faults| {
        let show = |fault: &crate::CourseError| {
            if fault.file == COURSE_FILE { fault.message.clone() } else { fault.to_string() }
        };
        faults.iter().map(show).collect::<Vec<_>>().join("; ")
    })
}
