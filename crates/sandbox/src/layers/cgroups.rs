//! A cgroup for each run, below the caller's own. The kernel then holds memory to the limit between two samples too.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::{Duration, SystemTime};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde::{Deserialize, Serialize};

use crate::protocol::{Failure, Step};
use crate::{Limit, Limits};

pub const RUN_PREFIX: &str = "gradefleet-run-";
/// `pids.max` counts threads, which the limit on processes does not.
const THREADS: u64 = 256;

/// The caller's own cgroups. In v2 all three are one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Parents {
    unified: bool,
    memory: PathBuf,
    pids: PathBuf,
    cpu: PathBuf,
}

impl Parents {
    pub fn find() -> Result<Self, String> {
        // Read only once, since `delegate` moves this process into a group below.
        static OWN: LazyLock<String> = LazyLock::new(|| read("/proc/self/cgroup"));
        let mounts = read("/proc/self/mountinfo");
        let folder = |controller| own_folder(&mounts, &OWN, controller);
        let found = match (folder("memory"), folder("pids"), folder("cpuacct"), folder("")) {
            (Some(memory), Some(pids), Some(cpu), _) => Ok(Self { unified: false, memory, pids, cpu }),
            (.., Some(all)) => {
                delegate(&all).map(|()| Self { unified: true, memory: all.clone(), pids: all.clone(), cpu: all })
            }
            _ => Err(io::Error::other("none is mounted")),
        };
        let usable = found.and_then(|parents| Group::create(&parents).map(|_| parents));
        let parents = usable
            .map_err(|cause| format!("no cgroup is writable ({cause}); the supervisor enforces the same limits"))?;
        parents.clear_abandoned();
        Ok(parents)
    }

    pub fn description(&self) -> String {
        format!("{}, below {}", if self.unified { "v2" } else { "v1" }, self.memory.display())
    }

    fn distinct(&self) -> Vec<&Path> {
        let mut all = vec![self.memory.as_path(), &self.pids, &self.cpu];
        all.sort();
        all.dedup();
        all
    }

    /// Removes the groups whose supervisor was killed, and what still runs in them.
    pub fn clear_abandoned(&self) {
        for entry in self.distinct().into_iter().flat_map(fs::read_dir).flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            // The id covers the moment before a new group is locked, and the lock covers other PID namespaces.
            if let Some((supervisor, _)) = name.strip_prefix(RUN_PREFIX).and_then(|rest| rest.split_once('-'))
                && !Path::new("/proc").join(supervisor).exists()
                && File::open(entry.path()).is_ok_and(|folder| folder.try_lock().is_ok())
            {
                remove(&entry.path());
            }
        }
    }
}

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(path).unwrap_or_default()
}

/// This process's folder in the hierarchy that has `controller`, or for "" in the v2 hierarchy.
fn own_folder(mounts: &str, own: &str, controller: &str) -> Option<PathBuf> {
    let lists = |names: &str| names.split(',').any(|name| name == controller);
    let path =
        own.lines().find_map(|line| line.split_once(':')?.1.split_once(':').filter(|(names, _)| lists(names)))?.1;
    mounts.lines().find_map(|line| {
        let (mount, source) = line.split_once(" - ")?;
        let (mount, source): (Vec<&str>, Vec<&str>) = (mount.split(' ').collect(), source.split(' ').collect());
        let fits =
            if controller.is_empty() { source[0] == "cgroup2" } else { source[0] == "cgroup" && lists(source.get(2)?) };
        Some(Path::new(mount.get(4)?).join(Path::new(path).strip_prefix(mount.get(3)?).ok()?)).filter(|_| fits)
    })
}

/// The least limit on memory of this process's cgroup and those above it.
pub fn memory_limit() -> Option<u64> {
    least_memory_limit(&read("/proc/self/mountinfo"), &read("/proc/self/cgroup"))
}

fn least_memory_limit(mounts: &str, own: &str) -> Option<u64> {
    if let Some(group) = own_folder(mounts, own, "memory") {
        // This one also counts the groups that a container cannot see.
        return Some(counter(&group.join("memory.stat"), "hierarchical_memory_limit ")).filter(|bytes| *bytes > 0);
    }
    let group = own_folder(mounts, own, "")?;
    let files = group.ancestors().flat_map(|group| ["memory.max", "memory.high"].map(|name| group.join(name)));
    files.filter_map(|file| read(file).trim().parse().ok()).min()
}

/// In v2 a group that holds processes cannot give its children controllers. A process that is alone steps aside.
fn delegate(group: &Path) -> io::Result<()> {
    let has_both = |file| {
        ["memory", "pids"].iter().all(|wanted| read(group.join(file)).split_whitespace().any(|it| it == *wanted))
    };
    if has_both("cgroup.subtree_control") {
        return Ok(());
    }
    if !has_both("cgroup.controllers") || read(group.join("cgroup.procs")).trim() != std::process::id().to_string() {
        return Err(io::Error::other("this process needs a v2 group to itself, with the memory and pids controllers"));
    }
    fs::create_dir_all(group.join("gradefleet"))?;
    fs::write(group.join("gradefleet/cgroup.procs"), "0")?;
    fs::write(group.join("cgroup.subtree_control"), "+memory +pids")
}

