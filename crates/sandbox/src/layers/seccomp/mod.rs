//! seccomp: a run may compute, use files and start processes. Every other system call fails with `ENOSYS`.
//!
//! So there are no sockets, no `ptrace`, no `setsid` and no namespaces. There is also no `chmod`, `chown` or
//! `truncate`, which Landlock does not cover on every kernel. `ENOSYS` makes the C library fall back on older calls.
#![allow(unsafe_code)]

mod program;

use std::collections::BTreeMap;

use libc::*;
use nix::errno::Errno;
pub use program::Surroundings;
use seccompiler::{
    BackendError, BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompFilter,
    SeccompRule,
};

use crate::protocol::{Failure, Step};

#[rustfmt::skip]
const ALLOWED: &[c_long] = &[
    // Memory
    SYS_brk, SYS_mmap, SYS_munmap, SYS_mremap, SYS_mprotect, SYS_madvise, SYS_membarrier,
    // Files
    SYS_read, SYS_write, SYS_readv, SYS_writev, SYS_pread64, SYS_pwrite64, SYS_lseek, SYS_openat, SYS_close,
    SYS_close_range, SYS_fstat, SYS_newfstatat, SYS_statx, SYS_statfs, SYS_fstatfs, SYS_faccessat, SYS_faccessat2,
    SYS_readlinkat, SYS_getdents64, SYS_getcwd, SYS_chdir, SYS_fchdir, SYS_mkdirat, SYS_unlinkat, SYS_renameat2,
    SYS_ftruncate, SYS_fsync, SYS_fdatasync, SYS_umask, SYS_fcntl, SYS_ioctl, SYS_dup, SYS_dup3, SYS_pipe2, SYS_ppoll,
    SYS_pselect6, SYS_epoll_create1, SYS_epoll_ctl, SYS_epoll_pwait, SYS_eventfd2,
    // Processes and threads
    SYS_execve, SYS_exit, SYS_exit_group, SYS_wait4, SYS_waitid, SYS_futex, SYS_set_tid_address, SYS_set_robust_list,
    SYS_rseq, SYS_sched_yield, SYS_sched_getaffinity, SYS_getpid, SYS_getppid, SYS_gettid, SYS_getpgid, SYS_getsid,
    SYS_setpgid, SYS_getuid, SYS_geteuid, SYS_getgid, SYS_getegid, SYS_getgroups, SYS_getrusage,
    // Signals
    SYS_rt_sigaction, SYS_rt_sigprocmask, SYS_rt_sigreturn, SYS_rt_sigsuspend, SYS_rt_sigtimedwait, SYS_sigaltstack,
    SYS_kill, SYS_tgkill, SYS_restart_syscall,
    // Time, and facts about the machine
    SYS_clock_gettime, SYS_clock_getres, SYS_clock_nanosleep, SYS_nanosleep, SYS_gettimeofday, SYS_times, SYS_setitimer,
    SYS_getrandom, SYS_uname, SYS_sysinfo,
];

#[cfg(target_arch = "x86_64")]
#[rustfmt::skip]
const ALLOWED_HERE: &[c_long] = &[
    SYS_open, SYS_stat, SYS_lstat, SYS_access, SYS_readlink, SYS_mkdir, SYS_rmdir, SYS_unlink, SYS_rename, SYS_renameat,
    SYS_dup2, SYS_pipe, SYS_poll, SYS_select, SYS_epoll_wait, SYS_fork, SYS_vfork, SYS_getpgrp, SYS_arch_prctl, SYS_time,
    SYS_alarm, SYS_pause, SYS_getrlimit,
];
#[cfg(not(target_arch = "x86_64"))]
const ALLOWED_HERE: &[c_long] = &[];

const NAMESPACES: c_int =
    CLONE_NEWNS | CLONE_NEWCGROUP | CLONE_NEWUTS | CLONE_NEWIPC | CLONE_NEWUSER | CLONE_NEWPID | CLONE_NEWNET;

