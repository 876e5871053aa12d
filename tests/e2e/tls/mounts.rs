//! Gives one process other system files, so that a test need not change the machine's.

use std::path::Path;
use std::process::Command;

use gradefleet_testkit::skip;

use crate::support::PROGRAM;

pub const UNSHARE: &str = "unshare";
pub const NAMESPACES: &str = "-rm";

/// Says so loudly if it gives false.
pub fn can_replace_files() -> bool {
    let works = Command::new(UNSHARE).args([NAMESPACES, "true"]).output().is_ok_and(|output| output.status.success());
    if !works {
        skip("`unshare -rm` does not work here");
    }
    works
}

/// Finishes a command `unshare -rm`, so that it runs gradefleet with `replacement` in place of `path`.
pub fn run_with_replaced<'a>(unshare: &'a mut Command, path: &str, replacement: &Path) -> &'a mut Command {
    let script = r#"mount --bind "$1" "$2" && shift 2 && exec "$@""#;
    unshare.args(["sh", "-c", script, "sh"]).arg(replacement).args([path, PROGRAM])
}
