//! What is worked out once for a checker and its data, before any solution is seen.

mod model_enums;
mod probe;
mod source;
mod types;

use std::borrow::Cow;
use std::collections::HashSet;
use std::sync::OnceLock;

use gradefleet_course::{
    COMPUTED_OBJECTIVE, Checker, ContentHash, CourseError, Data, Files, Judge, ProblemData, Source, Task, ValueWords,
};
use gradefleet_syntax::{Base, Item, Signature, Solution, Variable, dependent_names, names, quote_string};
use serde::{Deserialize, Serialize};
pub(crate) use source::objective_comparisons;

use crate::inputs::DataFiles;
use crate::report::{OUTPUT_MARK, shown_as_objective};
use gradefleet_minizinc::Fault;
use gradefleet_minizinc::{CHECKER_SOLVER, MiniZinc, Run, RunError, limit_name};

pub const CHECKER_FILE: &str = "checker.mzn";

#[derive(Serialize, Deserialize)]
pub struct Prepared {
    pub key: ContentHash,
    /// The same for every instance of the checker.
    pub checker_id: ContentHash,
    /// Its source traces to stdout, so that stderr holds only MiniZinc's own words.
    pub checker: Checker,
    pub has_output: bool,
    /// It takes `_objective` and optimises too, for which MiniZinc needs that name itself.
    renames_objective: bool,
    /// The files of the course that give way to the library's.
    ignored_files: Vec<String>,
    solver: String,
    pub tolerance: f64,
    pub data: Data,
    pub problem_data: ProblemData,
    pub checker_data: DataFiles,
    pub signature: Signature,
    /// About how many bytes this takes.
    pub size: u32,
    #[serde(skip)]
    pub value_words: OnceLock<ValueWords>,
}

#[derive(Debug, Clone)]
pub enum PrepareError {
    Course(CourseError),
    Fault(Fault),
}

impl<E: Into<Fault>> From<E> for PrepareError {
    fn from(fault: E) -> Self {
        Self::Fault(fault.into())
    }
}

impl Prepared {
    /// Tasks with the same key are prepared alike.
    pub fn key(task: &Task) -> ContentHash {
        let instance = &task.instance;
        ContentHash::of_json(&(
            &task.judge,
            task.sense,
            &task.objective,
            (&instance.data, &instance.data_text),
            &instance.marking,
            &instance.roles,
            (instance.unsat, instance.hidden),
            judge_solver(task),
            task.run.tolerance,
            (&task.starting_model, &task.reference, &task.problem_data),
            &task.files,
        ))
    }

    /// A file of the course may have the name of one in MiniZinc's library. A correct model then takes the library's, as
    /// stock MiniZinc does, and a checker takes the course's. Where that does not compile, the other is tried.
    pub fn new(minizinc: &MiniZinc, task: &Task, files: &Files) -> Result<Self, PrepareError> {
        let roots = [Some(task.judge.path()), task.reference.as_deref(), task.starting_model.as_deref()];
        let is_shadowing = |path: &&String| {
            !roots.contains(&Some(path)) && path.rsplit('/').next().is_some_and(|name| minizinc.is_standard_file(name))
        };
        let ignored_files: Vec<String> = task.files.keys().filter(is_shadowing).cloned().collect();
        let with_own_files = || Self::from_files(minizinc, task, files);
        if ignored_files.is_empty() {
            return with_own_files();
        }
        let with_library_files = || {
            let prepared = Self::from_files(minizinc, task, &without(files, &ignored_files))?;
            Ok(Self { ignored_files: ignored_files.clone(), ..prepared })
        };
        // If neither compiles, the error is the one with the course's own files, which the instructor can mend.
        match task.judge {
            Judge::CorrectModel { .. } => match with_library_files() {
                Err(PrepareError::Course(_)) => with_own_files(),
                first => first,
            },
            Judge::Checker { .. } => match with_own_files() {
                Err(PrepareError::Course(error)) => with_library_files().map_err(|second| match second {
                    PrepareError::Course(_) => PrepareError::Course(error),
                    fault => fault,
                }),
                first => first,
            },
        }
    }

