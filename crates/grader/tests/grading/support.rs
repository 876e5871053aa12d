//! The grader that the tests share, and the one function that they grade through.

use std::path::Path;
use std::sync::{LazyLock, Mutex};

use gradefleet_course::{Bundle, InstanceResult, Task};
use gradefleet_grader::verify::{Finding, exposed_data, findings, probes};
use gradefleet_grader::{Fault, Grader, Languages, Settings, Submission};
use gradefleet_sandbox::{Layer, Sandbox};
pub use gradefleet_testkit::{
    CLIMBER, RISING, Starts, acceptance_course, assert_grade, assert_says, cases, example_course, folder, run,
    team_course, tiny_course, zip,
};
use serde_json::Value;

/// Most checkers here are asked only a few times, for which starting a fast path would not pay.
pub static GRADER: LazyLock<Grader> = LazyLock::new(|| grader(Settings { one_shot: true, ..Settings::default() }));

pub fn grader(settings: Settings) -> Grader {
    Grader::new(settings, Sandbox::new(sandbox_settings()).unwrap()).unwrap().with_languages(built_in_languages())
}

pub fn built_in_languages() -> Languages {
    let settings: toml::Table = include_str!("../../../../config/default.toml").parse().unwrap();
    settings["languages"].clone().try_into().unwrap()
}

/// A grader whose starts of MiniZinc are counted.
pub fn counted_grader(starts: &Starts, settings: Settings) -> Grader {
    let mut sandbox = sandbox_settings();
    sandbox.layers.retain(|layer| *layer != Layer::Landlock);
    Grader::new(Settings { minizinc: starts.script().into(), ..settings }, Sandbox::new(sandbox).unwrap()).unwrap()
}

fn sandbox_settings() -> gradefleet_sandbox::Settings {
    // A static is never dropped, so its folder stays until the next sandbox in the same place clears it.
    let work_dir = std::env::var_os("GRADEFLEET_SANDBOX_WORK_DIR").unwrap_or(env!("CARGO_TARGET_TMPDIR").into());
    gradefleet_sandbox::Settings { work_dir: work_dir.into(), ..Default::default() }
}

/// The result on each instance, with all that staff are told. A fault is a `grader_error`, as on the command line.
pub fn results(grader: &Grader, bundle: &Bundle, part: &str, content: &[u8]) -> Vec<InstanceResult> {
    let tasks: Vec<Task> = bundle.revision.tasks(bundle.course().part(part).unwrap()).collect();
    // Otherwise a test that expects a `grader_error` would pass on a course that is simply broken.
    let errors = grader.inspect(tasks.clone(), &bundle.files).unwrap();
    assert!(errors.is_empty(), "the course is refused: {errors:?}");

    let id = gradefleet_testkit::unique("submission");
    let submission = Submission { id: &id, content, ..Submission::default() };
    let result_of = |task: &Task| match grader.grade(task, &bundle.files, submission) {
        Ok(graded) => graded.result,
        Err(Fault { cause, .. }) => {
            eprintln!("a fault: {cause}");
            InstanceResult::grader_error(&task.instance, cause)
        }
    };
    tasks.iter().map(result_of).collect()
}

/// The grade that a learner gets for those results.
pub fn combine(bundle: &Bundle, part: &str, results: &[InstanceResult]) -> Value {
    let part = bundle.course().part(part).unwrap();
    serde_json::to_value(part.combine(results).for_learner(part.part)).unwrap()
}

/// The grade as its learner gets it.
pub fn grade(course: &Path, part: &str, content: impl AsRef<[u8]>) -> Value {
    grade_with(&GRADER, course, part, content)
}

pub fn grade_with(grader: &Grader, course: &Path, part: &str, content: impl AsRef<[u8]>) -> Value {
    let bundle = Bundle::load(course).unwrap();
    combine(&bundle, part, &results(grader, &bundle, part, content.as_ref()))
}

/// The result on a part's first instance, as staff get it.
pub fn whole_result(course: &Path, part: &str, content: impl AsRef<[u8]>) -> InstanceResult {
    results(&GRADER, &Bundle::load(course).unwrap(), part, content.as_ref()).swap_remove(0)
}

/// All that `course verify` finds.
pub fn verify(course: &Path) -> Vec<Finding> {
    let bundle = Bundle::load(course).unwrap();
    let assignments = Vec::from_iter(&bundle.course().assignments);
    let mut found = exposed_data(&bundle, &assignments);
    for assignment in assignments {
        let probes = probes(&bundle, assignment);
        let notes = in_parallel(&probes, cores(), |probe| GRADER.verify(&bundle, probe).unwrap());
        let tested = Vec::from_iter(probes.iter().zip(notes));
        found.extend(findings(&bundle, assignment, &tested));
    }
    found
}

/// Why the course cannot be read.
pub fn refusal(course: &Path) -> String {
    let Err(errors) = Bundle::load(course) else { panic!("the course is not refused") };
    errors.iter().map(|error| format!("{error}\n")).collect()
}

/// Whether MiniZinc is that version, such as "2.9", or a later one.
pub fn minizinc_is_at_least(oldest: &str) -> bool {
    let numbers = |version: &str| -> Vec<u32> {
        version.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse().ok()).take(2).collect()
    };
    let is_new_enough = numbers(GRADER.minizinc().version()) >= numbers(oldest);
    if !is_new_enough {
        println!("this needs MiniZinc {oldest}, on which `make test-newer-minizinc` runs it");
    }
    is_new_enough
}

pub fn cores() -> usize {
    std::thread::available_parallelism().unwrap().get()
}

/// Works on that many items at once, and gives the outcomes in the order of the items.
pub fn in_parallel<T: Sync, R: Send>(items: &[T], threads: usize, work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let mut outcomes: Vec<Option<R>> = items.iter().map(|_| None).collect();
    let pending = Mutex::new(items.iter().zip(&mut outcomes));
    let next = || pending.lock().unwrap().next();
    std::thread::scope(|scope| {
        for _ in 0..threads {
            scope.spawn(|| {
                while let Some((item, outcome)) = next() {
                    *outcome = Some(work(item));
                }
            });
        }
    });
    outcomes.into_iter().flatten().collect()
}
