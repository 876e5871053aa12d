//! A long-lived program that answers questions.

use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::process::Stdio;
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags};
use nix::time::clock_getcpuclockid;

use crate::layers::Active;
use crate::link::Link;
use crate::protocol::Mode;
use crate::{Command, RunFolder, SandboxError, wait};

/// How often a wait for an answer looks at the program's CPU time.
const CPU_TICK: Duration = Duration::from_millis(50);

/// How long one answer may take.
#[derive(Debug, Clone, Copy)]
pub struct Patience {
    pub cpu: Duration,
    /// This only catches a program that hangs.
    pub wall: Duration,
}

/// Dropping it ends the program and all its descendants. It may outlive the thread that started it.
#[derive(Debug)]
pub struct Session {
    /// The program's stdin and stdout. The supervisor is not on this path.
    socket: UnixStream,
    /// Declared before the folder, so that the processes are gone before their files.
    link: Option<Link>,
    _folder: RunFolder,
}

impl Session {
    pub(crate) fn start(command: &Command, folder: RunFolder, layers: &Active) -> Result<Self, SandboxError> {
        let (socket, far_end) = UnixStream::pair().map_err(SandboxError::OpenChannel)?;
        socket.set_nonblocking(true).map_err(SandboxError::OpenChannel)?;
        let link = Link::start(command, &folder, Mode::Session, layers, OwnedFd::from(far_end).into(), Stdio::null())?;
        Ok(Self { socket, link: Some(link), _folder: folder })
    }

    /// Writes `input` to the program, reads its stdout until that ends with `terminator`, and returns what came before.
    ///
    /// Gives `None` if the program is gone, takes longer than `patience`, or answers more than `max_bytes`. That ends
    /// the session, because a late answer would be taken for the next one.
    pub fn ask(&mut self, input: &[u8], terminator: &[u8], patience: Patience, max_bytes: usize) -> Option<Vec<u8>> {
        self.link.as_ref()?;
        let answer = self.exchange(input, terminator, patience, max_bytes);
        if answer.is_none() {
            self.link = None;
        }
        answer
    }

    /// The CPU time that the program has used, without its descendants. It gives nothing once the session has ended.
    pub fn cpu(&self) -> Option<Duration> {
        Some(clock_getcpuclockid(self.link.as_ref()?.process()?).ok()?.now().ok()?.into())
    }

    /// The memory that the program shares with no other.
    pub fn private_memory_bytes(&self) -> Option<u64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.link.as_ref()?.process()?)).ok()?;
        let kib = status.lines().find_map(|line| line.strip_prefix("RssAnon:")?.strip_suffix("kB"))?;
        Some(kib.trim().parse::<u64>().ok()? << 10)
    }

    fn exchange(&self, mut input: &[u8], terminator: &[u8], patience: Patience, max_bytes: usize) -> Option<Vec<u8>> {
        let started = Instant::now();
        let cpu_before = self.cpu().unwrap_or_default();
        let mut answer = Vec::new();
        let mut buffer = [0; 16 * 1024];
        loop {
            // Writing and reading alternate, or a program that answers as it reads would block on a long input.
            if !input.is_empty() {
                input = &input[transferred((&self.socket).write(input))?..];
            }
            if input.is_empty() && answer.ends_with(terminator) {
                answer.truncate(answer.len() - terminator.len());
                return Some(answer);
            }
            let events = if input.is_empty() { PollFlags::POLLIN } else { PollFlags::POLLIN | PollFlags::POLLOUT };
            if started.elapsed() > patience.cpu && self.cpu()?.saturating_sub(cpu_before) > patience.cpu {
                return None;
            }
            let remaining = patience.wall.checked_sub(started.elapsed())?.min(CPU_TICK);
            wait::for_any(&mut [PollFd::new(self.socket.as_fd(), events)], remaining).ok()?;
            let count = transferred((&self.socket).read(&mut buffer))?;
            answer.extend_from_slice(&buffer[..count]);
            if answer.len() > max_bytes.saturating_add(terminator.len()) {
                return None;
            }
        }
    }
}

/// The bytes that a non-blocking call moved, or `None` if the other side is gone.
fn transferred(result: io::Result<usize>) -> Option<usize> {
    match result {
        Ok(count) => (count > 0).then_some(count),
        Err(error) => (error.kind() == ErrorKind::WouldBlock).then_some(0),
    }
}
