//! What holds for a stranger's code. No cgroup is used, as in an unprivileged pod.

use std::time::Duration;

use gradefleet_sandbox::{Command, End, Layer, Limit, Limits, Profile, Sandbox, Settings};

use crate::{MIB, ROOMY, Ran, entries, python, run_in};

const CONFINING: [Layer; 2] = [Layer::Landlock, Layer::Seccomp];
const BRIEF: Limits = Limits { cpu: Duration::from_millis(500), ..ROOMY };

fn program(script: &str, limits: Limits) -> Command {
    let prelude = "import ctypes, fcntl, mmap, signal, threading\nlibc = ctypes.CDLL(None, use_errno=True)";
    Command { profile: Profile::Program, ..python(&format!("{prelude}\n{script}"), limits) }
}

fn run_under(layers: &[Layer], command: &Command) -> Ran {
    let sandbox = Sandbox::new(Settings { layers: layers.to_vec(), ..Settings::default() }).unwrap();
    let folder = sandbox.folder().unwrap();
    let root = folder.inputs().ancestors().nth(2).unwrap().to_owned();
    let ran = run_in(&sandbox, &folder, command).unwrap();
    drop(folder);
    assert_eq!(entries(&root), 0, "the run has left files");
    ran
}

fn run(script: &str, limits: Limits) -> Ran {
    run_under(&CONFINING, &program(script, limits))
}

#[test]
fn a_program_sees_one_core_and_cannot_take_more() {
    let script = "os.sched_setaffinity(0, range(64))\nprint(os.cpu_count(), len(os.sched_getaffinity(0)))";
    assert_eq!(run(script, ROOMY).stdout, "1 1\n");
}

#[test]
fn at_its_time_limit_it_is_asked_to_end_and_then_killed() {
    let polite = run("signal.signal(15, lambda *_: (print('bye'), os._exit(0)))\nwhile True: pass", BRIEF);
    assert_eq!((polite.report.end, polite.report.exit_status), (End::Stopped(Limit::Cpu), Some(0)));
    assert_eq!(polite.stdout, "bye\n");
    for handler in ["signal.SIG_IGN", "lambda *_: time.sleep(100)"] {
        let deaf = run(&format!("signal.signal(15, {handler})\nwhile True: pass"), BRIEF).report;
        assert_eq!((deaf.end, deaf.exit_status), (End::Stopped(Limit::Cpu), None));
    }
}

#[test]
fn the_time_of_children_that_nobody_waits_for_counts() {
    let script = "signal.signal(signal.SIGCHLD, signal.SIG_IGN)
for _ in range(100):
    done, alive = os.pipe()
    if os.fork() == 0:
        while time.process_time() < 0.015: pass
        os._exit(0)
    os.close(alive); os.read(done, 1); os.close(done)";
    assert_eq!(run(script, BRIEF).report.end, End::Stopped(Limit::Cpu));
}

#[test]
fn waiting_in_the_kernel_is_sleep_and_not_starvation() {
    // While a child of `vfork` pauses, its parent waits as if for the disk.
    let script = "stack = ctypes.create_string_buffer(1 << 16); AS_VFORK = 0x4100 | signal.SIGCHLD
libc.clone(libc.pause, ctypes.c_void_p(ctypes.addressof(stack) + (1 << 15)), AS_VFORK, None)";
    assert_eq!(run(script, BRIEF).report.end, End::Stopped(Limit::Wall));
}

#[test]
fn it_is_known_whether_a_sigkill_was_its_own() {
    let killed = run("os.kill(os.getpid(), 9)", ROOMY).report;
    assert_eq!((killed.end, killed.observed.unwrap().sent_kill), (End::Signalled(9), true));
    assert!(!run("os.kill(os.getpid(), 15)", ROOMY).report.observed.unwrap().sent_kill);
}

#[test]
fn without_landlock_signals_still_stay_inside_the_run() {
    let script = format!("os.kill(os.getpid(), 0); os.kill(0, 0); print('own')\nos.kill({}, 0)", std::process::id());
    assert_eq!(run_under(&[], &program(&script, ROOMY)).report.end, End::Exited(0));
    let confined = run_under(&[Layer::Seccomp], &program(&script, ROOMY));
    assert_eq!((confined.report.end, confined.stdout.as_str()), (End::Exited(1), "own\n"));
}

