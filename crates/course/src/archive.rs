//! Files in a zip.

use std::io::{Cursor, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::Files;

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
