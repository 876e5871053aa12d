//! Says why a model did not run. On hidden data, nothing that the run printed is quoted: only a kind and a line.

use gradefleet_course::{InstanceResult, Verdict, show_size};
use gradefleet_sandbox::{End, Limit};
use gradefleet_syntax::{Item, ItemKind};

use super::program::Program;
use super::run::{Launch, MAX_OUTPUT_BYTES, ModelRun};
use crate::check::{limit_name, tidy};
use crate::inputs::DataFiles;
use crate::minizinc::{Diagnostic, ErrorKind, Run};
use crate::{Case, Fault};

impl Case<'_> {
    pub(super) fn model_error(&self, feedback: &str) -> InstanceResult {
        InstanceResult::new(&self.task.instance, Verdict::ModelError, tidy(feedback))
    }

    /// A syntax error comes before our own complaint, of which it may be the cause.
    pub(super) fn refuse_model(&self, launch: &Launch, complaint: &str) -> Result<InstanceResult, Fault> {
        let items = &launch.program.items;
        if !items.is_empty() && items.iter().all(|item| matches!(item.kind, ItemKind::Assignment { .. })) {
            return Ok(self.model_error("This looks like a solution or a data file, but this part takes a model."));
        }
        let error = self.static_error(launch)?.filter(|(kind, _)| *kind == ErrorKind::Syntax);
        Ok(self.model_error(error.as_ref().map_or(complaint, |(_, words)| words)))
    }

    /// The error that the model has with no data, shown whole.
    fn static_error(&self, launch: &Launch) -> Result<Option<(ErrorKind, String)>, Fault> {
        let run = self.type_check(launch, &DataFiles::default())?;
        let error = Diagnostic::parse(&run.stderr).filter(|_| !run.succeeded());
        Ok(error.map(|error| (error.kind, quote(&launch.program, &error))))
    }

    /// The result of a run that found no solution and did not prove that there is none.
    pub(crate) fn fruitless(
        &self,
        launch: &Launch,
        ModelRun { run, stream }: &ModelRun,
    ) -> Result<InstanceResult, Fault> {
        let result = |verdict, feedback: String| Ok(InstanceResult::new(&self.task.instance, verdict, feedback));
        let time = format!("{} s of CPU time", self.time_limit().as_secs_f64());
        let stopped = |limit, size| format!("The model was stopped at the limit on {}{size}.", limit_name(limit));
        match run.limit() {
            Some(Limit::Cpu) if stream.compiled => {
                result(Verdict::NoSolution, format!("No solution was found in {time}."))
            }
            Some(Limit::Cpu) => result(Verdict::ResourceLimit, format!("The model was still compiling after {time}.")),
            Some(limit @ Limit::Memory) => result(
                Verdict::ResourceLimit,
                stopped(limit, format!(", {}", show_size(self.task.run.memory_limit_bytes))),
            ),
            Some(limit @ Limit::Output) => {
                result(Verdict::ResourceLimit, stopped(limit, format!(", {}", show_size(MAX_OUTPUT_BYTES))))
            }
            Some(limit) => result(Verdict::ResourceLimit, stopped(limit, String::new())),
            None if stream.unbounded => Ok(self.model_error("The objective is unbounded.")),
            None if run.succeeded() => result(Verdict::NoSolution, "The solver gave up without a solution.".to_owned()),
            None => {
                let error = Diagnostic::parse(&run.stderr);
                if error.as_ref().is_none_or(|error| error.kind != ErrorKind::Syntax) {
                    self.minizinc.prove_sound(&launch.solver_arguments)?;
                }
                let feedback = self.describe_failure(launch, run, error, stream.compiled)?;
                Ok(self
                    .model_error(&feedback)
                    .with_staff_detail(run.account().replace(&format!("{}-", launch.program.prefix), "")))
            }
        }
    }

    fn describe_failure(
        &self,
        launch: &Launch,
        run: &Run,
        error: Option<Diagnostic>,
        compiled: bool,
    ) -> Result<String, Fault> {
        let (program, hidden) = (&launch.program, self.task.instance.hidden);
        let Some(error) = error else {
            return Ok(match run.report.end {
                End::Signalled(_) if !compiled => {
                    "MiniZinc crashed while compiling the model. Look for a recursion with no end."
                }
                _ => "The solver stopped with an error. Look for variables with no bounds, or with very large ones.",
            }
            .to_owned());
        };
        if let Some(plain) = self.misdeclaration(launch, &error) {
            return Ok(plain);
        }
        if error.kind == ErrorKind::Type
            && error.places.is_empty()
            && let Some(name) = self.ill_typed_entry(launch)?
        {
            return Ok(misfit(program, name));
        }
        if !hidden {
            return Ok(quote(program, &error));
        }
        // A name that only the data defines, such as an enum's value, is an error without the data and not with it.
        let line = error.line_in(&program.model_file());
        if matches!(error.kind, ErrorKind::Syntax | ErrorKind::Type)
            && let Some((_, words)) = self.static_error(launch)?
            && (line.is_none() || words.starts_with(&lead(program, &error)))
        {
            return Ok(words);
        }
        let kind = match error.kind {
            ErrorKind::Syntax | ErrorKind::Type | ErrorKind::Unassigned => "there is a type error",
            ErrorKind::Assertion => "an assertion failed",
            ErrorKind::Domain => "a value does not fit its declared domain or index set",
            ErrorKind::OutOfBounds => "an array index is out of bounds",
            ErrorKind::Undefined => "a value is undefined, as after a division by zero",
            ErrorKind::Overflow => "a number grew too large",
            ErrorKind::Other if compiled => "the solver stopped with an error",
            ErrorKind::Other => "an expression could not be evaluated",
        };
        Ok(format!("{}{kind}. The details are withheld, since the data is hidden.", lead(program, &error)))
    }

    /// An error between the model and the data or the checker, in words that hold only names that the model declares.
    fn misdeclaration(&self, launch: &Launch, error: &Diagnostic) -> Option<String> {
        let program = &launch.program;
        let at = |name: &str| program.line_of(name).map(|line| format!("line {line}: ")).unwrap_or_default();
        if error.kind == ErrorKind::Unassigned {
            let on_line = program.items.iter().filter(|item| Some(item.line) == error.line_in(&program.model_file()));
            let name = on_line.filter_map(Item::name).find(|name| Some(*name) == error.quoted_name())?;
            let advice = "Check its spelling, give it a value, or declare it with `var`.";
            return Some(format!("{}`{name}` has no value, and the data gives it none. {advice}", at(name)));
        }
        if let Some(line) = error.line_in(&program.added_file()).filter(|_| error.kind == ErrorKind::Type) {
            let variable = self.prepared.signature.required().nth(line.checked_sub(1)?)?;
            let (name, wanted) = (&variable.name, variable.type_name());
            return Some(format!("{}`{name}` has the wrong type. The checker needs `{wanted}`.", at(name)));
        }
        let name = launch.data.culprit(error).filter(|_| self.task.instance.hidden)?;
        Some(misfit(program, name))
    }

    /// MiniZinc gives some type errors in data no place, so the entries are added one by one until it fails.
    fn ill_typed_entry<'a>(&self, launch: &'a Launch) -> Result<Option<&'a str>, Fault> {
        const MOST_TRIED: usize = 30;
        let names: Vec<&str> = launch.data.names().take(MOST_TRIED).collect();
        for count in 0..=names.len() {
            let data = DataFiles::for_model(&self.prepared.data, &names[..count].iter().copied().collect());
            if self.type_check(launch, &data)?.stderr.contains("cannot determine coercion") {
                return Ok(names[..count].last().copied());
            }
        }
        Ok(None)
    }
}

fn misfit(program: &Program, name: &str) -> String {
    format!("line {}: the data for `{name}` does not fit this declaration.", program.line_of(name).unwrap_or(1))
}

/// "line N: ", if the error has a place in the model.
fn lead(program: &Program, error: &Diagnostic) -> String {
    let line = error.line_in(&program.model_file()).filter(|line| *line <= program.text.matches('\n').count() + 1);
    line.map(|line| format!("line {line}: ")).unwrap_or_default()
}

fn quote(program: &Program, error: &Diagnostic) -> String {
    let message = error.message_without_paths().replace(&format!("{}:", program.model_file()), "line ");
    format!("{}{}", lead(program, error), message.replace(&format!("{}-", program.prefix), ""))
}
