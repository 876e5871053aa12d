//! One run from the caller's side: passes the output on, and caps it.

use std::io::{self, ErrorKind, PipeReader, Read};
use std::os::fd::AsFd;
use std::time::Instant;

use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::poll::{PollFd, PollFlags};

use crate::layers::Active;
use crate::link::Link;
use crate::protocol::Mode;
use crate::{Canceller, Command, End, Limit, Report, RunFolder, SandboxError, Stream, wait};

pub fn run(
    command: &Command,
    folder: &RunFolder,
    layers: &Active,
    canceller: Option<&Canceller>,
    sink: &mut dyn FnMut(Stream, &[u8]),
) -> Result<Report, SandboxError> {
    let (stdout, stdout_writer) = pipe().map_err(SandboxError::OpenChannel)?;
    let (stderr, stderr_writer) = pipe().map_err(SandboxError::OpenChannel)?;
    let mut link = Link::start(command, folder, Mode::Run, layers, stdout_writer.into(), stderr_writer.into())?;
    let mut output = Output {
        pipes: vec![(Stream::Stdout, stdout), (Stream::Stderr, stderr)],
        buffer: vec![0; 64 * 1024],
        allowance: command.limits.output_bytes,
        exceeded: false,
        sink,
    };

    // The supervisor keeps the wall clock. This one only ends the wait for a supervisor that hangs.
    let started = Instant::now();
    let patience = command.limits.wall.saturating_add(crate::link::GRACE);
    let mut over = link.has_report();
    let mut is_cancelled = false;
    while !over && !is_cancelled && !output.exceeded && started.elapsed() < patience {
        let mut descriptors = vec![PollFd::new(link.descriptor(), PollFlags::POLLIN)];
        descriptors.extend(canceller.map(|canceller| PollFd::new(canceller.descriptor(), PollFlags::POLLIN)));
        descriptors.extend(output.pipes.iter().map(|(_, pipe)| PollFd::new(pipe.as_fd(), PollFlags::POLLIN)));
        wait::for_any(&mut descriptors, patience.saturating_sub(started.elapsed()))
            .map_err(SandboxError::ReadOutput)?;
        over = wait::is_ready(&descriptors[0]);
        is_cancelled = !over && canceller.is_some() && wait::is_ready(&descriptors[1]);
        output.forward()?;
    }
    link.stop();
    let mut report = link.report()?;
    while output.forward()? {}
    // Output that was cut short must not pass for complete, even if the program got to exit.
    if is_cancelled {
        report.end = End::Cancelled;
    } else if output.exceeded {
        report.end = End::Stopped(Limit::Output);
    }
    Ok(report)
}

fn pipe() -> io::Result<(PipeReader, io::PipeWriter)> {
    let (reader, writer) = io::pipe()?;
    fcntl(&reader, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
    Ok((reader, writer))
}

struct Output<'a> {
    /// Those that are still open.
    pipes: Vec<(Stream, PipeReader)>,
    buffer: Vec<u8>,
    allowance: u64,
    exceeded: bool,
    sink: &'a mut dyn FnMut(Stream, &[u8]),
}

impl Output<'_> {
    /// Reads each pipe once, without blocking. Tells whether there may be more to pass on.
    fn forward(&mut self) -> Result<bool, SandboxError> {
        let mut progressed = false;
        for (stream, mut pipe) in std::mem::take(&mut self.pipes) {
            match pipe.read(&mut self.buffer) {
                Ok(0) => continue,
                Ok(count) => {
                    let allowed = count.min(usize::try_from(self.allowance).unwrap_or(usize::MAX));
                    self.allowance -= allowed as u64;
                    self.exceeded |= allowed < count;
                    if allowed > 0 {
                        (self.sink)(stream, &self.buffer[..allowed]);
                    }
                    progressed = true;
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                Err(error) => return Err(SandboxError::ReadOutput(error)),
            }
            self.pipes.push((stream, pipe));
        }
        Ok(progressed && !self.exceeded)
    }
}
