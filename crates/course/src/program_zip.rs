//! A learner's program of several files, as a zip.

use std::io::Cursor;

use gradefleet_syntax::excerpt;
use zip::ZipArchive;

use crate::model_zip::{list_files, too_large, unpack, wrapping_folder};
use crate::{Files, MAX_MODEL_BYTES};

const MAX_NAME_BYTES: usize = 200;
/// What tools leave in a project. CMake's has a `main` of its own.
const GENERATED_FOLDERS: [&str; 2] = ["__pycache__", "CMakeFiles"];

/// Whether any file system can have a file of this name.
pub fn is_plain_file_name(name: &str) -> bool {
    (1..=MAX_NAME_BYTES).contains(&name.len()) && !name.starts_with('.') && !name.contains(char::is_control)
}

/// Its files, without a folder that they are all in. The error is a message for the learner.
pub fn unpack_program(bytes: &[u8]) -> Result<Files, String> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(|error| format!("the zip is damaged ({error})"))?;
    let mut entries = list_files(&archive)?;
    entries.retain(|path, _| !path.split('/').any(|step| GENERATED_FOLDERS.contains(&step)));
    let start = wrapping_folder(entries.keys()).len();
    let mut room = MAX_MODEL_BYTES;
    let mut files = Files::new();
    for (path, index) in &entries {
        let fault = |cause: &str| format!("`{}` cannot be unpacked: {cause}", excerpt(path));
        if !path.split('/').all(is_plain_file_name) {
            return Err(fault("its name is too long, or has a control character"));
        }
        if path.match_indices('/').any(|(slash, _)| entries.contains_key(&path[..slash])) {
            return Err(fault("a file has the name of its folder"));
        }
        let content = unpack(&mut archive, *index, room).map_err(|cause| fault(&cause))?;
        room = room.checked_sub(content.len() as u64).ok_or_else(too_large)?;
        files.insert(path[start..].to_owned(), content.into());
    }
    Ok(files)
}
