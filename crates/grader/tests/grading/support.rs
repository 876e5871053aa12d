//! The grader that the tests share, and the one function that they grade through.

use std::path::Path;
use std::sync::LazyLock;

use gradefleet_course::{Bundle, InstanceResult};
use gradefleet_grader::{Grader, Settings, Submission};
use gradefleet_sandbox::Sandbox;
pub use gradefleet_testkit::{assert_grade, tiny_course};
use serde_json::Value;

/// Most checkers here are asked only a few times, for which starting a fast path would not pay.
pub static GRADER: LazyLock<Grader> = LazyLock::new(|| grader(Settings { one_shot: true, ..Settings::default() }));

pub fn grader(settings: Settings) -> Grader {
    // A static is never dropped, so its folders must not be left in the machine's own temporary folder.
    let work_dir = std::env::var_os("GRADEFLEET_SANDBOX_WORK_DIR").unwrap_or(env!("CARGO_TARGET_TMPDIR").into());
    let sandbox = gradefleet_sandbox::Settings { work_dir: work_dir.into(), ..Default::default() };
    Grader::new(settings, Sandbox::new(sandbox).unwrap()).unwrap()
}

/// The result on each instance, with all that staff are told.
pub fn results(grader: &Grader, bundle: &Bundle, part: &str, content: &[u8]) -> Vec<InstanceResult> {
    let id = gradefleet_testkit::unique("submission");
    let submission = Submission { id: &id, content, ..Submission::default() };
    let tasks = bundle.revision.tasks(bundle.course().part(part).unwrap());
    tasks.map(|task| grader.grade(&task, &bundle.files, submission).unwrap().result).collect()
}

/// The grade as its learner gets it.
pub fn grade(course: &Path, part: &str, content: impl AsRef<[u8]>) -> Value {
    let bundle = Bundle::load(course).unwrap();
    let results = results(&GRADER, &bundle, part, content.as_ref());
    let part = bundle.course().part(part).unwrap();
    serde_json::to_value(part.combine(&results).for_learner(Some(part.part))).unwrap()
}
