//! A learner's model of several files, as a zip. Only the files that may be part of the model are ever unpacked.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use gradefleet_syntax::{decode, excerpt, tokens};
use zip::ZipArchive;

use crate::archive::{file_name, zip_entries};
use crate::source::include_candidates;
use crate::{clean_path, show_size};

/// How many files a model's zip may hold, not counting those that a desktop hides.
pub const MAX_MODEL_FILES: usize = 1000;
/// The size of a model's files together, once they are unpacked.
pub const MAX_MODEL_BYTES: u64 = 8 << 20;

/// Whether these bytes start as a zip does, with a file or with the end of an empty one.
pub fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06")
}

/// Makes one submission of several files, each with its path.
pub fn pack_model(files: &[(String, Vec<u8>)]) -> Result<Vec<u8>, String> {
    check_count(files.len())?;
    let mut by_path = BTreeMap::new();
    for (path, content) in files {
        if is_zip(content) {
            return Err(format!("`{}` is a zip, so hand it in alone", excerpt(path)));
        }
        if by_path.insert(clean_path(path).map_err(|_| outside(path))?, content.as_slice()).is_some() {
            return Err(format!("two files are called `{}`", excerpt(path)));
        }
    }
    Ok(zip_entries(by_path.into_iter()))
}

/// The `.mzn` files of a zip, and whatever else in it they include.
pub struct ModelZip {
    texts: BTreeMap<String, String>,
    /// The place in the archive of every file, unpacked or not.
    entries: BTreeMap<String, usize>,
    /// The paths of the files by their names in lower case.
    by_name: BTreeMap<String, Vec<String>>,
}

impl ModelZip {
    /// The error is a message for the learner.
    pub fn open(bytes: &[u8]) -> Result<Self, String> {
        Self::open_within(bytes, MAX_MODEL_BYTES)
    }

    /// Fails if the files take more than `room` bytes once they are unpacked.
    pub(crate) fn open_within(bytes: &[u8], mut room: u64) -> Result<Self, String> {
        let mut archive =
            ZipArchive::new(Cursor::new(bytes)).map_err(|error| format!("the zip is damaged ({error})"))?;
        let mut zip = Self { texts: BTreeMap::new(), entries: list_files(&archive)?, by_name: BTreeMap::new() };
        for path in zip.entries.keys() {
            zip.by_name.entry(file_name(path).to_lowercase()).or_default().push(path.clone());
        }
        let mut wanted: Vec<String> = zip.entries.keys().filter(|path| is_model_file(path)).cloned().collect();
        while let Some(path) = wanted.pop() {
            if zip.texts.contains_key(&path) {
                continue;
            }
            let content = unpack(&mut archive, zip.entries[&path], room)
                .map_err(|cause| format!("`{}` cannot be unpacked: {cause}", excerpt(&path)))?;
            room = room.checked_sub(content.len() as u64).ok_or_else(too_large)?;
            let text = decode(&content);
            wanted.extend(includes(&text).filter_map(|written| zip.resolve(&path, &written)).map(str::to_owned));
            zip.texts.insert(path, text);
        }
        Ok(zip)
    }

    /// Each unpacked file's name as a learner is shown it, and its text.
    pub fn files(&self) -> impl Iterator<Item = (&str, &str)> {
        let start = self.wrapping_folder().len();
        self.texts.iter().map(move |(path, text)| (&path[start..], text.as_str()))
    }

    /// The unpacked files by their full paths.
    pub(crate) fn texts(&self) -> &BTreeMap<String, String> {
        &self.texts
    }

    /// The folder that all unpacked files are in, with its last slash.
    pub(crate) fn wrapping_folder(&self) -> &str {
        wrapping_folder(self.texts.keys())
    }

    /// The file of the zip that `from` means by including `written`.
    ///
    /// Desktops ignore case, and a browser's upload loses folders, so a name that only one file has will also do.
    pub(crate) fn resolve(&self, from: &str, written: &str) -> Option<&str> {
        let candidates = include_candidates(from, written);
        let namesakes = self.by_name.get(&file_name(candidates.first()?).to_lowercase())?;
        let exact = candidates.iter().find_map(|candidate| namesakes.iter().find(|path| *path == candidate));
        exact.or(namesakes.first().filter(|_| namesakes.len() == 1)).map(String::as_str)
    }
}

/// The paths that a text includes. This reads tokens and not items, so that it holds for a file that does not parse.
pub(crate) fn includes(text: &str) -> impl Iterator<Item = String> + '_ {
    let mut all = tokens(text);
    let after_keyword = move || all.find(|token| token.is("include")).and_then(|_| all.next());
    std::iter::from_fn(after_keyword).filter_map(|token| token.string())
}

/// A checker, which the IDE's projects have beside the model, is not one.
pub(crate) fn is_model_file(path: &str) -> bool {
    let path = path.to_lowercase();
    path.ends_with(".mzn") && !path.ends_with(".mzc.mzn")
}

/// The folder that all the paths are in, with its last slash.
pub fn wrapping_folder<'a>(paths: impl Iterator<Item = &'a String> + Clone) -> &'a str {
    let Some(first) = paths.clone().next() else { return "" };
    let mut folders = first.rmatch_indices('/').map(|(slash, _)| &first[..=slash]);
    folders.find(|folder| paths.clone().all(|path| path.starts_with(folder))).unwrap_or("")
}

pub(crate) fn list_files(archive: &ZipArchive<Cursor<&[u8]>>) -> Result<BTreeMap<String, usize>, String> {
    let mut entries = BTreeMap::new();
    for (index, name) in archive.file_names().enumerate() {
        let name = name.map_err(|error| format!("the name of a file in the zip cannot be read ({error})"))?;
        let is_hidden = |step: &str| step == "__MACOSX" || step.starts_with('.') && !matches!(step, "." | "..");
        // A folder's icon on macOS is a file whose name ends in a carriage return.
        if !name.ends_with(['/', '\\', '\r']) && !name.split(['/', '\\']).any(is_hidden) {
            entries.insert(clean_path(&name).map_err(|_| outside(&name))?, index);
            check_count(entries.len())?;
        }
    }
    Ok(entries)
}

/// Reads at most one byte more than there is room for, since the size that an archive states may be false.
pub(crate) fn unpack(archive: &mut ZipArchive<Cursor<&[u8]>>, index: usize, room: u64) -> Result<Vec<u8>, String> {
    let file = archive.by_index(index).map_err(|error| error.to_string())?;
    if file.is_symlink() {
        return Err("it is a link".to_owned());
    }
    let mut content = Vec::new();
    file.take(room + 1).read_to_end(&mut content).map_err(|error| error.to_string())?;
    Ok(content)
}

pub(crate) fn check_count(files: usize) -> Result<(), String> {
    if files > MAX_MODEL_FILES {
        return Err(format!("there are too many files: a submission may have at most {MAX_MODEL_FILES}"));
    }
    Ok(())
}

pub(crate) fn too_large() -> String {
    format!("the files are too large: unpacked, a submission may be at most {}", show_size(MAX_MODEL_BYTES))
}

fn outside(path: &str) -> String {
    format!("`{}` is not a plain path inside the submission's folder", excerpt(path))
}
