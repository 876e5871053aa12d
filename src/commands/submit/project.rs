//! An exported project. Its model is the learner's own and runs on their machine, so it needs no sandbox.

use std::path::{Path, PathBuf};
use std::process::{Output, Stdio};
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use gradefleet_course::{MOOC_FILE, Mooc, MoocPart, MoocRun, gather_model};
use gradefleet_syntax::{decode, list_in_words};
use tokio::io::AsyncWriteExt;
use tokio::process::Command;

use super::collector::{Outline, SOLUTION_END, last_solution};
use super::files::read_files;

/// MiniZinc's own time limit does not always hold.
const OVERRUN: Duration = Duration::from_secs(30);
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
        let run = Run { minizinc, solver, timeout: *timeout, model: &model, data: &self.folder.join(data) };
        let mut error = String::new();
        // Some installations have a solver's library that does not fit their MiniZinc.
        for library in [&[][..], &["-G", "std"]] {
            let output = run.solve(library, &self.mooc.solution_variables).await?;
            let printed = String::from_utf8_lossy(&output.stdout);
            if let Some(solution) = last_solution(&printed) {
                return Ok(solution.into());
            } else if output.status.success() && printed.contains(UNSATISFIABLE) {
                return Ok(output.stdout);
            }
            ensure!(!output.status.success(), "the model found no solution in {timeout} s");
            error = String::from_utf8_lossy(&output.stderr).trim().to_owned();
        }
        bail!("the model does not run:\n{error}")
    }
}

/// One run of the learner's model, for a solution part.
struct Run<'a> {
    minizinc: &'a Path,
    solver: &'a str,
    /// In seconds.
    timeout: u64,
    model: &'a Path,
    data: &'a Path,
}

impl Run<'_> {
    /// Gives the output of the first step that fails, or else the solver's.
    async fn solve(&self, library: &[&str], variables: &[String]) -> anyhow::Result<Output> {
        let command = || {
            let mut command = Command::new(self.minizinc);
            command.args(["--solver", self.solver]).args(library).arg(self.model);
            command
        };
        let mut solving = command();
        solving.args(["--time-limit", &self.timeout.saturating_mul(1000).to_string(), "--soln-sep", SOLUTION_END]);
        if variables.is_empty() {
            let checkers = ["mzc", "mzc.mzn"].map(|ending| self.model.with_extension(ending));
            let checker = checkers.into_iter().find(|path| path.exists());
            solving.args(["--output-mode", if checker.is_some() { "checker" } else { "dzn" }]);
            return self.finish(solving.args(checker).arg(self.data), "").await;
        }
        let types = self.finish(command().arg("--model-types-only"), "").await?;
        if !types.status.success() {
            return Ok(types);
        }
        let interface = self.finish(command().arg("--model-interface-only"), "").await?;
        let outline = Outline::read(&types.stdout, &interface.stdout).context("MiniZinc did not describe the model")?;
        let mut added = outline.output_item(variables);
        let data = std::fs::read(self.data).with_context(|| format!("cannot read {}", self.data.display()))?;
        if let Some(declared) = outline.declared_data(&decode(&data)) {
            added.push_str(&declared);
        } else {
            solving.arg(self.data);
        }
        self.finish(solving.arg("--input-from-stdin"), &added).await
    }

    async fn finish(&self, command: &mut Command, input: &str) -> anyhow::Result<Output> {
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).kill_on_drop(true);
        let unstartable = || format!("cannot run `{}`; set GRADEFLEET_MINIZINC", self.minizinc.display());
        let mut child = command.spawn().with_context(unstartable)?;
        let mut stdin = child.stdin.take().context("MiniZinc has no input")?;
        // If MiniZinc ends before it has read this, its own error says why.
        let write = async move { stdin.write_all(input.as_bytes()).await.ok() };
        let both = async { tokio::join!(write, child.wait_with_output()) };
        let patience = Duration::from_secs(self.timeout).saturating_add(OVERRUN);
        let (_, output) =
            tokio::time::timeout(patience, both).await.context("MiniZinc did not stop at its time limit")?;
        Ok(output?)
    }
}
