//! The kernel's limits on each process. They are backstops: the supervisor's sums over the tree come first.

use std::time::Duration;

use nix::sys::resource::{Resource, getrlimit, setrlimit};

use crate::protocol::{Failure, Step};
use crate::{Command, Limits, MAX_PROGRAM_THREADS, Profile};

const MIB: u64 = 1 << 20;
/// Each thread maps this much too.
const STACK_BYTES: u64 = 64 * MIB;
/// This bounds the kernel's buffers for pipes and sockets, which no process shows as its memory.
const PROGRAM_DESCRIPTORS: u64 = 256;
/// All processes of a user share one supply of these.
const PROGRAM_PENDING_SIGNALS: u64 = 64;
/// The kernel turns seconds into nanoseconds, and file sizes into signed numbers, without checking for overflow.
const MAX_CPU_SECONDS: u64 = u32::MAX as u64;
const MAX_FILE_BYTES: u64 = i64::MAX as u64;

pub fn apply(command: &Command) -> Result<(), Failure> {
    let limits = &command.limits;
    let cpu_seconds = cpu_backstop_seconds(limits);
    // One byte more, so that a program that ignores SIGXFSZ is seen to be over the limit.
    let file_bytes = limits.scratch_bytes.saturating_add(1).min(MAX_FILE_BYTES);
    let mut address_bytes = address_bytes(limits);
    let mut highest_stack_bytes = STACK_BYTES;
    if command.profile == Profile::Program {
        address_bytes = address_bytes.saturating_add(MAX_PROGRAM_THREADS * STACK_BYTES);
        highest_stack_bytes = u64::MAX;
        lower(Resource::RLIMIT_NOFILE, PROGRAM_DESCRIPTORS, PROGRAM_DESCRIPTORS).step("limit open files")?;
        lower(Resource::RLIMIT_SIGPENDING, PROGRAM_PENDING_SIGNALS, PROGRAM_PENDING_SIGNALS).step("limit signals")?;
    }

    lower(Resource::RLIMIT_CORE, 0, 0).step("turn off core dumps")?;
    lower(Resource::RLIMIT_STACK, STACK_BYTES, highest_stack_bytes).step("limit the stack")?;
    lower(Resource::RLIMIT_FSIZE, file_bytes, file_bytes).step("limit the size of files")?;
    // The soft limit sends SIGXCPU, and the hard one SIGKILL.
    lower(Resource::RLIMIT_CPU, cpu_seconds, cpu_seconds + 1).step("limit CPU time")?;
    lower(Resource::RLIMIT_AS, address_bytes, address_bytes).step("limit the address space")
}

/// The kernel counts this limit in ticks, which run ahead of the time that we measure: by a few per cent on a busy
/// machine, and by 30% on one that is badly overloaded.
fn cpu_backstop_seconds(limits: &Limits) -> u64 {
    limits.cpu.as_secs().saturating_mul(2).min(MAX_CPU_SECONDS) + 2
}

/// Whether SIGXCPU after that much CPU time can be from the backstop. Any earlier, it is from some other limit.
pub fn is_near_cpu_limit(limits: &Limits, cpu: Duration) -> bool {
    cpu >= limits.cpu / 2
}

/// Programs map far more than they touch.
pub fn address_bytes(limits: &Limits) -> u64 {
    limits.memory_bytes.saturating_mul(2).saturating_add(512 * MIB)
}

fn lower(resource: Resource, soft: u64, hard: u64) -> nix::Result<()> {
    let (_, ceiling) = getrlimit(resource)?;
    setrlimit(resource, soft.min(ceiling), hard.min(ceiling))
}
