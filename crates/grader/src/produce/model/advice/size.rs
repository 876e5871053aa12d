//! Finds the items that make most of a flat model, by compiling it once more with a mark before each item.
//!
//! If that ends within its budget, the flat items are counted. If not, the marks show where the compiler spent its time.

use std::collections::BTreeMap;
use std::time::Duration;

use gradefleet_course::DiagnosticKind;
use gradefleet_sandbox::Limit;
use gradefleet_syntax::{Edits, Item, ItemKind};

use super::{Adviser, Remark, unless_faulty};
use crate::produce::found::WorkRun;
use crate::produce::model::program::Program;
use crate::produce::model::run::Request;
use crate::produce::model::stream::ITEM_MARK;

/// The budget is a fifth of the time limit, or this.
const LEAST_BUDGET: Duration = Duration::from_secs(2);
/// A run is stopped a little after its limit, and reading what it prints takes some time too.
const USABLE_SHARE: f64 = 0.85;
const LEAST_SHARE: f64 = 0.2;
const MAX_NAMED: usize = 3;

/// MiniZinc compiles all declarations, then the objective, and then the constraints. Each mark is among its own kind.
fn marks(program: &Program) -> Edits {
    let prefix = &program.prefix;
    // Only a write to stderr makes MiniZinc flush what it has traced.
    let trace = |number: usize| format!(r#"trace_stdout("{prefix}{ITEM_MARK}{number}\n", true) /\ trace(" ", true);"#);
    let declared = |number: usize| format!("bool: {prefix}mark{number} = {}", trace(number));
    let mut edits = Edits::default();
    let mut at_end = String::new();
    for (number, item) in program.items.iter().enumerate() {
        match &item.kind {
            ItemKind::Constraint { .. } => edits.insert(item.span.start, format!("constraint {}", trace(number))),
            ItemKind::Declaration(_) => edits.insert(item.span.start, declared(number)),
            ItemKind::Solve { .. } => {
                // This one only shows which lines of the file are the solve item's.
                edits.insert(
                    item.span.start,
                    format!(r#"string: {prefix}solve{number} = "{prefix}{ITEM_MARK}{number}\n";"#),
                );
                at_end = declared(number);
            }
            _ => {}
        }
    }
    let last = program.items.last().map_or(0, |item| item.span.end);
    edits.insert(last, format!(";{at_end}constraint {}", trace(program.items.len()).trim_end_matches(';')));
    edits
}

/// By item, how many flat constraints and variables it makes.
fn flat_counts(ran: &WorkRun, marked_text: &str, prefix: &str) -> BTreeMap<usize, f64> {
    let mark = format!("\"{prefix}{ITEM_MARK}");
    let number_on = |line: &str| line.strip_prefix(&mark)?.split('\\').next()?.parse::<usize>().ok();
    let starts: BTreeMap<usize, usize> =
        (1..).zip(marked_text.lines()).filter_map(|(line, text)| Some((line, number_on(text)?))).collect();
    let mut counts = BTreeMap::new();
    for (line, count) in &ran.found.measures.flat_by_line {
        if let Some((_, item)) = starts.range(..=line).next_back() {
            *counts.entry(*item).or_default() += *count as f64;
        }
    }
    counts
}

/// By item, how long the compiler spent on it.
fn compiling_times(ran: &WorkRun) -> BTreeMap<usize, f64> {
    let reached = &ran.found.measures.reached_at;
    let ends = reached.iter().skip(1).map(|(_, time)| *time).chain([ran.run.report.wall.as_secs_f64()]);
    reached.iter().zip(ends).map(|((item, start), end)| (*item, end - start)).collect()
}

impl Adviser<'_> {
    /// The largest comes first.
    pub(super) fn large_items(&self) -> Vec<Remark> {
        let program = &self.launch.program;
        let cpu = (self.runner.time_limit() / 5).max(LEAST_BUDGET).mul_f64(USABLE_SHARE);
        let request = Request::new(self.launch, marks(program), "", cpu).compiling();
        let Some(ran) = unless_faulty(self.runner.run(self.launch, &request)) else { return Vec::new() };
        let is_counted = ran.run.succeeded();
        let weights = match ran.run.limit() {
            Some(_) => compiling_times(&ran),
            None if is_counted => flat_counts(&ran, request.model_text(), &program.prefix),
            None => return Vec::new(),
        };
        let mut weights: Vec<(&Item, f64)> =
            weights.into_iter().filter_map(|(number, weight)| Some((program.items.get(number)?, weight))).collect();
        let total: f64 = weights.iter().map(|(_, weight)| weight).sum();
        weights.sort_by(|(_, a), (_, b)| b.total_cmp(a));
        let remark = |(item, weight): &(&Item, f64)| {
            if let Some(parameter) = item.declaration().filter(|declaration| declaration.var_keyword.is_none()) {
                let last =
                    program.items.iter().rfind(|other| other.name() == item.name() && other.declaration().is_none());
                let text = format!("working out `{}` takes much of the compiler's effort.", parameter.name);
                return self.on_line(DiagnosticKind::LargeConstraint, last.unwrap_or(item).line, text);
            }
            let what = match item.kind {
                ItemKind::Constraint { .. } => "this constraint",
                ItemKind::Solve { .. } => "the objective",
                _ => "this declaration",
            };
            let effect = match (is_counted, weight / total > 0.5) {
                (true, true) => "makes most of the flat model",
                (true, false) => "makes much of the flat model",
                (false, _) => "takes long to compile, so it probably makes much of the flat model",
            };
            self.on_line(DiagnosticKind::LargeConstraint, item.line, format!("{what} {effect}."))
        };
        // MiniZinc may make a huge array before it reaches that array's mark, and data is not the learner's to change.
        let may_be_blamed = |item: &Item| match item.declaration() {
            Some(_) if ran.run.limit().is_some_and(|limit| limit != Limit::Cpu) => false,
            Some(declaration) => {
                declaration.var_keyword.is_some() || !self.runner.prepared.data.gives(&declaration.name)
            }
            None => true,
        };
        let largest = weights.iter().take(MAX_NAMED);
        largest.filter(|(item, weight)| weight / total >= LEAST_SHARE && may_be_blamed(item)).map(remark).collect()
    }
}
