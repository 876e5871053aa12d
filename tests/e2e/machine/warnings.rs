//! Courses that ask for what the workers lack.

use nix::sys::signal::Signal;

use super::{RIGHT_MODEL, course};
use crate::support::{Service, assert_says, tiny_course};

#[test]
fn a_memory_limit_that_cannot_fit_is_told_to_staff_until_the_worker_has_more() {
    let course = course("memory_limit = \"2GiB\"");
    let mut service = Service::serve(course.path(), &[("GRADEFLEET_WORKER_MEMORY", "1GiB")]);
    let advice = ["`memory_limit` is 2 GiB", "928 MiB at most", "worker.memory"];
    service.api.publish(course.path()).expect(0, &["warning: In the assignment `a`", "is current"]).expect(0, &advice);
    let id = service.api.submit("tiny", "ada", "a/m", RIGHT_MODEL, 0).string("id");
    let run = service.api.only_run("tiny", &id);
    assert_eq!(run["grade"]["verdict"], "grader_error");
    assert_says(&run.to_string(), &advice);
    assert_eq!(service.api.grade("tiny", "ada", "a/s", "x = 3;")["score"], 1.0);

    service.end(Signal::SIGTERM);
    service.command.env("GRADEFLEET_WORKER_MEMORY", "3GiB");
    service.start();
    service.wait_for("/readyz");
    assert!(!service.api.publish(course.path()).expect(0, &["is current"]).stderr.contains("warning"));
    assert_eq!(service.api.grade("tiny", "ada", "a/m", RIGHT_MODEL)["score"], 1.0);
}

#[test]
fn a_course_is_taken_with_a_warning_for_each_missing_solver() {
    let sound = course("");
    let service = Service::serve(sound.path(), &[]);
    assert!(!service.api.publish(sound.path()).expect(0, &[]).stderr.contains("warning"));
    let choices = course("solvers = [\"gecode\", \"absent\", \"gone\"]");
    let published = service.api.publish(choices.path()).expect(0, &["`absent` is not", "`gone` is not", "is current"]);
    assert_eq!(published.stderr.matches("warning:").count(), 2, "{published:?}");

    let judged_by = |model: &str| {
        let keys = "correct_model = \"right.mzn\"\nvariables = [\"x\"]\nsolver = \"absent\"";
        tiny_course(keys, "data = \"three.dzn\"", &[("right.mzn", model), ("three.dzn", "n = 3;")])
    };
    service.api.publish(judged_by(RIGHT_MODEL).path()).expect(0, &["`absent` is not installed", "is current"]);
    let broken = service.api.publish(judged_by(&format!("{RIGHT_MODEL} constraint typo;")).path());
    assert_says(&broken.stderr, &["is refused", "typo"]);
}
