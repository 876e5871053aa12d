//! Runs a model on one instance's data. All that the run prints is untrusted.

use std::sync::mpsc::Sender;
use std::time::Duration;

use gradefleet_course::{Layout, Source};
use gradefleet_syntax::{Edits, Item};

use super::printed::Printing;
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
    pub solver: String,
    pub solver_arguments: Vec<String>,
    /// Set if the solutions are taken from what the model prints.
    pub printing: Option<Printing>,
}

pub(crate) struct ModelRun {
    pub run: Run,
    pub stream: SolutionStream,
}

impl Case<'_> {
    /// Prepares a model of one file for the part's own solver. The inner error says what in it is not allowed.
    pub(crate) fn launch<'a>(&self, text: &'a str) -> Result<Result<Launch<'a>, String>, Fault> {
        self.launch_on(&self.task.run.solver, text, Layout::default())
    }

    pub(super) fn launch_on<'a>(
        &self,
        solver_name: &str,
        text: &'a str,
        layout: Layout,
    ) -> Result<Result<Launch<'a>, String>, Fault> {
        let mut program = Program::new(text, layout);
        let solver = self.minizinc.solver(solver_name)?;
        if let Some(refusal) = program.blackbox_use().or_else(|| program.foreign_include(self.minizinc, solver)) {
            return Ok(Err(refusal));
        }
        let solver_arguments = self.minizinc.solver_arguments(solver)?;
        let data = self.data_for(&program);
        program.given_names = data.names().map(str::to_owned).collect();
        Ok(Ok(Launch { program, data, solver: solver_name.to_owned(), solver_arguments, printing: None }))
    }

    /// The data for the names that the model leaves open, be they parameters or variables.
    fn data_for(&self, program: &Program) -> DataFiles {
        let data = &self.prepared.data;
        let mut wanted = open_names(program.items.iter());
        let declarations = program.items.iter().filter_map(Item::declaration);
        let variables = declarations.filter(|found| found.var_keyword.is_some() && data.gives(&found.name));
        let variables: Vec<&str> = variables.map(|found| found.name.as_str()).collect();
        // A variable of the model's own may happen to share a name with data that only the checker reads.
        if !variables.is_empty()
            && let Some(reference) = self.reference_items()
        {
            let problem_data = open_names(reference.iter());
            wanted.retain(|name| !variables.contains(name) || problem_data.contains(name));
        }
        DataFiles::for_model(data, &wanted)
    }

    fn reference_items(&self) -> Option<Vec<Item>> {
        Some(Source::fold(self.reference_path()?, self.files).ok()?.items())
    }

    /// What is plainly wrong with a model that must declare the solution variables, as the reference must.
    pub(crate) fn complaint(&self, program: &Program) -> Option<String> {
        self.complaint_about_text(program).or_else(|| self.missing_variable(program))
    }

    pub(super) fn complaint_about_text(&self, program: &Program) -> Option<String> {
        // A learner can know only the names that the problem has, and not those that are there for the checker.
        let is_in_problem = |name: &str| {
            self.reference_items().is_none_or(|reference| reference.iter().any(|item| item.name() == Some(name)))
        };
        program.complaint(&|name| self.prepared.data.gives(name) && is_in_problem(name))
    }

    /// The first solution variable that the model does not declare, in words.
    pub(super) fn missing_variable(&self, program: &Program) -> Option<String> {
        let signature = &self.prepared.signature;
        let missing =
            signature.required().find(|variable| !variable.defaults_to_absent && !program.declares(&variable.name))?;
        Some(program.lacks(missing, signature, self.task.sense))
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
        let solver = self.minizinc.solver(&launch.solver)?;
        let mut flags = Vec::new();
        if launch.program.optimises() {
            flags.push("-i".to_owned());
        } else if self.task.run.solutions > 1 && solver.takes("-n") {
            flags.extend(["-n".to_owned(), self.task.run.solutions.to_string()]);
        }
        if solver.takes("-r") {
            flags.extend(["-r", SEED].map(str::to_owned));
        }
        let collector = match &launch.printing {
            Some(printing) => printing.collector(&launch.program),
            None => launch.program.collector(&self.prepared.signature),
        };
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
        stream.printed = launch.printing.as_ref().map(|_| String::new());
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
