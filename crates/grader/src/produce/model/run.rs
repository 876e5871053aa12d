//! Runs a model on one instance's data. All that the run prints is untrusted.

use std::collections::HashSet;
use std::sync::mpsc::Sender;
use std::time::Duration;

use gradefleet_course::{ContentHash, Diagnostic, Files, Layout, ProblemData, Source, Task};
use gradefleet_sandbox::{Canceller, End};
use gradefleet_syntax::{Edits, Item, Signature, Solution, Variable};
use serde::Serialize;

use super::printed::{Printing, Unreadable};
use super::program::Program;
use super::stream::SolutionStream;
use crate::produce::found::{MAX_OUTPUT_BYTES, Numbered, WorkRun};
use crate::produce::kept::RunStore;
use gradefleet_judge::Prepared;
use gradefleet_judge::inputs::{DataFiles, open_names};
use gradefleet_minizinc::Fault;
use gradefleet_minizinc::{MiniZinc, RunError, limits};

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

impl Launch<'_> {
    /// Reads one solution of a run, from the model's declarations or from its printed text.
    pub(super) fn read(&self, block: &str, signature: &Signature) -> Result<Solution, Unreadable> {
        match &self.printing {
            Some(printing) => printing.read(&self.program, block, signature),
            None => self
                .program
                .read_solution(block, signature)
                .map_err(|(name, cause)| Unreadable::Declared { name, cause }),
        }
    }
}

/// All that goes into one run, besides the solver and the limit on memory.
#[derive(Serialize)]
pub(crate) struct Request<'a> {
    files: [(String, String); 2],
    data: Option<&'a DataFiles>,
    flags: Vec<String>,
    takes_printed_text: bool,
    cpu: Duration,
    /// The flags say so too, and they alone name a kept run.
    #[serde(skip)]
    only_compiles: bool,
}

/// Gets a run's first solutions as they come, and may end it.
pub(super) struct Watcher<'a> {
    pub listener: Sender<Numbered>,
    pub canceller: &'a Canceller,
}

/// Runs models on one instance. It judges nothing.
#[derive(Clone, Copy)]
pub(crate) struct ModelRunner<'a> {
    pub minizinc: &'a MiniZinc,
    pub task: &'a Task,
    pub prepared: &'a Prepared,
    /// The course's files, as the checker reads them.
    pub files: &'a Files,
    pub runs: &'a RunStore,
}