pub fn probe() -> Result<String, String> {
    filters(Policy::for_tool()).map_err(|error| format!("it is not supported on this processor: {error}"))?;
    // SAFETY: the kernel checks the null pointer. It answers EFAULT if it has filters at all.
    match Errno::result(unsafe { syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, 0, std::ptr::null::<u8>()) }) {
        Err(Errno::EFAULT) => Ok(format!("{} system calls allowed", ALLOWED.len() + ALLOWED_HERE.len() + 2)),
        other => Err(format!(
            "the kernel answers {other:?}; it needs CONFIG_SECCOMP_FILTER, and a runtime that allows `seccomp`"
        )),
    }
}

pub fn apply_to_tool() -> Result<(), Failure> {
    apply(Policy::for_tool())
}

pub fn apply_to_program(surroundings: Surroundings) -> Result<(), Failure> {
    apply(program::policy(surroundings))
}

fn apply(policy: Policy) -> Result<(), Failure> {
    let filters = filters(policy).step("build its seccomp filter")?;
    filters.iter().try_for_each(|filter| seccompiler::apply_filter(filter).step("apply seccomp"))
}

/// A call is meant if one of its rules holds, or if it has none.
type Calls = BTreeMap<c_long, Vec<SeccompRule>>;

struct Policy {
    allowed: Calls,
    /// Those of the allowed calls that return 0 and do nothing.
    pretended: Calls,
    /// Those of the allowed calls that the tracer is told of.
    traced: Calls,
}

impl Policy {
    fn for_tool() -> Self {
        let mut allowed = whatever_arguments(ALLOWED.iter().chain(ALLOWED_HERE));
        // With CLONE_PARENT a process could become the supervisor's sibling.
        allowed.insert(SYS_clone, vec![all_of([bits(0, NAMESPACES | CLONE_PARENT, 0)])]);
        // Only its own limits, and not the worker's.
        allowed.insert(SYS_prlimit64, one_of(0, &[0]));
        // Gecode's launcher needs `setpgid` to succeed. This way the solver stays in the run's group.
        Self { allowed, pretended: whatever_arguments(&[SYS_setpgid]), traced: Calls::new() }
    }
}

/// The list of allowed calls comes last, since it forbids adding another filter.
fn filters(Policy { allowed, pretended, traced }: Policy) -> Result<Vec<BpfProgram>, BackendError> {
    let processor = std::env::consts::ARCH.try_into()?;
    let filters = [
        (traced, SeccompAction::Allow, SeccompAction::Trace(0)),
        (pretended, SeccompAction::Allow, SeccompAction::Errno(0)),
        (allowed, SeccompAction::Errno(ENOSYS as u32), SeccompAction::Allow),
    ];
    let needed = filters.into_iter().filter(|(calls, ..)| !calls.is_empty());
    needed
        .map(|(calls, otherwise, action)| SeccompFilter::new(calls, otherwise, action, processor)?.try_into())
        .collect()
}

fn whatever_arguments<'a>(calls: impl IntoIterator<Item = &'a c_long>) -> Calls {
    calls.into_iter().map(|call| (*call, Vec::new())).collect()
}

fn all_of<const COUNT: usize>(conditions: [SeccompCondition; COUNT]) -> SeccompRule {
    SeccompRule::new(conditions.into()).expect("a rule has a condition")
}

fn one_of(argument: u8, values: &[c_int]) -> Vec<SeccompRule> {
    values.iter().map(|value| all_of([compare(argument, SeccompCmpOp::Eq, *value)])).collect()
}

/// The bits `mask` of an argument are `value`.
fn bits(argument: u8, mask: c_int, value: c_int) -> SeccompCondition {
    compare(argument, SeccompCmpOp::MaskedEq(mask.cast_unsigned().into()), value)
}

fn compare(argument: u8, test: SeccompCmpOp, value: c_int) -> SeccompCondition {
    SeccompCondition::new(argument, SeccompCmpArgLen::Dword, test, value.cast_unsigned().into())
        .expect("a system call has that many arguments")
}
