//! Runs a model on one instance's data. All that the run prints is untrusted.

use std::sync::mpsc::Sender;
use std::time::Duration;

use gradefleet_course::Source;
use gradefleet_syntax::Edits;

use super::program::Program;
use super::stream::{Numbered, SolutionStream};
use crate::inputs::{DataFiles, open_names};
use crate::minizinc::{Run, limits};
use crate::{Case, Fault};

pub(super) const MAX_OUTPUT_BYTES: u64 = 256 << 20;
const SEED: &str = "1";

/// A model, with what it takes to run it on this instance.
pub(crate) struct Launch<'a> {
    pub program: Program<'a>,
    pub data: DataFiles,
    pub solver_arguments: Vec<String>,
}

pub(crate) struct ModelRun {
    pub run: Run,
    pub stream: SolutionStream,
}

impl Case<'_> {
    /// The inner error is an include that is not allowed.
    pub(crate) fn launch<'a>(&self, text: &'a str) -> Result<Result<Launch<'a>, String>, Fault> {
        let program = Program::new(text);
        let solver = self.minizinc.solver(&self.task.run.solver)?;
        if let Some(refusal) = program.foreign_include(self.minizinc, solver) {
            return Ok(Err(refusal));
        }
        let solver_arguments = self.minizinc.solver_arguments(solver)?;
        // A variable of the model's own may happen to share a name with data that only the checker reads.
        let parameters =
            program.items.iter().filter(|item| item.declaration().is_none_or(|it| it.var_keyword.is_none()));
        let data = DataFiles::for_model(&self.prepared.data, &open_names(parameters));
        Ok(Ok(Launch { program, data, solver_arguments }))
    }

    /// What is plainly wrong with the model for this assignment.
    pub(crate) fn complaint(&self, program: &Program) -> Option<String> {
        // A learner can know only the names that the problem has, and not those that are there for the checker.
        let is_in_problem = |name: &str| {
            let reference = self.reference_path().and_then(|path| Source::fold(path, self.files).ok());
            reference.is_none_or(|source| source.items().iter().any(|item| item.name() == Some(name)))
        };
        program.complaint(
            &self.prepared.signature,
            &|name| self.prepared.data.gives(name) && is_in_problem(name),
            self.task.sense,
        )
    }

    pub(crate) fn time_limit(&self) -> Duration {
        Duration::from_millis(self.task.run.time_limit_ms)
    }

    /// Asks for every improving solution, or for as many solutions as the course wants.
    pub(crate) fn solve(&self, launch: &Launch) -> Result<ModelRun, Fault> {
        self.solve_telling(launch, None)
    }

    /// `listener` is sent the first solutions as they come.
    pub(super) fn solve_telling(&self, launch: &Launch, listener: Option<Sender<Numbered>>) -> Result<ModelRun, Fault> {
        let solver = self.minizinc.solver(&self.task.run.solver)?;
        let mut flags = Vec::new();
        if launch.program.optimises() {
            flags.push("-i".to_owned());
        } else if self.task.run.solutions > 1 && solver.takes("-n") {
            flags.extend(["-n".to_owned(), self.task.run.solutions.to_string()]);
        }
        if solver.takes("-r") {
            flags.extend(["-r", SEED].map(str::to_owned));
        }
        let collector = launch.program.collector(&self.prepared.signature);
        self.run_model(launch, Edits::default(), &collector, &flags, self.time_limit(), listener)
    }

    pub(crate) fn run_model(
        &self,
        launch: &Launch,
        edits: Edits,
        added: &str,
        flags: &[String],
        cpu: Duration,
        listener: Option<Sender<Numbered>>,
    ) -> Result<ModelRun, Fault> {
        let folder = self.minizinc.folder()?;
        let mut stream = SolutionStream::new(&launch.program.prefix);
        stream.listener = listener;
        let files = [launch.program.write(&folder, edits, added)?, launch.data.write(&folder)?].concat();
        let arguments = [&launch.solver_arguments, &stream.arguments(), flags, &files].concat();
        let limits = limits(cpu, self.task.run.memory_limit_bytes, MAX_OUTPUT_BYTES);
        let run = self.minizinc.stream(&folder, &arguments, limits, &mut |bytes| stream.feed(bytes))?;
        stream.listener = None;
        Ok(ModelRun { run, stream })
    }

    /// Only parses and type-checks the model, with that much of the data.
    pub(crate) fn type_check(&self, launch: &Launch, data: &DataFiles) -> Result<Run, Fault> {
        let folder = self.minizinc.folder()?;
        let files = launch.program.write(&folder, Edits::default(), "")?;
        let arguments =
            [launch.solver_arguments.clone(), vec!["--model-check-only".to_owned()], files, data.write(&folder)?]
                .concat();
        self.minizinc.capture(&folder, &arguments, limits(self.time_limit(), self.task.run.memory_limit_bytes, 1 << 20))
    }
}
