//! Files in a zip.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::io::{Cursor, Read, Write};
use std::sync::Arc;

use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use crate::{Bundle, COURSE_FILE, CourseError, Files, MAX_COURSE_BYTES, clean_path};

/// What a fault in the archive itself is filed under.
const THE_ZIP: &str = "the zip";

/// The files inside one folder of that name, so that unpacking them litters nothing.
pub fn zip(folder: &str, files: &Files) -> Vec<u8> {
    let write = || {
        let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
        for (path, content) in files {
            archive.start_file(format!("{folder}/{path}"), SimpleFileOptions::default())?;
            archive.write_all(content)?;
        }
        archive.finish()
    };
    write().expect("writing to memory cannot fail").into_inner()
}

/// An uploaded course, or some files of one. Only what the course names is ever unpacked.
pub struct CourseZip {
    archive: RefCell<ZipArchive<Cursor<Vec<u8>>>>,
    /// Each file's place in the archive.
    entries: BTreeMap<String, usize>,
}

fn fault(message: impl Into<String>) -> Vec<CourseError> {
    vec![CourseError::new(THE_ZIP, None, message)]
}

fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

impl CourseZip {
    pub fn open(bytes: Vec<u8>) -> Result<Self, Vec<CourseError>> {
        let archive = ZipArchive::new(Cursor::new(bytes))
            .map_err(|error| fault(format!("this is not a zip file, or it is damaged ({error})")))?;
        let mut entries = BTreeMap::new();
        for (index, name) in archive.file_names().enumerate() {
            let name = name.map_err(|error| fault(format!("a file's name cannot be read ({error})")))?;
            if !name.ends_with(['/', '\\']) && !name.starts_with("__MACOSX/") {
                entries.insert(clean_path(&name).map_err(fault)?, index);
            }
        }
        Ok(Self { archive: RefCell::new(archive), entries })
    }

    /// The folders that hold a `course.toml` and lie least deep, each with its last slash.
    fn roots(&self) -> Vec<&str> {
        let all = || {
            self.entries
                .keys()
                .filter(|path| file_name(path) == COURSE_FILE)
                .map(|path| &path[..path.len() - COURSE_FILE.len()])
        };
        let least = all().map(|root| root.matches('/').count()).min();
        all().filter(|root| Some(root.matches('/').count()) == least).collect()
    }

    pub fn is_whole_course(&self) -> bool {
        !self.roots().is_empty()
    }

    pub fn course(&self) -> Result<Bundle, Vec<CourseError>> {
        match self.roots()[..] {
            [root] => Bundle::gather(&|path| self.read(&format!("{root}{path}"))),
            [] => Err(fault(format!("it has no {COURSE_FILE}"))),
            _ => Err(fault(format!("it has more than one {COURSE_FILE}; upload one course at a time"))),
        }
    }

    /// The course that `current` becomes with these files in place of its own.
    pub fn laid_over(&self, current: &Files) -> Result<Bundle, Vec<CourseError>> {
        let is_used = Cell::new(false);
        let fetch = |path: &str| {
            // A file may lie in its folder, in that folder under another, or anywhere if its name is its own.
            let has_own_name = current.keys().all(|other| other == path || file_name(other) != file_name(path));
            let is_under_another = |entry: &str| {
                entry.split_once('/').is_some_and(|(_, rest)| rest == path) && !current.contains_key(entry)
            };
            let fits = |entry: &&String| is_under_another(entry) || has_own_name && file_name(entry) == file_name(path);
            match self.entries.get_key_value(path).map(|(entry, _)| entry).or_else(|| self.entries.keys().find(fits)) {
                Some(entry) => self.read(entry).inspect(|_| is_used.set(true)),
                None => Ok(current.get(path).cloned()),
            }
        };
        let bundle = Bundle::gather(&fetch)?;
        let advice = "give each the path that it has in the course";
        is_used
            .get()
            .then_some(bundle)
            .ok_or_else(|| fault(format!("it has no {COURSE_FILE}, and none of the course's files; {advice}")))
    }

    fn read(&self, path: &str) -> Result<Option<Arc<[u8]>>, String> {
        let Some(index) = self.entries.get(path) else { return Ok(None) };
        let unreadable = |error: &dyn std::fmt::Display| format!("cannot unpack `{path}`: {error}");
        let (mut archive, mut content) = (self.archive.borrow_mut(), Vec::new());
        let file = archive.by_index(*index).map_err(|error| unreadable(&error))?;
        if file.is_symlink() {
            return Err(unreadable(&"it is a link"));
        }
        // The size that the archive states may be false. One byte more than a course may have gets it refused.
        file.take(MAX_COURSE_BYTES + 1).read_to_end(&mut content).map_err(|error| unreadable(&error))?;
        Ok(Some(content.into()))
    }
}
