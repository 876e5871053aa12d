//! Finds MiniZinc, its standard library and its solvers.

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::fault::Fault;

const HOW_TO_INSTALL: &str = "Install it (`apt-get install minizinc gecode-flatzinc`, where Debian 12 and older Ubuntu call \
    the second `flatzinc`), or set GRADEFLEET_MINIZINC to the program's path";

const HOW_TO_REPLACE: &str = "The launcher of a Snap or an AppImage needs privileges that no run has. In its place \
    install the packages `minizinc` and `gecode-flatzinc` (`flatzinc` on Debian 12 and older Ubuntu), or unpack MiniZinc's \
    .tgz bundle, and set GRADEFLEET_MINIZINC to that program. The `bin/minizinc` below /snap/minizinc/current, or in the \
    folder that `--appimage-extract` makes, may do too";

/// The only variables that MiniZinc inherits. Each names folders that it must be able to read.
const PASSED_ON: [&str; 3] = ["MZN_STDLIB_DIR", "MZN_SOLVER_PATH", "LD_LIBRARY_PATH"];

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Installation {
    pub program: PathBuf,
    pub version: String,
    pub library: PathBuf,
    pub solvers: Vec<Solver>,
    pub env: Vec<(String, String)>,
    pub readable: Vec<PathBuf>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Solver {
    pub id: String,
    pub version: String,
    tags: Vec<String>,
    /// The standard ones that it takes, and its own.
    flags: Vec<String>,
    /// The folder of its own versions of the global constraints.
    pub library: Option<PathBuf>,
}

impl Solver {
    pub(crate) fn answers_to(&self, name: &str) -> bool {
        let (name, version) = name.split_once('@').map_or((name, None), |(name, version)| (name, Some(version)));
        let mut names = [self.id.as_str()]
            .into_iter()
            .chain(self.id.rsplit('.').next())
            .chain(self.tags.iter().map(String::as_str));
        names.any(|own| own.eq_ignore_ascii_case(name)) && version.is_none_or(|version| version == self.version)
    }

    pub fn takes(&self, flag: &str) -> bool {
        self.flags.iter().any(|own| own == flag)
    }

    /// The flag that limits its search nodes, if it can count them. Gecode 6.2 spells it with one hyphen.
    pub fn node_limit_flag(&self) -> Option<&'static str> {
        ["--node", "-node"].into_iter().find(|flag| self.takes(flag))
    }
}

/// An entry of `minizinc --solvers-json`.
#[derive(Deserialize, Default)]
#[serde(default, rename_all = "camelCase")]
struct Listed {
    id: String,
    version: String,
    tags: Vec<String>,
    std_flags: Vec<String>,
    /// Each starts with the flag.
    extra_flags: Vec<Vec<serde_json::Value>>,
    required_flags: Vec<String>,
    #[serde(rename = "isGUIApplication")]
    needs_screen: bool,
    executable: String,
    extra_info: Resolved,
}

#[derive(Deserialize, Default)]
#[serde(default, rename_all = "camelCase")]
struct Resolved {
    executable: Option<PathBuf>,
    mznlib: Option<String>,
    config_file: PathBuf,
}

