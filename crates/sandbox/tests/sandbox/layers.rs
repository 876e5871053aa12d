//! Each layer stops something that succeeds when only that layer is switched off.

use std::net::TcpListener;

use gradefleet_sandbox::{Command, End, Layer, Limit, Limits, Observe, Sandbox, Settings};

use crate::{MIB, ROOMY, python, run_in, sh};

fn with(layers: &[Layer]) -> Sandbox {
    Sandbox::new(Settings { layers: layers.to_vec(), ..Settings::default() }).unwrap()
}

/// False, after a notice, on a host that lacks it.
fn has(layer: Layer) -> bool {
    let status = with(&[layer]).layers().iter().find(|status| status.layer == layer).unwrap().clone();
    status.state.map_err(|why| gradefleet_testkit::skip(&format!("{} is not active: {why}", layer.as_str()))).is_ok()
}

/// `others` are on both times.
#[track_caller]
fn assert_stops(layer: Layer, others: &[Layer], script: &str) {
    let [without, with] = [others.to_vec(), [others, &[layer]].concat()].map(|layers| {
        let sandbox = with(&layers);
        let other_run = sandbox.folder().unwrap();
        other_run.write("checker", "secret").unwrap();
        let script =
            format!("print('began'); other = {:?}; caller = {}\n{script}", other_run.inputs(), std::process::id());
        // A process that is traced already could not show whether seccomp stops `ptrace`.
        let untraced = Command { observe: Observe::Nothing, ..python(&script, ROOMY) };
        run_in(&sandbox, &sandbox.folder().unwrap(), &untraced).unwrap()
    });
    assert_eq!(without.report.end, End::Exited(0), "{script}: {without:?}");
    assert_eq!((with.report.end, with.stdout.as_str()), (End::Exited(1), "began\n"), "{script}: {with:?}");
}

#[test]
fn landlock_hides_other_runs_and_the_caller() {
    if !has(Layer::Landlock) {
        return;
    }
    let attempts = [
        "open(other + '/checker').read()",
        "os.listdir(other + '/../..')",
        "open(other + '/planted', 'w')",
        "os.remove(other + '/checker')",
        "open('among-the-inputs', 'w')",
        "open(f'/proc/{caller}/cmdline').read()",
    ];
    attempts.iter().for_each(|script| assert_stops(Layer::Landlock, &[Layer::Seccomp], script));
    if with(&[Layer::Landlock]).layers()[0].state.as_ref().unwrap().contains("with signal scoping") {
        assert_stops(Layer::Landlock, &[Layer::Seccomp], "os.kill(caller, 0)");
    }
}

#[test]
fn seccomp_forbids_sockets_tracing_and_leaving_the_session() {
    if !has(Layer::Seccomp) {
        return;
    }
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    let in_child = |call: &str| format!("if os.fork() == 0: {call}; os._exit(0)\nsys.exit(os.wait()[1] != 0)");
    assert_stops(Layer::Seccomp, &[], &format!("import _socket; _socket.socket().connect(('127.0.0.1', {port}))"));
    let attempts = [
        "import _socket; _socket.socket(_socket.AF_INET, _socket.SOCK_DGRAM)".to_owned(),
        "os.chmod(other + '/checker', 0o644)".to_owned(),
        in_child("os.setsid()"),
        in_child("import ctypes; assert ctypes.CDLL(None).ptrace(0, 0, 0, 0) == 0"),
    ];
    attempts.iter().for_each(|script| assert_stops(Layer::Seccomp, &[], script));
}

#[test]
fn setpgid_succeeds_and_changes_nothing() {
    if has(Layer::Seccomp) {
        let script = "if os.fork() == 0: os.setpgid(0, 0); print(os.getpgrp() == os.getppid())\nelse: os.wait()";
        let stayed =
            |sandbox: Sandbox| run_in(&sandbox, &sandbox.folder().unwrap(), &python(script, ROOMY)).unwrap().stdout;
        assert_eq!([stayed(with(&[Layer::Seccomp])), stayed(with(&[]))], ["True\n", "False\n"]);
    }
}

#[test]
fn a_run_under_every_layer_reads_its_inputs_and_writes_its_scratch_folder() {
    let sandbox = with(&Layer::ALL);
    let folder = sandbox.folder().unwrap();
    folder.write("in", "text").unwrap();
    let ran =
        run_in(&sandbox, &folder, &sh("mkdir $TMPDIR/d && cat in >$TMPDIR/d/out && cat $TMPDIR/d/out", ROOMY)).unwrap();
    assert_eq!((ran.report.end, ran.stdout.as_str()), (End::Exited(0), "text"), "{ran:?}");
    for status in sandbox.layers() {
        assert_eq!(sandbox.layer_holds(status.layer).unwrap(), status.state.is_ok(), "{status:?}");
        assert!(!with(&[]).layer_holds(status.layer).unwrap());
    }
}

#[test]
fn a_cgroup_holds_memory_that_no_process_shows_and_tells_a_kill_from_a_crash() {
    if !has(Layer::Cgroups) {
        return;
    }
    let limits = Limits { memory_bytes: 64 * MIB, scratch_bytes: 512 * MIB, ..ROOMY };
    let end = |layers: &[Layer], script: &str| {
        let sandbox = with(layers);
        run_in(&sandbox, &sandbox.folder().unwrap(), &python(script, limits)).unwrap().report.end
    };
    let hoard = |mebibytes| {
        format!("file = os.memfd_create('hoard')\nfor _ in range({mebibytes}): os.write(file, bytes(1 << 20))")
    };
    assert_eq!(end(&[], &hoard(80)), End::Exited(0));
    assert_eq!(end(&[Layer::Cgroups], &hoard(48)), End::Exited(0));
    assert_eq!(end(&[Layer::Cgroups], &hoard(80)), End::Stopped(Limit::Memory));
    assert_eq!(end(&[Layer::Cgroups], "os.kill(os.getpid(), 9)"), End::Signalled(9));
}

#[test]
fn no_cgroup_outlives_its_run_or_a_killed_supervisor() {
    if !has(Layer::Cgroups) {
        return;
    }
    let sandbox = with(&[Layer::Cgroups]);
    let parent = sandbox.layers()[2].state.clone().unwrap().split_once("below ").unwrap().1.to_owned();
    for ending in ["true", "setsid sleep 120 >/dev/null 2>&1 & sleep 0.2; kill -9 $PPID"] {
        let mut name = Vec::new();
        let command = sh(&format!("grep -o -m1 'gradefleet-run-.*' /proc/self/cgroup; {ending}"), ROOMY);
        let outcome = sandbox.run(&command, &sandbox.folder().unwrap(), &mut |_, bytes| name.extend_from_slice(bytes));
        let name = String::from_utf8(name).unwrap();
        assert_eq!(outcome.is_ok(), ending == "true");
        assert!(
            name.starts_with("gradefleet-run-") && !std::path::Path::new(&parent).join(name.trim()).exists(),
            "{name}"
        );
    }
}
