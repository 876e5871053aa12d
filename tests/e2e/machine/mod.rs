//! A machine in trouble: a full disk, no memory, and signals from outside.

mod injected;
mod installation;
mod scarcity;
mod warnings;

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::support::tiny_course;

const CHECKER: &str = r#"int: n; int: x; output [if x = n then "CORRECT" else "INCORRECT" endif];"#;
const RIGHT_MODEL: &str = "int: n; var 1..9: x; constraint x = n;";

/// A course whose only right answer is `x = 3`, with those further keys in its assignment.
fn course(keys: &str) -> TempDir {
    let files = [("three.mzc.mzn", CHECKER), ("three.dzn", "n = 3;")];
    tiny_course(&format!("checker = \"three.mzc.mzn\"\n{keys}"), "data = \"three.dzn\"", &files)
}

fn write_script(folder: &Path, name: &str, body: &str) -> PathBuf {
    let path = folder.join(name);
    std::fs::write(&path, format!("#!/bin/sh\n{body}\n")).unwrap();
    std::fs::set_permissions(&path, std::fs::Permissions::from_mode(0o755)).unwrap();
    path
}
