//! Reads processes from `/proc`. Any of them may vanish meanwhile, which is no error.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::DirEntryExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use nix::unistd::{SysconfVar, sysconf};

/// `PF_FORKNOEXEC` in the kernel's flags for a task.
const FORKED_WITHOUT_EXEC: u64 = 0x40;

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
    threads: u64,
}

pub fn processes() -> io::Result<Vec<Process>> {
    let entries = fs::read_dir("/proc")?.flatten();
    Ok(entries.filter_map(|e| Some(Process { id: e.file_name().to_str()?.parse().ok()?, inode: e.ino() })).collect())
}

pub fn stat_of(id: i32) -> Option<Stat> {
    Stat::read(Path::new(&format!("/proc/{id}/stat")))
}

impl Process {
    pub fn stat(self) -> Option<Stat> {
        stat_of(self.id)
    }

    /// Whether any of its threads is running, or waiting for a CPU, the disk or its tracer.
    pub fn is_awake(self, stat: &Stat) -> bool {
        let awake = |stat: &Stat| matches!(stat.state, 'R' | 'D' | 't');
        awake(stat)
            || stat.threads > 1
                && self.entries("task").filter_map(|task| Stat::read(&task.path().join("stat"))).any(|s| awake(&s))
    }

    /// Those that it holds open. The link's text tells, since under FUSE a deleted file keeps its count of links.
    pub fn deleted_files(self) -> impl Iterator<Item = fs::Metadata> {
        let is_deleted =
            |link: &PathBuf| fs::read_link(link).is_ok_and(|it| it.as_os_str().as_bytes().ends_with(b" (deleted)"));
        self.entries("fd").map(|entry| entry.path()).filter(is_deleted).filter_map(|link| fs::metadata(link).ok())
    }

    fn entries(self, folder: &str) -> impl Iterator<Item = fs::DirEntry> + use<> {
        fs::read_dir(format!("/proc/{}/{folder}", self.id)).into_iter().flatten().flatten()
    }
}

impl Stat {
    fn read(path: &Path) -> Option<Self> {
        let mut line = [0; 2048];
        let length = File::open(path).ok()?.read(&mut line).ok()?;
        let constant = |name| u64::try_from(sysconf(name).ok()??).ok();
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