impl ModelRunner<'_> {
    /// Gives the reference with its includes folded in, if there is one that can be read.
    pub(crate) fn reference(&self) -> Option<Source> {
        Source::fold(self.task.reference_path()?, self.files).ok()
    }

    /// Prepares a model of one file for the part's own solver. The inner error says what in it is not allowed.
    pub(crate) fn launch<'a>(&self, text: &'a str) -> Result<Result<Launch<'a>, Diagnostic>, Fault> {
        self.launch_on(&self.task.run.solver, text, Layout::default())
    }

    pub(super) fn launch_on<'a>(
        &self,
        solver_name: &str,
        text: &'a str,
        layout: Layout,
    ) -> Result<Result<Launch<'a>, Diagnostic>, Fault> {
        let mut program = Program::new(text, layout);
        let solver = self.minizinc.solver(solver_name)?;
        if let Some(refusal) = program.blackbox_use().or_else(|| program.foreign_include(self.minizinc, solver)) {
            return Ok(Err(refusal));
        }
        let solver_arguments = self.minizinc.solver_arguments(solver)?;
        let data = self.data_for(&program);
        program.given_names = data.names().map(str::to_owned).collect();
        program.withhold_parameters(&|name| self.is_given(name));
        Ok(Ok(Launch { program, data, solver: solver_name.to_owned(), solver_arguments, printing: None }))
    }

    /// Whether learners' work gets a value for `name` on this instance.
    pub(crate) fn is_given(&self, name: &str) -> bool {
        self.prepared.data.gives(name) && self.prepared.problem_data.has(name)
    }

    /// The problem's data for the names that the model leaves open. If the course does not say what that is, a variable of
    /// the model's own may only happen to share a name with some data, and gets no value.
    fn data_for(&self, program: &Program) -> DataFiles {
        let mut wanted = self.wanted_data(program);
        if self.prepared.problem_data == ProblemData::Everything {
            self.variables_named_like_data(program).for_each(|name| _ = wanted.remove(name));
        }
        self.data_files(program, &wanted)
    }

    /// The data with values for the model's variables too, where that is another reading and no reference rules it out.
    pub(super) fn data_that_may_be_meant(&self, program: &Program) -> Option<DataFiles> {
        let is_in_doubt = self.task.reference_path().is_none()
            && self.prepared.problem_data == ProblemData::Everything
            && self.variables_named_like_data(program).next().is_some();
        is_in_doubt.then(|| self.data_files(program, &self.wanted_data(program)))
    }

    pub(super) fn data_files(&self, program: &Program, wanted: &HashSet<&str>) -> DataFiles {
        DataFiles::for_model(&self.prepared.data.in_terms_of(program.text, &program.items), wanted)
    }

    fn wanted_data<'p>(&self, program: &'p Program) -> HashSet<&'p str> {
        open_names(program.items.iter()).into_iter().filter(|name| self.is_given(name)).collect()
    }

    fn variables_named_like_data<'p>(&self, program: &'p Program) -> impl Iterator<Item = &'p str> {
        let variables = program.items.iter().filter_map(Item::declaration).filter(|found| found.var_keyword.is_some());
        let open = variables.filter(|found| found.value.is_none());
        open.map(|found| found.name.as_str()).filter(|name| self.is_given(name))
    }

    /// What is plainly wrong with a model that must declare the solution variables, as the reference must.
    pub(crate) fn complaint(&self, program: &Program) -> Option<Diagnostic> {
        self.complaint_about_text(program).or_else(|| self.missing_variable(program))
    }

    pub(super) fn complaint_about_text(&self, program: &Program) -> Option<Diagnostic> {
        // With no data of its own, a reference shows that the problem has none, whatever the checker takes.
        let is_for_checker =
            self.prepared.problem_data == ProblemData::Everything && self.task.reference_path().is_some();
        program.complaint(&|name| self.is_given(name) && !is_for_checker)
    }

    /// The first solution variable that the model does not declare, in words.
    pub(super) fn missing_variable(&self, program: &Program) -> Option<Diagnostic> {
        let signature = &self.prepared.signature;
        let may_be_left_out = |variable: &Variable| {
            variable.defaults_to_absent && !program.may_print(&variable.name) && !program.misspells(variable, signature)
        };
        let missing =
            signature.required().find(|variable| !program.declares(&variable.name) && !may_be_left_out(variable))?;
        Some(program.lacks(missing, signature, self.task.sense))
    }

    pub(crate) fn time_limit(&self) -> Duration {
        Duration::from_millis(self.task.run.time_limit_ms)
    }

    /// The course's `node_limit`, if the solver can count nodes.
    pub(crate) fn node_limit(&self, launch: &Launch) -> Option<(&'static str, u32)> {
        self.minizinc.solver(&launch.solver).ok()?.node_limit_flag().zip(self.task.run.node_limit)
    }

    /// Whether the search was left unfinished, with nothing else to stop it.
    pub(super) fn met_node_limit(&self, launch: &Launch, ran: &WorkRun) -> bool {
        self.node_limit(launch).is_some() && ran.run.succeeded() && !ran.found.complete
    }

    /// Asks for every improving solution, or for as many solutions as the course wants.
    pub(crate) fn solving<'l>(&self, launch: &'l Launch) -> Result<Request<'l>, Fault> {
        let solver = self.minizinc.solver(&launch.solver)?;
        let mut flags = Vec::new();
        if launch.program.optimises() {
            flags.push("-i".to_owned());
        } else if self.task.run.solutions > 1 && solver.takes("-n") {
            flags.extend(["-n".to_owned(), self.task.run.solutions.to_string()]);
        }
        if self.task.run.free_search && solver.takes("-f") {
            flags.push("-f".to_owned());
        }
        if solver.takes("-r") {
            flags.extend(["-r", SEED].map(str::to_owned));
        }
        if let Some((flag, nodes)) = self.node_limit(launch) {
            flags.extend([flag.to_owned(), nodes.to_string()]);
        }
        let collector = match &launch.printing {
            Some(printing) => printing.collector(&launch.program),
            None => launch.program.collector(&self.prepared.signature),
        };
        Ok(Request { flags, ..Request::new(launch, Edits::default(), &collector, self.time_limit()) })
    }

    /// Only parses and type-checks the model, with that much of the data.
    pub(crate) fn type_check(&self, launch: &Launch, data: Option<&DataFiles>) -> Result<WorkRun, Fault> {
        let flags = vec!["--model-check-only".to_owned()];
        let plain = Request::new(launch, Edits::default(), "", self.time_limit());
        self.run(launch, &Request { flags, data, takes_printed_text: false, ..plain })
    }

    /// Takes the kept run if there is one that went to its end.
    pub(crate) fn run(&self, launch: &Launch, request: &Request) -> Result<WorkRun, Fault> {
        match self.kept(launch, request)?.filter(|ran| !ran.run.was_cancelled()) {
            Some(ran) => Ok(ran),
            None => self.run_afresh(launch, request, None),
        }
    }

    pub(super) fn kept(&self, launch: &Launch, request: &Request) -> Result<Option<WorkRun>, Fault> {
        Ok(self.runs.find(self.key(launch, request)?))
    }

    pub(super) fn run_afresh(
        &self,
        launch: &Launch,
        request: &Request,
        watcher: Option<Watcher>,
    ) -> Result<WorkRun, Fault> {
        let folder = self.minizinc.folder()?;
        let (listener, canceller) = watcher.map(|watcher| (watcher.listener, watcher.canceller)).unzip();
        let mut stream = SolutionStream::new(&launch.program.prefix);
        stream.listener = listener;
        stream.printed = request.takes_printed_text.then(String::new);
        // The compiler alone refuses the flags that say how to print solutions.
        let printing = if request.only_compiles { Vec::new() } else { stream.arguments() };
        let mut arguments = [&launch.solver_arguments[..], &printing, &request.flags].concat();
        for (name, text) in &request.files {
            folder.write(name, text)?;
            arguments.push(name.clone());
        }
        arguments.extend(request.data.map(|data| data.write(&folder)).transpose()?.into_iter().flatten());
        let limits = limits(request.cpu, self.task.run.memory_limit_bytes, MAX_OUTPUT_BYTES);
        let mut run = self.minizinc.stream(&folder, &arguments, limits, canceller, &mut |bytes| stream.feed(bytes))?;
        if run.succeeded() || matches!(run.report.end, End::Stopped(_) | End::Cancelled) {
            run.stderr = String::new();
        }
        let ran = WorkRun { run, found: stream.finish(), is_reused: false };
        self.runs.add(self.key(launch, request)?, &ran, request.data.is_some());
        Ok(ran)
    }

    /// Names a run by all that it depends on.
    pub(super) fn key(&self, launch: &Launch, request: &impl Serialize) -> Result<ContentHash, Fault> {
        let installation = self.minizinc.fingerprint(self.minizinc.solver(&launch.solver)?);
        Ok(ContentHash::of_json(&(installation, self.task.run.memory_limit_bytes, request)))
    }
}

