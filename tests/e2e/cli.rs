//! Wrong calls, wrong courses and missing parts.

use std::process::Command;

use gradefleet_testkit::{free_port, repository};

use crate::support::{
    Fleet, Ran, assert_grade, eventually, example_course, folder, grade_with, gradefleet, run, tiny_course,
};

const CHECKER: &str = "int: n; int: x; constraint x < n;";

fn grade_in(course: &std::path::Path) -> Ran {
    run(gradefleet().arg("grade").arg(course).args(["a/s", "-"]))
}

#[test]
fn a_wrong_call_says_what_is_valid() {
    let call = |part: &str, file: &str| run(gradefleet().arg("grade").arg(example_course()).args([part, file]));
    call("queens/eihgt", "-").expect(2, &["Did you mean `queens/eight`", "`photo/nine`"]);
    call("queens/eight", "no-such-file").expect(2, &["no-such-file"]);
    grade_in(folder(&[]).path()).expect(2, &["course.toml", "no such file"]);
}

#[test]
fn a_fault_in_a_course_has_its_file_and_line() {
    let faults: [(&str, &str, &str, &[&str]); 14] = [
        ("time_limt = \"1s\"", "", CHECKER, &["course.toml, line 6", "did you mean `time_limit`"]),
        ("time_limit = 5", "", CHECKER, &["line 6", "with a unit"]),
        ("deadline = 2030-01-01T12:00:00", "", CHECKER, &["line 6", "UTC offset"]),
        ("sense = \"minimise\"", "", CHECKER, &["line 6", "`minimize`"]),
        ("reference = \"gone.mzn\"", "", CHECKER, &["line 6", "no file `gone.mzn`"]),
        ("reference = \"../r.mzn\"", "", CHECKER, &["line 6", "out of the course"]),
        ("name = ", "", CHECKER, &["line 6", "not valid TOML"]),
        ("", ", objvalue = [1], marks = [1]", CHECKER, &["line 10", "`sense`"]),
        (
            "sense = \"minimize\"",
            ", objvalue = [1], marks = [1]",
            CHECKER,
            &["`_objective` is not a solution variable"],
        ),
        ("", ", objvalue = [1, 2], marks = [1]", CHECKER, &["`objvalue` has 2 values"]),
        ("", "", "int: n;", &["no solution variables"]),
        ("", "", "int: x;\narray[int] of int: marks;", &["c.mzn, line 2", "`marks`"]),
        ("", "", "int: x;\n\nconstraint frob(x);", &["c.mzn, line 3", "frob"]),
        ("", "", "int: x;\n1..3: n;", &["c.mzn, line 2", "out of range"]),
    ];
    for (assignment, instance, checker, words) in faults {
        let (assignment, instance) =
            (format!("checker = \"c.mzn\"\n{assignment}"), format!("data = \"d.dzn\"{instance}"));
        grade_in(tiny_course(&assignment, &instance, &[("c.mzn", checker), ("d.dzn", "n = 5;")]).path())
            .expect(2, words);
    }
}

#[test]
fn instances_must_leave_the_same_variables_open() {
    let third = "checker = \"c.mzn\"\n[[assignment.part]]\nid = \"t\"\nkind = \"model\"\ninstances = [{}]";
    let course = tiny_course(third, "data = \"d.dzn\"", &[("c.mzn", CHECKER), ("d.dzn", "n = 5;")]);
    grade_in(course.path()).expect(2, &["leaves `x` open", "`n` and `x`"]);
}

#[test]
fn a_missing_or_broken_minizinc_is_never_a_zero() {
    let empty = folder(&[("std/stdlib.mzn", "broken")]);
    for (name, value) in
        [("GRADEFLEET_MINIZINC", "no-such-minizinc"), ("MZN_STDLIB_DIR", empty.path().to_str().unwrap())]
    {
        let mut command = gradefleet();
        command.env(name, value);
        let grade = grade_with(command, &example_course(), "queens/eight", "q = [];");
        assert_grade(&grade, "grader_error", &["no fault of yours"]);
        assert!(grade["score"].is_null());
    }
    let mut serve = gradefleet();
    serve
        .args(["serve", "--listen", "127.0.0.1:0", "--data-dir"])
        .arg(empty.path())
        .env("GRADEFLEET_MINIZINC", "no-such-minizinc");
    run(&mut serve).expect(3, &["no-such-minizinc", "apt-get install minizinc"]);
}

#[test]
fn missing_and_wrong_settings_are_named() {
    run(gradefleet().arg("dispatcher")).expect(2, &["GRADEFLEET_ADMIN_TOKEN"]);
    run(gradefleet().arg("worker")).expect(2, &["GRADEFLEET_AMQP_URL"]);
    run(gradefleet().arg("worker").env("GRADEFLEET_SLOTS", "many")).expect(2, &["slots"]);
    let settings = folder(&[("s.toml", "[s3]\nbuckit = \"b\"")]);
    run(gradefleet().arg("worker").arg("--config").arg(settings.path().join("s.toml")))
        .expect(2, &["did you mean `s3.bucket`"]);
}

#[test]
fn a_missing_broker_or_bucket_is_named_without_its_password() {
    let Some(fleet) = Fleet::new() else { return };
    let broker = format!("127.0.0.1:{}", free_port());
    let worker = fleet.start("worker", &[("GRADEFLEET_AMQP_URL", &format!("amqp://me:hunter2@{broker}/"))]);
    let readiness = worker.api.get("/readyz").expect(503, &[&broker, &fleet.env["GRADEFLEET_S3_BUCKET"]]);
    let log = eventually("the log to name the broker", || Some(worker.log()).filter(|log| log.contains(&broker)));
    assert!(!readiness.text.contains("hunter2") && !log.contains("hunter2"));
}

#[test]
fn the_demo_prints_three_grades() {
    let mut demo = Command::new(repository().join("scripts/demo"));
    let ran = run(demo.env("GRADEFLEET_PROGRAM", env!("CARGO_BIN_EXE_gradefleet")));
    ran.expect(0, &["earns 5 of 5 points", "nodes 3 and 6 are neighbours", "On all 2 instances", "To send your own"]);
}
