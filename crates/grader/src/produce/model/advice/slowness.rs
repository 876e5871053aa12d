//! Says why a model met its limit: where the time went, how large it is, and what in its text is known to be slow.

use gradefleet_course::DiagnosticKind;
use gradefleet_sandbox::Limit;
use gradefleet_syntax::{Global, ItemKind, spelled_out_globals};

use super::{Adviser, MAX_TEXT_BYTES, Remark};
use crate::produce::found::WorkRun;
use crate::produce::measures::Measures;

const MAX_OF_A_KIND: usize = 5;
/// With no reference to compare with, a flat model of this size counts as large.
const LARGE_SIZE: u64 = 100;
/// A ratio to the reference is rounded down to one of these, so that it says little of hidden data.
const RATIOS: [u32; 9] = [2, 3, 5, 10, 20, 50, 100, 300, 1000];

impl Adviser<'_> {
    pub(super) fn explain_slowness(&self, ran: &WorkRun) -> Vec<Remark> {
        let measures = &ran.found.measures;
        // A run that ends at its limit on nodes may be so short that any compiling looks long.
        let compiled_at = measures.compiled_at.filter(|_| ran.run.limit() == Some(Limit::Cpu));
        let compiling = compiled_at.map(|time| time / ran.run.report.wall.as_secs_f64().max(1e-3));
        let mut remarks =
            Vec::from_iter(where_time_went(ran, compiling).map(|sentence| Remark::General(sentence.to_owned())));
        let mut is_large = !ran.found.compiled || compiling.is_some_and(|share| share > 0.3);
        if ran.found.compiled && measures.flat_size() > 0 {
            let ratio = Some(self.reference().flat_size)
                .filter(|size| *size > 0)
                .map(|size| measures.flat_size() as f64 / size as f64);
            remarks.extend(self.flat_size(measures, ratio).map(Remark::General));
            is_large |= ratio.map_or(measures.flat_size() >= LARGE_SIZE, |ratio| ratio >= 2.0);
        }
        if is_large {
            remarks.extend(self.large_items());
        }
        let program = &self.launch.program;
        if ran.found.compiled {
            let is_annotated =
                program.items.iter().any(|item| matches!(item.kind, ItemKind::Solve { annotated: true, .. }));
            remarks.push(Remark::General(match is_annotated {
                true => "The model has a search annotation. Another order of variables or values may do better.".to_owned(),
                false => "The model has no search annotation, so the solver chooses how to search. One such as `int_search` may help.".to_owned(),
            }));
        }
        remarks
    }

    /// Globals that are spelled out, and variables with no bounds. This reads only the text.
    pub(super) fn slow_spellings(&self) -> Vec<Remark> {
        let program = &self.launch.program;
        if program.text.len() > MAX_TEXT_BYTES {
            return Vec::new();
        }
        let spelled_out = spelled_out_globals(program.text, &program.items).into_iter().take(MAX_OF_A_KIND);
        let globals =
            spelled_out.map(|(line, global)| self.on_line(DiagnosticKind::MissingGlobal, line, suggestion(global)));
        globals.chain(self.unbounded_variables().take(MAX_OF_A_KIND)).collect()
    }

    fn flat_size(&self, measures: &Measures, ratio: Option<f64>) -> Option<String> {
        let compared = ratio.map(|ratio| match RATIOS.iter().rfind(|step| ratio >= f64::from(**step)) {
            Some(step) => format!("at least {step} times as large as the reference's"),
            None if ratio >= 0.5 => "about as large as the reference's".to_owned(),
            None => "smaller than the reference's".to_owned(),
        });
        let counted = format!(
            "The flat model has {} constraints and {} variables",
            measures.flat_constraints, measures.flat_variables
        );
        match (self.runner.task.instance.hidden, compared) {
            (true, compared) => Some(format!("The flat model is {}.", compared?)),
            (false, Some(compared)) => Some(format!("{counted}, and is {compared}.")),
            (false, None) => Some(format!("{counted}.")),
        }
    }
}

/// `compiling` is that stage's share of the time, if it ended.
fn where_time_went(ran: &WorkRun, compiling: Option<f64>) -> Option<&'static str> {
    match (ran.run.limit(), compiling) {
        (Some(Limit::Cpu), Some(..0.2)) => {
            Some("Nearly all of the time went into searching, and little into compiling.")
        }
        (Some(Limit::Cpu), Some(..0.6)) => Some("Compiling took a good part of the time, and searching took the rest."),
        (Some(Limit::Cpu), Some(_)) => Some("Most of the time went into compiling, which left little for searching."),
        (Some(Limit::Memory), _) if !ran.found.compiled => Some("It was still compiling."),
        _ => None,
    }
}

fn suggestion(global: Global) -> String {
    let name = match global {
        Global::AllDifferent => "`all_different`",
        Global::Cumulative => "`cumulative`",
        Global::Disjunctive => "`disjunctive`",
        Global::Diffn => "`diffn`",
        Global::Inverse => "`inverse` (or `inverse_in_range`, for sets of different sizes)",
        Global::Table => "`table`",
        Global::Element => {
            return "this spells out `element` case by case. Index the array with the variable, as in `cost[x]`."
                .to_owned();
        }
    };
    format!("this spells out the global constraint {name}, which a solver usually handles better.")
}
