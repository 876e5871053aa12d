//! Each limit, from just under and from just over.

use gradefleet_sandbox::Limit;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::*;

const ONE_SECOND: Duration = Duration::from_secs(1);
const BURN: &str = "def burn(seconds):\n    while time.process_time() < seconds: pass\n";

#[test]
fn cpu_time_is_limited() {
    let burn = |seconds| run(&python(&format!("{BURN}burn({seconds})"), Limits { cpu: ONE_SECOND, ..ROOMY })).unwrap();
    let under = burn(0.8).report;
    assert_eq!(under.end, End::Exited(0));
    assert!(under.cpu >= Duration::from_millis(790), "{under:?}");
    assert_eq!(burn(1.01).report.end, End::Stopped(Limit::Cpu));
}

#[test]
fn cpu_time_is_summed_over_living_reaped_and_orphaned_processes() {
    let script = "
if os.fork() == 0: burn(0.4); os._exit(0)
os.wait()
if os.fork() == 0:
    if os.fork() == 0: burn(0.4)
    os._exit(0)
if os.fork() == 0: burn(0.4)
time.sleep(20)
print('survived')";
    let ran = run(&python(&format!("{BURN}{script}"), Limits { cpu: ONE_SECOND, ..ROOMY })).unwrap();
    assert_eq!((ran.report.end, &*ran.stdout), (End::Stopped(Limit::Cpu), ""));
}

#[test]
fn a_run_shorter_than_a_tick_is_still_held_to_cpu_and_memory() {
    let quick = |limits| end_of(&command("true", &[], limits));
    assert_eq!(quick(Limits { cpu: Duration::from_micros(1), ..ROOMY }), End::Stopped(Limit::Cpu));
    assert_eq!(quick(Limits { memory_bytes: 4096, ..ROOMY }), End::Stopped(Limit::Memory));
}

#[test]
fn sleep_is_limited_by_the_wall_clock() {
    let sleep = |seconds| end_of(&command("sleep", &[seconds], Limits { wall: 3 * ONE_SECOND, ..ROOMY }));
    assert_eq!(sleep("2"), End::Exited(0));
    assert_eq!(sleep("4"), End::Stopped(Limit::Wall));
}

#[test]
fn a_run_that_still_wants_its_cpu_time_at_the_wall_limit_was_starved() {
    let limits = Limits { wall: ONE_SECOND, ..ROOMY };
    let in_a_child = sh("(while :; do :; done) & wait", limits);
    let in_a_thread = python(&format!("{BURN}import _thread\n_thread.start_new(burn, (99,))\ntime.sleep(99)"), limits);
    for busy in [in_a_child, in_a_thread] {
        let outcome = run(&busy);
        assert!(matches!(outcome, Err(SandboxError::Starved { .. })), "{outcome:?}");
    }
}

#[test]
fn memory_is_limited() {
    let limits = Limits { memory_bytes: 128 * MIB, ..ROOMY };
    let fill = |mib| run(&python(&format!("held = b'x' * ({mib} << 20)"), limits)).unwrap().report;
    let under = fill(110);
    assert_eq!(under.end, End::Exited(0));
    assert!(under.peak_memory_bytes >= 110 * MIB, "{under:?}");
    assert_eq!(fill(129).end, End::Stopped(Limit::Memory));
}

#[test]
fn memory_is_summed_over_the_tree() {
    let script = "os.fork()\nheld = b'x' * (70 << 20)\ntime.sleep(20)";
    assert_eq!(end_of(&python(script, Limits { memory_bytes: 128 * MIB, ..ROOMY })), End::Stopped(Limit::Memory));
}

#[test]
fn output_is_limited_over_both_streams() {
    let limits = Limits { output_bytes: 200_000, ..ROOMY };
    for (to_stderr, end) in [(100_000, End::Exited(0)), (100_001, End::Stopped(Limit::Output))] {
        let ran = run(&sh(&format!("head -c 100000 /dev/zero; head -c {to_stderr} /dev/zero >&2"), limits)).unwrap();
        assert_eq!((ran.report.end, ran.stdout.len() + ran.stderr.len()), (end, 200_000));
    }
    assert_eq!(end_of(&command("yes", &[], limits)), End::Stopped(Limit::Output));
}

#[test]
fn scratch_space_is_summed_over_files() {
    let fill = |bytes, linger| {
        let script = format!("cd; mkdir d; head -c 50000 /dev/zero >a; head -c {bytes} /dev/zero >d/b; sleep {linger}");
        end_of(&sh(&script, Limits { scratch_bytes: 104_096, ..ROOMY }))
    };
    assert_eq!(fill(50_000, 0.3), End::Exited(0));
    assert_eq!(fill(50_001, 20.0), End::Stopped(Limit::Scratch));
}