impl Installation {
    /// Enough to start the program and ask it the rest.
    pub fn locate(name: &Path) -> Result<Self, Fault> {
        let is_program = |path: &PathBuf| {
            path.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.permissions().mode() & 0o111 != 0)
        };
        let candidates: Vec<PathBuf> = match name.components().count() {
            1 => std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
                .map(|folder| folder.join(name))
                .collect(),
            _ => vec![name.to_owned()],
        };
        // A link is not resolved, since the program behind it may act on the name that it is called by.
        let program = candidates.into_iter().find(is_program).and_then(|path| std::path::absolute(path).ok());
        let program = program
            .ok_or_else(|| Fault::new(format!("MiniZinc was not found as `{}`. {HOW_TO_INSTALL}.", name.display())))?;
        let env: Vec<(String, String)> =
            PASSED_ON.iter().filter_map(|name| Some(((*name).to_owned(), std::env::var(name).ok()?))).collect();
        let mut readable: Vec<PathBuf> = env.iter().flat_map(|(_, folders)| std::env::split_paths(folders)).collect();
        readable.retain(|folder| folder.is_absolute());
        readable.extend(["/usr/share/minizinc", "/usr/local/share/minizinc", "/var/lib/minizinc"].map(PathBuf::from));
        readable.extend(program.canonicalize().iter().flat_map(|target| with_libraries(target)));
        Ok(Self { program, env, readable, ..Self::default() })
    }

    /// The fault for a program that is there but does not run.
    pub fn cannot_start(&self, cause: &str) -> Fault {
        Fault::new(format!("`{}` does not run in the sandbox: {cause}\n{HOW_TO_REPLACE}.", self.program.display()))
    }

    /// Takes in the answers to `--version`, `--config-dirs` and `--solvers-json`.
    pub fn learn(&mut self, [version, folders, solvers]: [String; 3]) -> Result<(), Fault> {
        let broken = |what: &str| Fault::new(format!("`{}` {what}. {HOW_TO_INSTALL}.", self.program.display()));
        let version = version.split_once("version ").and_then(|(_, rest)| rest.split([',', ' ', '\n']).next());
        let version = version.ok_or_else(|| broken("does not answer `--version` as MiniZinc does"))?;
        let numbers: Vec<u32> = version.split('.').map_while(|number| number.parse().ok()).collect();
        if numbers < vec![2, 6] {
            return Err(broken(&format!("is MiniZinc {version}, but 2.6 or later is needed")));
        }
        let folders: serde_json::Value = serde_json::from_str(&folders).unwrap_or_default();
        let library = folders["mznStdlibDir"].as_str().map(PathBuf::from).filter(|folder| folder.join("std").is_dir());
        let library = library.ok_or_else(|| broken("cannot find its standard library; MZN_STDLIB_DIR may name it"))?;
        let listed: Vec<Listed> = serde_json::from_str(&solvers).map_err(|_| broken("does not list its solvers"))?;
        self.readable.push(library.clone());
        (self.version, self.library) = (version.to_owned(), library);
        listed.into_iter().for_each(|solver| self.add_solver(solver));
        Ok(())
    }

    /// Changes when MiniZinc, its library or a solver is installed again.
    pub fn stamp(&self) -> String {
        let inside = ["std", "solvers"].map(|folder| self.library.join(folder));
        self.readable.iter().chain(&inside).map(|path| crate::disk::stamp(path)).collect::<String>() + &self.version
    }

    fn add_solver(&mut self, listed: Listed) {
        let executable = listed.extra_info.executable.and_then(|path| path.canonicalize().ok());
        if listed.needs_screen
            || !listed.required_flags.is_empty()
            || !listed.executable.is_empty() && executable.is_none()
        {
            return;
        }
        let library = listed.extra_info.mznlib.filter(|name| !name.is_empty());
        let library = library.map(|name| self.library.join(name.strip_prefix("-G").unwrap_or(&name)));
        self.readable.extend(library.clone());
        self.readable.extend(executable.iter().flat_map(|program| with_libraries(program)));
        self.readable.extend(Some(listed.extra_info.config_file).filter(|file| file.is_absolute()));
        let Listed { id, version, tags, std_flags: mut flags, extra_flags, .. } = listed;
        flags.extend(extra_flags.iter().filter_map(|entry| Some(entry.first()?.as_str()?.to_owned())));
        self.solvers.push(Solver { id, version, tags, flags, library });
    }
}

/// A program, the folders that a bundle of MiniZinc keeps its libraries in, and what a launcher in its `bin` starts.
fn with_libraries(program: &Path) -> Vec<PathBuf> {
    let prefix = program.parent().filter(|folder| folder.ends_with("bin")).and_then(Path::parent);
    let beside =
        prefix.into_iter().flat_map(|prefix| ["lib", "share/minizinc", "bin/minizinc"].map(|path| prefix.join(path)));
    beside.chain([program.to_owned()]).collect()
}
