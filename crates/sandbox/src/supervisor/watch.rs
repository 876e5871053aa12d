//! Holds a tree to its limits, and decides how the run ended.

use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags};
use nix::sys::signalfd::SignalFd;

use super::cores::Balancer;
use super::tree::{self, Tree};
use super::{rlimits, scratch};
use crate::layers::cgroups::Group;
use crate::protocol::{Failure, Mode, Plan, Step};
use crate::{End, Limit, MAX_PROGRAM_THREADS, Report, wait};

const RUN_TICK: Duration = Duration::from_millis(20);
/// Sessions are many, long-lived and mostly idle.
const SESSION_TICK: Duration = Duration::from_millis(250);
/// At the usual tick, the supervisors of a hundred idle sessions would take a third of a core.
const IDLE_SESSION_TICK: Duration = Duration::from_secs(4);
/// Measuring the disk space takes longer than all the rest of a sample.
const SCRATCH_TICK: Duration = Duration::from_millis(100);
/// How long a program has after SIGTERM. Time in which it waits for a core does not count.
const GRACE: Duration = Duration::from_secs(1);
/// How much longer than its CPU time a program may sleep.
const EXTRA_SLEEP: Duration = Duration::from_secs(5);
/// In a longer gap between two samples the machine itself has stalled, so it is not all put down to a program.
const LONGEST_COUNTED_GAP: Duration = Duration::from_millis(500);

pub fn watch(
    plan: &Plan,
    tree: Tree,
    cgroup: Option<&Group>,
    control: &UnixStream,
    signals: &SignalFd,
) -> Result<Report, Failure> {
    let mut watch = Watch {
        plan,
        tree,
        cgroup,
        started: Instant::now(),
        sampled_at: Duration::ZERO,
        asleep: Duration::ZERO,
        cpu: Duration::ZERO,
        is_idle: false,
        peak_memory_bytes: 0,
        scratch_measured_at: Duration::ZERO,
        terminated_at: None,
        balancer: Balancer::default(),
    };
    let reached = watch.until_over(control, signals)?;
    watch.conclude(reached)
}

struct Watch<'a> {
    plan: &'a Plan,
    tree: Tree,
    cgroup: Option<&'a Group>,
    started: Instant,
    sampled_at: Duration,
    /// For how long no process in the tree wanted to run.
    asleep: Duration,
    cpu: Duration,
    /// Whether it was asleep at the last sample, and had used no CPU time since the one before.
    is_idle: bool,
    peak_memory_bytes: u64,
    scratch_measured_at: Duration,
    /// The sum of `cpu` and `asleep` when a program was sent SIGTERM.
    terminated_at: Option<Duration>,
    balancer: Balancer,
}

