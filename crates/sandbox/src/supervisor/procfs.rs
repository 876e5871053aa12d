//! Reads processes from `/proc`. Any of them may vanish meanwhile, which is no error.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::DirEntryExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use nix::unistd::{SysconfVar, sysconf};

/// `PF_FORKNOEXEC` in the kernel's flags for a task.
const FORKED_WITHOUT_EXEC: u64 = 0x40;
const DELETED: &[u8] = b" (deleted)";
/// That is some 20,000 mappings. More would keep the supervisor from its other work.
const MAX_MAPS_BYTES: u64 = 1 << 20;

/// Ids are reused, but the `/proc` entry of a new process has a new inode.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Process {
    pub id: i32,
    inode: u64,
}

#[derive(Debug, PartialEq)]
pub struct Stat {
    pub parent: i32,
    /// Its own time, and that of the children it has waited for.
    pub cpu: Duration,
    pub resident_bytes: u64,
    pub mapped_bytes: u64,
    pub has_executed: bool,
    state: char,
    pub threads: u64,
}

pub fn processes() -> io::Result<Vec<Process>> {
    Ok(fs::read_dir("/proc")?.flatten().filter_map(Process::of_entry).collect())
}

/// How long each core has been idle since the machine started.
pub fn idle_times() -> HashMap<usize, Duration> {
    let of_line = |line: &str| {
        let mut fields = line.strip_prefix("cpu")?.split(' ');
        let core = fields.next()?.parse().ok()?;
        let ticks: u64 = fields.nth(3)?.parse().ok()?;
        Some((core, Duration::from_millis(ticks * 1000 / constant(SysconfVar::CLK_TCK)?)))
    };
    fs::read_to_string("/proc/stat").unwrap_or_default().lines().filter_map(of_line).collect()
}

fn constant(name: SysconfVar) -> Option<u64> {
    u64::try_from(sysconf(name).ok()??).ok()
}

pub fn stat_of(id: i32) -> Option<Stat> {
    Stat::read(Path::new(&format!("/proc/{id}/stat")))
}

impl Process {
    fn of_entry(entry: fs::DirEntry) -> Option<Self> {
        Some(Self { id: entry.file_name().to_str()?.parse().ok()?, inode: entry.ino() })
    }

    pub fn stat(self) -> Option<Stat> {
        stat_of(self.id)
    }

    /// `/proc` answers for each as it does for a process.
    pub fn threads(self) -> impl Iterator<Item = Self> {
        fs::read_dir(format!("/proc/{}/task", self.id)).into_iter().flatten().flatten().filter_map(Self::of_entry)
    }

    /// Once its first thread has ended, a process shows no memory and no files, although the others run on.
    pub fn living_thread(self) -> Option<Self> {
        let is_alive = |thread: &Self| thread.stat().is_some_and(|stat| stat.mapped_bytes > 0);
        if is_alive(&self) { Some(self) } else { self.threads().find(is_alive) }
    }

    /// Whether any of its threads is in one of those states.
    pub fn is_in(self, states: &[char], stat: &Stat) -> bool {
        let of_thread = |thread: Self| Stat::read(Path::new(&format!("/proc/{}/task/{}/stat", self.id, thread.id)));
        states.contains(&stat.state)
            || stat.threads > 1 && self.threads().filter_map(of_thread).any(|stat| states.contains(&stat.state))
    }

    /// Those that it holds open. The link's text tells, since under FUSE a deleted file keeps its count of links.
    pub fn deleted_files(self) -> io::Result<impl Iterator<Item = fs::Metadata>> {
        let is_deleted =
            |link: &PathBuf| fs::read_link(link).is_ok_and(|target| target.as_os_str().as_bytes().ends_with(DELETED));
        let links = fs::read_dir(format!("/proc/{}/fd", self.id))?.flatten().map(|entry| entry.path());
        Ok(links.filter(is_deleted).filter_map(|link| fs::metadata(link).ok()))
    }

    /// The inodes of the deleted files from those folders that it has mapped. It gives nothing if it has too many mappings.
    pub fn deleted_mappings(self, folders: &[&Path]) -> Option<Vec<u64>> {
        let mut maps = Vec::new();
        let file = File::open(format!("/proc/{}/maps", self.id));
        let _ = file.and_then(|file| file.take(MAX_MAPS_BYTES).read_to_end(&mut maps));
        let inode = |line: &[u8]| {
            let line = String::from_utf8_lossy(line.strip_suffix(DELETED)?);
            let is_own = folders.iter().any(|folder| line.contains(&*folder.to_string_lossy()));
            if is_own { line.split(' ').nth(4)?.parse().ok() } else { None }
        };
        ((maps.len() as u64) < MAX_MAPS_BYTES).then(|| maps.split(|byte| *byte == b'\n').filter_map(inode).collect())
    }
}

impl Stat {
    fn read(path: &Path) -> Option<Self> {
        let mut line = [0; 2048];
        let length = File::open(path).ok()?.read(&mut line).ok()?;
        Self::parse(&line[..length], constant(SysconfVar::CLK_TCK)?, constant(SysconfVar::PAGE_SIZE)?)
    }

    fn parse(line: &[u8], ticks_per_second: u64, page_bytes: u64) -> Option<Self> {
        // The name is the process's to choose, and may hold brackets, spaces and invalid UTF-8.
        let after_name = line.iter().rposition(|&byte| byte == b')')? + 1;
        let fields: Vec<&str> = str::from_utf8(&line[after_name..]).ok()?.split_ascii_whitespace().collect();
        // Numbered as in proc(5).
        let field = |number: usize| fields.get(number - 3)?.parse::<u64>().ok();
        let ticks = field(14)? + field(15)? + field(16)? + field(17)?;
        Some(Self {
            state: fields.first()?.chars().next()?,
            parent: field(4)?.try_into().ok()?,
            has_executed: field(9)? & FORKED_WITHOUT_EXEC == 0,
            cpu: Duration::from_millis(ticks * 1000 / ticks_per_second),
            threads: field(20)?,
            mapped_bytes: field(23)?,
            resident_bytes: field(24)? * page_bytes,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_cannot_forge_the_fields_after_it() {
        let line = b"9 (\xff) S 1 (x) R 7 9 9 0 -1 4194368 0 0 0 0 10 20 30 40 20 0 3 0 55 8192 5 0\n";
        let cpu = Duration::from_secs(1);
        let expected = Stat {
            parent: 7,
            cpu,
            resident_bytes: 5 * 4096,
            mapped_bytes: 8192,
            has_executed: false,
            state: 'R',
            threads: 3,
        };
        assert_eq!(Stat::parse(line, 100, 4096), Some(expected));
    }
}
