//! Chooses the library of global constraints that a solver runs with.
//!
//! On Debian 12, `globals.mzn` is a type error with Gecode's own library. `-G std` would mend that, but it also drops
//! Gecode's definitions of built-in constraints, and then `pow` or an element of a float array stops the solver.
//!
//! So two libraries are made there. A checker gets only Gecode's sound files, and decides each global constraint while
//! compiling. A model also gets `library/propagators.mzn`, which leads to Gecode's own propagators.

use std::collections::BTreeSet;

use gradefleet_course::ContentHash;
use gradefleet_sandbox::RunFolder;
use gradefleet_syntax::{Edits, tokens};

use crate::fault::Fault;
use crate::{CHECKER_SOLVER, MiniZinc, Solver, own_limits};

const PROPAGATORS: &str = include_str!("library/propagators.mzn");
/// The file of `PROPAGATORS` that the others include.
const SHARED_FILE: &str = "gradefleet_searched.mzn";
const FOR_CHECKERS: &str = "checkers";
const FOR_MODELS: &str = "models";

impl MiniZinc {
    pub fn gecode_library_works(&self) -> Result<bool, Fault> {
        Ok(self.reduced_library()?.is_none())
    }

    /// Changes when a file of ours is deleted, as by a cleaner of temporary folders.
    pub(crate) fn reduced_library_stamp(&self) -> String {
        let folders = self.reduced_library.get().into_iter().flatten().map(RunFolder::inputs);
        folders
            .flat_map(|folder| [FOR_CHECKERS, FOR_MODELS].map(|name| crate::disk::stamp(&folder.join(name))))
            .collect()
    }

    /// Names the programs and the libraries that a model runs with on that solver. It is the same on every machine.
    pub fn fingerprint(&self, solver: &Solver) -> ContentHash {
        ContentHash::of_json(&(self.version(), &solver.id, &solver.version, PROPAGATORS))
    }

    /// Hashes the names and sizes of the files of MiniZinc's library, as they are now. That takes some milliseconds.
    pub fn library_listing(&self) -> ContentHash {
        let mut sizes = BTreeSet::new();
        let mut folders = vec![self.installation.library.clone()];
        while let Some(folder) = folders.pop() {
            for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
                match entry.metadata() {
                    Ok(metadata) if metadata.is_dir() => folders.push(entry.path()),
                    metadata => drop(sizes.insert((entry.file_name(), metadata.ok().map(|metadata| metadata.len())))),
                }
            }
        }
        ContentHash::of_json(&sizes)
    }

    /// A folder with our two libraries for Gecode, if its own does not work.
    fn reduced_library(&self) -> Result<Option<&RunFolder>, Fault> {
        if let Some(known) = self.reduced_library.get() {
            return Ok(known.as_ref());
        }
        let works = self.disk.get_or_make(&"gecode library", || self.compiles_globals(&self.folder()?, Vec::new()))?;
        let folder = (!works).then(|| self.make_libraries()).transpose()?;
        Ok(self.reduced_library.get_or_init(|| folder).as_ref())
    }

    /// Whether `globals.mzn` type-checks for Gecode, with those arguments to choose its library.
    fn compiles_globals(&self, folder: &RunFolder, mut arguments: Vec<String>) -> Result<bool, Fault> {
        folder.write("globals-probe.mzn", "include \"globals.mzn\";")?;
        arguments
            .splice(..0, ["--solver", CHECKER_SOLVER, "--model-check-only", "globals-probe.mzn"].map(str::to_owned));
        let run = self.capture(folder, &arguments, own_limits())?;
        if !run.succeeded() && !run.stderr.contains("type error") {
            return Err(Fault::new(format!("MiniZinc cannot read its own library. {}", run.describe())));
        }
        Ok(run.succeeded())
    }

    fn make_libraries(&self) -> Result<RunFolder, Fault> {
        // Our files may not fit a standard library that they were not written for.
        let fits = self.disk.get_or_make(&PROPAGATORS, || {
            let trial = self.folder()?;
            self.copy_sound_files(&trial)?;
            self.write_propagators(&trial)?;
            self.compiles_globals(&trial, library_arguments(&trial, FOR_MODELS))
        })?;
        let folder = self.folder()?;
        self.copy_sound_files(&folder)?;
        if fits {
            self.write_propagators(&folder)?;
        }
        Ok(folder)
    }

    fn copy_sound_files(&self, folder: &RunFolder) -> Result<(), Fault> {
        for file in self.solver(CHECKER_SOLVER)?.library.iter().flat_map(std::fs::read_dir).flatten().flatten() {
            let name = file.file_name().to_string_lossy().into_owned();
            if name.starts_with("redefinitions") || name == "gecode.mzn" {
                let text = std::fs::read(file.path())
                    .map_err(|error| Fault::new(format!("cannot read Gecode's {name}: {error}")))?;
                folder.write(&format!("{FOR_CHECKERS}/{name}"), &text)?;
                folder.write(&format!("{FOR_MODELS}/{name}"), &text)?;
            }
        }
        Ok(())
    }

    fn write_propagators(&self, folder: &RunFolder) -> Result<(), Fault> {
        for (name, text) in PROPAGATORS.split("\n%%% ").skip(1).filter_map(|file| file.split_once('\n')) {
            let mut text = text.to_owned();
            if name != SHARED_FILE && self.is_standard_file(name) {
                let standard = std::fs::read_to_string(self.installation.library.join("std").join(name))
                    .map_err(|error| Fault::new(format!("cannot read MiniZinc's {name}: {error}")))?;
                let decomposition = renamed_to_decomposed(&standard, name.trim_end_matches(".mzn"));
                text = format!("include \"{SHARED_FILE}\";\n{text}\n{decomposition}");
            }
            folder.write(&format!("{FOR_MODELS}/{name}"), text)?;
        }
        Ok(())
    }

    /// The arguments that choose a solver, and a library that works with it, for a model.
    pub fn solver_arguments(&self, solver: &Solver) -> Result<Vec<String>, Fault> {
        self.arguments_with_library(solver, FOR_MODELS)
    }

    /// The same for a checker or a correct model, which may ask for a global constraint's truth with `fix`.
    pub fn judge_arguments(&self, solver: &Solver) -> Result<Vec<String>, Fault> {
        self.arguments_with_library(solver, FOR_CHECKERS)
    }

    pub fn checker_arguments(&self) -> Result<Vec<String>, Fault> {
        self.judge_arguments(self.solver(CHECKER_SOLVER)?)
    }

    fn arguments_with_library(&self, solver: &Solver, library: &str) -> Result<Vec<String>, Fault> {
        let mut arguments = vec!["--solver".to_owned(), solver.id.clone()];
        if solver.answers_to(CHECKER_SOLVER)
            && let Some(folder) = self.reduced_library()?
        {
            arguments.extend(library_arguments(folder, library));
        }
        Ok(arguments)
    }
}

fn library_arguments(folder: &RunFolder, library: &str) -> Vec<String> {
    // `-G` takes only a path from the standard library's folder. Climbing past the root does no harm.
    vec!["-G".to_owned(), format!("{}.{}/{library}", "../".repeat(16), folder.inputs().display())]
}

fn renamed_to_decomposed(text: &str, predicate: &str) -> String {
    let mut edits = Edits::default();
    for token in tokens(text).filter(|token| token.is(predicate)) {
        edits.insert(token.end(), "_decomposed");
    }
    edits.apply(text)
}