#[test]
fn empty_and_deleted_files_count_as_scratch_space() {
    let limits = Limits { scratch_bytes: 10_000, ..ROOMY };
    let empty = "cd; touch $(seq 20); sleep 20";
    let deleted = "cd; exec 3>a 4>b; rm a b; head -c 6000 /dev/zero >&3; head -c 6000 /dev/zero >&4; sleep 20";
    for script in [empty, deleted] {
        assert_eq!(end_of(&sh(script, limits)), End::Stopped(Limit::Scratch), "{script}");
    }
}

#[test]
fn the_kernel_s_backstops_are_reported_as_limits() {
    let limits = Limits { scratch_bytes: 10_000, ..ROOMY };
    assert_eq!(end_of(&sh("exec head -c 20000 /dev/zero >beside-the-inputs", limits)), End::Stopped(Limit::Scratch));
}

#[test]
fn a_lower_limit_of_the_host_s_is_not_reported_as_the_run_s() {
    assert_eq!(end_of(&sh("ulimit -f 1; exec head -c 20000 /dev/zero >file", ROOMY)), End::Signalled(libc::SIGXFSZ));
    assert_eq!(end_of(&sh("kill -XCPU $$", ROOMY)), End::Signalled(libc::SIGXCPU));
}

#[test]
fn the_backstop_on_cpu_time_grows_with_the_limit() {
    for (limit, backstop) in [(1, "4\n"), (600, "1202\n")] {
        assert_eq!(run(&sh("ulimit -St", Limits { cpu: limit * ONE_SECOND, ..ROOMY })).unwrap().stdout, backstop);
    }
}

/// Gets SIGXCPU from the kernel after a second. Under `NEAR`, that is as if the kernel's clock ran far ahead of ours.
const BURN_UNTIL_SIGNALLED: &str = "ulimit -St 1; while :; do :; done";
const NEAR: Limits = Limits { cpu: Duration::from_millis(1150), ..ROOMY };

#[test]
fn the_kernel_s_signal_near_the_cpu_limit_is_the_limit() {
    for observe in [Observe::Signals, Observe::Nothing] {
        let burning = Command { observe, ..sh(BURN_UNTIL_SIGNALLED, NEAR) };
        assert_eq!(end_of(&burning), End::Stopped(Limit::Cpu), "{observe:?}");
    }
}

#[test]
fn the_kernel_s_signal_is_the_limit_even_if_it_is_caught_or_goes_to_a_child() {
    for script in [format!("trap 'exit 0' XCPU; {BURN_UNTIL_SIGNALLED}"), format!("({BURN_UNTIL_SIGNALLED}); exit 0")] {
        assert_eq!(end_of(&sh(&script, NEAR)), End::Stopped(Limit::Cpu), "{script}");
    }
}

#[test]
fn the_kernel_s_signal_far_from_the_cpu_limit_is_not_the_limit() {
    assert_eq!(end_of(&sh(BURN_UNTIL_SIGNALLED, ROOMY)), End::Signalled(libc::SIGXCPU));
    let report = run(&sh(&format!("({BURN_UNTIL_SIGNALLED}); exit 0"), ROOMY)).unwrap().report;
    assert_eq!(report.end, End::Exited(0));
    assert_eq!(report.observed.unwrap().child_signal, Some(libc::SIGXCPU));
}

#[test]
fn the_same_signal_from_outside_is_an_error_however_near_the_limit_is() {
    for seconds in [0.0, 0.95] {
        let script = format!("{BURN}burn({seconds})\nos.write(1, b'%d' % os.getpid())\ntime.sleep(50)");
        let sandbox = sandbox();
        let outcome = sandbox.run(&python(&script, NEAR), &sandbox.folder().unwrap(), &mut |_, printed| {
            let program = Pid::from_raw(str::from_utf8(printed).unwrap().parse().unwrap());
            kill(program, Signal::SIGXCPU).unwrap();
        });
        assert!(matches!(outcome, Err(SandboxError::Signalled(libc::SIGXCPU))), "{outcome:?}");
    }
}

#[test]
fn processes_are_limited() {
    let limits = Limits { processes: 3, ..ROOMY };
    assert_eq!(end_of(&sh("sleep 0.3 & sleep 0.3 & wait", limits)), End::Exited(0));
    assert_eq!(end_of(&sh("sleep 20 & sleep 20 & sleep 20 & wait", limits)), End::Stopped(Limit::Processes));
}

#[test]
fn the_largest_limits_do_not_overflow() {
    let limits = Limits {
        cpu: Duration::MAX,
        wall: Duration::MAX,
        memory_bytes: u64::MAX,
        output_bytes: u64::MAX,
        scratch_bytes: u64::MAX,
        processes: u32::MAX,
    };
    assert_eq!(end_of(&sh("echo x >file && sleep 0.1", limits)), End::Exited(0));
}
