//! A MiniZinc file of the course, folded into one text with the course's files that it includes.

use gradefleet_syntax::{
    CHECK_LIBRARY_NAME, Edits, Item, ItemKind, check_library_for, decode, deobfuscate, items, tokens,
    wants_check_library,
};
use serde::{Deserialize, Serialize};

use crate::{CourseError, Files, clean_path};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Source {
    /// It includes only files of the standard library.
    pub text: String,
    /// Each file in it, with the line of `text` on which it starts.
    starts: Vec<(usize, String)>,
}

impl Source {
    pub fn fold(path: &str, files: &Files) -> Result<Self, CourseError> {
        let mut source = Self { text: String::new(), starts: Vec::new() };
        let mut paths = vec![path.to_owned()];
        let mut includes_library = false;
        while let Some(path) = paths.get(source.starts.len()).cloned() {
            let (text, found) = read(&path, files)?;
            let mut edits = Edits::default();
            for item in &found {
                let ItemKind::Include { path: written } = &item.kind else { continue };
                let candidates = include_candidates(&path, written);
                match candidates.iter().find(|candidate| files.contains_key(*candidate)) {
                    Some(own) if paths.contains(own) => {}
                    Some(own) => paths.push(own.clone()),
                    None if written == CHECK_LIBRARY_NAME => includes_library = true,
                    None if clean_path(written).is_ok() => continue,
                    None => {
                        let message = format!("`{written}` is not in the course's folder or the standard library");
                        return Err(CourseError::new(&path, item.line, message));
                    }
                }
                edits.remove(item.whole());
            }
            source.append(&path, &edits.apply(&text));
        }
        let found = source.items();
        if includes_library || wants_check_library(&source.text, &found) {
            let library = check_library_for(&source.text, &found);
            source.append(CHECK_LIBRARY_NAME, &library);
        }
        Ok(source)
    }

    fn append(&mut self, path: &str, text: &str) {
        self.starts.push((self.text.matches('\n').count() + 1, path.to_owned()));
        self.text.push_str(text);
        self.text.push('\n');
    }

    pub fn path(&self) -> &str {
        &self.starts[0].1
    }

    /// Every file that is folded in.
    pub fn paths(&self) -> impl Iterator<Item = &str> {
        self.starts.iter().map(|(_, path)| path.as_str())
    }

    pub fn items(&self) -> Vec<Item> {
        items(&self.text).expect("each file was split when it was folded in")
    }

    /// The same files after a change that keeps every line in place.
    pub fn edited(&self, edits: Edits) -> Self {
        Self { text: edits.apply(&self.text), starts: self.starts.clone() }
    }

    /// A fault on a line of `text`, in terms of the instructor's own files.
    pub fn error_at(&self, line: Option<usize>, message: impl Into<String>) -> CourseError {
        match line.and_then(|line| self.starts.iter().rfind(|(start, _)| *start <= line).zip(Some(line))) {
            Some(((start, path), line)) if path != CHECK_LIBRARY_NAME => {
                CourseError::new(path, line - start + 1, message)
            }
            _ => CourseError::new(self.path(), None, message),
        }
    }
}

/// The text of a MiniZinc file, and its items.
pub(crate) fn read(path: &str, files: &Files) -> Result<(String, Vec<Item>), CourseError> {
    let bytes = files.get(path).ok_or_else(|| CourseError::new(path, None, "this file is not in the course"))?;
    let mut text = deobfuscate(decode(bytes)).map_err(|cause| CourseError::new(path, None, cause))?;
    let mut found = items(&text).map_err(|error| CourseError::new(path, error.line, error.message))?;
    close(&mut text, &mut found);
    Ok((text, found))
}

/// Ends the last item and the last comment of a file, so that another file's text may follow.
pub(crate) fn close(text: &mut String, found: &mut [Item]) {
    if let Some(last) = found.last_mut().filter(|last| last.end == last.span.end) {
        text.insert(last.end, ';');
        last.end += 1;
    }
    if tokens(text).ends_in_open_comment() {
        text.push_str(" */");
    }
}

/// Where an included file may be: beside the file that includes it, or at the top of the course.
pub(crate) fn include_candidates(from: &str, written: &str) -> Vec<String> {
    if written.starts_with(['/', '\\']) {
        return Vec::new();
    }
    [format!("{from}/../{written}"), written.to_owned()].iter().filter_map(|path| clean_path(path).ok()).collect()
}
