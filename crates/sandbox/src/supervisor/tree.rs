//! The supervisor's descendants: finds, measures, reaps and kills them.
//!
//! A subreaper adopts orphans, so no process can leave the tree, whatever group or session it joins.
#![allow(unsafe_code)]

use std::collections::{HashMap, HashSet};
use std::io;
use std::time::Duration;

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::signal::{Signal, kill, killpg};
use nix::sys::time::TimeValLike;
use nix::time::clock_getcpuclockid;
use nix::unistd::{Pid, getpid};

use super::procfs::{self, Process};
use super::tracer::Tracer;
use crate::{End, Profile};

/// A tree that forks or signals without end must not keep the supervisor from measuring it.
const MAX_EVENTS_AT_ONCE: usize = 256;

/// Dropping it kills whatever is left.
pub struct Tree {
    program: Pid,
    end: Option<End>,
    tracer: Option<Tracer>,
    profile: Profile,
    /// For each process that has been seen. The kernel's sums leave out the children of one that ignores SIGCHLD.
    own_cpu: HashMap<Pid, Duration>,
    /// As of the last scan, parents before their children.
    members: Vec<Process>,
    /// A process outside the tree never enters it, so it is read only once. This keeps a scan cheap on a busy host.
    outsiders: HashSet<Process>,
}

#[derive(Default)]
pub struct Usage {
    pub cpu: Duration,
    pub memory_bytes: u64,
    pub processes: usize,
    pub threads: u64,
    pub awake: bool,
}

impl Tree {
    pub fn new(program: Pid, tracer: Option<Tracer>, profile: Profile) -> Self {
        Self {
            program,
            end: None,
            tracer,
            profile,
            own_cpu: HashMap::new(),
            members: Vec::new(),
            outsiders: HashSet::new(),
        }
    }

    pub fn program(&self) -> Pid {
        self.program
    }

    /// How the program itself ended, once it is reaped.
    pub fn end(&self) -> Option<End> {
        self.end
    }

    pub fn members(&self) -> &[Process] {
        &self.members
    }

    /// Collects the children that have ended, resumes those that wait for the tracer, and tells whether any remain.
    pub fn reap(&mut self) -> bool {
        for _ in 0..MAX_EVENTS_AT_ONCE {
            // SAFETY: all zeroes are a valid `siginfo_t`.
            let mut event: libc::siginfo_t = unsafe { std::mem::zeroed() };
            let only_look = libc::WEXITED | libc::WNOHANG | libc::WNOWAIT | libc::__WALL;
            // SAFETY: `event` is a valid place to write. The wrappers in `nix` fail on a real-time signal.
            if unsafe { libc::waitid(libc::P_ALL, 0, &mut event, only_look) } == -1 {
                return false;
            }
            // SAFETY: the kernel has filled it in, or left it at 0.
            let process = Pid::from_raw(unsafe { event.si_pid() });
            if process.as_raw() == 0 {
                break;
            }
            self.note_cpu(process);
            let mut status = 0;
            // SAFETY: `status` is a valid place to write.
            if unsafe { libc::waitpid(process.as_raw(), &mut status, libc::WNOHANG | libc::__WALL) } > 0 {
                self.note(process, status);
            }
        }
        true
    }

    /// A thread that is not the first of its process has no such clock, and so is not counted twice.
    fn note_cpu(&mut self, process: Pid) {
        if self.profile == Profile::Program
            && let Ok(cpu) = clock_getcpuclockid(process).and_then(|clock| clock.now())
        {
            let known = self.own_cpu.entry(process).or_default();
            *known = Duration::from(cpu).max(*known);
        }
    }

    fn note(&mut self, process: Pid, status: libc::c_int) {
        if libc::WIFSTOPPED(status) {
            self.tracer.iter_mut().for_each(|tracer| tracer.resume(process, status));
        } else if process == self.program && self.end.is_none() {
            self.end = Some(if libc::WIFEXITED(status) {
                End::Exited(libc::WEXITSTATUS(status))
            } else {
                End::Signalled(libc::WTERMSIG(status))
            });
        } else if self.end.is_none() {
            self.tracer.iter_mut().for_each(|tracer| tracer.note_end(process, status));
        }
    }

