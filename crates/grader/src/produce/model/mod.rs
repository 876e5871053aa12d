//! Grades a model: runs it, and has its solutions checked in other processes.

mod advice;
mod checking;
mod collector;
mod errors;
mod hints;
mod newer;
mod printed;
mod program;
mod reference;
mod run;
mod source_error;
mod stream;
mod trial;

use advice::Adviser;
use checking::RunChecker;
use errors::ErrorExplainer;
use gradefleet_course::{Diagnostic, InstanceResult, Model, Reading, Usage, Verdict, clean_path, show_size};
use gradefleet_syntax::{Signature, Solution, Variable};
pub(crate) use printed::any_printed_value;
use printed::{Printing, Unreadable};
pub(crate) use reference::References;
pub(crate) use run::{Launch, ModelRunner};
pub(crate) use trial::{Allowed, Trial};

use gradefleet_judge::unsatisfiable_result;
use gradefleet_minizinc::Fault;

use super::found::{MAX_SOLUTION_BYTES, WorkRun};
use super::ruling::Referee;
use super::sample::{Judgements, turn_to_read};

/// A model's result, with what its run found.
pub(crate) struct GradedModel {
    pub result: InstanceResult,
    /// The last solution, if there is one and it can be read.
    pub last_solution: Option<Solution>,
    /// Whether the run came to its end, with no limit or error to stop it.
    pub finished: bool,
    /// The run that the result rests on, with what was said of its solutions.
    evidence: Option<(WorkRun, Judgements)>,
}

impl From<InstanceResult> for GradedModel {
    /// For a model that was not run.
    fn from(result: InstanceResult) -> Self {
        Self { result, last_solution: None, finished: false, evidence: None }
    }
}

impl GradedModel {
    /// Says which of two forms of the solution was graded.
    fn read_from(mut self, reading: Reading) -> Self {
        let grade = &mut self.result.grade;
        if grade.solutions.is_some_and(|count| count > 0) && grade.score.is_some() {
            grade.feedback = format!("{}\n{}", grade.feedback, reading.sentence());
            self.result.disclosure.reading = Some(reading);
        }
        self
    }
}

/// What came of running a model once.
struct Outcome {
    graded: GradedModel,
    /// A solution variable that the model's declaration of it did not give as it is asked for.
    misfit: Option<String>,
}

/// Runs and grades a model on one instance.
pub(crate) struct ModelGrader<'a> {
    runner: ModelRunner<'a>,
    errors: ErrorExplainer<'a>,
    referee: Referee<'a>,
    gives_advice: bool,
}

impl<'a> ModelGrader<'a> {
    pub fn new(referee: Referee<'a>) -> Self {
        let runner = referee.runner;
        Self { runner, errors: ErrorExplainer { runner }, referee, gives_advice: false }
    }

    pub fn with_advice(self) -> Self {
        Self { gives_advice: true, ..self }
    }

    pub fn grade(&self, submission: &[u8]) -> Result<GradedModel, Fault> {
        self.with_launch(submission, |model, launch| self.run_and_advise(model, launch))
    }

    /// Gives the result only if the model has an error that is found without the data. It solves nothing.
    pub fn screen(&self, submission: &[u8]) -> Result<Option<InstanceResult>, Fault> {
        self.with_launch(submission, |_, mut launch| match self.choose_reading(&mut launch) {
            Some(complaint) => self.errors.refuse_model(&launch, complaint).map(Some),
            None => self.errors.refuse_static_error(&launch),
        })
    }

    /// Reads the model, and goes on with `next` unless its text alone refuses it.
    fn with_launch<T: From<InstanceResult>>(
        &self,
        submission: &[u8],
        next: impl FnOnce(&Model, Launch) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let instance = &self.runner.task.instance;
        let refuse = |error: Diagnostic| Ok(self.errors.error_without_data(error).into());
        let is_library_file =
            |path: &str| clean_path(path).is_ok_and(|path| self.runner.minizinc.is_standard_file(&path));
        let model = match Model::read(submission, &is_library_file) {
            Ok(model) => model,
            Err(error) => return refuse(error),
        };
        if gradefleet_syntax::tokens(&model.text).next().is_none() {
            let result = InstanceResult::new(instance, Verdict::NoSolution, "The file holds no model.");
            return Ok(result.without_data().into());
        }
        let solver = match self.runner.task.run.solver_for(&model) {
            Ok(solver) => solver,
            Err(cause) => {
                return refuse(Diagnostic::error(format!("The comment `% solver:` cannot be followed: {cause}.")));
            }
        };
        // Trying again would not install it.
        if let Err(missing) = self.runner.minizinc.solver(solver) {
            return Ok(InstanceResult::grader_error(instance, missing.to_string()).into());
        }
        let launch = match self.runner.launch_on(solver, &model.text, model.layout.clone())? {
            Ok(launch) => launch,
            Err(error) => return refuse(error),
        };
        if let Some(complaint) = self.runner.complaint_about_text(&launch.program) {
            return Ok(self.errors.refuse_model(&launch, complaint)?.into());
        }
        next(&model, launch)
    }

