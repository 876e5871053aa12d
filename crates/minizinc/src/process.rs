//! The one place that starts MiniZinc, always inside the sandbox.

use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use gradefleet_sandbox::{
    Canceller, Command, End, Limit, Limits, Observe, Patience, Profile, Report, RunFolder, Sandbox, SandboxError,
    Session, Stream,
};
use serde::{Deserialize, Serialize};

use crate::disk::DiskCache;
use crate::fault::Fault;
use crate::installation::{Installation, Solver};
use crate::settings::Settings;
use crate::{blame, self_test};

/// The solver for a checker's hidden variables.
pub const CHECKER_SOLVER: &str = "gecode";
const KEPT_STDERR_BYTES: usize = 128 << 10;
const CHECKER_OUTPUT_BYTES: u64 = 16 << 20;
/// A resident checker may have this much, and more for large data.
const RESIDENT_MEMORY_BYTES: u64 = 128 << 20;
const RESIDENT_BYTES_PER_COMPILED_BYTE: u64 = 100;
/// Numerical libraries would start a thread for each core as they load, whose stacks pass the limit on address space.
const THREAD_COUNTS: [&str; 5] =
    ["OPENBLAS_NUM_THREADS", "GOTO_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"];

pub struct MiniZinc {
    pub(crate) installation: Installation,
    pub settings: Settings,
    pub disk: DiskCache,
    sandbox: Sandbox,
    pub(crate) reduced_library: OnceLock<Option<RunFolder>>,
    /// Every limit on the wall clock is multiplied by this.
    wall_factor: AtomicU32,
    pub(crate) passed_self_tests: self_test::Passed,
}

/// How a run ended, and the end of what it wrote to stderr.
#[derive(Clone, Serialize, Deserialize)]
pub struct Run {
    pub report: Report,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn succeeded(&self) -> bool {
        self.report.end == End::Exited(0)
    }

    pub fn was_cancelled(&self) -> bool {
        self.report.end == End::Cancelled
    }

    /// The limit that ended it, if one did.
    pub fn limit(&self) -> Option<Limit> {
        let refused_memory = ["std::bad_alloc", "out of memory", "Heap memory exhausted", "Memory::MemoryExhausted"];
        match self.report.end {
            End::Stopped(limit) => Some(limit),
            End::Cancelled => None,
            _ if self.succeeded() || self.stderr.contains("Error: assertion failed") => None,
            _ => refused_memory.iter().any(|words| self.stderr.contains(words)).then_some(Limit::Memory),
        }
    }

    /// Whether it failed on a constraint that has no reified form.
    pub fn cannot_reify(&self) -> bool {
        self.stderr.contains("eified")
    }

    /// The lines of stderr that are neither blank nor a report of progress.
    pub(crate) fn complaints(&self) -> impl Iterator<Item = &str> {
        let is_progress = |line: &str| PROGRESS.iter().any(|start| line.trim_start().starts_with(start));
        self.stderr.lines().filter(move |line| !line.trim().is_empty() && !is_progress(line))
    }

    /// Tells staff how the run ended.
    pub fn describe(&self) -> String {
        const SHOWN: usize = 4000;
        let stderr = self.complaints().collect::<Vec<_>>().join("\n");
        let stderr = stderr.trim();
        let start = stderr.ceil_char_boundary(stderr.len().saturating_sub(SHOWN));
        format!("MiniZinc ended with {:?}.\n{}", self.report.end, &stderr[start..]).trim_end().replace('\0', " ")
    }
}

/// How the lines start that `--verbose-compilation` adds.
const PROGRESS: [&str; 15] = [
    "MiniZinc to FlatZinc converter",
    "Copyright (C)",
    "Parsing file(s)",
    "processing ",
    "done parsing",
    "done (",
    "Done (",
    "Flattening ...",
    "CompilePass:",
    "MIP domains ...",
    "Optimizing ...",
    "Converting to old FlatZinc ...",
    "Maximum memory",
    "% SOLVING PHASE",
    "FZN solver plugin",
];

/// Names a limit in a message.
pub fn limit_name(limit: Limit) -> &'static str {
    match limit {
        Limit::Cpu | Limit::Wall => "time",
        Limit::Memory => "memory",
        Limit::Output => "output size",
        Limit::Scratch => "the size of its compiled output",
        Limit::Processes => "processes",
    }
}

