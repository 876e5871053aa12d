//! Explains a wrong "unsatisfiable", or an optimum that is none: fixes a right solution in the learner's model, and finds
//! what rejects it. Only lines and the solution variables' names are reported, never a value.

use std::time::Duration;

use gradefleet_course::{DiagnosticKind, Sense};
use gradefleet_syntax::{Item, ItemKind, Solution, Value, Variable, names};

use super::{Adviser, Remark, unless_faulty};
use crate::conflict::{Budget, least_rejecting, minimal_conflict};
use crate::model::trial::{Allowed, Trial};

/// CPU time for all trials, and for one.
const SEARCH_TIME: Duration = Duration::from_secs(10);
const TRIAL_TIME: Duration = Duration::from_secs(3);
const MOST_CONFLICTS: usize = 3;

struct Search<'a> {
    adviser: &'a Adviser<'a>,
    /// How the solution is spoken of.
    solution: &'static str,
    budget: Budget,
}

impl Adviser<'_> {
    pub(super) fn explain_unsatisfiable(&self) -> Vec<Remark> {
        let reference = self.reference();
        reference
            .best
            .iter()
            .flat_map(|solution| self.find_rejections(solution, "a solution that is right"))
            .flatten()
            .collect()
    }

    /// Gives nothing unless the reference does better than what the model has proved to be best.
    pub(super) fn explain_optimum(&self, objective: f64) -> Option<Vec<Remark>> {
        let (reference, sense) = (self.reference(), self.runner.task.sense);
        if sense == Sense::Satisfy || !self.launch.program.optimises() || sense.reaches(objective, reference.objective?)
        {
            return None;
        }
        let rejections = self.find_rejections(reference.best.as_ref()?, "a better solution that is right");
        let lead = match &rejections {
            Some(none) if none.is_empty() => {
                format!("The model allows a better solution than the one that it proves optimal. Check that it does {} the problem's objective.", sense.keyword())
            }
            Some(_) => "The model proves this optimal, but a better solution exists, so the model is too tight.".to_owned(),
            None => "The model proves this optimal, but a better solution exists. It is too tight, or has another objective.".to_owned(),
        };
        Some([Remark::General(lead)].into_iter().chain(rejections.into_iter().flatten()).collect())
    }

    /// It is empty if the model allows the solution, and nothing if that cannot be told.
    fn find_rejections(&self, solution: &Solution, words: &'static str) -> Option<Vec<Remark>> {
        // A solution cannot be fixed in a model that has other variables.
        let program = Some(&self.launch.program).filter(|_| self.launch.printing.is_none())?;
        let mut search = Search { adviser: self, solution: words, budget: Budget(SEARCH_TIME) };
        let mut fixed = Vec::from_iter(self.runner.prepared.signature.bindings(solution));
        let mut constraints =
            Vec::from_iter(program.items.iter().filter(|item| matches!(item.kind, ItemKind::Constraint { .. })));
        if !search.rejects(&fixed, &constraints)? {
            let breaks_symmetry = names(program.text).any(|name| name == "symmetry_breaking_constraint");
            let sentence =
                format!("The model allows {words} without the constraints that it marks as symmetry breaking.");
            return Some(Vec::from_iter(breaks_symmetry.then_some(Remark::General(sentence))));
        }
        let mut found = Vec::new();
        for _ in 0..MOST_CONFLICTS {
            let Some(remarks) = search.remove_culprit(&mut fixed, &mut constraints) else { break };
            let is_in_declarations = matches!(remarks[..], [Remark::General(_)]);
            found.extend(remarks);
            if is_in_declarations || search.rejects(&fixed, &constraints) != Some(true) {
                break;
            }
        }
        Some(found).filter(|found| !found.is_empty())
    }
}

impl Search<'_> {
    fn rejects(&mut self, fixed: &[(&Variable, &Value)], kept: &[&Item]) -> Option<bool> {
        let Adviser { runner, launch, .. } = self.adviser;
        self.budget.spend(|left| {
            let keeps = &|item: &Item| kept.iter().any(|other| other.span == item.span);
            match unless_faulty(
                Trial { fixed, keeps, completes: false, cpu: left.min(TRIAL_TIME) }.run(runner, launch),
            )?
            .0
            {
                Allowed::Yes(_) => Some(false),
                Allowed::No => Some(true),
                Allowed::Unknown => None,
            }
        })
    }

    /// Finds one cause of the rejection, takes it out, and says what it was.
    fn remove_culprit(
        &mut self,
        fixed: &mut Vec<(&Variable, &Value)>,
        constraints: &mut Vec<&Item>,
    ) -> Option<Vec<Remark>> {
        let (adviser, solution) = (self.adviser, self.solution);
        let program = &adviser.launch.program;
        let (mut conflict, is_whole) = minimal_conflict(constraints, |kept| self.rejects(fixed, kept));
        let Some(last) = conflict.first().map(|item| item.span.clone()) else {
            let count = least_rejecting(fixed.len(), |count| self.rejects(&fixed[..count], &[]).filter(|_| is_whole))?;
            let Some(position) = count.checked_sub(1) else {
                let sentence = "The declarations alone have no solution: look for an empty or too narrow domain.";
                return Some(vec![Remark::General(sentence.to_owned())]);
            };
            let name = &fixed.remove(position).0.name;
            let text = format!("the domain of `{name}`, or of a variable defined from it, leaves out {solution}.");
            return Some(vec![adviser.on_line(DiagnosticKind::RejectsSolution, program.line_of(name)?, text)]);
        };
        constraints.retain(|item| item.span != last);
        conflict.reverse();
        let remark = |item: &&Item| {
            let others =
                conflict.iter().filter(|other| other.span != item.span).map(|other| program.layout.place(other.line));
            let text = match Vec::from_iter(others).as_slice() {
                [] if is_whole => format!("this constraint rejects {solution}."),
                [] => format!("this constraint rejects {solution}, perhaps together with earlier ones."),
                others => format!("this constraint rejects {solution}, together with {}.", others.join(" and ")),
            };
            adviser.on_line(DiagnosticKind::RejectsSolution, item.line, text)
        };
        Some(conflict.iter().map(remark).collect())
    }
}
