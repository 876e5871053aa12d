//! Says why a model did not run. On hidden data, nothing that the run printed is quoted: only a kind and a line.

use gradefleet_course::{InstanceResult, Verdict, show_size};
use gradefleet_sandbox::{End, Limit};
use gradefleet_syntax::{Item, ItemKind, Variable};

use super::printed::Unreadable;
use super::program::Program;
use super::run::{Launch, MAX_OUTPUT_BYTES, ModelRun, ModelRunner};
use gradefleet_judge::inputs::DataFiles;
use gradefleet_judge::tidy;
use gradefleet_minizinc::Fault;
use gradefleet_minizinc::{Diagnostic, ErrorKind, Run, limit_name};

/// Makes the results of models that give no solution to judge.
pub(super) struct ErrorExplainer<'a> {
    pub runner: ModelRunner<'a>,
}

impl ErrorExplainer<'_> {
    pub fn model_error(&self, feedback: &str) -> InstanceResult {
        self.model_error_with_detail(feedback, feedback)
    }

    /// `detail` is what the learner would be told on an open instance. Staff always get that.
    fn model_error_with_detail(&self, feedback: &str, detail: &str) -> InstanceResult {
        InstanceResult::new(&self.runner.task.instance, Verdict::ModelError, tidy(feedback))
            .with_staff_detail(tidy(detail))
    }

    /// The result for a solution that cannot be read. The cause may quote what the model printed.
    pub fn unreadable(&self, launch: &Launch, unreadable: &Unreadable) -> InstanceResult {
        let signature = &self.runner.prepared.signature;
        let (Unreadable::Declared { name, .. } | Unreadable::Printed { name, .. }) = unreadable;
        let variable = signature.required().find(|variable| variable.name == *name);
        let variable = variable.expect("only required variables are read");
        let (summary, cause) = match unreadable {
            Unreadable::Declared { cause, .. } => {
                let lead = launch.program.lead_of(name);
                (format!("{lead}`{name}` took a value that is not of the type that the checker needs"), cause)
            }
            Unreadable::Printed { cause: Some(cause), .. } => {
                let wanted = variable.type_name();
                (format!("What the output item prints for `{name}` cannot be read as `{wanted}`"), cause)
            }
            Unreadable::Printed { cause: None, .. } => {
                return self.model_error(&launch.program.lacks(variable, signature, self.runner.task.sense));
            }
        };
        let whole = format!("{summary}: {cause}.");
        if self.runner.task.instance.hidden {
            return self.model_error_with_detail(&format!("{summary}."), &whole);
        }
        self.model_error(&whole)
    }

    /// The solution variable on whose line of the collector an error lies, if it does not lie in the model.
    pub fn uncollectable(&self, launch: &Launch, error: &Diagnostic) -> Option<&Variable> {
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
    pub fn refuse_model(&self, launch: &Launch, complaint: &str) -> Result<InstanceResult, Fault> {
        let items = &launch.program.items;
        if !items.is_empty() && items.iter().all(|item| matches!(item.kind, ItemKind::Assignment { .. })) {
            return Ok(self
                .model_error("This looks like a solution or a data file, but this part takes a model.")
                .without_data());
        }
        let error = self.static_error(launch)?.filter(|(kind, _)| *kind == ErrorKind::Syntax);
        Ok(self.model_error(error.as_ref().map_or(complaint, |(_, words)| words)).without_data())
    }

    /// The error that the model has with no data, shown whole.
    fn static_error(&self, launch: &Launch) -> Result<Option<(ErrorKind, String)>, Fault> {
        let known = self.runner.known_source_error(launch)?;
        let error = known.map_or_else(|| self.runner.type_check(launch, None), Ok)?.error(&launch.program);
        Ok(error.map(|error| (error.kind, quote(&launch.program, &error))))
    }

    /// The result of a run that found no solution and did not prove that there is none.
    pub fn explain_no_solution(&self, launch: &Launch, ran: &ModelRun) -> Result<InstanceResult, Fault> {
        let ModelRun { run, found, is_reused } = ran;
        let result = |verdict, feedback: String| Ok(InstanceResult::new(&self.runner.task.instance, verdict, feedback));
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
            None if found.unbounded => Ok(self.model_error("The objective is unbounded.")),
            None if self.runner.met_node_limit(launch, ran) => {
                let nodes = self.runner.task.run.node_limit.unwrap_or_default();
                result(Verdict::NoSolution, format!("No solution was found in {nodes} search nodes."))
            }
            None if run.succeeded() => result(Verdict::NoSolution, "The solver gave up without a solution.".to_owned()),
            None => {
                let error = ran.error(&launch.program);
                if !is_reused && error.as_ref().is_none_or(|error| error.kind != ErrorKind::Syntax) {
                    self.runner.minizinc.self_test(&launch.solver_arguments)?;
                }
                let describe = |hidden| self.describe_failure(launch, run, error.as_ref(), found.compiled, hidden);
                let mut detail = describe(false)?;
                let feedback = if self.runner.task.instance.hidden { describe(true)? } else { detail.clone() };
                if error.is_none() {
                    detail = format!(
                        "{detail}\n{}",
                        without_our_names(&launch.program, &launch.program.with_own_lines(&run.describe()))
                    );
                }
                let result = self.model_error(&feedback).with_staff_detail(detail);
                let is_static = match error.filter(|error| matches!(error.kind, ErrorKind::Syntax | ErrorKind::Type)) {
                    // What is said of a solution variable of the wrong type comes from the checker alone.
                    Some(error) if self.uncollectable(launch, &error).is_some() => true,
                    Some(_) => self.static_error(launch)?.is_some_and(|(_, words)| words == feedback),
                    None => false,
                };
                Ok(if is_static { result.without_data() } else { result })
            }
        }
    }

    fn describe_failure(
        &self,
        launch: &Launch,
        run: &Run,
        error: Option<&Diagnostic>,
        compiled: bool,
        hidden: bool,
    ) -> Result<String, Fault> {
        let program = &launch.program;
        let Some(error) = error else {
            return Ok(match run.report.end {
                End::Signalled(_) if !compiled => {
                    "MiniZinc crashed while compiling the model. Look for a recursion with no end."
                }
                _ => "The solver stopped with an error. Look for variables with no bounds, or with very large ones.",
            }
            .to_owned());
        };
        if let Some(plain) = self.misdeclaration(launch, error, hidden) {
            return Ok(plain);
        }
        if error.kind == ErrorKind::Type
            && error.places.is_empty()
            && let Some(name) = self.ill_typed_entry(launch)?
        {
            return Ok(misfit(program, name));
        }
        if !hidden {
            return Ok(quote(program, error));
        }
        // A name that only the data defines, such as an enum's value, is an error without the data and not with it.
        let line = error.line_in(&program.model_file());
        if matches!(error.kind, ErrorKind::Syntax | ErrorKind::Type)
            && let Some((_, words)) = self.static_error(launch)?
            && (line.is_none() || words.starts_with(&lead(program, error)))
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
        Ok(format!("{}{kind}. The details are withheld, since the data is hidden.", lead(program, error)))
    }

    /// An error between the model and the data or the checker, in words that hold only names that the model declares.
    fn misdeclaration(&self, launch: &Launch, error: &Diagnostic, hidden: bool) -> Option<String> {
        let program = &launch.program;
        if error.kind == ErrorKind::Unassigned {
            let on_line = program.items.iter().filter(|item| Some(item.line) == error.line_in(&program.model_file()));
            let name = on_line.filter_map(Item::name).find(|name| Some(*name) == error.quoted_name())?;
            let advice = "Check its spelling, give it a value, or declare it with `var`.";
            return Some(format!(
                "{}`{name}` has no value, and the data gives it none. {advice}",
                program.lead_of(name)
            ));
        }
        if let Some(variable) = self.uncollectable(launch, error) {
            return Some(program.lacks(variable, &self.runner.prepared.signature, self.runner.task.sense));
        }
        let name = launch.data.culprit(error).filter(|_| hidden)?;
        Some(misfit(program, name))
    }

    /// MiniZinc gives some type errors in data no place, so the entries are added one by one until it fails.
    fn ill_typed_entry<'a>(&self, launch: &'a Launch) -> Result<Option<&'a str>, Fault> {
        const MOST_TRIED: usize = 30;
        let names: Vec<&str> = launch.data.names().take(MOST_TRIED).collect();
        for count in 0..=names.len() {
            let data = DataFiles::for_model(&self.runner.prepared.data, &names[..count].iter().copied().collect());
            if self.runner.type_check(launch, Some(&data))?.run.stderr.contains("cannot determine coercion") {
                return Ok(names[..count].last().copied());
            }
        }
        Ok(None)
    }
}

fn misfit(program: &Program, name: &str) -> String {
    format!("{}the data for `{name}` does not fit this declaration.", program.lead_of(name))
}

/// How a message about the error starts. It is empty unless the error has a place in the model.
fn lead(program: &Program, error: &Diagnostic) -> String {
    let line = error.line_in(&program.model_file()).filter(|line| *line <= program.text.matches('\n').count() + 1);
    line.map(|line| program.lead(line)).unwrap_or_default()
}

fn quote(program: &Program, error: &Diagnostic) -> String {
    format!("{}{}", lead(program, error), without_our_names(program, &error.message_without_paths()))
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
