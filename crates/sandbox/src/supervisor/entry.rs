//! Turns any executable that links this crate into a supervisor, before its `main` runs.
#![allow(unsafe_code)]

use std::ffi::OsString;

const MARKER: &str = "__GRADEFLEET_SUPERVISOR";

// SAFETY: the C runtime calls each pointer in `.init_array` once, on the only thread, after libc is ready.
#[used]
#[unsafe(link_section = ".init_array")]
static HOOK: extern "C" fn() = divert;

extern "C" fn divert() {
    if std::env::var_os(MARKER).is_some() {
        exit(i32::from(super::main().is_err()));
    }
}

/// The environment that makes this executable a supervisor. It holds none of the caller's credentials.
pub fn environment() -> Vec<(&'static str, OsString)> {
    // Wherever a supervisor can be started, the linker must keep the hook.
    std::hint::black_box(&HOOK);
    let mut variables = vec![(MARKER, OsString::from("1"))];
    variables.extend(std::env::var_os("LD_LIBRARY_PATH").map(|path| ("LD_LIBRARY_PATH", path)));
    variables
}

/// Skips the exit handlers, which belong to a program that never started.
pub fn exit(status: i32) -> ! {
    // SAFETY: `_exit` has no preconditions.
    unsafe { libc::_exit(status) }
}
