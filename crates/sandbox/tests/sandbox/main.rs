//! Drives the sandbox with real programs. It needs `sh`, coreutils and `python3` in `/usr/bin` or `/usr/local/bin`.

mod cleanup;
mod layers;
mod limits;
mod observing;
mod programs;
mod running;
mod sessions;

use std::path::Path;
use std::time::{Duration, Instant};

use gradefleet_sandbox::{
    Command, End, Layer, LayerStatus, Limits, Observe, Profile, Report, RunFolder, Sandbox, SandboxError, Settings,
    Stream,
};

const MIB: u64 = 1 << 20;
const TIMEOUT: Duration = Duration::from_secs(60);
const ROOMY: Limits = Limits {
    cpu: Duration::from_secs(30),
    wall: TIMEOUT,
    memory_bytes: 512 * MIB,
    output_bytes: 16 * MIB,
    scratch_bytes: 16 * MIB,
    processes: 32,
};

fn command(program: &str, args: &[&str], limits: Limits) -> Command {
    let args = args.iter().map(|&arg| arg.to_owned()).collect();
    Command {
        program: program.into(),
        args,
        env: Vec::new(),
        readable: vec!["/usr".into()],
        stdin: None,
        limits,
        observe: Observe::Signals,
        profile: Profile::Tool,
    }
}

fn sh(script: &str, limits: Limits) -> Command {
    command("sh", &["-c", script], limits)
}

fn python(script: &str, limits: Limits) -> Command {
    command("python3", &["-uSc", &format!("import os, sys, time\n{script}")], limits)
}

/// With only what every host has, or with cgroups too if GRADEFLEET_TEST_CGROUPS names their version, such as `v2`.
fn sandbox() -> Sandbox {
    let version = std::env::var("GRADEFLEET_TEST_CGROUPS").ok();
    let layers = version.iter().map(|_| Layer::Cgroups).collect();
    let sandbox = Sandbox::new(Settings { layers, ..Settings::default() }).unwrap();
    if let Some(version) = version {
        let is_in_use = |status: &LayerStatus| status.state.as_ref().is_ok_and(|words| words.starts_with(&version));
        assert!(sandbox.layers().iter().any(is_in_use), "{:?}", sandbox.layers());
    }
    sandbox
}

#[derive(Debug)]
struct Ran {
    report: Report,
    stdout: String,
    stderr: String,
}

fn run_in(sandbox: &Sandbox, folder: &RunFolder, command: &Command) -> Result<Ran, SandboxError> {
    let (mut stdout, mut stderr) = (String::new(), String::new());
    let report = sandbox.run(command, folder, &mut |stream, bytes| {
        let text = if stream == Stream::Stdout { &mut stdout } else { &mut stderr };
        text.push_str(&String::from_utf8_lossy(bytes));
    })?;
    Ok(Ran { report, stdout, stderr })
}

fn run(command: &Command) -> Result<Ran, SandboxError> {
    let sandbox = sandbox();
    run_in(&sandbox, &sandbox.folder()?, command)
}

fn end_of(command: &Command) -> End {
    run(command).unwrap().report.end
}

/// A zombie counts as dead: not every init process reaps orphans.
fn is_alive(id: &str) -> bool {
    let id: u32 = id.trim().parse().expect("a process id");
    std::fs::read_to_string(format!("/proc/{id}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
}

fn eventually(what: &str, condition: impl Fn() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < TIMEOUT, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

fn entries(folder: &Path) -> usize {
    std::fs::read_dir(folder).unwrap().count()
}

/// Starts an orphan in a session of its own, then prints the ids of the orphan, the program and the supervisor.
const LEAVE_ORPHAN: &str = "
reader, writer = os.pipe()
if os.fork() == 0:
    os.setsid()
    if os.fork() == 0:
        os.write(writer, b'%d' % os.getpid())
        time.sleep(120)
    os._exit(0)
os.wait()
os.write(1, b'%s %d %d\\n' % (os.read(reader, 32), os.getpid(), os.getppid()))
";

fn ids(line: &str) -> [&str; 3] {
    line.split_whitespace().collect::<Vec<_>>().try_into().expect("three process ids")
}
