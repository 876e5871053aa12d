//! How a grader is set up.

use std::path::PathBuf;
use std::time::Duration;

#[derive(Debug, Clone)]
pub struct Settings {
    /// A path, or a name to look up on `PATH`.
    pub minizinc: PathBuf,
    /// CPU time for a checker to judge one solution.
    pub checker_time: Duration,
    pub checker_memory_bytes: u64,
    /// How many checkers work at once for solution parts.
    pub checks_at_once: usize,
    /// Use resident checkers and batches.
    pub fast: bool,
    /// One in this many of their answers is checked again the stock way.
    pub audit_every: u64,
    /// It grades one submission and ends, so a fast path pays only for a model with many solutions.
    pub one_shot: bool,
    /// Where to keep prepared courses between runs.
    pub cache_dir: Option<PathBuf>,
    pub grade_cache_bytes: u64,
    /// For checkers with their data, ready to be asked.
    pub prepared_cache_bytes: u64,
    /// For the resident checkers that are idle. One is kept whatever it takes.
    pub resident_memory_bytes: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            minizinc: "minizinc".into(),
            checker_time: Duration::from_secs(20),
            checker_memory_bytes: 1 << 30,
            checks_at_once: 2,
            fast: true,
            audit_every: 2000,
            one_shot: false,
            cache_dir: None,
            grade_cache_bytes: 0,
            prepared_cache_bytes: 64 << 20,
            resident_memory_bytes: 128 << 20,
        }
    }
}
