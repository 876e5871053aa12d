//! What the end-to-end and the in-process tests share.

#![allow(dead_code, unused_imports, reason = "each of the two test programs uses a part of it")]

mod api;
pub mod database;
mod fleet;
pub mod lti;
pub mod platform;
pub mod receiver;
mod service;
mod starts;
pub mod tiny;
mod visitor;

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

pub use api::{ADMIN, Api, Reply};
pub use fleet::Fleet;
pub use gradefleet_testkit::{
    CLIMBER, RISING, Ran, acceptance_course, assert_grade, assert_says, cases, example_course, folder, run,
    team_course, tiny_course, zip,
};
use serde_json::Value;
pub use service::Service;
pub use starts::Starts;
pub use visitor::Visitor;

/// Only a test that is going to fail waits this long.
pub const PATIENCE: Duration = Duration::from_secs(180);
/// A checker for tests that are not about grading.
pub const ACCEPTING: &str = "int: x; output [\"CORRECT\"];";

/// The binary that was built from this checkout.
pub const PROGRAM: &str = env!("CARGO_BIN_EXE_gradefleet");

/// The binary, with none of the caller's own settings.
pub fn gradefleet() -> Command {
    gradefleet_at(PROGRAM)
}

/// Any build of the binary, with none of the caller's own settings.
pub fn gradefleet_at(program: &str) -> Command {
    let mut command = Command::new(program);
    for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("GRADEFLEET_") || name.starts_with("AWS_")) {
        command.env_remove(name);
    }
    command.env("GRADEFLEET_CACHE_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("prepared"));
    command.env("AWS_EC2_METADATA_DISABLED", "true").env("NO_PROXY", "*").stdin(Stdio::null());
    command
}

pub fn example_answer(name: &str) -> String {
    std::fs::read_to_string(example_course().join("answers").join(name)).unwrap()
}

pub fn grade_with(mut command: Command, course: &Path, part: &str, content: impl AsRef<[u8]>) -> Value {
    let scratch = folder(&[]);
    let file = scratch.path().join("submission");
    std::fs::write(&file, content).unwrap();
    // The command may run as another user.
    std::fs::set_permissions(scratch.path(), std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();
    let ran = run(command.arg("grade").arg(course).arg(part).arg(file).arg("--json"));
    let grade: Value = serde_json::from_str(&ran.stdout).unwrap_or_else(|_| panic!("{ran:?}"));
    assert_eq!(ran.code, if grade["verdict"] == "grader_error" { 3 } else { 0 }, "{ran:?}");
    grade
}

pub fn grade(course: &Path, part: &str, content: impl AsRef<[u8]>) -> Value {
    grade_with(gradefleet(), course, part, content)
}

/// Asks until there is an answer.
#[track_caller]
pub fn eventually<T>(what: &str, mut ask: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(answer) = ask() {
            return answer;
        }
        assert!(started.elapsed() < PATIENCE, "still waiting for {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}
