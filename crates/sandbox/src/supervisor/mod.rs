//! The process that starts one program, watches its tree and ends it.
//!
//! Its stdin is the socket to the caller. Its stdout and stderr are the program's, so it never prints.

mod child;
mod cores;
mod entry;
mod inherited;
mod procfs;
mod rlimits;
mod scratch;
mod tracer;
mod tree;
mod watch;

use std::io::{self, BufReader};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;

use nix::sys::prctl;
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};

pub use entry::environment;

use crate::Report;
use crate::layers::cgroups::Group;
use crate::protocol::{self, Plan, Reply, Step};

fn main() -> io::Result<()> {
    let inherited = inherited::close_descriptors();
    let control = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    let Some(plan) = protocol::receive(BufReader::new(&control))? else { return Ok(()) };
    protocol::send(&control, &inherited.and_then(|()| supervise(&plan, &control)))
}

fn supervise(plan: &Plan, control: &UnixStream) -> Reply<Report> {
    inherited::reset_signal_actions();
    let signals = catch_signals().step("catch signals")?;
    // Otherwise `ps` would show "exe".
    prctl::set_name(c"gf-supervisor").step("name its supervisor")?;
    prctl::set_child_subreaper(true).step("become a subreaper")?;
    let cgroup = plan.layers.cgroups.as_ref().map(Group::create).transpose().step("make a cgroup")?;
    cgroup.iter().try_for_each(|cgroup| cgroup.limit(&plan.command.limits)).step("limit its cgroup")?;
    let (program, tracer) = child::spawn(plan, cgroup.as_ref())?;
    let tree = tree::Tree::new(program, tracer, plan.command.profile);
    protocol::send(control, &Reply::Ok(tree.program().as_raw())).step("reach its caller")?;
    watch::watch(plan, tree, cgroup.as_ref(), control, &signals)
}

/// No signal that can be caught may end the supervisor before it has ended the tree.
fn catch_signals() -> nix::Result<SignalFd> {
    SigSet::all().thread_set_mask()?;
    let awaited = SigSet::from_iter([Signal::SIGCHLD, Signal::SIGTERM, Signal::SIGINT, Signal::SIGHUP]);
    SignalFd::with_flags(&awaited, SfdFlags::SFD_CLOEXEC | SfdFlags::SFD_NONBLOCK)
}
