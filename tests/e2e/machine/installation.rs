//! The ways in which MiniZinc is installed.

use super::{RIGHT_MODEL, course, write_script};
use crate::support::{assert_grade, folder, grade_with, gradefleet, run};

#[test]
fn a_program_that_acts_on_its_name_is_called_by_its_link_and_with_one_thread() {
    let place = folder(&[]);
    let body = r#"[ "${0##*/} $OPENBLAS_NUM_THREADS $OMP_NUM_THREADS" = "minizinc 1 1" ] && exec minizinc "$@""#;
    let link = place.path().join("minizinc");
    std::os::unix::fs::symlink(write_script(place.path(), "AppRun", body), &link).unwrap();
    let mut command = gradefleet();
    command.env("GRADEFLEET_MINIZINC", link).env("OPENBLAS_NUM_THREADS", "16");
    assert_grade(&grade_with(command, course("").path(), "a/m", RIGHT_MODEL), "correct", &[]);
}

#[test]
fn a_launcher_that_cannot_run_in_the_sandbox_is_named_with_the_cure() {
    let place = folder(&[]);
    let launcher = write_script(place.path(), "minizinc", "echo 'cannot mount the image' >&2; exit 1");
    run(gradefleet().arg("doctor").env("GRADEFLEET_MINIZINC", launcher)).expect(
        1,
        &[
            "cannot mount the image",
            "Snap",
            "In its place install the packages",
            "--appimage-extract",
            "GRADEFLEET_MINIZINC",
        ],
    );
}

#[test]
fn doctor_tries_only_what_a_role_needs() {
    let subjects = |role: &str| {
        let mut doctor = gradefleet();
        doctor.arg("doctor").env("GRADEFLEET_ROLE", role).env("GRADEFLEET_MINIZINC", "nowhere");
        let report = run(&mut doctor).expect(1, &["FAIL broker"]).stdout;
        ["minizinc:", "landlock:", "database:"].map(|subject| report.contains(subject))
    };
    assert_eq!(subjects("dispatcher"), [false, false, true]);
    assert_eq!(subjects("worker"), [true, true, false]);
}