impl Watch<'_> {
    /// Waits until the program exits, the caller hangs up, or a limit is reached, which it returns.
    fn until_over(&mut self, control: &UnixStream, signals: &SignalFd) -> Result<Option<Limit>, Failure> {
        loop {
            let tick = match self.plan.mode {
                Mode::Run => RUN_TICK,
                Mode::Session if self.is_idle => IDLE_SESSION_TICK,
                Mode::Session => SESSION_TICK,
            };
            let due = (self.sampled_at + tick).min(self.plan.command.limits.wall);
            let mut descriptors = [control.as_fd(), signals.as_fd()].map(|fd| PollFd::new(fd, PollFlags::POLLIN));
            wait::for_any(&mut descriptors, due.saturating_sub(self.started.elapsed())).step("wait for the program")?;
            if let Some(signal) = signals.read_signal().step("read a signal")?
                && signal.ssi_signo != libc::SIGCHLD.cast_unsigned()
            {
                return Err(format!("its supervisor got signal {}", signal.ssi_signo)).step("finish the run");
            }
            self.tree.reap();
            // This comes before the program's end, since a parent may exit in any way once its child has died.
            if let Some(limit) = self.limit_at_cpu_signal()? {
                return Ok(Some(limit));
            }
            if self.tree.end().is_some() || wait::is_ready(&descriptors[0]) {
                return Ok(None);
            }
            if self.started.elapsed() >= due
                && let Some(limit) = self.sample()?
            {
                let is_due_a_warning = limit == Limit::Cpu && self.plan.is_program() && self.terminated_at.is_none();
                if !is_due_a_warning {
                    return Ok(Some(limit));
                }
                self.tree.terminate();
                self.terminated_at = Some(self.cpu + self.asleep);
            }
        }
    }

    /// The limit that the run has reached, if the kernel has just sent one of its processes SIGXCPU.
    fn limit_at_cpu_signal(&mut self) -> Result<Option<Limit>, Failure> {
        if !self.tree.take_cpu_signal() {
            return Ok(None);
        }
        let passed = self.sample()?;
        Ok(passed.or(self.is_near_cpu_limit().then_some(Limit::Cpu)))
    }

    fn is_near_cpu_limit(&self) -> bool {
        rlimits::is_near_cpu_limit(&self.plan.command.limits, self.cpu)
    }

    fn sample(&mut self) -> Result<Option<Limit>, Failure> {
        let limits = &self.plan.command.limits;
        let usage = self.tree.measure().step("measure the run from /proc")?;
        let now = self.started.elapsed();
        if !usage.awake {
            let gap = now - self.sampled_at;
            self.asleep += if self.plan.is_program() { gap.min(LONGEST_COUNTED_GAP) } else { gap };
        }
        self.sampled_at = now;
        self.is_idle = !usage.awake && usage.cpu <= self.cpu;
        let passed = self.record(&usage);
        if self.plan.is_program() {
            self.balancer.balance(now - self.asleep, self.cpu, self.tree.members());
        }
        let has_too_many_threads = self.plan.is_program() && usage.threads > MAX_PROGRAM_THREADS;
        Ok(passed.or_else(|| {
            if usage.processes > limits.processes as usize || has_too_many_threads {
                Some(Limit::Processes)
            } else if self.holds_too_much_disk() {
                Some(Limit::Scratch)
            } else {
                (now >= limits.wall || self.has_overslept()).then_some(Limit::Wall)
            }
        }))
    }

    fn holds_too_much_disk(&mut self) -> bool {
        if self.sampled_at < self.scratch_measured_at + SCRATCH_TICK {
            return false;
        }
        self.scratch_measured_at = self.sampled_at;
        scratch::exceeds(&self.plan.writable_folders(), self.tree.members(), self.plan.command.limits.scratch_bytes)
    }

    fn has_overslept(&self) -> bool {
        self.plan.is_program() && self.asleep > self.plan.command.limits.cpu.saturating_add(EXTRA_SLEEP)
    }

    fn is_in_grace(&self) -> bool {
        self.terminated_at.is_some_and(|start| self.cpu + self.asleep < start + GRACE)
    }

    /// Updates the totals, and returns the limit that they pass.
    fn record(&mut self, usage: &tree::Usage) -> Option<Limit> {
        let limits = &self.plan.command.limits;
        self.cpu = self.cpu.max(usage.cpu).max(self.cgroup.map(Group::cpu).unwrap_or_default());
        self.peak_memory_bytes = self.peak_memory_bytes.max(usage.memory_bytes);
        if self.peak_memory_bytes > limits.memory_bytes {
            Some(Limit::Memory)
        } else {
            (self.cpu > limits.cpu && !self.is_in_grace()).then_some(Limit::Cpu)
        }
    }

    fn conclude(mut self, reached: Option<Limit>) -> Result<Report, Failure> {
        let wall = self.started.elapsed();
        let tracer = self.tree.take_tracer();
        self.tree.kill();
        self.terminated_at = None;
        // The exact figures catch what fell between two samples, so that a verdict does not hang on their timing.
        let passed = self.record(&tree::reaped_usage().step("read the run's use of resources")?);
        let own_end = self.tree.end().ok_or("it was never reaped").step("learn how the program ended")?;
        // SIGXFSZ alone proves nothing: the host may have a lower limit on files than the run's.
        let is_too_large = |folders: &[&Path]| scratch::exceeds(folders, &[], self.plan.command.limits.scratch_bytes);
        let wrote_too_much = if self.plan.is_program() {
            is_too_large(&self.plan.writable_folders())
        } else {
            own_end == End::Signalled(libc::SIGXFSZ)
                && (is_too_large(&[&self.plan.scratch]) || is_too_large(&[&self.plan.inputs]))
        };
        // Without tracing, this is all that shows of the backstop on CPU time.
        let ran_too_long = own_end == End::Signalled(libc::SIGXCPU) && self.is_near_cpu_limit();
        let backstop = wrote_too_much.then_some(Limit::Scratch).or(ran_too_long.then_some(Limit::Cpu));
        let enforced = self.cgroup.map(|cgroup| cgroup.enforced(&self.plan.command.limits)).transpose()?.flatten();
        let limit = match reached {
            Some(Limit::Wall) | None => enforced.or(passed).or(backstop).or(reached),
            _ => reached,
        };
        let observed = tracer.as_ref().map(|tracer| tracer.observed);
        // A write or a fork past the run's own limit fails just as it does when the machine runs short.
        if let Some(interference) = tracer.and_then(|tracer| tracer.interference)
            && limit != Some(Limit::Scratch)
            && !(self.plan.is_program() && limit == Some(Limit::Processes))
        {
            return Err(interference);
        }
        if limit == Some(Limit::Wall) && self.asleep <= wall / 2 && !self.has_overslept() {
            return Err(Failure::Starved { cpu: self.cpu, wall });
        }
        let end = limit.map_or(own_end, End::Stopped);
        let exit_status = if let End::Exited(status) = own_end { Some(status) } else { None };
        Ok(Report { end, exit_status, cpu: self.cpu, wall, peak_memory_bytes: self.peak_memory_bytes, observed })
    }
}
