//! What a program starts with, and what comes back from it.

use std::fs;
use std::io::ErrorKind;
use std::os::unix::fs::PermissionsExt;

use nix::sys::resource::{Resource, getrlimit};
use nix::sys::signal::{SigSet, Signal};

use crate::*;

#[test]
fn a_program_s_own_failure_is_a_report() {
    let ran = run(&sh("echo out; echo err >&2; exit 127", ROOMY)).unwrap();
    assert_eq!((ran.report.end, &*ran.stdout, &*ran.stderr), (End::Exited(127), "out\n", "err\n"));
    for signal in [libc::SIGSEGV, libc::SIGKILL, libc::SIGRTMAX()] {
        assert_eq!(end_of(&sh(&format!("kill -{signal} $$"), ROOMY)), End::Signalled(signal));
    }
}

#[test]
fn a_program_that_cannot_be_executed_is_an_error_that_names_it() {
    for (program, kind) in [
        ("no-such-program", ErrorKind::NotFound),
        ("/no/such/program", ErrorKind::NotFound),
        ("/dev/null", ErrorKind::PermissionDenied),
    ] {
        let error = run(&command(program, &[], ROOMY)).unwrap_err();
        assert!(matches!(&error, SandboxError::Execute { cause, .. } if cause.kind() == kind), "{error}");
        assert!(error.to_string().contains(program), "{error}");
    }
    let error = run(&command("true", &["a\0b"], ROOMY)).unwrap_err();
    assert!(error.to_string().contains("cannot pass an argument"), "{error}");
}

#[test]
fn a_damaged_executable_is_not_handed_to_the_shell() {
    let sandbox = sandbox();
    let folder = sandbox.folder().unwrap();
    let path = folder.inputs().join("damaged");
    folder.write("damaged", "exit 0").unwrap();
    fs::set_permissions(&path, fs::Permissions::from_mode(0o700)).unwrap();
    let outcome = run_in(&sandbox, &folder, &command(path.to_str().unwrap(), &[], ROOMY));
    assert!(matches!(outcome, Err(SandboxError::Execute { .. })), "{outcome:?}");
}

#[test]
fn a_program_starts_among_its_inputs_with_an_empty_stdin() {
    let sandbox = sandbox();
    let folder = sandbox.folder().unwrap();
    folder.write("data/a.txt", "given\n").unwrap();
    let ran = run_in(&sandbox, &folder, &sh("cat - data/a.txt; pwd -P", ROOMY)).unwrap();
    assert_eq!(ran.stdout, format!("given\n{}\n", folder.inputs().display()));
}

#[test]
fn an_input_cannot_be_written_outside_the_folder() {
    let folder = sandbox().folder().unwrap();
    let absolute = folder.scratch().join("a");
    for name in ["", "../a", "a/../../b", absolute.to_str().unwrap()] {
        assert!(matches!(folder.write(name, "x"), Err(SandboxError::InputName(_))), "{name}");
    }
}

#[test]
fn output_arrives_while_the_program_runs() {
    let sandbox = sandbox();
    let folder = sandbox.folder().unwrap();
    let waiting = sh("echo ready; until [ -e go ]; do sleep 0.01; done", ROOMY);
    let report = sandbox.run(&waiting, &folder, &mut |_, _| folder.write("go", "").unwrap()).unwrap();
    assert_eq!(report.end, End::Exited(0));
}

#[test]
fn the_environment_holds_only_what_was_given() {
    let sandbox = sandbox();
    let folder = sandbox.folder().unwrap();
    let env = Command { env: vec![("A".into(), "b c".into())], ..command("env", &[], ROOMY) };
    let scratch = folder.scratch().display();
    let expected = format!("A=b c\nHOME={scratch}\nPATH=/usr/local/bin:/usr/bin:/bin\nTMPDIR={scratch}\n");
    assert_eq!(run_in(&sandbox, &folder, &env).unwrap().stdout, expected);
}

#[test]
fn no_descriptor_is_inherited() {
    let _without_close_on_exec = nix::unistd::pipe().unwrap();
    let script = "for n in range(1024):\n    try: os.fstat(n); print(n)\n    except OSError: pass";
    assert_eq!(run(&python(script, ROOMY)).unwrap().stdout, "0\n1\n2\n");
}

#[test]
fn no_signal_is_blocked_or_ignored() {
    SigSet::from(Signal::SIGUSR1).thread_block().unwrap();
    let ran = run(&command("grep", &["-E", "^Sig(Blk|Ign)", "/proc/self/status"], ROOMY)).unwrap();
    assert_eq!(ran.stdout, "SigBlk:\t0000000000000000\nSigIgn:\t0000000000000000\n");
}

#[test]
fn a_program_leads_its_own_session_under_rlimits() {
    assert_eq!(run(&python("print(os.getsid(0) == os.getpid())", ROOMY)).unwrap().stdout, "True\n");
    let stack_kib = getrlimit(Resource::RLIMIT_STACK).unwrap().1.min(64 * MIB) / 1024;
    let ran = run(&sh("ulimit -Hc; ulimit -s; ulimit -t; ulimit -Hv", ROOMY)).unwrap();
    assert_eq!(ran.stdout, format!("0\n{stack_kib}\n62\n{}\n", 1536 * 1024));
}

#[test]
fn runs_on_many_threads_do_not_mix() {
    let sandbox = &sandbox();
    std::thread::scope(|scope| {
        for thread in 0..8 {
            scope.spawn(move || {
                for round in 0..25 {
                    let echo = sh(&format!("echo {thread}; exit {round}"), Limits { processes: 1, ..ROOMY });
                    let ran = run_in(sandbox, &sandbox.folder().unwrap(), &echo).unwrap();
                    assert_eq!((ran.report.end, ran.stdout), (End::Exited(round), format!("{thread}\n")));
                }
            });
        }
    });
}

#[test]
fn a_cancelled_run_ends_and_says_so() {
    let (sandbox, canceller) = (sandbox(), gradefleet_sandbox::Canceller::new().unwrap());
    let endless = sh("echo started; while :; do :; done", ROOMY);
    let report = sandbox.run_unless_cancelled(&endless, &sandbox.folder().unwrap(), Some(&canceller), &mut |_, _| {
        canceller.cancel();
    });
    let report = report.unwrap();
    assert!(report.end == End::Cancelled && report.cpu < ROOMY.cpu, "{report:?}");
}