/// Limits are in CPU time, so that a busy machine changes no grade. The wall clock only catches a run that hangs.
pub fn limits(cpu: Duration, memory_bytes: u64, output_bytes: u64) -> Limits {
    let wall = cpu * 6 + Duration::from_secs(10);
    Limits { cpu, wall, memory_bytes, output_bytes, scratch_bytes: 512 << 20, processes: 64 }
}

impl MiniZinc {
    pub fn find(settings: Settings, sandbox: Sandbox) -> Result<Self, Fault> {
        let located = Installation::locate(&settings.minizinc)?;
        let disk = DiskCache::new(settings.cache_dir.clone());
        let mut minizinc = Self {
            installation: located.clone(),
            settings,
            sandbox,
            disk,
            reduced_library: OnceLock::new(),
            wall_factor: 1.into(),
            passed_self_tests: Default::default(),
        };
        match minizinc.disk.get::<(Installation, String)>(&located).filter(|(known, stamp)| known.stamp() == *stamp) {
            Some((known, _)) => minizinc.installation = known,
            None => {
                let folder = minizinc.folder()?;
                let ask = |flag: &str| match minizinc.capture(&folder, &[flag.to_owned()], own_limits()) {
                    Ok(run) if run.succeeded() => Ok(run.stdout),
                    Ok(run) => Err(located.cannot_start(&run.describe())),
                    Err(Fault { cause, .. }) => Err(located.cannot_start(&cause)),
                };
                let answers = [ask("--version")?, ask("--config-dirs")?, ask("--solvers-json")?];
                minizinc.installation.learn(answers)?;
                minizinc.disk.put(&located, &(&minizinc.installation, minizinc.installation.stamp()));
            }
        }
        minizinc.disk = minizinc.disk.within(&minizinc.installation.stamp());
        minizinc.solver(CHECKER_SOLVER)?;
        Ok(minizinc)
    }

    pub fn version(&self) -> &str {
        &self.installation.version
    }

    pub fn program(&self) -> &Path {
        &self.installation.program
    }

    /// Those that are installed and need no licence or screen.
    pub fn solvers(&self) -> &[Solver] {
        &self.installation.solvers
    }

    /// Finds a solver by any name that MiniZinc takes for it. The fault says how to install one that is missing.
    pub fn solver(&self, name: &str) -> Result<&Solver, Fault> {
        self.solvers().iter().find(|solver| solver.answers_to(name)).ok_or_else(|| {
            let installed = gradefleet_syntax::list_in_words(self.solvers().iter().map(|solver| solver.id.as_str()));
            Fault::new(format!(
                "the solver `{name}` is not installed beside {}; install it, or name the folder of its .msc \
                 file in MZN_SOLVER_PATH, since ~/.minizinc is not read. It has {installed}",
                self.program().display()
            ))
        })
    }

    pub fn is_standard_file(&self, path: &str) -> bool {
        self.installation.library.join("std").join(path).is_file()
    }

    pub fn try_solver(&self, solver: &Solver) -> Result<(), Fault> {
        self.self_test(&self.solver_arguments(solver)?)
    }

    pub fn sandbox(&self) -> &Sandbox {
        &self.sandbox
    }

    /// Gives the runs that start from now on so many times as long on the wall clock, and no more CPU time.
    pub fn stretch_wall_limits(&self, factor: u32) {
        self.wall_factor.store(factor, Relaxed);
    }

    /// The limits as they hold now, after [`Self::stretch_wall_limits`].
    pub fn stretched(&self, limits: Limits) -> Limits {
        Limits { wall: limits.wall.saturating_mul(self.wall_factor.load(Relaxed)), ..limits }
    }

    pub fn checker_limits(&self) -> Limits {
        limits(self.settings.checker_time, self.settings.checker_memory_bytes, CHECKER_OUTPUT_BYTES)
    }

    /// A batch that is slow is given up after `cpu`: its solutions then get their full time one by one.
    pub fn batch_limits(&self, cpu: Duration) -> Limits {
        limits(self.settings.checker_time.min(cpu), self.settings.checker_memory_bytes, CHECKER_OUTPUT_BYTES)
    }

