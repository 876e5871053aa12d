//! Forks the program, and confines it before `execve`.
#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::ffi::{CString, OsStr};
use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use nix::errno::Errno;
use nix::sys::prctl;
use nix::sys::signal::{SigSet, Signal};
use nix::sys::wait::waitpid;
use nix::unistd::{self, ForkResult, Pid};

use super::tracer::Tracer;
use super::{cores, entry, rlimits};
use crate::command::PLAIN_PATH;
use crate::layers::cgroups::Group;
use crate::layers::{landlock, seccomp};
use crate::protocol::{self, Failure, Mode, Plan, Step};
use crate::{Profile, locate};

/// Returns once the program has been executed.
pub fn spawn(plan: &Plan, cgroup: Option<&Group>) -> Result<(Pid, Option<Tracer>), Failure> {
    let image = Image::new(plan)?;
    let supervisor = unistd::getpid();
    // A successful `execve` closes this pipe with nothing written.
    let (failure_reader, failure_writer) = io::pipe().step("open a pipe")?;
    // The child waits to be told whether it is traced, so that the tracer misses nothing.
    let (mut start_reader, mut start_writer) = io::pipe().step("open a pipe")?;
    // SAFETY: the supervisor has one thread, so the child may allocate and take locks.
    match unsafe { unistd::fork() }.step("fork")? {
        ForkResult::Child => {
            drop(start_writer);
            let mut is_traced = [0];
            let Err(failure) = confine(plan, cgroup, supervisor)
                .and_then(|()| start_reader.read_exact(&mut is_traced).step("wait for its tracer"))
                .and_then(|()| filter_system_calls(plan, is_traced == [1]))
                .and_then(|()| image.execute());
            let _ = protocol::send(failure_writer, &failure);
            entry::exit(127)
        }
        ForkResult::Parent { child } => {
            let tracer = Tracer::attach(child, &plan.command);
            start_writer.write_all(&[tracer.is_some().into()]).step("start its child")?;
            drop(failure_writer);
            match protocol::receive(BufReader::new(failure_reader)).step("hear from its child")? {
                None => Ok((child, tracer)),
                Some(failure) => {
                    let _ = waitpid(child, None);
                    Err(failure)
                }
            }
        }
    }
}

/// Applies each layer in turn. If one fails, the program does not run.
fn confine(plan: &Plan, cgroup: Option<&Group>, supervisor: Pid) -> Result<(), Failure> {
    cgroup.map(Group::join).transpose().step("join its cgroup")?;
    unistd::setsid().step("start a session")?;
    die_with(supervisor).step("tie the program to its supervisor")?;
    match plan.mode {
        Mode::Run => {
            let path = plan.command.stdin.as_deref().unwrap_or(Path::new("/dev/null"));
            unistd::dup2_stdin(File::open(path).step("open its stdin")?)
        }
        Mode::Session => unistd::dup2_stdin(io::stdout()),
    }
    .step("connect stdin")?;
    unistd::chdir(&plan.inputs).step("enter the run's folder")?;
    SigSet::empty().thread_set_mask().step("unblock signals")?;
    // A descendant that gained privileges could not be killed.
    prctl::set_no_new_privs().step("forbid new privileges")?;
    rlimits::apply(&plan.command)?;
    if plan.is_program() {
        cores::stay_on_this_core().step("keep the program on one core")?;
    }
    if plan.layers.landlock {
        landlock::apply(plan)?;
    }
    drop_capabilities().step("drop its capabilities")
}

fn filter_system_calls(plan: &Plan, is_traced: bool) -> Result<(), Failure> {
    if !plan.layers.seccomp {
        return Ok(());
    }
    match plan.command.profile {
        Profile::Tool => seccomp::apply_to_tool(),
        Profile::Program => {
            let are_signals_scoped = plan.layers.landlock && landlock::scopes_signals();
            seccomp::apply_to_program(seccomp::Surroundings { is_traced, are_signals_scoped })
        }
    }
}

/// With no new privileges, not even root gets them back from `execve`.
fn drop_capabilities() -> nix::Result<()> {
    const VERSION_3: u32 = 0x2008_0522;
    let (mut header, empty_sets) = ([VERSION_3, 0], [0u32; 6]);
    // SAFETY: the header is a version and a process id, and version 3 reads two records of three 32-bit sets.
    Errno::result(unsafe { libc::syscall(libc::SYS_capset, header.as_mut_ptr(), empty_sets.as_ptr()) }).map(drop)
}

fn die_with(supervisor: Pid) -> nix::Result<()> {
    prctl::set_pdeathsig(Signal::SIGKILL)?;
    // It may have died before the request.
    if unistd::getppid() == supervisor { Ok(()) } else { Err(Errno::ESRCH) }
}

/// The arguments of `execve`.
struct Image {
    path: CString,
    args: Vec<CString>,
    env: Vec<CString>,
}

impl Image {
    fn new(plan: &Plan) -> Result<Self, Failure> {
        let command = &plan.command;
        let scratch = plan.scratch.as_os_str();
        let mut env = BTreeMap::from([("PATH", OsStr::new(PLAIN_PATH)), ("HOME", scratch), ("TMPDIR", scratch)]);
        env.extend(command.env.iter().map(|(name, value)| (name.as_str(), OsStr::new(value))));
        let path = locate(&command.program, &command.env).ok_or(Failure::Execute { errno: libc::ENOENT })?;
        let path = CString::new(path.as_os_str().as_bytes()).step("pass the program's path")?;

        let mut args = vec![path.clone()];
        for arg in &command.args {
            args.push(CString::new(arg.as_str()).step("pass an argument")?);
        }
        let env = env.iter().map(|(name, value)| CString::new([name.as_bytes(), b"=", value.as_bytes()].concat()));
        Ok(Self { path, args, env: env.collect::<Result<_, _>>().step("pass an environment variable")? })
    }

    /// Not `execvp`, which would hand a damaged executable to the shell and so pass it off as a failed program.
    fn execute(&self) -> Result<Infallible, Failure> {
        unistd::execve(&self.path, &self.args, &self.env).map_err(|errno| Failure::Execute { errno: errno as i32 })
    }
}