#[test]
fn a_file_that_it_may_only_read_cannot_be_changed_or_locked() {
    let shared = gradefleet_testkit::folder(&[("library", "text")]);
    let path = shared.path().join("library");
    let mode = || std::fs::metadata(&path).unwrap().permissions();
    let before = mode();
    let script = format!(
        "path = {path:?}; file = os.open(path, os.O_RDONLY)
os.chmod(path, 0); os.fchmod(file, 0); fcntl.flock(file, fcntl.LOCK_EX); fcntl.flock(os.open(path, os.O_RDONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)
for attempt in [
    lambda: os.open(path, os.O_RDONLY | os.O_TRUNC),
    lambda: os.open(path, 3),
    lambda: fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK),
    lambda: fcntl.ioctl(file, 0x40086602, bytes(8)),
    lambda: os.utime(path),
    lambda: os.setxattr(path, 'user.note', b'1'),
    lambda: mmap.mmap(-1, 4096),
]:
    try: attempt(); print('allowed')
    except OSError as error: print(error.errno, end=' ')"
    );
    // Landlock is off, to show what holds on a kernel whose Landlock covers none of this.
    let ran = run_under(&[Layer::Seccomp], &program(&script, ROOMY));
    assert_eq!(ran.stdout, "38 ".repeat(7), "{ran:?}");
    assert_eq!((std::fs::read_to_string(&path).unwrap().as_str(), mode()), ("text", before));
}

#[test]
fn disk_space_cannot_be_hidden() {
    let mapped_and_deleted = "libc.mmap.argtypes = [ctypes.c_void_p] + [ctypes.c_long] * 5
for _ in range(8):
    with open('f', 'w+b', 0) as file: file.write(bytes(4 << 20)); libc.mmap(None, 1, 1, 2, file.fileno(), 0)
    os.remove('f')";
    let hoards = [
        "open('here', 'wb').write(bytes(10 << 20)); open(os.environ['HOME'] + '/there', 'wb').write(bytes(10 << 20))",
        "os.mkdir('closed', 0o300)\nfor name in 'ab': open('closed/' + name, 'wb').write(bytes(10 << 20))",
        "for _ in range(3000): os.mkdir('d' * 9); os.chdir('d' * 9)",
        mapped_and_deleted,
    ];
    for hoard in hoards {
        let ran = run(&format!("{hoard}\ntime.sleep(30)"), ROOMY);
        assert_eq!(ran.report.end, End::Stopped(Limit::Scratch), "{hoard}: {ran:?}");
    }
    assert_eq!(run("open('here', 'wb').write(bytes(10 << 20)); time.sleep(0.3)", ROOMY).report.end, End::Exited(0));
}

#[test]
fn memory_counts_after_the_first_thread_has_ended() {
    let script = "def hoard(): time.sleep(0.2); held = bytearray(b'x') * (100 << 20); time.sleep(5); print('unseen')
threading.Thread(target=hoard).start()
libc.pthread_exit(None)";
    let ran = run(script, Limits { memory_bytes: 64 * MIB, cpu: Duration::from_secs(5), ..ROOMY });
    assert_eq!((ran.report.end, ran.stdout.as_str()), (End::Stopped(Limit::Memory), ""));
}

#[test]
fn threads_and_processes_are_limited() {
    let threads = |count| {
        format!(
            "threading.stack_size(1 << 18)\nfor _ in range({count}): threading.Thread(target=time.sleep, args=(1,)).start()"
        )
    };
    assert_eq!(run(&threads(100), ROOMY).report.end, End::Exited(0));
    assert_eq!(run(&threads(1000), ROOMY).report.end, End::Stopped(Limit::Processes));
    assert_eq!(run("for _ in range(8): os.fork()\ntime.sleep(30)", ROOMY).report.end, End::Stopped(Limit::Processes));
}
