//! Checks many solutions in one MiniZinc run, for a checker that cannot stay resident.
//!
//! All that depends on a solution is copied under new names for each. A copy that fails spoils the run, which is then
//! split, so one bad solution never changes what is said of another.

use std::collections::HashSet;
use std::sync::mpsc::{Sender, channel};
use std::time::Duration;

use gradefleet_syntax::{Edits, Goal, Item, ItemKind, Solution, Token, mentions, quote_name, quote_string};
use parking_lot::Mutex;

use super::slots::Slots;
use super::success_rate::SuccessRate;
use crate::fault::Fault;
use crate::minizinc::MiniZinc;
use crate::prepare::{CHECKER_FILE, Prepared};
use crate::report::{CheckerReport, END_MARK, OUTPUT_MARK};

pub(crate) const MAX_BATCH: usize = 32;
/// Splitting a smaller batch costs more than the stock way does.
const SMALLEST_SPLIT: usize = 6;
/// The CPU time of a batch of one model's solutions.
const OWN_BATCH_TIME: Duration = Duration::from_secs(5);
/// The CPU time of a batch that learners share, all of whom wait for the slowest solution in it.
const SHARED_BATCH_TIME: Duration = Duration::from_secs(2);
/// A solution with more values would slow the others that share its batch.
const MOST_VALUES_SHARED: usize = 10_000;
const START_MARK: &str = "<gradefleet\tstart>";
/// Stands for a copy's number. No MiniZinc source that compiles holds a NUL.
const NUMBER: &str = "\0";

pub(super) struct Template {
    shared: String,
    copy: String,
    /// Solutions that other threads have brought, each with where to send its answer.
    waiting: Mutex<Vec<(Solution, Sender<Option<CheckerReport>>)>>,
}

fn renamed(name: &str) -> String {
    quote_name(&format!("{name}_copy0")).replace("_copy0", &format!("_copy{NUMBER}"))
}

impl Template {
    pub fn new(prepared: &Prepared) -> Option<Self> {
        let (text, found) = (prepared.checker.source.text.as_str(), prepared.checker.source.items());
        let dependent = prepared.unfixed_names(text, &found);
        let mut dimensions = prepared.signature.variables.iter().flat_map(|variable| &variable.dimensions);
        let functions: HashSet<&str> = found
            .iter()
            .filter(|item| matches!(item.kind, ItemKind::Definition { .. }))
            .filter_map(Item::name)
            .collect();
        if text.contains(NUMBER)
            || prepared.checker.computes_objective
            || dimensions.any(|dimension| dimension.expression.is_some())
            || dependent.iter().any(|name| prepared.data.gives(name))
        {
            return None;
        }
        let copy_of = |item: &Item, start: usize| {
            let (all, mut edits): (Vec<Token>, _) =
                (item.tokens(text).filter(|token| token.start >= start).collect(), Edits::default());
            for (position, token) in all.iter().enumerate() {
                // A variable may share its name with a function of the standard library.
                let is_call = all.get(position + 1).is_some_and(|next| next.is("("));
                if let Some(name) =
                    token.name().filter(|name| dependent.contains(name) && (!is_call || functions.contains(name)))
                {
                    edits.replace(token.start - start..token.end() - start, renamed(name));
                }
            }
            edits.apply(&text[start..item.span.end])
        };
        let (mut shared, mut copy, mut outputs) = (String::new(), String::new(), String::new());
        for item in &found {
            match &item.kind {
                ItemKind::Solve { goal: Goal::Satisfy, annotated: false } => {}
                ItemKind::Solve { .. } | ItemKind::Output { in_section: true, .. } => return None,
                ItemKind::Output { body, .. } => {
                    outputs.push_str(&format!(" ++ concat({})", copy_of(item, body.start)))
                }
                _ if mentions(text, item).is_disjoint(&dependent) => {
                    shared.push_str(&format!("{};\n", &text[item.span.clone()]))
                }
                ItemKind::Declaration(declaration) if declaration.is_enum => return None,
                _ => copy.push_str(&format!("{};\n", copy_of(item, item.span.start))),
            }
        }
        // Traces come out at once and output only at the end, so each report is traced too, right after its own traces.
        let [start, output, end] = [START_MARK, OUTPUT_MARK, END_MARK].map(quote_string);
        shared.push_str(&format!("output [trace_stdout({start}, \"\")];\n"));
        copy.push_str(&format!("output [trace_stdout({output}{outputs} ++ {end}, \"\")];\n"));
        Some(Self { shared, copy, waiting: Mutex::default() })
    }
}

