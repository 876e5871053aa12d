//! Explains a wrong "unsatisfiable", or an optimum that is none: fixes a right solution in the learner's model, and finds
//! what rejects it. Only lines and the solution variables' names are reported, never a value.

use std::time::Duration;

use gradefleet_course::{DiagnosticKind, Sense};
use gradefleet_syntax::{Item, ItemKind, Solution, Value, Variable, names};

use super::{Adviser, Remark, unless_faulty};
use crate::produce::model::trial::{Allowed, Trial};
use gradefleet_judge::conflict::{Budget, least_rejecting, minimal_conflict};

/// CPU time for all trials, and for one.
const SEARCH_TIME: Duration = Duration::from_secs(10);
const TRIAL_TIME: Duration = Duration::from_secs(3);
/// Each line that is named can tell something of hidden data. No further cause is looked for once there are this many.
const ENOUGH_LINES: usize = 3;
const MOST_IN_A_CONFLICT: usize = 4;

struct Search<'a> {
    adviser: &'a Adviser<'a>,
    /// How the solution is spoken of.
    solution: &'static str,
    breaks_symmetry: bool,
    budget: Budget,
}

/// What a model does with a right solution.
enum Finding {
    Allows,
    Rejects(Vec<Remark>),
    /// Sound symmetry breaking may do so too, if it leaves a solution that is as good.
    RejectsBySymmetry(Vec<Remark>),
    Unknown,
}

impl Finding {
    fn remarks(self) -> Vec<Remark> {
        match self {
            Self::Rejects(remarks) | Self::RejectsBySymmetry(remarks) => remarks,
            Self::Allows | Self::Unknown => Vec::new(),
        }
    }
}

fn breaks_symmetry(text: &str) -> bool {
    names(text).any(|name| name == "symmetry_breaking_constraint")
}

impl Adviser<'_> {
    pub(super) fn explain_unsatisfiable(&self) -> Vec<Remark> {
        let reference = self.reference();
        let finding =
            reference.best.as_ref().map(|solution| self.find_rejections(solution, "a solution that is right"));
        finding.map(Finding::remarks).unwrap_or_default()
    }

    /// Gives nothing unless the reference does better than what the model has proved to be best.
    pub(super) fn explain_optimum(&self, objective: f64) -> Option<Vec<Remark>> {
        let (reference, sense) = (self.reference(), self.runner.task.sense);
        if sense == Sense::Satisfy || !self.launch.program.optimises() || sense.reaches(objective, reference.objective?)
        {
            return None;
        }
        let finding = self.find_rejections(reference.best.as_ref()?, "a better, valid solution");
        let conclusion = match finding {
            Finding::Allows => {
                format!(", and the model allows it. Check that the model {}s the problem's objective.", sense.keyword())
            }
            Finding::Rejects(_) => ", so the model is too tight.".to_owned(),
            Finding::RejectsBySymmetry(_) => {
                ". Its symmetry breaking is too tight, or it has another objective.".to_owned()
            }
            Finding::Unknown => ". The model is too tight, or has another objective.".to_owned(),
        };
        let lead = format!("The model proves this optimal, but a better solution exists{conclusion}");
        Some([Remark::General(lead)].into_iter().chain(finding.remarks()).collect())
    }

    fn find_rejections(&self, solution: &Solution, words: &'static str) -> Finding {
        // A solution cannot be fixed in a model that has other variables.
        if self.launch.printing.is_some() {
            return Finding::Unknown;
        }
        let program = &self.launch.program;
        let mut search = Search { adviser: self, solution: words, breaks_symmetry: false, budget: Budget(SEARCH_TIME) };
        let mut fixed = Vec::from_iter(self.runner.prepared.signature.bindings(solution));
        let may_reject = |item: &&Item| {
            let has_domain = item.declaration().is_some_and(|found| found.widening(program.text).is_some());
            has_domain || matches!(item.kind, ItemKind::Constraint { .. })
        };
        let mut suspects = Vec::from_iter(program.items.iter().filter(may_reject));
        let mut rejects = search.rejects(&fixed, &suspects);
        if rejects == Some(false) && breaks_symmetry(program.text) {
            search.breaks_symmetry = true;
            rejects = search.rejects(&fixed, &suspects);
        }
        if rejects == Some(false) {
            return Finding::Allows;
        }
        let mut found = Vec::new();
        while rejects == Some(true)
            && let Some(remarks) = search.remove_culprit(&mut fixed, &mut suspects)
        {
            let is_in_declarations = matches!(remarks[..], [Remark::General(_)]);
            found.extend(remarks);
            if is_in_declarations || found.len() >= ENOUGH_LINES {
                break;
            }
            rejects = search.rejects(&fixed, &suspects);
        }
        match (found.is_empty(), search.breaks_symmetry) {
            (true, _) => Finding::Unknown,
            (false, true) => Finding::RejectsBySymmetry(found),
            (false, false) => Finding::Rejects(found),
        }
    }
}

impl Search<'_> {
    fn rejects(&mut self, fixed: &[(&Variable, &Value)], kept: &[&Item]) -> Option<bool> {
        let Adviser { runner, launch, .. } = self.adviser;
        self.budget.spend(|left| {
            let keeps = &|item: &Item| kept.iter().any(|other| other.span == item.span);
            match unless_faulty(
                Trial {
                    fixed,
                    keeps,
                    breaks_symmetry: self.breaks_symmetry,
                    completes: false,
                    cpu: left.min(TRIAL_TIME),
                }
                .run(runner, launch),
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
        suspects: &mut Vec<&Item>,
    ) -> Option<Vec<Remark>> {
        let (adviser, solution) = (self.adviser, self.solution);
        let program = &adviser.launch.program;
        let (mut conflict, is_whole) = minimal_conflict(suspects, |kept| self.rejects(fixed, kept));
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
        suspects.retain(|item| item.span != last);
        let is_whole = is_whole && conflict.len() <= MOST_IN_A_CONFLICT;
        conflict.truncate(MOST_IN_A_CONFLICT);
        conflict.sort_by_key(|item| item.line);
        conflict.dedup_by_key(|item| item.line);
        let remark = |item: &&Item| {
            let subject = match item.name() {
                Some(name) => format!("the domain of `{name}`"),
                None if self.breaks_symmetry && breaks_symmetry(&program.text[item.span.clone()]) => {
                    "this symmetry breaking".to_owned()
                }
                None => "this constraint".to_owned(),
            };
            let others = conflict.iter().filter(|other| other.line != item.line);
            let others = Vec::from_iter(others.map(|other| program.layout.place(other.line))).join(" and ");
            let company = match (others.is_empty(), is_whole) {
                (true, true) => String::new(),
                (true, false) => ", perhaps together with earlier ones".to_owned(),
                (false, true) => format!(", together with {others}"),
                (false, false) => format!(", together with {others} and perhaps earlier ones"),
            };
            adviser.on_line(
                DiagnosticKind::RejectsSolution,
                item.line,
                format!("{subject} rejects {solution}{company}."),
            )
        };
        Some(conflict.iter().map(remark).collect())
    }
}
