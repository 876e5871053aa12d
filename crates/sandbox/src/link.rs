//! The caller's hold on a supervisor.

use std::io::{BufReader, ErrorKind};
use std::net::Shutdown;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Stdio};
use std::time::Duration;

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use serde::de::DeserializeOwned;

use crate::layers::Active;
use crate::layers::cgroups::Parents;
use crate::protocol::{self, Mode, Plan, Reply};
use crate::{Command, Report, RunFolder, SandboxError, supervisor};

/// How long a supervisor may take over a message that is due, before it counts as lost.
pub const GRACE: Duration = Duration::from_secs(30);

/// Dropping it ends the run and waits until the whole tree is gone.
#[derive(Debug)]
pub struct Link {
    supervisor: Child,
    control: BufReader<UnixStream>,
    program: PathBuf,
    /// The program's process group, for as long as it may have members.
    group: Option<Pid>,
    cgroups: Option<Parents>,
}

impl Link {
    /// Returns once the program has been executed.
    pub fn start(
        command: &Command,
        folder: &RunFolder,
        mode: Mode,
        layers: &Active,
        stdout: Stdio,
        stderr: Stdio,
    ) -> Result<Self, SandboxError> {
        let (control, far_end) = UnixStream::pair().map_err(SandboxError::OpenChannel)?;
        control.set_read_timeout(Some(GRACE)).map_err(SandboxError::OpenChannel)?;
        control.set_write_timeout(Some(GRACE)).map_err(SandboxError::OpenChannel)?;
        // With no `pre_exec` this is `posix_spawn`, whose cost does not grow with the caller's memory.
        let supervisor = std::process::Command::new("/proc/self/exe")
            .arg0("gradefleet-supervisor")
            .env_clear()
            .envs(supervisor::environment())
            // A Ctrl-C is for the caller, which may want its runs to finish.
            .process_group(0)
            .stdin(OwnedFd::from(far_end))
            .stdout(stdout)
            .stderr(stderr)
            .spawn()
            .map_err(SandboxError::StartSupervisor)?;
        let mut link = Self {
            supervisor,
            control: BufReader::new(control),
            program: command.program.clone(),
            group: None,
            cgroups: layers.cgroups.clone(),
        };
        let plan = Plan {
            command: command.clone(),
            inputs: folder.inputs().into(),
            scratch: folder.scratch().into(),
            mode,
            layers: layers.clone(),
        };
        protocol::send(link.control.get_ref(), &plan).map_err(SandboxError::SendPlan)?;
        link.group = Some(Pid::from_raw(link.receive()?));
        Ok(link)
    }

    /// Becomes readable when the run is over, unless [`Self::has_report`] already.
    pub fn descriptor(&self) -> BorrowedFd<'_> {
        self.control.get_ref().as_fd()
    }

    /// The program's own process.
    pub fn process(&self) -> Option<Pid> {
        self.group
    }

    /// Whether the report came in with the first message.
    pub fn has_report(&self) -> bool {
        !self.control.buffer().is_empty()
    }

    /// Asks the supervisor to end the run. It still reports.
    pub fn stop(&self) {
        let _ = self.control.get_ref().shutdown(Shutdown::Write);
    }

    pub fn report(&mut self) -> Result<Report, SandboxError> {
        let report = self.receive();
        self.group = None;
        report
    }

    fn receive<T: DeserializeOwned>(&mut self) -> Result<T, SandboxError> {
        let fault = match protocol::receive::<Reply<T>>(&mut self.control) {
            Ok(Some(message)) => return message.map_err(|failure| failure.into_error(&self.program)),
            Ok(None) => None,
            Err(error) if error.kind() == ErrorKind::WouldBlock => Some(format!("it was silent for {GRACE:?}")),
            Err(error) => Some(error.to_string()),
        };
        if let Some(group) = self.group.take() {
            let _ = killpg(group, Signal::SIGKILL);
        }
        let _ = self.supervisor.kill();
        let status = self.supervisor.wait().map_or_else(|error| error.to_string(), |status| status.to_string());
        self.cgroups.iter().for_each(Parents::clear_abandoned);
        Err(SandboxError::SupervisorLost(fault.unwrap_or_else(|| format!("it ended with {status}"))))
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.stop();
        if self.group.is_some() {
            let _ = self.report();
        }
        let _ = self.supervisor.wait();
    }
}