    /// Starts a resident checker that was compiled to so many bytes. It is bounded for each answer, and not for its life.
    pub fn start(&self, folder: RunFolder, arguments: &[String], bytes: usize) -> Result<Session, Fault> {
        let wanted_bytes = RESIDENT_MEMORY_BYTES + RESIDENT_BYTES_PER_COMPILED_BYTE * bytes as u64;
        let memory_bytes = self.settings.checker_memory_bytes.min(wanted_bytes);
        let limits = Limits { cpu: Duration::MAX, wall: Duration::MAX, memory_bytes, ..self.checker_limits() };
        Ok(self.sandbox.start(&self.command(arguments, limits, Observe::Nothing), folder)?)
    }

    /// For a resident checker's answer that may take `cpu`.
    pub fn patience(&self, cpu: Duration) -> Patience {
        let Limits { cpu, wall, .. } = self.stretched(self.batch_limits(cpu));
        Patience { cpu, wall }
    }

    pub fn folder(&self) -> Result<RunFolder, Fault> {
        Ok(self.sandbox.folder()?)
    }

    pub fn capture(&self, folder: &RunFolder, arguments: &[String], limits: Limits) -> Result<Run, Fault> {
        let mut stdout = Vec::new();
        let run = self.stream(folder, arguments, limits, None, &mut |bytes| stdout.extend_from_slice(bytes))?;
        Ok(Run { stdout: String::from_utf8_lossy(&stdout).into_owned(), ..run })
    }

    /// Runs MiniZinc once its memory is free. Whatever the machine did to the run is a fault, so a [`Run`] that failed
    /// is the doing of its files.
    pub fn stream(
        &self,
        folder: &RunFolder,
        arguments: &[String],
        limits: Limits,
        canceller: Option<&Canceller>,
        stdout: &mut dyn FnMut(&[u8]),
    ) -> Result<Run, Fault> {
        let run = self.run_once(folder, arguments, limits, blame::observation_for(arguments), canceller, stdout)?;
        if !run.was_cancelled() {
            self.rule_out_machine(&run, folder, arguments, limits)?;
        }
        Ok(run)
    }

    pub(crate) fn run_once(
        &self,
        folder: &RunFolder,
        arguments: &[String],
        limits: Limits,
        observe: Observe,
        canceller: Option<&Canceller>,
        stdout: &mut dyn FnMut(&[u8]),
    ) -> Result<Run, SandboxError> {
        let mut stderr = Vec::new();
        let command = self.command(arguments, limits, observe);
        let report =
            self.sandbox.run_unless_cancelled(&command, folder, canceller, &mut |stream, bytes| match stream {
                Stream::Stdout => stdout(bytes),
                Stream::Stderr => {
                    stderr.extend_from_slice(bytes);
                    if stderr.len() > 2 * KEPT_STDERR_BYTES {
                        stderr.drain(..stderr.len() - KEPT_STDERR_BYTES);
                    }
                }
            })?;
        crate::cpu::charge(report.cpu);
        let stderr = String::from_utf8_lossy(&stderr).replace(&format!("{}/", folder.inputs().display()), "");
        Ok(Run { report, stdout: String::new(), stderr })
    }

    fn command(&self, arguments: &[String], limits: Limits, observe: Observe) -> Command {
        let reduced = self.reduced_library.get().and_then(Option::as_ref).map(|folder| folder.inputs().to_owned());
        let Installation { program, env, readable, .. } = &self.installation;
        let one_thread = THREAD_COUNTS.map(|name| (name.to_owned(), "1".to_owned()));
        Command {
            program: program.clone(),
            args: arguments.to_vec(),
            env: env.iter().cloned().chain(one_thread).collect(),
            readable: readable.iter().cloned().chain(reduced).collect(),
            stdin: None,
            limits: self.stretched(limits),
            observe,
            profile: Profile::Tool,
        }
    }
}

/// For runs of our own small models.
pub(crate) fn own_limits() -> Limits {
    limits(Duration::from_secs(20), 1 << 30, CHECKER_OUTPUT_BYTES)
}