impl<'a> Request<'a> {
    /// For the model after `edits`, with the items `added`.
    pub(super) fn new(launch: &'a Launch, edits: Edits, added: &str, cpu: Duration) -> Self {
        let files = launch.program.files(edits, added, launch.printing.is_some());
        Self {
            files,
            data: Some(&launch.data),
            flags: Vec::new(),
            takes_printed_text: launch.printing.is_some(),
            cpu,
            only_compiles: false,
        }
    }
}

impl Request<'_> {
    /// Only compiles, and prints the flat model with the place that each of its items comes from.
    pub(super) fn compiling(self) -> Self {
        let flags = [
            "--compile",
            "--no-output-ozn",
            "--output-fzn-to-stdout",
            "--keep-paths",
            "--output-paths-to-file",
            "/dev/null",
        ];
        let flags = flags.map(str::to_owned).to_vec();
        Self { flags, takes_printed_text: false, only_compiles: true, ..self }
    }

    pub(super) fn model_text(&self) -> &str {
        &self.files[0].1
    }
}

impl WorkRun {
    /// The error that ended it, with the lines of the learner's own text.
    pub(super) fn error(&self, program: &Program) -> Option<RunError> {
        let has_failed = !self.run.succeeded() && self.run.limit().is_none();
        has_failed.then(|| RunError::parse(&program.with_own_lines(&self.run.stderr))).flatten()
    }
}
