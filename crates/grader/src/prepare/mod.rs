//! What is worked out once for a checker and its data, before any solution is seen.

pub(crate) mod dependence;
mod probe;
mod types;

use std::sync::OnceLock;

use gradefleet_course::{COMPUTED_OBJECTIVE, Checker, ContentHash, CourseError, Data, Files, Task, ValueWords};
use gradefleet_syntax::{Base, Edits, Item, ItemKind, Signature, Solution, Token, Variable, quote_string, tokens};
use serde::{Deserialize, Serialize};

use crate::check::OUTPUT_MARK;
use crate::fast::FastState;
use crate::inputs::{DataFiles, check_output_definition, open_names};
use crate::minizinc::{Diagnostic, Run};
use crate::{Fault, MiniZinc};

pub(crate) const CHECKER_FILE: &str = "checker.mzn";

#[derive(Serialize, Deserialize)]
pub(crate) struct Prepared {
    pub key: ContentHash,
    /// The same for every instance of the checker.
    pub checker_id: ContentHash,
    #[serde(skip)]
    pub fast: FastState,
    /// Its source traces to stdout, so that stderr holds only MiniZinc's own words.
    pub checker: Checker,
    pub has_output: bool,
    pub data: Data,
    pub checker_data: DataFiles,
    pub signature: Signature,
    /// About how many bytes this takes.
    pub size: u32,
    /// From the reference, once a wrong "unsatisfiable" has needed it.
    #[serde(skip)]
    pub right_solution: OnceLock<Option<Solution>>,
    #[serde(skip)]
    pub value_words: OnceLock<ValueWords>,
}

#[derive(Debug, Clone)]
pub(crate) enum Unprepared {
    Course(CourseError),
    Fault(Fault),
}

impl<E: Into<Fault>> From<E> for Unprepared {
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
            &instance.data,
            &instance.marking,
            instance.unsat,
            &task.files,
        ))
    }

    pub fn new(minizinc: &MiniZinc, task: &Task, files: &Files) -> Result<Self, Unprepared> {
        let data = Data::read(&task.instance, files).map_err(Unprepared::Course)?;
        let mut checker = Checker::new(task, &data, files).map_err(Unprepared::Course)?;
        let items = checker.source.items();
        checker.source = checker.source.edited(traces_to_stdout(&checker.source.text, &items));
        checker.source.text.push_str(check_output_definition(&checker.source.text, &items));
        let checker_data = DataFiles::for_checker(&data, &open_names(items.iter()));
        let task_bytes: usize = task.files.keys().filter_map(|path| files.get(path)).map(|file| file.len()).sum();
        let mut prepared = Self {
            key: Self::key(task),
            checker_id: ContentHash::of(checker.source.text.as_bytes()),
            fast: FastState::default(),
            has_output: items.iter().any(|item| matches!(item.kind, ItemKind::Output { .. })),
            size: u32::try_from(task_bytes + checker_data.len() + (16 << 10)).unwrap_or(u32::MAX),
            checker,
            data,
            checker_data,
            signature: Signature::default(),
            right_solution: OnceLock::new(),
            value_words: OnceLock::new(),
        };
        prepared.signature.variables = types::solution_variables(minizinc, &prepared)?;
        prepared.signature = probe::complete_signature(minizinc, &prepared, task.instance.unsat)?;
        if prepared.checker.computes_objective {
            prepared
                .signature
                .variables
                .push(Variable { required: false, ..Variable::new(&task.objective, Base::Float) });
        }
        Ok(prepared)
    }

    /// An item to put first, so that the output can be told from what was traced before it.
    pub fn first_output_item(&self) -> String {
        let objective =
            if self.checker.computes_objective { format!(", show(fix({COMPUTED_OBJECTIVE}))") } else { String::new() };
        format!("output [{}{objective}]; ", quote_string(OUTPUT_MARK))
    }

    /// Runs a program that has the checker's lines, with `flags`. A failure is the course's, if MiniZinc is sound.
    fn run_alone(&self, minizinc: &MiniZinc, text: &str, data: &DataFiles, flags: &[&str]) -> Result<Run, Unprepared> {
        let folder = minizinc.folder()?;
        folder.write(CHECKER_FILE, text)?;
        let mut arguments = minizinc.checker_arguments()?;
        arguments.extend(flags.iter().chain(&[CHECKER_FILE]).map(|flag| (*flag).to_owned()));
        arguments.extend(data.write(&folder)?);
        let run = minizinc.capture(&folder, &arguments, minizinc.checker_limits())?;
        if run.succeeded() {
            return Ok(run);
        }
        minizinc.prove_sound(&minizinc.checker_arguments()?)?;
        Err(Unprepared::Course(self.explain(&run, data)))
    }

    /// A failed run in terms of the instructor's files.
    pub fn explain(&self, run: &Run, data: &DataFiles) -> CourseError {
        let source = &self.checker.source;
        match (run.limit(), Diagnostic::parse(&run.stderr)) {
            (Some(limit), _) => {
                source.error_at(None, format!("the checker passed its limit on {}", crate::check::limit_name(limit)))
            }
            (None, None) => source.error_at(None, run.account()),
            (None, Some(error)) => {
                let message = error.message_without_paths();
                let in_data = data.culprit(&error).and_then(|name| self.data.error_in(name, &message));
                in_data.unwrap_or_else(|| source.error_at(error.line_in(CHECKER_FILE), message))
            }
        }
    }
}

fn traces_to_stdout(text: &str, items: &[Item]) -> Edits {
    let mut edits = Edits::default();
    if items.iter().all(|item| item.name() != Some("trace")) {
        let all: Vec<Token> = tokens(text).collect();
        for call in all.windows(2).filter(|pair| pair[0].is("trace") && pair[1].is("(")) {
            edits.replace(call[0].span(), "trace_stdout");
        }
    }
    edits
}
