//! Each fault of the machine at each stage of grading, injected by a script that stands in front of the real MiniZinc.

use nix::libc;
use serde_json::Value;
use tempfile::TempDir;

use super::{RIGHT_MODEL, course, write_script};
use crate::support::{assert_grade, folder, grade, grade_with, gradefleet};

/// Each stage, with an argument that only its run of MiniZinc has.
const STAGES: [(&str, &str); 4] = [
    ("prepare", "--model-types-only"),
    ("compile", "--compiler-statistics"),
    ("solve", "--compiler-statistics"),
    ("check", "--unknown-msg"),
];

/// Shell scripts that run "$@" and harm it.
fn faults() -> Vec<String> {
    let refuse = |call, errno| format!(r#"exec python3 -S "$place/refuse.py" {call} {errno} "$@""#);
    vec![
        "kill -KILL $$".to_owned(),
        "kill -SEGV $$".to_owned(),
        refuse(libc::SYS_write, libc::ENOSPC),
        refuse(libc::SYS_clone, libc::EAGAIN),
        r#"ulimit -n 4; exec "$@""#.to_owned(),
        r#"ulimit -v 12000; exec "$@""#.to_owned(),
    ]
}

struct Injector {
    place: TempDir,
    course: TempDir,
}

impl Injector {
    /// The fault strikes while the file `armed` exists.
    fn new((stage, argument): (&str, &str), fault: &str) -> Self {
        let place = folder(&[("refuse.py", include_str!("refuse.py")), ("armed", "")]);
        let head = format!("place={}", place.path().display());
        write_script(place.path(), "harm", &format!("{head}\n: > \"$place/struck\"\n{fault}"));
        write_script(place.path(), "solver", &format!("{head}\nexec \"$place/harm\" fzn-gecode \"$@\""));
        let harmed = match stage {
            "solve" => r#"minizinc "$@" --fzn-cmd "$place/solver""#,
            _ => r#""$place/harm" minizinc "$@""#,
        };
        let choice = format!(r#"case "$*" in *{argument}*) [ -e "$place/armed" ] && exec {harmed};; esac"#);
        write_script(place.path(), "front", &format!("{head}\n{choice}\nexec minizinc \"$@\""));
        Self { place, course: course("") }
    }

    fn grade(&self, model: &str) -> Value {
        let mut command = gradefleet();
        command.env("GRADEFLEET_MINIZINC", self.place.path().join("front"));
        command.env("GRADEFLEET_CACHE_DIR", self.place.path().join("cache"));
        command.env("GRADEFLEET_SANDBOX_DISABLE", "landlock,seccomp,cgroups");
        let grade = grade_with(command, self.course.path(), "a/m", model);
        assert!(self.place.path().join("struck").exists(), "the fault never struck: {grade}");
        grade
    }
}

fn assert_no_fault_costs_a_mark(stage: (&str, &str)) {
    for fault in faults() {
        let injector = Injector::new(stage, &fault);
        let harmed = injector.grade(RIGHT_MODEL);
        if harmed["score"] != 1.0 {
            assert!(harmed["verdict"] == "grader_error" && harmed["score"].is_null(), "{fault}: {harmed:#}");
            std::fs::remove_file(injector.place.path().join("armed")).unwrap();
            assert_eq!(injector.grade(RIGHT_MODEL)["score"], 1.0, "the cache kept the harm of {fault}");
        }
    }
}

#[test]
fn no_fault_while_preparing_costs_a_mark() {
    assert_no_fault_costs_a_mark(STAGES[0]);
}

#[test]
fn no_fault_while_compiling_costs_a_mark() {
    assert_no_fault_costs_a_mark(STAGES[1]);
}

#[test]
fn no_fault_while_solving_costs_a_mark() {
    assert_no_fault_costs_a_mark(STAGES[2]);
}

#[test]
fn no_fault_while_checking_costs_a_mark() {
    assert_no_fault_costs_a_mark(STAGES[3]);
}

#[test]
fn a_solver_that_is_killed_after_a_solution_gives_no_score() {
    // A better solution might have followed.
    let injector = Injector::new(STAGES[2], r#""$@" | sed '/^----------/q'; kill -KILL $$"#);
    assert_grade(&injector.grade(RIGHT_MODEL), "grader_error", &[]);
}

#[test]
fn a_failure_that_does_not_repeat_is_not_the_learner_s() {
    let injector = Injector::new(STAGES[2], r#"rm "$place/armed"; echo 'Error: Number out of limits' >&2; exit 1"#);
    // `grade` tries a second time after a fault.
    assert_grade(&injector.grade(RIGHT_MODEL), "correct", &[]);
}

#[test]
fn a_model_cannot_pass_its_own_failure_off_as_the_machine_s() {
    let course = course("memory_limit = \"256MiB\"");
    let words = r#""Killed\n=====ERROR=====\nError: No space left on device\nCannot allocate memory\n""#;
    for (failure, verdict) in [
        ("constraint x = 4;".to_owned(), "incorrect"),
        (format!("constraint assert(false, {words});"), "model_error"),
        ("var 1..99999999999: y; constraint y * y > x;".to_owned(), "model_error"),
        (
            "predicate 'No space left on device'(var int: y); constraint 'No space left on device'(x);".to_owned(),
            "model_error",
        ),
        ("function int: f(int: i) = 1 + f(i); constraint x = f(1);".to_owned(), "model_error"),
        ("array[1..900000000] of var 1..2: y;".to_owned(), "resource_limit"),
    ] {
        let grade = grade(course.path(), "a/m", format!("int: n; var 1..9: x; constraint trace({words});\n{failure}"));
        assert_eq!(grade["verdict"], verdict, "{failure}: {grade:#}");
    }
}
