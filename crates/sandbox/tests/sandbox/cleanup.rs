//! No process or file outlasts its run, however that ends.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::{MetadataExt, symlink};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::Stdio;
use std::{env, fs};

use gradefleet_sandbox::Limit;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::*;

fn sandbox_in(work_dir: impl AsRef<Path>) -> Sandbox {
    Sandbox::new(Settings { work_dir: work_dir.as_ref().to_owned(), layers: Vec::new(), ..Settings::default() })
        .unwrap()
}

fn lingering_with_orphan() -> Command {
    // The wall clock must not end it while a test waits for something else to.
    python(&format!("{LEAVE_ORPHAN}time.sleep(120)"), Limits { wall: 2 * TIMEOUT, ..ROOMY })
}

#[test]
fn descendants_end_with_the_run() {
    for (rest, end) in [("", End::Exited(0)), ("while True: os.write(2, b'x' * 9999)", End::Stopped(Limit::Output))] {
        let ran = run(&python(&format!("{LEAVE_ORPHAN}{rest}"), ROOMY)).unwrap();
        assert_eq!(ran.report.end, end);
        assert_eq!(ids(&ran.stdout).map(is_alive), [false; 3]);
    }
}

#[test]
fn descendants_end_when_the_sink_panics() {
    let sandbox = sandbox();
    let mut line = String::new();
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        sandbox.run(&lingering_with_orphan(), &sandbox.folder().unwrap(), &mut |_, bytes| {
            line = String::from_utf8_lossy(bytes).into_owned();
            panic!("a fault in the caller");
        })
    }));
    assert!(outcome.is_err());
    assert_eq!(ids(&line).map(is_alive), [false; 3]);
}

#[test]
fn a_killed_caller_s_processes_end_and_its_successor_clears_its_files() {
    // The test starts itself a second time, to be the caller that is killed.
    const VICTIM_DIR: &str = "SANDBOX_TEST_VICTIM_DIR";
    if let Some(work_dir) = env::var_os(VICTIM_DIR) {
        let sandbox = sandbox_in(work_dir);
        let mut relay = |_, bytes: &[u8]| std::io::stderr().write_all(bytes).unwrap();
        sandbox.run(&lingering_with_orphan(), &sandbox.folder().unwrap(), &mut relay).unwrap();
        return;
    }
    let work_dir = tempfile::tempdir().unwrap();
    let mut victim = std::process::Command::new(env::current_exe().unwrap())
        .arg("a_killed_caller_s_processes_end")
        .env(VICTIM_DIR, work_dir.path())
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut line = String::new();
    BufReader::new(victim.stderr.take().unwrap()).read_line(&mut line).unwrap();
    let alive_before = ids(&line).map(is_alive);
    victim.kill().unwrap();
    victim.wait().unwrap();

    assert_eq!(alive_before, [true; 3]);
    eventually("the tree is gone", || ids(&line).map(is_alive) == [false; 3]);
    assert_eq!(entries(work_dir.path()), 1);
    drop(sandbox_in(&work_dir));
    assert_eq!(entries(work_dir.path()), 0);
}

#[test]
fn a_supervisor_s_death_is_an_error_and_ends_the_program_s_group() {
    for (signal, message) in
        [(Signal::SIGKILL, "gave no report: it ended with signal: 9"), (Signal::SIGTERM, "signal 15")]
    {
        let sandbox = sandbox();
        let mut line = String::new();
        let waiting = sh("sleep 120 & echo $! $$ $PPID; wait", ROOMY);
        let outcome = sandbox.run(&waiting, &sandbox.folder().unwrap(), &mut |_, bytes| {
            line = String::from_utf8_lossy(bytes).into_owned();
            kill(Pid::from_raw(ids(&line)[2].parse().unwrap()), signal).unwrap();
        });
        let error = outcome.unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
        eventually("the group is gone", || ids(&line).map(is_alive) == [false; 3]);
    }
}

#[test]
fn folders_are_private_and_canonical_and_leave_nothing() {
    let parent = tempfile::tempdir().unwrap();
    let work_dir = parent.path().canonicalize().unwrap().join("work");
    fs::create_dir(&work_dir).unwrap();
    symlink(&work_dir, parent.path().join("link")).unwrap();
    fs::write(parent.path().join("kept"), "").unwrap();
    let sandbox = sandbox_in(parent.path().join("link"));
    let root = fs::read_dir(&work_dir).unwrap().next().unwrap().unwrap().path();
    assert_eq!(root.metadata().unwrap().mode() & 0o777, 0o700);

    let folder = sandbox.folder().unwrap();
    assert!(folder.inputs().starts_with(&root) && folder.scratch().starts_with(&root));
    let script = format!("cd && mkdir -p a/b && ln -s '{}' a/b/out && chmod 0 a/b a", parent.path().display());
    assert_eq!(run_in(&sandbox, &folder, &sh(&script, ROOMY)).unwrap().report.end, End::Exited(0));
    drop(folder);
    assert_eq!(entries(&root), 0);
    drop(sandbox);
    assert_eq!(entries(&work_dir), 0);
    assert!(parent.path().join("kept").exists());
}

#[test]
fn sandboxes_that_start_together_spare_each_other_and_other_folders() {
    let work_dir = tempfile::tempdir().unwrap();
    fs::create_dir(work_dir.path().join("unrelated")).unwrap();
    std::thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| (0..50).for_each(|_| sandbox_in(&work_dir).folder().unwrap().write("a", "").unwrap()));
        }
    });
    assert_eq!(entries(work_dir.path()), 1);
    assert!(work_dir.path().join("unrelated").exists());
}

#[test]
fn an_unusable_work_folder_is_named() {
    let error = Sandbox::new(Settings { work_dir: "/dev/null/work".into(), ..Settings::default() }).unwrap_err();
    assert!(error.to_string().starts_with("cannot make a folder in /dev/null/work: "), "{error}");
}