    /// Another checker of the same solutions on the same data. It must have an output item, and no variables.
    pub fn with_checker(&self, source: Source) -> Self {
        let checker_id = ContentHash::of(source.text.as_bytes());
        let variables = self.checker.variables.clone();
        let checker =
            Checker { source, variables, computes_objective: false, keeps_variables: false, with_variables_kept: None };
        Self {
            key: ContentHash::of_json(&(self.key, checker_id)),
            checker_id,
            checker_data: DataFiles::for_checker(&self.data, &checker),
            checker,
            has_output: true,
            renames_objective: false,
            ignored_files: Vec::new(),
            solver: self.solver.clone(),
            data: self.data.clone(),
            problem_data: self.problem_data.clone(),
            signature: self.signature.clone(),
            value_words: OnceLock::new(),
            ..*self
        }
    }

    /// The course's files, as this checker reads them.
    pub fn files<'a>(&self, files: &'a Files) -> Cow<'a, Files> {
        without(files, &self.ignored_files)
    }

    fn from_files(minizinc: &MiniZinc, task: &Task, files: &Files) -> Result<Self, PrepareError> {
        let data = Data::read(&task.instance, files).map_err(PrepareError::Course)?;
        let mut checker = Checker::new(task, &data, files).map_err(PrepareError::Course)?;
        source::adapt(&mut checker, &data, &task.objective);
        let task_bytes: usize = task.files.keys().filter_map(|path| files.get(path)).map(|file| file.len()).sum();
        let checker_data = DataFiles::for_checker(&data, &checker);
        let items = checker.source.items();
        let mut prepared = Self {
            key: Self::key(task),
            checker_id: ContentHash::of(checker.source.text.as_bytes()),
            has_output: items.iter().any(Item::is_output),
            renames_objective: source::objective_clashes(&items),
            ignored_files: Vec::new(),
            solver: judge_solver(task).to_owned(),
            tolerance: task.run.tolerance,
            size: u32::try_from(task_bytes + checker_data.len() + (16 << 10)).unwrap_or(u32::MAX),
            problem_data: ProblemData::of(task, &data, files),
            checker,
            data,
            checker_data,
            signature: Signature::default(),
            value_words: OnceLock::new(),
        };
        prepared.signature.variables = prepared.solution_variables(minizinc, &task.judge)?;
        prepared.signature = probe::complete_signature(minizinc, &prepared, task.instance.unsat)?;
        model_enums::add(&mut prepared.signature, task, files, &prepared.data);
        if prepared.checker.computes_objective && prepared.checker.is_correct_model() {
            let objective = Variable { required: false, ..Variable::new(&task.objective, Base::Float) };
            prepared.signature.variables.push(objective);
        }
        Ok(prepared)
    }

    /// A correct model that does not type-check with parameters may still do so with its variables kept.
    fn solution_variables(&mut self, minizinc: &MiniZinc, judge: &Judge) -> Result<Vec<Variable>, PrepareError> {
        let typed = types::solution_variables(minizinc, self, judge);
        match self.checker.with_variables_kept.take_if(|_| matches!(typed, Err(PrepareError::Course(_)))) {
            Some(kept) => {
                self.checker.source = kept;
                self.checker.keeps_variables = true;
                types::solution_variables(minizinc, self, judge)
            }
            None => typed,
        }
    }

    /// Other solvers may ignore a search annotation.
    pub fn is_judged_by_gecode(&self, minizinc: &MiniZinc) -> bool {
        minizinc.solver(&self.solver).ok() == minizinc.solver(CHECKER_SOLVER).ok()
    }

    /// Whether a solution can hold strings, which the checker may print.
    pub fn takes_text(&self) -> bool {
        self.signature.variables.iter().any(Variable::holds_text)
    }

    /// The names in the checker whose values depend on a solution or on a solver, through the data too.
    pub fn unfixed_names<'a>(&'a self, text: &'a str, items: &'a [Item]) -> HashSet<&'a str> {
        let own_variables =
            items.iter().filter_map(Item::declaration).filter(|declared| declared.var_keyword.is_some());
        let seeds = self.checker.variables.iter().chain(own_variables.map(|declared| &declared.name));
        let mut unfixed = dependent_names(text, items, seeds.map(String::as_str));
        let entries = self.data.dzn_entries(|name| items.iter().any(|item| item.name() == Some(name)));
        while let Some((name, _)) = entries
            .iter()
            .find(|(name, value)| !unfixed.contains(name) && names(value).any(|named| unfixed.contains(named)))
        {
            unfixed = dependent_names(text, items, unfixed.into_iter().chain([*name]));
        }
        unfixed
    }

    /// Items that give each solution variable, under the name that `rename` gives it, its value as a parameter.
    pub fn assignments(&self, solution: &Solution, rename: impl Fn(&str) -> String) -> String {
        let bindings = self.signature.bindings(solution);
        bindings.map(|(variable, value)| self.signature.assignment(&rename(&variable.name), variable, value)).collect()
    }

    /// Constraints that hold each solution variable, under the name that `rename` gives it, to its value.
    pub fn fixings(&self, solution: &Solution, tolerance: f64, rename: impl Fn(&str) -> String) -> String {
        // The signature has the checker's variables first, and then perhaps an objective that is only stated.
        let given = self.signature.variables.iter().zip(&solution.0).take(self.checker.variables.len());
        let fix = |(variable, value): (&Variable, &Option<_>)| {
            Some(self.signature.fixing(&rename(&variable.name), variable, value.as_ref()?, tolerance))
        };
        given.filter_map(fix).collect()
    }

    /// The checker's text, or a solution for it, as MiniZinc is given it.
    pub fn for_minizinc(&self, text: String) -> String {
        if self.renames_objective { source::with_objective_renamed(&text) } else { text }
    }

    pub fn solver_arguments(&self, minizinc: &MiniZinc) -> Result<Vec<String>, Fault> {
        self.solver_arguments_for(minizinc, self.checker.keeps_variables)
    }

    /// A model whose variables are kept gets the library that a learner's model does.
    pub fn solver_arguments_for(&self, minizinc: &MiniZinc, keeps_variables: bool) -> Result<Vec<String>, Fault> {
        let solver = minizinc.solver(&self.solver)?;
        if keeps_variables { minizinc.solver_arguments(solver) } else { minizinc.judge_arguments(solver) }
    }

    /// An item to put first, so that the output can be told from what was traced before it.
    pub fn first_output_item(&self) -> String {
        format!("output [{}]; ", self.start_of_output(&format!("fix({COMPUTED_OBJECTIVE})")))
    }

    /// A MiniZinc string with the mark that ends the traces, and the value of `objective` if the checker computes one.
    pub(crate) fn start_of_output(&self, objective: &str) -> String {
        let mark = quote_string(OUTPUT_MARK);
        if self.checker.computes_objective { format!("{mark} ++ {}", shown_as_objective(objective)) } else { mark }
    }

    /// Runs a program that has the checker's lines, with `flags`. A failure is the course's, if MiniZinc is sound.
    fn run_alone(
        &self,
        minizinc: &MiniZinc,
        text: &str,
        data: &DataFiles,
        flags: &[&str],
    ) -> Result<Run, PrepareError> {
        let folder = minizinc.folder()?;
        folder.write(CHECKER_FILE, self.for_minizinc(text.to_owned()))?;
        let mut arguments = self.solver_arguments(minizinc)?;
        arguments.extend(flags.iter().chain(&[CHECKER_FILE]).map(|flag| (*flag).to_owned()));
        arguments.extend(data.write(&folder)?);
        let run = minizinc.capture(&folder, &arguments, minizinc.checker_limits())?;
        if run.succeeded() {
            return Ok(run);
        }
        minizinc.self_test(&self.solver_arguments(minizinc)?)?;
        Err(PrepareError::Course(self.explain(&run, data)))
    }

    /// A failed run in terms of the instructor's files.
    pub fn explain(&self, run: &Run, data: &DataFiles) -> CourseError {
        let source = &self.checker.source;
        match (run.limit(), RunError::parse(&run.stderr)) {
            (Some(limit), _) => source.error_at(None, format!("the checker passed its limit on {}", limit_name(limit))),
            (None, None) => source.error_at(None, run.describe()),
            (None, Some(error)) => {
                let message = error.message_without_paths();
                let in_data = data.culprit(&error).and_then(|name| self.data.error_in(name, &message));
                let fault = in_data.unwrap_or_else(|| source.error_at(error.line_in(CHECKER_FILE), message));
                CourseError { lacks_include: error.is_missing_include(), ..fault }
            }
        }
    }
}

fn without<'a>(files: &'a Files, paths: &[String]) -> Cow<'a, Files> {
    let mut files = Cow::Borrowed(files);
    paths.iter().for_each(|path| drop(files.to_mut().remove(path)));
    files
}

/// A correct model is run on the solver that it was written for.
pub fn judge_solver(task: &Task) -> &str {
    match task.judge {
        Judge::Checker { .. } => CHECKER_SOLVER,
        Judge::CorrectModel { .. } => &task.run.solver,
    }
}
