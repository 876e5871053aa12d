//! An exported project. Its model is the learner's own and runs on their machine, so it needs no sandbox.

use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use gradefleet_course::{MOOC_FILE, Mooc, MoocPart, MoocRun, gather_model};
use gradefleet_syntax::{decode, list_in_words};
use tokio::process::Command;

use super::files::read_files;

/// MiniZinc's own time limit does not always hold.
const OVERRUN: Duration = Duration::from_secs(30);
const SEPARATOR: &str = "----------";
/// How the line starts by which MiniZinc says that there is no solution. That is an answer too.
const UNSATISFIABLE: &str = "=====UNSAT";

pub struct Project {
    pub url: String,
    pub course: String,
    folder: PathBuf,
    mooc: Mooc,
}

impl Project {
    pub fn open(folder: &Path) -> anyhow::Result<Self> {
        let path = folder.join(MOOC_FILE);
        let advice = "To send one file from anywhere: gradefleet submit COURSE ASSIGNMENT/PART FILE";
        let bytes = std::fs::read(&path)
            .ok()
            .with_context(|| format!("there is no project here, since {} cannot be read. {advice}", path.display()))?;
        let foreign = || format!("{} is not from `gradefleet course export`", path.display());
        let mooc: Mooc = serde_json::from_str(&decode(&bytes)).with_context(foreign)?;
        let address = mooc.submission_url.strip_suffix("/mooc").and_then(|it| it.rsplit_once("/v1/courses/"));
        let (url, course) = address.with_context(foreign)?;
        Ok(Self { url: url.to_owned(), course: course.to_owned(), folder: folder.to_owned(), mooc })
    }

    fn parts(&self) -> impl Iterator<Item = &MoocPart> {
        self.mooc.solution_assignments.iter().chain(&self.mooc.model_assignments)
    }

    pub fn full_name(&self, part: &str) -> String {
        if part.contains('/') { part.to_owned() } else { format!("{}/{part}", self.mooc.assignment_key) }
    }

    /// The ids of those parts, or of all if none is named.
    pub fn choose(&self, names: &[String]) -> anyhow::Result<Vec<String>> {
        let is_named = |part: &MoocPart, name: &String| self.full_name(&part.id) == self.full_name(name);
        if let Some(name) = names.iter().find(|name| !self.parts().any(|part| is_named(part, name))) {
            bail!(
                "this project has no part `{name}`; its parts are {}",
                list_in_words(self.parts().map(|it| it.id.as_str()))
            );
        }
        let chosen = self.parts().filter(|part| names.is_empty() || names.iter().any(|name| is_named(part, name)));
        Ok(chosen.map(|part| part.id.clone()).collect())
    }

    /// Whether the part takes what the model finds on this machine, and not the model.
    pub fn runs_here(&self, id: &str) -> bool {
        self.parts().any(|part| part.id == id && part.run.is_some())
    }

    /// What to hand in: the model with the files that it includes, or what it finds for the part's data.
    pub async fn content(&self, id: &str, minizinc: &Path, chosen_solver: Option<&str>) -> anyhow::Result<Vec<u8>> {
        let part = self.parts().find(|part| part.id == id).context("there is no such part")?;
        let model = self.folder.join(&part.model);
        let Some(MoocRun { data, timeout, solver }) = &part.run else {
            let paths = gather_model(&self.folder, Path::new(&part.model)).map_err(anyhow::Error::msg)?;
            return read_files(&paths.iter().map(|path| self.folder.join(path)).collect::<Vec<_>>());
        };
        let solver = chosen_solver.unwrap_or(solver);
        eprintln!("{id}: running the model for up to {timeout} s");
        let checker = ["mzc", "mzc.mzn"].map(|ending| model.with_extension(ending)).into_iter().find(|it| it.exists());
        let mut error = String::new();
        // Some installations have a solver's library that does not fit their MiniZinc.
        for library in [&[][..], &["-G", "std"]] {
            let mut command = Command::new(minizinc);
            command.args(["--solver", solver, "--time-limit", &timeout.saturating_mul(1000).to_string()]).args(library);
            command.args(["--output-mode", if checker.is_some() { "checker" } else { "dzn" }]);
            command.arg(&model).args(&checker).arg(self.folder.join(data)).stdin(Stdio::null()).kill_on_drop(true);
            let output =
                tokio::time::timeout(Duration::from_secs(*timeout).saturating_add(OVERRUN), command.output()).await;
            let output = output.context("MiniZinc did not stop at its time limit")?;
            let output =
                output.with_context(|| format!("cannot run `{}`; set GRADEFLEET_MINIZINC", minizinc.display()))?;
            let printed = String::from_utf8_lossy(&output.stdout);
            if printed.contains(SEPARATOR) || output.status.success() && printed.contains(UNSATISFIABLE) {
                let last_solution = printed.rmatch_indices(SEPARATOR).nth(1).map_or(0, |(at, _)| at + SEPARATOR.len());
                return Ok(printed[last_solution..].into());
            }
            ensure!(!output.status.success(), "the model found no solution in {timeout} s");
            error = String::from_utf8_lossy(&output.stderr).trim().to_owned();
        }
        bail!("the model does not run:\n{error}")
    }
}
