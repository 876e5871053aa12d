pub mod cases;
pub mod database;
mod fleet;
mod service;
mod starts;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

pub use fleet::Fleet;
use gradefleet_testkit::repository;
use serde_json::Value;
pub use service::{ADMIN, Api, Reply, Service};
pub use starts::Starts;
use tempfile::TempDir;

/// Only a test that is going to fail waits this long.
pub const PATIENCE: Duration = Duration::from_secs(180);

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

pub fn acceptance_course() -> PathBuf {
    repository().join("tests/acceptance/course")
}

pub fn example_course() -> PathBuf {
    repository().join("examples")
}

pub fn example_answer(name: &str) -> String {
    std::fs::read_to_string(example_course().join("answers").join(name)).unwrap()
}

#[derive(Debug)]
pub struct Ran {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

pub fn run(command: &mut Command) -> Ran {
    let output = command.output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    Ran { code: output.status.code().unwrap_or(-1), stdout, stderr }
}

impl Ran {
    /// Asserts the exit status, and that stdout or stderr holds each of `words`.
    #[track_caller]
    pub fn expect(self, code: i32, words: &[&str]) -> Self {
        assert_eq!(self.code, code, "{}\n{}", self.stdout, self.stderr);
        assert_says(&format!("{}\n{}", self.stdout, self.stderr), words);
        self
    }
}

#[track_caller]
pub fn assert_says(text: &str, words: &[&str]) {
    for word in words {
        assert!(text.contains(word), "{word:?} is not in:\n{text}");
    }
}

/// A temporary folder with those files in it.
pub fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    folder
}

/// A course `tiny` whose assignment `a` has those keys, a solution part `s` and a model part `m` on one instance.
pub fn tiny_course(assignment: &str, instance: &str, files: &[(&str, &str)]) -> TempDir {
    let part =
        |id, kind| format!("[[assignment.part]]\nid = \"{id}\"\nkind = \"{kind}\"\ninstances = [{{ {instance} }}]\n");
    let head = format!("format = 1\nid = \"tiny\"\n[[assignment]]\nid = \"a\"\n{assignment}\n");
    folder(&[&[("course.toml", &*(head + &part("s", "solution") + &part("m", "model")))], files].concat())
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

#[track_caller]
pub fn assert_grade(grade: &Value, verdict: &str, words: &[&str]) {
    assert_eq!(grade["verdict"], verdict, "{grade:#}");
    assert_says(grade["feedback"].as_str().unwrap(), words);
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
