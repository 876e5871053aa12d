//! What tracing tells of a run.

use gradefleet_sandbox::Observed;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::*;

#[test]
fn the_end_of_a_child_is_seen_although_its_parent_hides_it() {
    let nothing = Observed::default();
    for (child, expected) in [
        ("os._exit(0)", nothing),
        ("os._exit(3)", Observed { child_failed: true, ..nothing }),
        ("os.kill(os.getpid(), 9)", Observed { child_signal: Some(9), ..nothing }),
        ("os.kill(os.getpid(), 11)", Observed { child_signal: Some(11), ..nothing }),
        ("os.abort()", Observed { crashed: true, child_signal: Some(6), ..nothing }),
        ("import ctypes; ctypes.string_at(0)", Observed { crashed: true, child_signal: Some(11), ..nothing }),
    ] {
        let report = run(&python(&format!("if os.fork() == 0: {child}\nos.wait()"), ROOMY)).unwrap().report;
        assert_eq!((report.end, report.observed), (End::Exited(0), Some(expected)), "{child}");
    }
}

#[test]
fn a_signal_from_outside_is_an_error_even_if_the_program_catches_it() {
    let script =
        "import signal\nsignal.signal(2, lambda *_: os._exit(0))\nos.write(1, b'%d' % os.getpid())\ntime.sleep(50)";
    let sandbox = sandbox();
    let outcome = sandbox.run(&python(script, ROOMY), &sandbox.folder().unwrap(), &mut |_, printed| {
        let program = Pid::from_raw(str::from_utf8(printed).unwrap().parse().unwrap());
        // A pause does no harm.
        for signal in [Signal::SIGSTOP, Signal::SIGCONT, Signal::SIGINT] {
            kill(program, signal).unwrap();
        }
    });
    assert!(matches!(outcome, Err(SandboxError::Signalled(2))), "{outcome:?}");
}

#[test]
fn a_refused_system_call_is_an_error_unless_the_run_asked_for_more_than_its_limit() {
    let attempt = |action: &str| {
        let script = format!("from resource import *\ntry: {action}\nexcept (OSError, MemoryError): print('refused')");
        run(&Command { observe: Observe::SystemCalls, ..python(&script, ROOMY) })
    };
    for (action, errno) in [
        ("os.write(os.open('/dev/full', os.O_WRONLY), b'x')", libc::ENOSPC),
        ("setrlimit(RLIMIT_NOFILE, (3, 3)); os.pipe()", libc::EMFILE),
        ("setrlimit(RLIMIT_AS, (100 << 20, 100 << 20)); bytes(200 << 20)", libc::ENOMEM),
    ] {
        let outcome = attempt(action);
        let is_expected = matches!(&outcome, Err(SandboxError::Shortage(cause)) if cause.raw_os_error() == Some(errno));
        assert!(is_expected, "{action}: {outcome:?}");
    }
    for action in ["bytes(4 << 30)", "os.read(os.pipe2(os.O_NONBLOCK)[0], 1)", "open('missing')"] {
        assert_eq!(attempt(action).unwrap().stdout, "refused\n", "{action}");
    }
}
