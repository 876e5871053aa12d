//! Gives a program one core, and moves it when that core is shared while another is idle.
//!
//! Workers on one machine know nothing of each other, so two of them can choose the same core.

use std::collections::HashMap;
use std::time::Duration;

use nix::sched::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};
use nix::unistd::Pid;

use super::procfs::{self, Process};

/// How long a program wants to run between two looks at its share of the core.
const INTERVAL: Duration = Duration::from_millis(100);
const THIS_THREAD: Pid = Pid::from_raw(0);

/// The kernel has just put the new process on the core that it found least busy.
pub fn stay_on_this_core() -> nix::Result<()> {
    pin(THIS_THREAD, sched_getcpu()?)
}

fn pin(thread: Pid, core: usize) -> nix::Result<()> {
    let mut cores = CpuSet::new();
    cores.set(core)?;
    sched_setaffinity(thread, &cores)
}

/// What was so at the last look.
#[derive(Default)]
pub struct Balancer {
    awake: Duration,
    cpu: Duration,
    /// By core. It is empty unless the program was short of its core.
    idle: HashMap<usize, Duration>,
}

impl Balancer {
    /// `awake` is how long the program has wanted to run so far, and `cpu` how long it has run.
    pub fn balance(&mut self, awake: Duration, cpu: Duration, processes: &[Process]) {
        let wanted = awake.saturating_sub(self.awake);
        if wanted < INTERVAL {
            return;
        }
        let is_short = cpu.saturating_sub(self.cpu) < wanted * 3 / 4;
        let idle = if is_short { procfs::idle_times() } else { HashMap::new() };
        // By the coin, two programs that share a core do not both move to the same other one, time after time.
        if let Some((idle_time, core)) = self.idlest_core(&idle)
            && idle_time > wanted / 2
            && rand::random()
        {
            for thread in processes.iter().flat_map(|process| process.threads()) {
                let _ = pin(Pid::from_raw(thread.id), core);
            }
        }
        *self = Self { awake, cpu, idle };
    }

    fn idlest_core(&self, idle: &HashMap<usize, Duration>) -> Option<(Duration, usize)> {
        let allowed = sched_getaffinity(THIS_THREAD).ok()?;
        let usable = idle.iter().filter(|(core, _)| allowed.is_set(**core) == Ok(true));
        usable.filter_map(|(core, total)| Some((total.saturating_sub(*self.idle.get(core)?), *core))).max()
    }
}