/// Whose solutions are in a batch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Authors {
    One,
    Several,
}

/// Why a batch gave no reports.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Spoiled {
    ByLimit,
    ByError,
}

pub(super) struct BatchChecker<'a> {
    pub minizinc: &'a MiniZinc,
    pub prepared: &'a Prepared,
    pub template: &'a Template,
    pub success_rate: &'a SuccessRate,
}

impl BatchChecker<'_> {
    /// Joins whichever solutions other threads bring while every checker process is busy.
    pub fn ask_with_other_threads(&self, solution: &Solution, slots: &Slots) -> Result<Option<CheckerReport>, Fault> {
        if solution.count_values() > MOST_VALUES_SHARED {
            return Ok(None);
        }
        let (sender, receiver) = channel();
        self.template.waiting.lock().push((solution.clone(), sender));
        let mut answer = None;
        while answer.is_none() {
            let Some(slot) = slots.acquire_unless(|| {
                answer = receiver
                    .try_recv()
                    .map_or_else(|error| (error != std::sync::mpsc::TryRecvError::Empty).then_some(None), Some);
                answer.is_some()
            }) else {
                break;
            };
            let mut waiting = self.template.waiting.lock();
            let count = waiting.len().min(MAX_BATCH);
            let (solutions, senders): (Vec<Solution>, Vec<_>) = waiting.drain(..count).unzip();
            drop(waiting);
            if solutions.is_empty() {
                drop(slot);
                return Ok(receiver.recv().ok().flatten());
            }
            let reports = self.ask(&solutions, Authors::Several)?;
            senders.iter().zip(reports).for_each(|(sender, report)| drop(sender.send(report)));
        }
        Ok(answer.flatten())
    }

    /// For each solution what the checker said, or nothing if it must go the stock way.
    pub fn ask(&self, solutions: &[Solution], authors: Authors) -> Result<Vec<Option<CheckerReport>>, Fault> {
        let unanswered = || Ok(vec![None; solutions.len()]);
        if solutions.len() <= 1 {
            return unanswered();
        }
        let cpu = if authors == Authors::One { OWN_BATCH_TIME } else { SHARED_BATCH_TIME };
        let reports = self.run_batch(solutions, cpu)?;
        self.success_rate.record(reports.is_ok());
        match reports {
            Ok(reports) => Ok(reports.into_iter().map(Some).collect()),
            // Each split would keep the others waiting for the slow solution once more.
            Err(Spoiled::ByLimit) if authors == Authors::Several => unanswered(),
            Err(_) if solutions.len() < SMALLEST_SPLIT => unanswered(),
            Err(_) => {
                let (first, second) = solutions.split_at(solutions.len() / 2);
                Ok([self.ask(first, authors)?, self.ask(second, authors)?].concat())
            }
        }
    }

    fn run_batch(&self, solutions: &[Solution], cpu: Duration) -> Result<Result<Vec<CheckerReport>, Spoiled>, Fault> {
        let mut text = self.template.shared.clone();
        for (number, solution) in solutions.iter().enumerate() {
            let values = match self.prepared.checker.keeps_variables {
                true => self.prepared.fixings(solution, self.prepared.tolerance, renamed),
                false => self.prepared.assignments(solution, renamed),
            };
            text.push_str(&(self.template.copy.clone() + &values).replace(NUMBER, &number.to_string()));
        }
        let folder = self.minizinc.folder()?;
        folder.write(CHECKER_FILE, text)?;
        let arguments = [
            self.prepared.solver_arguments(self.minizinc)?,
            vec![CHECKER_FILE.to_owned()],
            self.prepared.checker_data.write(&folder)?,
        ]
        .concat();
        let run = self.minizinc.capture(&folder, &arguments, self.minizinc.batch_limits(cpu))?;
        let spoiled = if run.limit().is_some() { Spoiled::ByLimit } else { Spoiled::ByError };
        // What was traced while compiling cannot be told apart by solution.
        let Some(printed) = run.stdout.strip_prefix(START_MARK).filter(|_| run.succeeded()) else {
            return Ok(Err(spoiled));
        };
        let reports: Vec<CheckerReport> = printed
            .split(END_MARK)
            .map_while(|text| CheckerReport::finished(text, self.prepared.prints_output()))
            .collect();
        Ok((reports.len() == solutions.len()).then_some(reports).ok_or(spoiled))
    }
}
