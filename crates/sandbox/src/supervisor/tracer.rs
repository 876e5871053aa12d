//! Learns through `ptrace` what a program does not tell: how its children ended, who signalled it, and which of its
//! system calls the machine refused. Nothing that the program prints can forge any of it.
#![allow(unsafe_code)]

use std::collections::HashMap;

use libc::{c_int, c_long};
use nix::errno::Errno;
use nix::sys::ptrace::{self, Options};
use nix::unistd::Pid;

use super::{procfs, rlimits};
use crate::protocol::Failure;
use crate::{Command, Limits, Observe, Observed, Profile};

/// What a stop at a system call has in place of a signal.
const SYSTEM_CALL_STOP: c_int = libc::SIGTRAP | 0x80;
const GET_SYSCALL_INFO: c_long = 0x420e;
const ENTERING: u8 = 1;
const LEAVING: u8 = 2;
const STOPPING_SIGNALS: [c_int; 4] = [libc::SIGSTOP, libc::SIGTSTP, libc::SIGTTIN, libc::SIGTTOU];
const HARMLESS_SIGNALS: [c_int; 4] = [libc::SIGCHLD, libc::SIGCONT, libc::SIGURG, libc::SIGWINCH];

#[cfg(target_arch = "x86_64")]
const FORKING_CALLS: &[c_long] = &[libc::SYS_clone, libc::SYS_clone3, libc::SYS_fork, libc::SYS_vfork];
#[cfg(not(target_arch = "x86_64"))]
const FORKING_CALLS: &[c_long] = &[libc::SYS_clone, libc::SYS_clone3];

/// The kernel's `ptrace_syscall_info`.
#[repr(C)]
#[derive(Clone, Copy, Default)]
struct SystemCall {
    stage: u8,
    _place: [u64; 2],
    /// The call's number on entering, and its result on leaving.
    value: c_long,
    arguments: [u64; 6],
}

pub struct Tracer {
    program: Pid,
    limits: Limits,
    profile: Profile,
    sees_system_calls: bool,
    /// Every thread that has been in the tree, with the system call that it last entered.
    threads: HashMap<Pid, SystemCall>,
    pub observed: Observed,
    /// Whether the kernel has sent some process SIGXCPU since this was last cleared.
    pub got_cpu_signal: bool,
    /// The first thing that the machine did to the run.
    pub interference: Option<Failure>,
}

impl Tracer {
    /// Gives `None` if the command asks for no tracing, or the host forbids it.
    pub fn attach(program: Pid, command: &Command) -> Option<Self> {
        if command.observe == Observe::Nothing {
            return None;
        }
        let mut options = Options::PTRACE_O_TRACEFORK
            | Options::PTRACE_O_TRACEVFORK
            | Options::PTRACE_O_TRACECLONE
            | Options::PTRACE_O_TRACEEXEC
            | Options::PTRACE_O_TRACESYSGOOD;
        // A filter of the host's may ask for a tracer too, and counts on there being none.
        options.set(Options::PTRACE_O_TRACESECCOMP, command.profile == Profile::Program);
        ptrace::seize(program, options).ok()?;
        Some(Self {
            program,
            limits: command.limits,
            profile: command.profile,
            sees_system_calls: command.observe == Observe::SystemCalls,
            threads: HashMap::from([(program, SystemCall::default())]),
            observed: Observed::default(),
            got_cpu_signal: false,
            interference: None,
        })
    }

    /// Takes note of a thread that has ended with that status of `waitpid`.
    pub fn note_end(&mut self, thread: Pid, status: c_int) {
        if thread == self.program {
            return;
        }
        if libc::WIFEXITED(status) {
            self.observed.child_failed |= libc::WEXITSTATUS(status) != 0;
        } else if libc::WTERMSIG(status) != libc::SIGPIPE {
            self.observed.child_signal.get_or_insert(libc::WTERMSIG(status));
        }
    }

