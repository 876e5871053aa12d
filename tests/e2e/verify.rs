//! `course new`, and what `course verify` prints and exits with.

use std::path::Path;
use std::process::Command;

use crate::support::{RISING, Ran, Service, example_course, folder, gradefleet, run};

fn verify(course: &Path) -> Ran {
    run(gradefleet().args(["course", "verify"]).arg(course))
}

#[test]
fn a_new_course_passes_and_overwrites_nothing() {
    let parent = folder(&[]);
    let course = parent.path().join("My Course");
    let new = || run(gradefleet().args(["course", "new"]).arg(&course));
    new().expect(0, &["`my-course`"]);
    new().expect(2, &["not empty"]);
    verify(&course).expect(0, &["0 faults, 0 warnings"]);
}

#[test]
fn a_course_that_cannot_be_read_fails() {
    verify(course_of(&[("a", "node_limit = 0")]).path()).expect(1, &["node_limit"]);
}

#[test]
fn warnings_alone_do_not_fail_a_course() {
    let definition = r#"format = 1
        id = "tiny"
        [[assignment]]
        id = "a"
        checker = "c.mzn"
        part = [{ id = "m", kind = "model", instances = [{ data = "d.dzn", hidden = true }, { data = "d.dzn", hidden = false }] }]"#;
    let course = folder(&[("course.toml", definition), ("c.mzn", "int: n; 1..n: x;"), ("d.dzn", "n = 2;")]);
    verify(course.path()).expect(0, &["warning: a\n", "no `reference`", "hidden in one instance", "0 faults"]);
}

#[test]
fn publish_with_verify_publishes_only_a_sound_course() {
    let server = Service::serve(&example_course(), &[]);
    let publish =
        |keys| run(server.api.command().args(["course", "publish", "--verify"]).arg(course_of(&[("a", keys)]).path()));
    publish("solver = \"nosuch\"").expect(1, &["nothing was published"]);
    server.api.get("/v1/courses/tiny/submissions").expect(404, &[]);
    publish("").expect(0, &["is current"]);
}

/// A course with an assignment for each id, which has those further keys and is judged by [`RISING`].
fn course_of(assignments: &[(&str, &str)]) -> tempfile::TempDir {
    let mut definition = "format = 1\nid = \"tiny\"\n".to_owned();
    for (id, keys) in assignments {
        definition += &format!(
            "[[assignment]]\nid = \"{id}\"\ncorrect_model = \"r.mzn\"\nvariables = [\"x\"]\nsense = \"minimize\"\n{keys}
             [[assignment.part]]\nid = \"m\"\nkind = \"model\"\ninstances = [{{ data = \"d.dzn\" }}]\nleaderboard = true\n"
        );
    }
    let named = RISING.replace("constraint ", "constraint :: \"rising\" ");
    folder(&[("course.toml", &definition), ("r.mzn", &named), ("d.dzn", "n = 2;")])
}

#[test]
fn a_missing_solver_is_a_fault_and_the_other_assignments_are_still_tested() {
    let course = course_of(&[("main", "solver = \"nosuch\""), ("choice", "solvers = [\"neither\"]"), ("sound", "")]);
    let faults = ["fault: main\n    the solver `nosuch` is not", "fault: choice\n    the solver `neither` is not"];
    verify(course.path()).expect(1, &faults).expect(1, &["assignment sound: 1 instance", "2 faults, 0 warnings"]);
}

#[test]
fn only_the_chosen_assignments_are_tested() {
    let course = course_of(&[("broken", "solver = \"nosuch\""), ("sound", "")]);
    let only = |id| run(gradefleet().args(["course", "verify", "--assignment", id]).arg(course.path()));
    assert!(!only("sound").expect(0, &["tiny: 1 instance", "0 faults"]).stdout.contains("broken"));
    assert!(!only("broken").expect(1, &["`nosuch`"]).stdout.contains("sound"));
    only("suond").expect(2, &["no assignment `suond`", "`sound`"]);
}

/// Installs a solver `mock` in the folder, which runs that shell script. Gives `course verify` on one slot, with it.
fn verify_with_mock_solver(course: &Path, solvers: &Path, script: &str) -> Command {
    let program = solvers.join("mock");
    std::fs::write(&program, format!("#!/bin/sh\n{script}\n")).unwrap();
    std::fs::set_permissions(&program, std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();
    let description = serde_json::json!({"id": "test.mock", "name": "Mock", "version": "1", "executable": program});
    std::fs::write(solvers.join("mock.msc"), description.to_string()).unwrap();
    let mut command = gradefleet();
    command.env("MZN_SOLVER_PATH", solvers).env("GRADEFLEET_SLOTS", "1").args(["course", "verify"]).arg(course);
    command
}

#[test]
fn an_assignment_that_cannot_be_judged_is_reported_before_the_next_is() {
    let course = course_of(&[("first", "solver = \"mock\""), ("second", "")]);
    let solvers = folder(&[]);
    let ran = run(&mut verify_with_mock_solver(course.path(), solvers.path(), "exit 1"));
    let ran = ran.expect(3, &["error: first/m", "could not be judged", "assignment second: 1 instance"]);
    let lines: Vec<&str> = ran.stdout.lines().filter(|line| !line.is_empty()).collect();
    assert_eq!(lines[0], "assignment first: 1 instance, 0 mutants, 0 faults, 0 warnings, 1 instance not judged");
    assert!(lines[1].ends_with("0 faults, 0 warnings") && !lines[1].contains(" 0 mutants"), "{}", ran.stdout);
}

#[test]
fn the_reference_is_handed_in_on_each_solver_that_learners_may_choose() {
    let course = course_of(&[("a", "solvers = [\"mock\"]")]);
    let solvers = folder(&[]);
    run(&mut verify_with_mock_solver(course.path(), solvers.path(), "echo =====UNSATISFIABLE====="))
        .expect(1, &["with the solver `mock`, the reference is graded `wrong_unsat`"]);
}
