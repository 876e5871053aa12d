//! Chooses the library of global constraints that a solver runs with.
//!
//! On Debian 12, `globals.mzn` is a type error with Gecode's own library. `-G std` would mend that, but it also drops
//! Gecode's definitions of built-in constraints, and then `pow` or an element of a float array stops the solver.

use gradefleet_sandbox::RunFolder;

use super::{CHECKER_SOLVER, MiniZinc, Solver, own_limits};
use crate::Fault;

impl MiniZinc {
    pub fn gecode_library_works(&self) -> Result<bool, Fault> {
        Ok(self.reduced_library()?.is_none())
    }

    /// A folder with only the sound files of Gecode's library, if the whole does not work.
    fn reduced_library(&self) -> Result<Option<&RunFolder>, Fault> {
        if let Some(known) = self.reduced_library.get() {
            return Ok(known.as_ref());
        }
        let works = self.disk.get_or_make(&"gecode library", || self.try_gecode_library())?;
        let folder = (!works).then(|| self.copy_sound_files()).transpose()?;
        Ok(self.reduced_library.get_or_init(|| folder).as_ref())
    }

    fn try_gecode_library(&self) -> Result<bool, Fault> {
        let folder = self.folder()?;
        folder.write("globals-probe.mzn", "include \"globals.mzn\";")?;
        let arguments = ["--solver", CHECKER_SOLVER, "--model-check-only", "globals-probe.mzn"].map(str::to_owned);
        let run = self.capture(&folder, &arguments, own_limits())?;
        if !run.succeeded() && !run.stderr.contains("type error") {
            return Err(Fault(format!("MiniZinc cannot read its own library. {}", run.account())));
        }
        Ok(run.succeeded())
    }

    fn copy_sound_files(&self) -> Result<RunFolder, Fault> {
        let folder = self.folder()?;
        for file in self.solver(CHECKER_SOLVER)?.library.iter().flat_map(std::fs::read_dir).flatten().flatten() {
            let name = file.file_name().to_string_lossy().into_owned();
            if name.starts_with("redefinitions") || name == "gecode.mzn" {
                let text = std::fs::read(file.path())
                    .map_err(|error| Fault(format!("cannot read Gecode's {name}: {error}")))?;
                folder.write(&name, text)?;
            }
        }
        Ok(folder)
    }

    /// The arguments that choose a solver and a library that works with it.
    pub(crate) fn solver_arguments(&self, solver: &Solver) -> Result<Vec<String>, Fault> {
        let mut arguments = vec!["--solver".to_owned(), solver.id.clone()];
        if solver.answers_to(CHECKER_SOLVER)
            && let Some(folder) = self.reduced_library()?
        {
            // `-G` takes only a path from the standard library's folder. Climbing past the root does no harm.
            arguments.extend(["-G".to_owned(), format!("{}.{}", "../".repeat(16), folder.inputs().display())]);
        }
        Ok(arguments)
    }

    pub(crate) fn checker_arguments(&self) -> Result<Vec<String>, Fault> {
        self.solver_arguments(self.solver(CHECKER_SOLVER)?)
    }
}
