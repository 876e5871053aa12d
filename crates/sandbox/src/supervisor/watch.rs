//! Holds a tree to its limits, and decides how the run ended.

use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags};
use nix::sys::signalfd::SignalFd;

use super::tree::{self, Tree};
use super::{rlimits, scratch};
use crate::layers::cgroups::Group;
use crate::protocol::{Failure, Mode, Plan, Step};
use crate::{End, Limit, Report, wait};

const RUN_TICK: Duration = Duration::from_millis(20);
/// Sessions are many, long-lived and mostly idle.
const SESSION_TICK: Duration = Duration::from_millis(250);
/// At the usual tick, the supervisors of a hundred idle sessions would take a third of a core.
const IDLE_SESSION_TICK: Duration = Duration::from_secs(4);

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
                return Ok(Some(limit));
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
            self.asleep += now - self.sampled_at;
        }
        self.sampled_at = now;
        self.is_idle = !usage.awake && usage.cpu <= self.cpu;
        Ok(self.record(&usage).or_else(|| {
            if usage.processes > limits.processes as usize {
                Some(Limit::Processes)
            } else if scratch::exceeds(&self.plan.scratch, self.tree.members(), limits.scratch_bytes) {
                Some(Limit::Scratch)
            } else {
                (now >= limits.wall).then_some(Limit::Wall)
            }
        }))
    }

    /// Updates the totals, and returns the limit that they pass.
    fn record(&mut self, usage: &tree::Usage) -> Option<Limit> {
        let limits = &self.plan.command.limits;
        self.cpu = self.cpu.max(usage.cpu).max(self.cgroup.map(Group::cpu).unwrap_or_default());
        self.peak_memory_bytes = self.peak_memory_bytes.max(usage.memory_bytes);
        if self.peak_memory_bytes > limits.memory_bytes {
            Some(Limit::Memory)
        } else {
            (self.cpu > limits.cpu).then_some(Limit::Cpu)
        }
    }

    fn conclude(mut self, reached: Option<Limit>) -> Result<Report, Failure> {
        let wall = self.started.elapsed();
        let tracer = self.tree.take_tracer();
        self.tree.kill();
        // The exact figures catch what fell between two samples, so that a verdict does not hang on their timing.
        let passed = self.record(&tree::reaped_usage().step("read the run's use of resources")?);
        let own_end = self.tree.end().ok_or("it was never reaped").step("learn how the program ended")?;
        // SIGXFSZ alone proves nothing: the host may have a lower limit on files than the run's.
        let is_too_large = |folder| scratch::exceeds(folder, &[], self.plan.command.limits.scratch_bytes);
        let wrote_too_much = own_end == End::Signalled(libc::SIGXFSZ)
            && (is_too_large(&self.plan.scratch) || is_too_large(&self.plan.inputs));
        // Without tracing, this is all that shows of the backstop on CPU time.
        let ran_too_long = own_end == End::Signalled(libc::SIGXCPU) && self.is_near_cpu_limit();
        let backstop = wrote_too_much.then_some(Limit::Scratch).or(ran_too_long.then_some(Limit::Cpu));
        let enforced = self.cgroup.map(|cgroup| cgroup.enforced(&self.plan.command.limits)).transpose()?.flatten();
        let limit = match reached {
            Some(Limit::Wall) | None => enforced.or(passed).or(backstop).or(reached),
            _ => reached,
        };
        let observed = tracer.as_ref().map(|tracer| tracer.observed);
        // A write past the run's own limit fails just as one on a full disk does.
        if let Some(interference) = tracer.and_then(|tracer| tracer.interference)
            && limit != Some(Limit::Scratch)
        {
            return Err(interference);
        }
        if limit == Some(Limit::Wall) && self.asleep <= wall / 2 {
            return Err(Failure::Starved { cpu: self.cpu, wall });
        }
        let end = limit.map_or(own_end, End::Stopped);
        Ok(Report { end, cpu: self.cpu, wall, peak_memory_bytes: self.peak_memory_bytes, observed })
    }
}
