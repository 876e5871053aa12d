//! Counts the starts of MiniZinc, by a script that stands in front of the real one.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use tempfile::TempDir;

use super::{Service, folder};

pub struct Starts {
    _place: TempDir,
    script: String,
    log: String,
}

impl Starts {
    pub fn new() -> Self {
        let place = folder(&[("log", "")]);
        let [script, log] = ["minizinc", "log"].map(|name| place.path().join(name).display().to_string());
        std::fs::write(&script, format!("#!/bin/sh\necho \"$*\" >> {log}\nexec minizinc \"$@\"\n")).unwrap();
        std::fs::set_permissions(&script, std::fs::Permissions::from_mode(0o755)).unwrap();
        Self { _place: place, script, log }
    }

    /// The settings of a worker whose starts are counted.
    pub fn settings(&self) -> [(&str, &str); 3] {
        // The script could not write its log otherwise.
        [
            ("GRADEFLEET_MINIZINC", &self.script),
            ("GRADEFLEET_SANDBOX_DISABLE", "landlock"),
            ("GRADEFLEET_SANDBOX_ALLOW_MISSING", "landlock"),
        ]
    }

    pub fn serve(&self, course: &Path, env: &[(&str, &str)]) -> Service {
        Service::serve(course, &[&self.settings(), env].concat())
    }

    /// How many had `argument` among their arguments while `work` went on.
    pub fn during(&self, argument: &str, work: impl FnOnce()) -> usize {
        let count =
            || std::fs::read_to_string(&self.log).unwrap().lines().filter(|line| line.contains(argument)).count();
        let before = count();
        work();
        count() - before
    }
}