fn remove(group: &Path) {
    for _ in 0..200 {
        match fs::remove_dir(group) {
            Err(error) if error.kind() == io::ErrorKind::ResourceBusy => {}
            _ => return,
        }
        // A member in another PID namespace is listed as 0, which must not be signalled.
        for member in read(group.join("cgroup.procs")).lines().filter_map(|line| line.parse().ok()).filter(|id| *id > 0)
        {
            let _ = kill(Pid::from_raw(member), Signal::SIGKILL);
        }
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// One run's cgroup. It is removed on drop.
pub struct Group {
    own: Parents,
    locks: Vec<File>,
}

impl Group {
    pub fn create(parents: &Parents) -> io::Result<Self> {
        let moment = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
        let name = format!("{RUN_PREFIX}{}-{moment:x}", std::process::id());
        let [memory, pids, cpu] = [&parents.memory, &parents.pids, &parents.cpu].map(|parent| parent.join(&name));
        let mut group = Self { own: Parents { unified: parents.unified, memory, pids, cpu }, locks: Vec::new() };
        for folder in group.own.distinct() {
            fs::create_dir(folder)?;
            group.locks.push(File::open(folder).and_then(|lock| lock.lock().map(|()| lock))?);
        }
        Ok(group)
    }

    pub fn limit(&self, limits: &Limits) -> io::Result<()> {
        let Parents { unified, memory, pids, .. } = &self.own;
        let bytes = limits.memory_bytes.min(1 << 62).to_string();
        let (file, swap_file, swap) = if *unified {
            ("memory.max", "memory.swap.max", "0")
        } else {
            ("memory.limit_in_bytes", "memory.memsw.limit_in_bytes", &*bytes)
        };
        fs::write(memory.join(file), &bytes)?;
        // A kernel that does not account for swap has no such file.
        let _ = fs::write(memory.join(swap_file), swap);
        fs::write(pids.join("pids.max"), (u64::from(limits.processes) + THREADS).min(1 << 21).to_string())
    }

    /// Moves the calling process in. In v1, moving one thread spares a wait of about 10 ms for a global lock.
    pub fn join(&self) -> io::Result<()> {
        let file = if self.own.unified { "cgroup.procs" } else { "tasks" };
        self.own.distinct().iter().try_for_each(|folder| fs::write(folder.join(file), "0"))
    }

    pub fn cpu(&self) -> Duration {
        match self.own.unified {
            true => Duration::from_micros(counter(&self.own.cpu.join("cpu.stat"), "usage_usec ")),
            false => Duration::from_nanos(counter(&self.own.cpu.join("cpuacct.usage"), "")),
        }
    }

    /// The limit that the kernel has enforced. A kill because the whole machine was short of memory is our fault.
    pub fn enforced(&self, limits: &Limits) -> Result<Option<Limit>, Failure> {
        let Parents { unified, memory, pids, .. } = &self.own;
        let events = memory.join(if *unified { "memory.events" } else { "memory.oom_control" });
        if counter(&events, "oom_kill ") == 0 {
            return Ok((counter(&pids.join("pids.events"), "max ") > 0).then_some(Limit::Processes));
        }
        let at_own_limit = match unified {
            true => counter(&events, "oom ") > 0,
            false => counter(&memory.join("memory.max_usage_in_bytes"), "") >= limits.memory_bytes / 100 * 99,
        };
        if at_own_limit { Ok(Some(Limit::Memory)) } else { Err("the machine ran out of memory").step("finish the run") }
    }
}

fn counter(file: &Path, key: &str) -> u64 {
    read(file).lines().find_map(|line| line.strip_prefix(key)?.parse().ok()).unwrap_or(0)
}

impl Drop for Group {
    fn drop(&mut self) {
        self.own.distinct().into_iter().for_each(remove);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_own_folder_is_found_in_both_versions_and_in_a_container() {
        let mounts =
            "1 0 0:1 /pod /cg/cpu rw - cgroup cgroup rw,cpu,cpuacct\n2 0 0:2 / /cg/two rw shared:1 - cgroup2 none rw";
        let own = "3:cpu,cpuacct:/pod/a\n2:memory:/b\n0::/c";
        let found = ["cpuacct", "", "memory"].map(|controller| own_folder(mounts, own, controller));
        assert_eq!(found, [Some("/cg/cpu/a".into()), Some("/cg/two/c".into()), None]);
    }

    #[test]
    fn the_limit_on_memory_in_v2_is_the_least_on_the_way_to_the_root() {
        let root = tempfile::tempdir().unwrap();
        let mounts = format!("2 0 0:2 / {} rw - cgroup2 none rw", root.path().display());
        fs::create_dir_all(root.path().join("pod/worker")).unwrap();
        fs::write(root.path().join("pod/worker/memory.max"), "max\n").unwrap();
        assert_eq!(least_memory_limit(&mounts, "0::/pod/worker"), None);
        fs::write(root.path().join("memory.max"), "9000\n").unwrap();
        fs::write(root.path().join("pod/memory.max"), "4096\n").unwrap();
        assert_eq!(least_memory_limit(&mounts, "0::/pod/worker"), Some(4096));
    }
}