    fn run_and_advise(&self, model: &Model, mut launch: Launch) -> Result<GradedModel, Fault> {
        let mut graded = self.grade_on_each_reading_of_the_data(&mut launch)?;
        if self.gives_advice
            && let Some((ran, judgements)) = graded.evidence.take()
        {
            let Referee { runner, judge, references } = self.referee;
            Adviser { runner, judge, launch: &launch, references }.advise(&ran, &judgements, &mut graded.result);
        }
        if self.runner.task.instance.hidden {
            graded.result.disclosure.lines = Some(model.text.lines().count());
        }
        Ok(graded)
    }

    /// It leaves `launch` as it was for the result that it gives.
    fn grade_on_each_reading_of_the_data(&self, launch: &mut Launch) -> Result<GradedModel, Fault> {
        let graded = self.grade_declared_or_printed(launch)?;
        let falls_short = graded.result.grade.score.is_some_and(|score| score < 1.0);
        let Some(data) = self.runner.data_that_may_be_meant(&launch.program).filter(|_| falls_short) else {
            return Ok(graded);
        };
        // The learner gets the benefit of the doubt.
        let first_reading = (std::mem::replace(&mut launch.data, data), launch.printing.take());
        let with_data = self.grade_declared_or_printed(launch)?;
        if with_data.result.grade.score > graded.result.grade.score {
            return Ok(with_data);
        }
        (launch.data, launch.printing) = first_reading;
        Ok(graded)
    }

    /// Reads the solution variables from their declarations if the model has them all as asked, and else from what it
    /// prints. Only a run shows that a declaration does not fit, so the model is run again for each one that does not.
    fn grade_declared_or_printed(&self, launch: &mut Launch) -> Result<GradedModel, Fault> {
        let signature = &self.runner.prepared.signature;
        let objective = &self.runner.task.objective;
        if let Some(complaint) = self.choose_reading(launch) {
            return Ok(self.errors.refuse_model(launch, complaint)?.into());
        }
        let mut misfits = Vec::new();
        let mut incorrect = None;
        let mut has_seen_data = false;
        loop {
            let Outcome { mut graded, misfit } = self.run_and_judge(launch)?;
            // A later run is made only because of what an earlier one found in the data.
            has_seen_data |= !graded.result.grade.found_without_data;
            graded.result.grade.found_without_data = !has_seen_data;
            let verdict = graded.result.grade.verdict;
            match misfit.filter(|name| launch.program.may_print(name) && !misfits.contains(name)) {
                Some(name) => misfits.push(name),
                // If nothing better is printed, what is wrong with the declared values says the most.
                None if verdict == Verdict::ModelError => return Ok(incorrect.unwrap_or(graded)),
                None if launch.printing.is_none() => return self.or_what_it_prints(launch, graded),
                None if misfits.is_empty() => return Ok(graded),
                None => return Ok(graded.read_from(Reading::Output)),
            }
            incorrect = incorrect.or((verdict == Verdict::Incorrect).then_some(graded));
            launch.printing = Some(Printing::new(&launch.program, signature, objective, &misfits));
        }
    }

    /// Has a model that lacks a solution variable read by what it prints. It gives a complaint if that cannot work.
    fn choose_reading(&self, launch: &mut Launch) -> Option<Diagnostic> {
        launch.printing = None;
        let complaint = self.runner.missing_variable(&launch.program)?;
        if !launch.program.has_output() {
            return Some(complaint);
        }
        let signature = &self.runner.prepared.signature;
        launch.printing = Some(Printing::new(&launch.program, signature, &self.runner.task.objective, &[]));
        self.unprintable(launch)
    }

    /// A variable may have the right name and type, and still mean something else, which the output item translates.
    fn or_what_it_prints(&self, launch: &mut Launch, declared: GradedModel) -> Result<GradedModel, Fault> {
        let signature = &self.runner.prepared.signature;
        let grade = &declared.result.grade;
        // A run that met its limit with a right solution would only meet it again.
        let may_do_better = match grade.verdict {
            Verdict::Incorrect => true,
            Verdict::Correct => grade.rejected_by_score || declared.finished,
            _ => false,
        };
        let prints_another = || signature.required().any(|variable| launch.program.may_print_another(&variable.name));
        if !may_do_better || grade.score == Some(1.0) || declared.last_solution.is_none() || !prints_another() {
            return Ok(declared);
        }
        let mut printing = Printing::new(&launch.program, signature, &self.runner.task.objective, &[]);
        printing.prefers_text = true;
        launch.printing = Some(printing);
        let printed = self.run_and_judge(launch)?.graded;
        let rank = |graded: &GradedModel| (graded.result.grade.score, graded.result.grade.is_solved());
        if rank(&printed) > rank(&declared) {
            return Ok(printed.read_from(Reading::Output));
        }
        launch.printing = None;
        let prints_another = printed.last_solution.is_some() && printed.last_solution != declared.last_solution;
        Ok(if prints_another { declared.read_from(Reading::Variables) } else { declared })
    }

