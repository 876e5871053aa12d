//! How the policy for a stranger's code differs from that for a tool.
//!
//! A program gets what the usual runtimes need. It loses the arguments by which it could hide what it uses from the
//! supervisor, act on a file that all runs can open, or make its own failure look like the machine's.

use libc::*;
use seccompiler::{SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompRule};

use super::{NAMESPACES, Policy, all_of, bits, compare, one_of, whatever_arguments};

#[rustfmt::skip]
const ALSO_ALLOWED: &[c_long] = &[
    // On a pair of sockets. With `sendmsg` it could hide open files in one.
    SYS_sendto, SYS_recvfrom, SYS_shutdown, SYS_getsockname, SYS_getpeername, SYS_getsockopt,
    SYS_sched_getparam, SYS_sched_getscheduler, SYS_sched_get_priority_min, SYS_sched_get_priority_max, SYS_getcpu,
    SYS_getitimer, SYS_rt_sigpending, SYS_getresuid, SYS_getresgid,
];

/// Done in earnest, these would change or lock a system file, keep the disk busy, or take a process off its core or out
/// of its group.
const PRETENDED: &[c_long] = &[
    #[cfg(target_arch = "x86_64")]
    SYS_chmod,
    SYS_fchmod,
    SYS_fchmodat,
    SYS_flock,
    SYS_fsync,
    SYS_fdatasync,
    SYS_msync,
    SYS_getpriority,
    SYS_setpriority,
    SYS_sched_setaffinity,
    SYS_setsid,
];
const LOCKING: [c_int; 4] = [F_SETLK, F_SETLKW, F_OFD_SETLK, F_OFD_SETLKW];
const HARMLESS_CONTROLS: [c_int; 8] =
    [F_DUPFD, F_DUPFD_CLOEXEC, F_GETFD, F_SETFD, F_GETFL, F_SETFL, F_GETLK, F_GETPIPE_SZ];
const HARMLESS_REQUESTS: [Ioctl; 6] = [TCGETS, TIOCGWINSZ, FIONREAD, FIONBIO, FIOCLEX, FIONCLEX];
const SOCKET_TYPE_BITS: c_int = 0xf;

#[derive(Clone, Copy)]
pub struct Surroundings {
    pub is_traced: bool,
    /// Whether Landlock keeps its signals inside the run.
    pub are_signals_scoped: bool,
}

/// It must be called in the program's own process.
pub(super) fn policy(surroundings: Surroundings) -> Policy {
    let mut policy = Policy::for_tool();
    policy.allowed.extend(whatever_arguments(ALSO_ALLOWED.iter().chain(PRETENDED)));
    policy.pretended.extend(whatever_arguments(PRETENDED));
    // A datagram socket could name others.
    let pair = |kind| all_of([compare(0, SeccompCmpOp::Eq, AF_UNIX), bits(1, SOCKET_TYPE_BITS, kind)]);
    policy.allowed.insert(SYS_socketpair, vec![pair(SOCK_STREAM), pair(SOCK_SEQPACKET)]);
    protect_shared_files(&mut policy);
    keep_usage_visible(&mut policy);
    confine_signals(&mut policy, surroundings);

    // With a lower limit of its own making, a program could pass its failure off as a shortage.
    let gives_limit = SeccompCondition::new(2, SeccompCmpArgLen::Qword, SeccompCmpOp::Ne, 0).expect("it has four");
    let sets_limit = all_of([gives_limit, compare(1, SeccompCmpOp::Ne, RLIMIT_STACK as c_int)]);
    policy.pretended.insert(SYS_prlimit64, vec![sets_limit]);
    policy
}

/// If the worker is root, a run owns the system's files, and an owner needs no capability for these.
fn protect_shared_files(policy: &mut Policy) {
    // Landlock does not see an open for neither reading nor writing. Before Linux 6.2 it lets a reader truncate.
    let opening = |flags: u8| -> Vec<SeccompRule> {
        let modes = [(O_ACCMODE | O_TRUNC, O_RDONLY), (O_ACCMODE, O_WRONLY), (O_ACCMODE, O_RDWR)];
        modes.map(|(mask, mode)| all_of([bits(flags, mask, mode)])).into()
    };
    #[cfg(target_arch = "x86_64")]
    policy.allowed.insert(SYS_open, opening(1));
    policy.allowed.insert(SYS_openat, opening(2));
    policy.allowed.insert(SYS_fcntl, one_of(1, &[&HARMLESS_CONTROLS[..], &LOCKING].concat()));
    policy.pretended.insert(SYS_fcntl, one_of(1, &LOCKING));
    policy.allowed.insert(SYS_ioctl, one_of(1, &HARMLESS_REQUESTS.map(|request| request as c_int)));
    // By the free space of the disk, one run could send a message to another.
    policy.allowed.remove(&SYS_statfs);
    policy.allowed.remove(&SYS_fstatfs);
}

fn keep_usage_visible(policy: &mut Policy) {
    // Shared anonymous memory can be unmapped and still held, and huge pages are never counted as resident.
    let mapping = |without| all_of([bits(3, without | MAP_HUGETLB, 0)]);
    policy.allowed.insert(SYS_mmap, vec![mapping(MAP_SHARED), mapping(MAP_ANONYMOUS)]);
    // Every thread is traced and shares its process's descriptors, and no child's end raises a signal of its choosing.
    let watched = NAMESPACES | CLONE_PARENT | CLONE_UNTRACED | CLONE_THREAD | CLONE_FILES | CSIGNAL;
    let cloning = |flags| all_of([bits(0, watched, flags)]);
    policy.allowed.insert(SYS_clone, vec![cloning(SIGCHLD), cloning(CLONE_THREAD | CLONE_FILES)]);
    policy.allowed.insert(SYS_close_range, vec![all_of([bits(2, CLOSE_RANGE_UNSHARE as c_int, 0)])]);
}

fn confine_signals(policy: &mut Policy, surroundings: Surroundings) {
    if !surroundings.are_signals_scoped {
        // A filter cannot know which later processes are the run's. So only the first, and the whole group, can be named.
        let first = nix::unistd::getpid().as_raw();
        policy.allowed.insert(SYS_kill, one_of(0, &[0, first, -first]));
        policy.allowed.insert(SYS_tgkill, one_of(0, &[first]));
    }
    // The kernel does not say who sent a SIGKILL.
    if surroundings.is_traced {
        policy.traced.insert(SYS_kill, one_of(1, &[SIGKILL]));
        policy.traced.insert(SYS_tgkill, one_of(2, &[SIGKILL]));
    }
}
