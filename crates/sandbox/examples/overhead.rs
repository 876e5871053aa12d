//! Measures what the sandbox adds to a run and to a question: `cargo run -p gradefleet-sandbox --example overhead`.

use std::error::Error;
use std::time::{Duration, Instant};

use gradefleet_sandbox::{Command, Limits, Observe, Patience, Sandbox, Settings};

const ROUNDS: usize = 500;
const TIMEOUT: Duration = Duration::from_secs(60);

type Outcome<T> = Result<T, Box<dyn Error>>;

fn main() -> Outcome<()> {
    let sandbox = Sandbox::new(Settings::default())?;
    let bare = median(|| Ok(std::process::Command::new("/bin/true").env_clear().output()?))?;
    let confined = median(|| Ok(sandbox.run(&command("/bin/true"), &sandbox.folder()?, &mut |_, _| {})?))?;
    let mut session = sandbox.start(&command("/bin/cat"), sandbox.folder()?)?;
    let patience = Patience { cpu: TIMEOUT, wall: TIMEOUT };
    let question = median(|| Ok(session.ask(b"ping\n", b"\n", patience, 16).ok_or("cat gave no answer")?))?;

    sandbox.layers().iter().for_each(|status| println!("{}: {:?}", status.layer.as_str(), status.state));
    println!("medians of {ROUNDS} rounds");
    println!("/bin/true, bare:                {bare:.2?}");
    println!("/bin/true, in a new run folder: {confined:.2?} (+{:.2?})", confined.saturating_sub(bare));
    println!("a question to /bin/cat:         {question:.2?}");
    Ok(())
}

fn median<T>(mut round: impl FnMut() -> Outcome<T>) -> Outcome<Duration> {
    let mut times = Vec::new();
    for _ in 0..ROUNDS {
        let started = Instant::now();
        round()?;
        times.push(started.elapsed());
    }
    times.sort();
    Ok(times[ROUNDS / 2])
}

fn command(program: &str) -> Command {
    let bytes = 64 << 20;
    let limits = Limits {
        cpu: TIMEOUT / 2,
        wall: TIMEOUT,
        memory_bytes: bytes,
        output_bytes: bytes,
        scratch_bytes: bytes,
        processes: 1,
    };
    Command {
        program: program.into(),
        args: Vec::new(),
        env: Vec::new(),
        readable: vec!["/usr".into()],
        limits,
        stdin: None,
        observe: Observe::Signals,
        profile: gradefleet_sandbox::Profile::Tool,
    }
}