    fn run_and_judge(&self, launch: &Launch) -> Result<Outcome, Fault> {
        let checker = RunChecker::new(self.referee, launch);
        let (ran, mut known) = match self.runner.known_source_error(launch)? {
            Some(failed) => (failed, Default::default()),
            None => checker.solve_and_check()?,
        };
        self.runner.note_source_error(launch, &ran)?;
        let error = ran.error(&launch.program);
        let output_failed = launch.printing.is_some() && error.as_ref().is_some_and(|error| !error.places.is_empty());
        let mut misfit = None;
        let sample = checker.samples.sample(&ran.found)?;
        let _turn = turn_to_read(&sample);
        let mut result = if ran.found.oversized {
            let limit = show_size(MAX_SOLUTION_BYTES as u64);
            let text = format!("A solution of this model takes more than {limit} as text, which is the limit.");
            self.errors.error_with_data(Diagnostic::error(text))
        } else if ran.found.count > 0 && !output_failed {
            let result = checker.check_solutions(&ran, &sample, &mut known)?;
            if matches!(result.grade.verdict, Verdict::Incorrect | Verdict::ModelError) {
                // A solution that cannot be read is not counted as checked, and a wrong one is.
                let checked = result.grade.checked.unwrap_or(0) as usize;
                let decisive = checked.saturating_sub(usize::from(result.grade.verdict == Verdict::Incorrect));
                misfit = sample.get(decisive).and_then(|(_, block)| self.misfit_in(launch, block));
            }
            result
        } else if ran.found.unsatisfiable && ran.run.succeeded() {
            unsatisfiable_result(&self.runner.task.instance)
        } else {
            misfit =
                error.and_then(|error| self.errors.uncollectable(launch, &error)).map(|variable| variable.name.clone());
            self.errors.explain_no_solution(launch, &ran)?
        };
        let cpu_seconds = ran.run.report.cpu.as_millis() as f64 / 1000.0;
        result.grade.usage = Some(Usage { cpu_seconds, memory_bytes: ran.run.report.peak_memory_bytes });
        result.grade.solutions = Some(ran.found.count);
        result.grade.checked.get_or_insert(0);
        let last_solution =
            sample.last().and_then(|(_, block)| launch.read(block, &self.runner.prepared.signature).ok());
        let finished = ran.run.succeeded() && !self.runner.met_node_limit(launch, &ran);
        Ok(Outcome { graded: GradedModel { result, last_solution, finished, evidence: Some((ran, known)) }, misfit })
    }

    /// What to say if a model neither declares a solution variable nor names it in a string.
    fn unprintable(&self, launch: &Launch) -> Option<Diagnostic> {
        let printing = launch.printing.as_ref()?;
        let signature = &self.runner.prepared.signature;
        let is_out_of_reach =
            |variable: &&Variable| !printing.collects(&variable.name) && !launch.program.may_print(&variable.name);
        let variable = signature.required().find(is_out_of_reach)?;
        Some(launch.program.lacks(variable, signature, self.runner.task.sense))
    }

    /// The variable of a rejected solution that has the right name, but seems to be something else in this model.
    fn misfit_in(&self, launch: &Launch, block: &str) -> Option<String> {
        let signature = &self.runner.prepared.signature;
        let solution = match launch.read(block, signature) {
            Ok(solution) => solution,
            Err(Unreadable::Declared { name, .. }) => return Some(name),
            Err(Unreadable::Printed { .. }) => return None,
        };
        let mut bindings = signature.bindings(&solution).filter(|_| launch.printing.is_none());
        let (variable, _) = bindings.find(|(variable, value)| {
            let shape_only = Variable { domain: None, ..(*variable).clone() };
            let shape = Signature { variables: vec![shape_only], enums: signature.enums.clone() };
            // MiniZinc turns Booleans into numbers and sets into arrays without a word.
            let is_another_thing = launch.program.declaration(&variable.name).is_some_and(|declaration| {
                declaration.var_keyword.is_none() || !launch.program.has_type_of(declaration, variable)
            });
            is_another_thing || shape.violation(&Solution(vec![Some((*value).clone())]), false).is_some()
        })?;
        Some(variable.name.clone())
    }
}
