//! Counts the starts of MiniZinc, by a script that stands in front of the real one.

use std::os::unix::fs::PermissionsExt;

use tempfile::TempDir;

use crate::folder;

pub struct Starts {
    _place: TempDir,
    script: String,
    log: String,
}

impl Default for Starts {
    fn default() -> Self {
        let place = folder(&[("log", "")]);
        let [script, log] = ["minizinc", "log"].map(|name| place.path().join(name).display().to_string());
        std::fs::write(&script, format!("#!/bin/sh\necho \"$*\" >> {log}\nexec minizinc \"$@\"\n")).unwrap();
        std::fs::set_permissions(&script, std::fs::Permissions::from_mode(0o755)).unwrap();
        Self { _place: place, script, log }
    }
}

impl Starts {
    /// The program to start in place of MiniZinc. It can write its log only in a sandbox without Landlock.
    pub fn script(&self) -> &str {
        &self.script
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
