//! Landlock: a run reads its installation and its inputs, writes its own folders, and can open nothing else.
#![allow(unsafe_code)]

use std::path::Path;

use landlock::{
    ABI, Access, AccessFs, AccessNet, Ruleset, RulesetAttr, RulesetCreatedAttr, RulesetError, RulesetStatus, Scope,
    path_beneath_rules,
};
use nix::errno::Errno;

use crate::protocol::{Failure, Plan, Step};

/// The first with signal scoping. An older kernel enforces as much as it knows.
const WANTED: ABI = ABI::V6;
const ASK_VERSION: libc::c_uint = 1;

/// Programs and their libraries. Not all of `/usr`, where people also keep settings and data.
const SYSTEM: [&str; 11] = [
    "/bin",
    "/usr/bin",
    "/lib",
    "/lib64",
    "/usr/lib",
    "/usr/lib64",
    "/usr/local/lib",
    "/etc/ld.so.cache",
    "/dev/random",
    "/dev/urandom",
    "/dev/zero",
];

fn version() -> nix::Result<libc::c_long> {
    // SAFETY: with this flag the call reads no memory, and only gives a number.
    Errno::result(unsafe {
        libc::syscall(libc::SYS_landlock_create_ruleset, std::ptr::null::<u8>(), 0usize, ASK_VERSION)
    })
}

pub fn scopes_signals() -> bool {
    version().is_ok_and(|version| version >= WANTED as libc::c_long)
}

pub fn probe() -> Result<String, String> {
    match version() {
        Ok(version) if scopes_signals() => Ok(format!("ABI {version}, with signal scoping")),
        Ok(version) => Ok(format!("ABI {version}; signals are scoped only from Linux 6.12")),
        Err(Errno::EOPNOTSUPP) => Err("it is off in this kernel; add `landlock` to the boot option `lsm=`".to_owned()),
        Err(errno) => {
            Err(format!("{errno}; it needs Linux 5.13, and a container runtime that allows its three system calls"))
        }
    }
}

pub fn apply(plan: &Plan) -> Result<(), Failure> {
    let readable: Vec<&Path> =
        SYSTEM.iter().map(Path::new).chain(plan.command.readable.iter().map(AsRef::as_ref)).collect();
    if let Some(exposing) = readable.iter().find(|path| plan.inputs.starts_with(path)) {
        return Err(format!("its work folder is inside {}, which every run may read", exposing.display()))
            .step("keep runs apart");
    }
    match restrict(plan, &readable).step("apply Landlock")? {
        RulesetStatus::NotEnforced => Err("the kernel does not enforce it").step("apply Landlock"),
        _ => Ok(()),
    }
}

fn restrict(plan: &Plan, readable: &[&Path]) -> Result<RulesetStatus, RulesetError> {
    use AccessFs::{MakeDir, MakeReg, ReadDir, ReadFile, Refer, RemoveDir, RemoveFile, Truncate, WriteFile};
    let mut plain_files =
        ReadFile | ReadDir | WriteFile | Truncate | MakeReg | MakeDir | RemoveFile | RemoveDir | Refer;
    if plan.is_program() {
        plain_files |= AccessFs::Execute;
    }
    let status = Ruleset::default()
        .handle_access(AccessFs::from_all(WANTED))?
        .handle_access(AccessNet::from_all(WANTED))?
        .scope(Scope::from_all(WANTED))?
        .create()?
        // A path that does not exist is passed over.
        .add_rules(path_beneath_rules(
            readable.iter().copied().chain([plan.command.program.as_path()]),
            AccessFs::from_read(WANTED),
        ))?
        .add_rules(path_beneath_rules([&plan.inputs], ReadFile | ReadDir))?
        .add_rules(path_beneath_rules(plan.writable_folders(), plain_files))?
        .add_rules(path_beneath_rules(["/dev/null"], ReadFile | WriteFile | Truncate))?
        .restrict_self()?;
    Ok(status.ruleset)
}