    /// Takes note of why a thread has stopped, and lets it go on.
    pub fn resume(&mut self, thread: Pid, status: c_int) {
        self.threads.entry(thread).or_default();
        let signal = libc::WSTOPSIG(status);
        let event = status >> 16;
        let mut request = if self.sees_system_calls { libc::PTRACE_SYSCALL } else { libc::PTRACE_CONT };
        let mut delivered = 0;
        if event == libc::PTRACE_EVENT_STOP && STOPPING_SIGNALS.contains(&signal) {
            // It stays stopped until SIGCONT, as it would without a tracer.
            request = libc::PTRACE_LISTEN;
        } else if signal == SYSTEM_CALL_STOP {
            self.note_system_call(thread);
        } else if event == libc::PTRACE_EVENT_SECCOMP {
            self.observed.sent_kill = true;
        } else if event == 0 {
            self.note_signal(thread, signal);
            delivered = signal;
        }
        // SAFETY: these requests touch no memory of ours. The wrappers in `nix` cannot pass on a real-time signal.
        unsafe { libc::ptrace(request, thread.as_raw(), 0usize, c_long::from(delivered)) };
    }

    fn note_signal(&mut self, thread: Pid, signal: c_int) {
        let Ok(info) = ptrace::getsiginfo(thread) else { return };
        if STOPPING_SIGNALS.contains(&signal) || HARMLESS_SIGNALS.contains(&signal) {
            return;
        }
        if info.si_code > 0 {
            // The kernel raised it.
            self.observed.crashed |= [libc::SIGSEGV, libc::SIGFPE, libc::SIGILL, libc::SIGTRAP].contains(&signal);
            self.got_cpu_signal |= signal == libc::SIGXCPU;
        } else if [libc::SI_USER, libc::SI_TKILL, libc::SI_QUEUE].contains(&info.si_code) {
            // SAFETY: with these codes the kernel has filled in the sender.
            let sender = Pid::from_raw(unsafe { info.si_pid() });
            if !self.threads.contains_key(&sender) && sender != Pid::this() {
                self.interference.get_or_insert(Failure::Signalled { signal });
            }
            // This is how `abort` sends it.
            self.observed.crashed |= signal == libc::SIGABRT && info.si_code == libc::SI_TKILL;
        }
    }

    fn note_system_call(&mut self, thread: Pid) {
        let mut call = SystemCall::default();
        let id = c_long::from(thread.as_raw());
        // SAFETY: the kernel writes at most the given size, and any bytes are a valid `SystemCall`.
        unsafe { libc::syscall(libc::SYS_ptrace, GET_SYSCALL_INFO, id, size_of::<SystemCall>(), &raw mut call) };
        if call.stage == ENTERING {
            self.threads.insert(thread, call);
        } else if call.stage == LEAVING
            && let Ok(errno @ 1..4096) = i32::try_from(call.value.wrapping_neg())
            && self.is_shortage(thread, Errno::from_raw(errno))
        {
            self.interference.get_or_insert(Failure::Shortage { errno });
        }
    }

    /// Whether the thread's system call failed for want of something that the run's own limits allow it.
    fn is_shortage(&self, thread: Pid, errno: Errno) -> bool {
        let call = &self.threads[&thread];
        match errno {
            // A program can bring about any other error at will.
            _ if self.profile == Profile::Program => match errno {
                Errno::ENOSPC => call.value != libc::SYS_epoll_ctl,
                Errno::EDQUOT | Errno::ENFILE | Errno::EIO => true,
                Errno::EAGAIN => FORKING_CALLS.contains(&call.value),
                _ => false,
            },
            Errno::ENOSPC | Errno::EDQUOT | Errno::EFBIG | Errno::EMFILE | Errno::ENFILE | Errno::EIO => true,
            // From any other call it only means that there is nothing to read yet.
            Errno::EAGAIN => FORKING_CALLS.contains(&call.value),
            Errno::ENOMEM => match call.value {
                libc::SYS_mmap => self.may_have(thread, call.arguments[1]),
                libc::SYS_mremap => self.may_have(thread, call.arguments[2]),
                // From this one it means that the range is not mapped.
                libc::SYS_madvise => false,
                _ => true,
            },
            _ => false,
        }
    }

    fn may_have(&self, thread: Pid, more_bytes: u64) -> bool {
        procfs::stat_of(thread.as_raw()).is_none_or(|stat| {
            stat.resident_bytes.saturating_add(more_bytes) <= self.limits.memory_bytes
                && stat.mapped_bytes.saturating_add(more_bytes) <= rlimits::address_bytes(&self.limits)
        })
    }
}