    /// Whether tracing has seen the kernel send a member SIGXCPU since the last call.
    pub fn take_cpu_signal(&mut self) -> bool {
        self.tracer.as_mut().is_some_and(|tracer| std::mem::take(&mut tracer.got_cpu_signal))
    }

    /// Ends the tracing, so that the supervisor's own signals are not noted. Only [`Self::kill`] may follow.
    pub fn take_tracer(&mut self) -> Option<Tracer> {
        self.tracer.take()
    }

    pub fn measure(&mut self) -> io::Result<Usage> {
        let seen_before: HashSet<Process> = self.members.iter().copied().collect();
        self.scan()?;
        let mut usage = Usage { cpu: reaped_usage()?.cpu, ..Usage::default() };
        // With parents first, a child that is reaped meanwhile is missed once, and never counted twice.
        for process in self.members.clone() {
            let Some(mut stat) = process.stat() else { continue };
            self.note_cpu(Pid::from_raw(process.id));
            usage.cpu += stat.cpu;
            usage.processes += 1;
            usage.threads += stat.threads;
            usage.awake = usage.awake || process.is_in(self.waking_states(), &stat);
            if stat.mapped_bytes == 0 {
                stat.resident_bytes =
                    process.living_thread().and_then(Process::stat).map_or(0, |own| own.resident_bytes);
            }
            // Between `fork` and `execve` a child shows all its parent's memory as its own.
            if stat.has_executed || seen_before.contains(&process) {
                usage.memory_bytes += stat.resident_bytes;
            }
        }
        usage.cpu = usage.cpu.max(self.own_cpu.values().sum());
        Ok(usage)
    }

    /// The states of a thread that wants to run.
    fn waking_states(&self) -> &'static [char] {
        match self.profile {
            // It may be waiting for a CPU, the disk or its tracer.
            Profile::Tool => &['R', 'D', 't'],
            // By `vfork` it could seem to wait for the disk for ever, and so to be starved.
            Profile::Program => &['R'],
        }
    }

    /// Asks every process to end.
    pub fn terminate(&self) {
        let _ = killpg(self.program, Signal::SIGTERM);
    }

    /// Returns once no descendant is left. In the usual case none is, and `/proc` is not read at all.
    pub fn kill(&mut self) {
        if self.reap() {
            // One signal for the whole group outruns any forking within it.
            let _ = killpg(self.program, Signal::SIGKILL);
        }
        while self.reap() {
            if self.scan().is_ok() {
                for process in &self.members {
                    let _ = kill(Pid::from_raw(process.id), Signal::SIGKILL);
                }
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    /// Follows parent ids, as not every kernel has `/proc/*/task/*/children`.
    fn scan(&mut self) -> io::Result<()> {
        let mut children: HashMap<i32, Vec<Process>> = HashMap::new();
        let (known, unknown): (Vec<_>, Vec<_>) =
            procfs::processes()?.into_iter().partition(|process| self.outsiders.contains(process));
        for process in unknown {
            if let Some(stat) = process.stat() {
                children.entry(stat.parent).or_default().push(process);
            }
        }
        self.members = take_descendants(&mut children, vec![getpid().as_raw()]);
        // A process whose parent vanished during the scan falls on neither side, and is read again next time.
        let outside = take_descendants(&mut children, known.iter().map(|process| process.id).chain([0]).collect());
        self.outsiders = known.into_iter().chain(outside).collect();
        Ok(())
    }
}

impl Drop for Tree {
    fn drop(&mut self) {
        self.kill();
    }
}

/// The kernel's exact account of all that has been reaped. Its memory is the peak of the largest single process.
pub fn reaped_usage() -> io::Result<Usage> {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
    let microseconds = (usage.user_time() + usage.system_time()).num_microseconds();
    Ok(Usage {
        cpu: Duration::from_micros(microseconds.try_into().unwrap_or(0)),
        memory_bytes: u64::try_from(usage.max_rss()).unwrap_or(0) * 1024,
        ..Usage::default()
    })
}

fn take_descendants(children: &mut HashMap<i32, Vec<Process>>, mut parents: Vec<i32>) -> Vec<Process> {
    let mut found = Vec::new();
    while let Some(parent) = parents.pop() {
        for child in children.remove(&parent).unwrap_or_default() {
            parents.push(child.id);
            found.push(child);
        }
    }
    found
}
