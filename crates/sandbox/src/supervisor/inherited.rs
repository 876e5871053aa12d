//! Sheds what survives `execve`, so that the program inherits nothing from the caller.
#![allow(unsafe_code)]

use std::os::fd::RawFd;
use std::{fs, ptr};

use crate::protocol::{Failure, Step};

/// Closes all but the standard three. It must run before the supervisor opens anything.
pub fn close_descriptors() -> Result<(), Failure> {
    let open: Vec<RawFd> = fs::read_dir("/proc/self/fd")
        .step("list its descriptors in /proc")?
        .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok())
        .collect();
    for descriptor in open.into_iter().filter(|&descriptor| descriptor > libc::STDERR_FILENO) {
        // SAFETY: nothing in this process owns a descriptor yet. The listing's own is closed already, and gives EBADF.
        unsafe { libc::close(descriptor) };
    }
    Ok(())
}

/// Uses the raw system call, since glibc refuses to touch the two signals that its `posix_spawn` leaves ignored.
pub fn reset_signal_actions() {
    const KERNEL_SIGSET_BYTES: usize = 8;
    let default_action = [0_u64; 4];
    for signal in 1..=libc::c_long::from(libc::SIGRTMAX()) {
        // SAFETY: the zeroed array is as large as the kernel's `sigaction`, and means SIG_DFL with no flags. The call
        // fails only for SIGKILL and SIGSTOP, which cannot be changed.
        unsafe {
            libc::syscall(
                libc::SYS_rt_sigaction,
                signal,
                default_action.as_ptr(),
                ptr::null::<u8>(),
                KERNEL_SIGSET_BYTES,
            )
        };
    }
}
