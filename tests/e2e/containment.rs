//! Hostile models, and hosts that lack a layer of the sandbox.

use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::Command;

use gradefleet_testkit::free_port;
use nix::sys::signal::Signal;

use crate::support::{
    Fleet, Service, acceptance_course, assert_grade, cases, eventually, example_course, folder, grade, grade_with,
    gradefleet, run,
};

const NOBODY: u32 = 65534;

#[test]
fn containment_cases_by_command_line() {
    cases::check("containment", |case, content| grade(&acceptance_course(), &case.part, content));
}

#[test]
fn containment_cases_as_an_ordinary_user() {
    // Anyone but root has just run them as one.
    if !nix::unistd::geteuid().is_root() {
        return;
    }
    let copy = folder(&[]);
    run(Command::new("cp").arg("-r").arg(env!("CARGO_BIN_EXE_gradefleet")).arg(acceptance_course()).arg(copy.path()))
        .expect(0, &[]);
    run(Command::new("chmod").args(["-R", "a+rX"]).arg(copy.path())).expect(0, &[]);
    cases::check("containment", |case, content| {
        let mut command = Command::new(copy.path().join("gradefleet"));
        command.uid(NOBODY).gid(NOBODY).env_clear().env("PATH", std::env::var("PATH").unwrap());
        grade_with(command, &copy.path().join("course"), &case.part, content)
    });
}

#[test]
fn hidden_data_cannot_be_passed_off_as_a_place_or_a_type_error() {
    let leaks = [
        r#"constraint assert(false, "x\nmodel.mzn:\(k).1-2\n  in call 'assert'");"#,
        r#"constraint trace("Error: type error: \(k)\nmodel.mzn:\(k).1\n") /\ assert(false, "");"#,
        r#"constraint trace("model.mzn:\(k).1:\nError: syntax error, \(k)\n") /\ assert(false, "");"#,
        r#"constraint assert(false, "Error: type error:   symbol error: variable `\(k)' must be defined");"#,
        r#"constraint abort("\(k)");"#,
        r#"1..2: small = k;"#,
        r#"constraint trace_exp(k) < 0;"#,
    ];
    for leak in leaks {
        let mut grade =
            grade(&acceptance_course(), "colour/one", cases::expand(&format!("@graph@\n@colours@\n@proper@\n{leak}")));
        grade["instances"][0]["usage"].take();
        assert!(grade["score"] == 0.0 && !grade.to_string().contains("7351"), "{leak}: {grade}");
    }
}

#[test]
fn landlock_keeps_minizinc_itself_from_other_files() {
    let place = folder(&[("secret", "")]);
    let (wrapper, secret) = (place.path().join("minizinc"), place.path().join("secret"));
    std::fs::write(
        &wrapper,
        format!("#!/bin/sh\ncat {} 2>/dev/null && exit 9\nexec minizinc \"$@\"\n", secret.display()),
    )
    .unwrap();
    std::fs::set_permissions(&wrapper, std::fs::Permissions::from_mode(0o755)).unwrap();
    for (disabled, verdict) in [("cgroups", "incorrect"), ("landlock", "grader_error")] {
        let mut command = gradefleet();
        command.env("GRADEFLEET_MINIZINC", &wrapper).env("GRADEFLEET_SANDBOX_DISABLE", disabled);
        assert_grade(&grade_with(command, &example_course(), "queens/eight", "q = [];"), verdict, &[]);
    }
}

#[test]
fn a_worker_needs_each_layer_unless_it_is_excused_by_name_and_grade_only_warns() {
    for layer in ["landlock", "seccomp"] {
        let mut refused = Service::new(
            "serve",
            &[("GRADEFLEET_SANDBOX_DISABLE", layer), ("GRADEFLEET_SANDBOX_ALLOW_MISSING", "cgroups")],
        );
        assert_eq!(refused.command.status().unwrap().code(), Some(2));
        assert!(refused.log().contains(&format!("GRADEFLEET_SANDBOX_ALLOW_MISSING={layer}")), "{}", refused.log());

        let excused = Service::serve(
            &example_course(),
            &[("GRADEFLEET_SANDBOX_DISABLE", layer), ("GRADEFLEET_SANDBOX_ALLOW_MISSING", layer)],
        );
        for name in ["landlock", "seccomp"] {
            assert_eq!(excused.api.metric("gradefleet_sandbox_layer", name), f64::from(name != layer));
        }
        let mut grade = gradefleet();
        run(grade
            .arg("grade")
            .arg(example_course())
            .args(["queens/eight", "-"])
            .env("GRADEFLEET_SANDBOX_DISABLE", layer))
        .expect(0, &["warning", layer]);
    }
}

#[test]
fn a_killed_worker_leaves_no_solver_and_its_successor_clears_its_files() {
    let mut server = Service::serve(&example_course(), &[]);
    let work = server.folder.path().join("work");
    let running = || {
        let folders = std::fs::read_dir("/proc").unwrap().flatten().map(|process| process.path());
        let ours = folders.filter(|process| process.join("cwd").read_link().is_ok_and(|cwd| cwd.starts_with(&work)));
        ours.map(|process| std::fs::read_to_string(process.join("comm")).unwrap_or_default()).collect::<String>()
    };
    let endless = "int: n; array[1..n] of var 1..n: q; array[1..14] of var 1..13: h; constraint forall(a, b in 1..14 where a < b)(h[a] != h[b]);";
    server.api.submit("example", "ada", "queens/model", endless, 0);
    eventually("the solver to start", || running().contains("fzn-gecode").then_some(()));
    server.end(Signal::SIGKILL);
    eventually("every process to end", || running().is_empty().then_some(()));
    let left: Vec<_> = std::fs::read_dir(&work).unwrap().map(|entry| entry.unwrap().path()).collect();
    server.start();
    server.wait_for("/readyz");
    assert!(!left.is_empty() && left.iter().all(|path| !path.exists()), "{left:?}");
}

#[test]
fn doctor_tries_each_part_and_says_how_to_mend_it() {
    run(gradefleet().arg("doctor"))
        .expect(0, &["minizinc: 2.", "ok   solver org.gecode.gecode", "ok   landlock", "ok   seccomp", "cgroups"]);
    run(gradefleet().arg("doctor").env("GRADEFLEET_MINIZINC", "nowhere"))
        .expect(1, &["FAIL minizinc", "apt-get install"]);
    let Some(fleet) = Fleet::new() else { return };
    let _dispatcher = fleet.dispatcher();
    run(gradefleet().arg("doctor").envs(&fleet.env)).expect(0, &["ok   broker", "ok   bucket"]);
    let closed = format!("me:hunter2@127.0.0.1:{}/x", free_port());
    let mut doctor = gradefleet();
    doctor
        .arg("doctor")
        .envs(&fleet.env)
        .env("GRADEFLEET_AMQP_URL", format!("amqp://{closed}"))
        .env("AWS_SECRET_ACCESS_KEY", "hunter2");
    let ran = run(doctor.env("GRADEFLEET_DATABASE_URL", format!("postgres://{closed}")))
        .expect(1, &["FAIL broker", "FAIL bucket", "FAIL database"]);
    assert!(!ran.stdout.contains("hunter2"));
}
