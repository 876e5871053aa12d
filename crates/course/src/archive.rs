//! Files in a zip.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::io::{Cursor, Read, Write};
use std::sync::Arc;

use parking_lot::Mutex;
use zip::write::{SimpleFileOptions, StreamWriter};
use zip::{ZipArchive, ZipWriter};

use crate::{Bundle, COURSE_FILE, CourseError, Files, MAX_COURSE_BYTES, clean_path};

/// What a fault in the archive itself is filed under.
const THE_ZIP: &str = "the zip";
const SOURCE_ENDINGS: [&str; 4] = [".mzn", ".mzc", ".dzn", ".json"];

/// The files inside one folder of that name, so that unpacking them litters nothing.
pub fn zip(folder: &str, files: &Files) -> Vec<u8> {
    zip_entries(files.iter().map(|(path, content)| (format!("{folder}/{path}"), &**content)))
}

/// The same entries always give the same bytes. Their paths must differ.
pub(crate) fn zip_entries<'a>(entries: impl Iterator<Item = (String, &'a [u8])>) -> Vec<u8> {
    let write = || {
        let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
        for (path, content) in entries {
            archive.start_file(path, SimpleFileOptions::default())?;
            archive.write_all(content)?;
        }
        archive.finish()
    };
    write().expect("writing to memory cannot fail").into_inner()
}

/// A zip that is given out piece by piece, so that it is never whole in memory.
pub struct ZipStream {
    archive: ZipWriter<StreamWriter<Written>>,
    written: Written,
}

#[derive(Clone, Default)]
struct Written(Arc<Mutex<Vec<u8>>>);

impl Written {
    fn take(&self) -> Vec<u8> {
        std::mem::take(&mut self.0.lock())
    }
}

impl Write for Written {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

impl Default for ZipStream {
    fn default() -> Self {
        let written = Written::default();
        Self { archive: ZipWriter::new_stream(written.clone()), written }
    }
}

impl ZipStream {
    /// Gives the next piece. The paths must differ.
    pub fn add(&mut self, path: &str, content: &[u8]) -> Vec<u8> {
        self.archive.start_file(path, SimpleFileOptions::default()).expect("each path comes once");
        self.write(content)
    }

    /// Starts a file, with the quickest compression, and gives the next piece. [`Self::write`] takes its content.
    pub fn start(&mut self, path: &str) -> Vec<u8> {
        let options = SimpleFileOptions::default().compression_level(Some(1));
        self.archive.start_file(path, options).expect("each path comes once");
        self.written.take()
    }

    /// Adds to the latest file, and gives the next piece.
    pub fn write(&mut self, content: &[u8]) -> Vec<u8> {
        self.archive.write_all(content).expect("writing to memory cannot fail");
        self.written.take()
    }

    /// Gives the last piece.
    pub fn finish(self) -> Vec<u8> {
        self.archive.finish().expect("writing to memory cannot fail");
        self.written.take()
    }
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

pub(crate) fn file_name(path: &str) -> &str {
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
        let used = RefCell::new(BTreeSet::new());
        let fetch = |path: &str| match self.entry_for(path, current) {
            Some(entry) => {
                used.borrow_mut().insert(entry);
                self.read(entry)
            }
            None => Ok(current.get(path).cloned()),
        };
        let bundle = Bundle::gather(&fetch)?;
        let (used, advice) = (used.take(), "give each file the path that it has in the course");
        if used.is_empty() {
            return Err(fault(format!("it has no {COURSE_FILE}, and none of the course's files; {advice}")));
        }
        let is_source = |entry: &str| SOURCE_ENDINGS.iter().any(|ending| entry.to_lowercase().ends_with(ending));
        match self.entries.keys().find(|entry| is_source(entry) && !used.contains(entry.as_str())) {
            Some(entry) => Err(fault(format!("the course would not use `{entry}`; {advice}"))),
            None => Ok(bundle),
        }
    }

    /// A file has its path, or only its name if no other has that. The zip may have a folder of its own around it.
    fn entry_for(&self, path: &str, current: &Files) -> Option<&str> {
        let has_own_name = current.keys().all(|other| other == path || file_name(other) != file_name(path));
        let is_the_courses = |folder: &str| current.keys().any(|it| it.split('/').next() == Some(folder));
        let is_it = |entry: &str| entry == path || has_own_name && entry == file_name(path);
        let fits = |entry: &&String| match entry.split_once('/') {
            _ if current.contains_key(*entry) => false,
            Some((folder, rest)) => rest == path || !is_the_courses(folder) && is_it(rest),
            None => is_it(entry),
        };
        let exact = self.entries.get_key_value(path).map(|(entry, _)| entry);
        exact.or_else(|| self.entries.keys().find(fits)).map(String::as_str)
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
