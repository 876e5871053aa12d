//! Says why a model did not run. On hidden data, nothing that the run printed is quoted: only a kind and a line.

use gradefleet_course::{Diagnostic, InstanceResult, Verdict, show_size};
use gradefleet_judge::tidy;
use gradefleet_minizinc::{ErrorKind, Fault, RunError, limit_name};
use gradefleet_sandbox::{End, Limit};
use gradefleet_syntax::{Item, ItemKind, Variable};

use super::newer::missing_feature;
use super::printed::Unreadable;
use super::program::Program;
use super::run::{Launch, ModelRunner};
use crate::produce::found::MAX_OUTPUT_BYTES;
use crate::produce::found::WorkRun;

/// Makes the results of models that give no solution to judge.
pub(super) struct ErrorExplainer<'a> {
    pub runner: ModelRunner<'a>,
}

impl ErrorExplainer<'_> {
    /// For an error that no data could have changed, which uses no attempt.
    pub fn error_without_data(&self, error: Diagnostic) -> InstanceResult {
        self.model_error(error).without_data()
    }

    /// For an error that the data had a part in. On hidden data, its text must hold nothing that the run printed.
    pub fn error_with_data(&self, error: Diagnostic) -> InstanceResult {
        let reason = tidy(&error.text);
        let result = self.model_error(error);
        if self.runner.task.instance.hidden { result.with_reason(reason) } else { result }
    }

    fn model_error(&self, error: Diagnostic) -> InstanceResult {
        let error = Diagnostic { text: tidy(&error.text), ..error };
        let detail = error.to_string();
        InstanceResult::error(&self.runner.task.instance, Verdict::ModelError, error).with_staff_detail(detail)
    }

    /// The result for a solution that cannot be read. The cause may quote what the model printed.
    pub fn unreadable(&self, launch: &Launch, unreadable: &Unreadable) -> InstanceResult {
        let program = &launch.program;
        let signature = &self.runner.prepared.signature;
        let (Unreadable::Declared { name, .. } | Unreadable::Printed { name, .. }) = unreadable;
        let variable = signature.required().find(|variable| variable.name == *name);
        let variable = variable.expect("only required variables are read");
        let (line, summary, cause) = match unreadable {
            Unreadable::Declared { cause, .. } => {
                let summary = format!("`{name}` took a value that is not of the type that the checker needs");
                (program.line_of(name), summary, cause)
            }
            Unreadable::Printed { cause: Some(cause), .. } => {
                let wanted = variable.type_name();
                (None, format!("What the output item prints for `{name}` cannot be read as `{wanted}`"), cause)
            }
            Unreadable::Printed { cause: None, .. } => {
                return self.error_with_data(program.lacks(variable, signature, self.runner.task.sense));
            }
        };
        let whole = program.error(line, format!("{summary}: {cause}."));
        if !self.runner.task.instance.hidden {
            return self.error_with_data(whole);
        }
        self.error_with_data(program.error(line, format!("{summary}."))).with_staff_detail(tidy(&whole.to_string()))
    }

    /// The solution variable on whose line of the collector an error lies, if it does not lie in the model.
    pub fn uncollectable(&self, launch: &Launch, error: &RunError) -> Option<&Variable> {
        let program = &launch.program;
        let is_ours = error.kind == ErrorKind::Type || error.line_in(&program.model_file()).is_none();
        let position = error.line_in(&program.added_file()).filter(|_| is_ours)?.checked_sub(1)?;
        let mut required = self.runner.prepared.signature.required();
        match &launch.printing {
            Some(printing) => required.find(|variable| printing.name_at(position) == Some(&variable.name)),
            None => required.nth(position),
        }
    }

    /// A syntax error comes before our own complaint, of which it may be the cause.
    pub fn refuse_model(&self, launch: &Launch, complaint: Diagnostic) -> Result<InstanceResult, Fault> {
        let items = &launch.program.items;
        if !items.is_empty() && items.iter().all(|item| matches!(item.kind, ItemKind::Assignment { .. })) {
            let text = "This looks like a solution or a data file, but this part takes a model.";
            return Ok(self.error_without_data(Diagnostic::error(text)));
        }
        let syntax_error = self.static_error(launch)?.filter(|error| error.kind == ErrorKind::Syntax);
        Ok(self.error_without_data(syntax_error.map_or(complaint, |error| self.quote(&launch.program, &error))))
    }

    /// The result for a model that cannot compile on any data.
    pub fn refuse_static_error(&self, launch: &Launch) -> Result<Option<InstanceResult>, Fault> {
        let program = &launch.program;
        Ok(match self.static_error(launch)? {
            Some(error)
                if matches!(error.kind, ErrorKind::Syntax | ErrorKind::Type)
                    && !self.may_name_a_member(program, &error) =>
            {
                Some(self.error_without_data(self.quote(program, &error)))
            }
            _ => None,
        })
    }

    /// The error that the model has with no data.
    fn static_error(&self, launch: &Launch) -> Result<Option<RunError>, Fault> {
        let known = self.runner.known_source_error(launch)?;
        Ok(known.map_or_else(|| self.runner.type_check(launch, None), Ok)?.error(&launch.program))
    }

    /// Whether the error is about a name that an enum of the data may have. Only a run on the data shows if it does.
    fn may_name_a_member(&self, program: &Program, error: &RunError) -> bool {
        let is_known = |name: &str| {
            program.line_of(name).is_some() || self.runner.minizinc.is_standard_file(&format!("{name}.mzn"))
        };
        program.takes_an_enum() && error.unknown_name().is_some_and(|name| !is_known(name))
    }

    /// The result of a run that found no solution and did not prove that there is none.
    pub fn explain_no_solution(&self, launch: &Launch, ran: &WorkRun) -> Result<InstanceResult, Fault> {
        let WorkRun { run, found, .. } = ran;
        let result = |verdict, feedback: String| {
            Ok(InstanceResult::new(&self.runner.task.instance, verdict, &feedback).with_reason(feedback))
        };
        let time = format!("{} s of CPU time", self.runner.time_limit().as_secs_f64());
        let stopped = |limit, size| format!("The model was stopped at the limit on {}{size}.", limit_name(limit));
        match run.limit() {
            Some(Limit::Cpu) if found.compiled && launch.printing.is_some() => result(
                Verdict::NoSolution,
                format!("No solution was found and printed in {time}. The search or the output item takes too long."),
            ),
            Some(Limit::Cpu) if found.compiled => {
                result(Verdict::NoSolution, format!("No solution was found in {time}."))
            }
            Some(Limit::Cpu) => result(Verdict::ResourceLimit, format!("The model was still compiling after {time}.")),
            Some(limit @ Limit::Memory) => result(
                Verdict::ResourceLimit,
                stopped(limit, format!(", {}", show_size(self.runner.task.run.memory_limit_bytes))),
            ),
            Some(limit @ Limit::Output) => {
                result(Verdict::ResourceLimit, stopped(limit, format!(", {}", show_size(MAX_OUTPUT_BYTES))))
            }
            Some(limit) => result(Verdict::ResourceLimit, stopped(limit, String::new())),
            None if found.unbounded => Ok(self.error_with_data(Diagnostic::error("The objective is unbounded."))),
            None if self.runner.met_node_limit(launch, ran) => {
                let nodes = self.runner.task.run.node_limit.unwrap_or_default();
                result(Verdict::NoSolution, format!("No solution was found in {nodes} search nodes."))
            }
            None if run.succeeded() => result(Verdict::NoSolution, "The solver gave up without a solution.".to_owned()),
            None => self.explain_failure(launch, ran),
        }
    }

    /// Whether the error uses an attempt follows from the run with no data alone, so that it tells nothing of the data.
    fn explain_failure(&self, launch: &Launch, ran: &WorkRun) -> Result<InstanceResult, Fault> {
        let program = &launch.program;
        let hidden = self.runner.task.instance.hidden;
        let error = ran.error(program);
        if !ran.is_reused && error.as_ref().is_none_or(|error| error.kind != ErrorKind::Syntax) {
            self.runner.minizinc.self_test(&launch.solver_arguments)?;
        }
        let Some(error) = error else {
            let text = match ran.run.report.end {
                End::Signalled(_) if !ran.found.compiled => {
                    "MiniZinc crashed while compiling the model. Look for a recursion with no end."
                }
                _ => "The solver stopped with an error. Look for variables with no bounds, or with very large ones.",
            };
            let detail = without_our_names(program, &program.with_own_lines(&ran.run.describe()));
            return Ok(self.error_with_data(Diagnostic::error(text)).with_staff_detail(format!("{text}\n{detail}")));
        };
        if matches!(error.kind, ErrorKind::Syntax | ErrorKind::Type) {
            let lacked = self.uncollectable(launch, &error);
            let lacked =
                lacked.map(|variable| program.lacks(variable, &self.runner.prepared.signature, self.runner.task.sense));
            match (self.static_error(launch)?, lacked) {
                (Some(own), _) if !self.may_name_a_member(program, &own) || !hidden && own == error => {
                    return Ok(self.error_without_data(self.quote(program, &own)));
                }
                (Some(own), _) if own == error => return Ok(self.error_with_data(self.quote(program, &own))),
                (Some(_), Some(lacked)) if hidden => return Ok(self.error_with_data(lacked)),
                (_, Some(lacked)) => return Ok(self.error_without_data(lacked)),
                (_, None) => {}
            }
        }
        let whole = self.describe(launch, &error, ran.found.compiled, false)?;
        let told = if hidden { self.describe(launch, &error, ran.found.compiled, true)? } else { whole.clone() };
        Ok(self.error_with_data(told).with_staff_detail(tidy(&whole.to_string())))
    }

    fn describe(&self, launch: &Launch, error: &RunError, compiled: bool, hidden: bool) -> Result<Diagnostic, Fault> {
        let program = &launch.program;
        if let Some(plain) = self.misdeclaration(launch, error, hidden) {
            return Ok(plain);
        }
        if error.is_failed_coercion()
            && let Some(name) = self.ill_typed_entry(launch)?
        {
            return Ok(misfit(program, name));
        }
        let kind = match error.kind {
            ErrorKind::SolverOverflow => {
                let advice = "Give the variables tighter bounds, and avoid large products and powers.";
                return Ok(Diagnostic::error(format!("A number is too large for the solver. {advice}")));
            }
            _ if !hidden => return Ok(self.quote(program, error)),
            ErrorKind::Syntax | ErrorKind::Type | ErrorKind::Unassigned => "there is a type error",
            ErrorKind::Assertion => "an assertion failed",
            ErrorKind::Domain => "a value does not fit its declared domain or index set",
            ErrorKind::OutOfBounds => "an array index is out of bounds",
            ErrorKind::Undefined => "a value is undefined, as after a division by zero",
            ErrorKind::Overflow => "a number grew too large",
            ErrorKind::Other if compiled => "the solver stopped with an error",
            ErrorKind::Other => "an expression could not be evaluated",
        };
        Ok(program
            .error(own_line(program, error), format!("{kind}. The details are withheld, since the data is hidden.")))
    }

    /// An error between the model and the data or the checker, in words that hold only names that the model declares.
    fn misdeclaration(&self, launch: &Launch, error: &RunError, hidden: bool) -> Option<Diagnostic> {
        let program = &launch.program;
        if error.kind == ErrorKind::Unassigned {
            let on_line = program.items.iter().filter(|item| Some(item.line) == error.line_in(&program.model_file()));
            let name = on_line.filter_map(Item::name).find(|name| Some(*name) == error.quoted_name())?;
            return Some(has_no_value(program, name));
        }
        if let Some(variable) = self.uncollectable(launch, error) {
            return Some(program.lacks(variable, &self.runner.prepared.signature, self.runner.task.sense));
        }
        let name = launch.data.culprit(error).filter(|_| hidden)?;
        Some(misfit(program, name))
    }

    fn quote(&self, program: &Program, error: &RunError) -> Diagnostic {
        if let Some(name) =
            error.unknown_name().filter(|name| program.withheld_names.iter().any(|withheld| withheld == name))
        {
            return has_no_value(program, name);
        }
        let line = own_line(program, error);
        let mut message = without_our_names(program, &error.message_without_paths());
        if matches!(error.kind, ErrorKind::Syntax | ErrorKind::Type)
            && let Some(text) = line.and_then(|line| program.text.lines().nth(line.checked_sub(1)?))
            && let Some(sentence) = missing_feature(text, self.runner.minizinc.version())
        {
            message = format!("{sentence}\n{message}");
        }
        program.error(line, message)
    }

    /// MiniZinc gives some type errors in data no place, so the entries are added one by one until it fails.
    fn ill_typed_entry<'a>(&self, launch: &'a Launch) -> Result<Option<&'a str>, Fault> {
        const MAX_TRIED: usize = 30;
        let names: Vec<&str> = launch.data.names().take(MAX_TRIED).collect();
        for count in 0..=names.len() {
            let data = self.runner.data_files(&launch.program, &names[..count].iter().copied().collect());
            if self
                .runner
                .type_check(launch, Some(&data))?
                .error(&launch.program)
                .is_some_and(|error| error.is_failed_coercion())
            {
                return Ok(names[..count].last().copied());
            }
        }
        Ok(None)
    }
}

fn misfit(program: &Program, name: &str) -> Diagnostic {
    program.error(program.line_of(name), format!("the data for `{name}` does not fit this declaration."))
}

/// The same is said of a name that is kept for the checker as of one that the data lacks.
fn has_no_value(program: &Program, name: &str) -> Diagnostic {
    let cause = format!("`{name}` has no value, and is not among the data that models are given.");
    program
        .error(program.line_of(name), format!("{cause} Check its spelling, give it a value, or declare it with `var`."))
}

fn own_line(program: &Program, error: &RunError) -> Option<usize> {
    error.line_in(&program.model_file()).filter(|line| *line <= program.text.matches('\n').count() + 1)
}

/// Puts the learner's own file and line wherever MiniZinc names a place in the text that we ran.
fn without_our_names(program: &Program, message: &str) -> String {
    let model_file = format!("{}:", program.model_file());
    let mut pieces = message.split(&model_file);
    let mut shown = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let rest = piece.trim_start_matches(|character: char| character.is_ascii_digit());
        shown.extend(piece[..piece.len() - rest.len()].parse().map(|line| program.layout.place(line)));
        shown.push_str(rest);
    }
    shown.replace(&format!("{}-", program.prefix), "")
}
