//! Fixes a right solution in a model, and finds the sets of constraints and domains that reject it.
//!
//! To reject one solution is not yet a fault: sound symmetry breaking does so too.

use gradefleet_judge::conflict::minimal_conflict;
use gradefleet_syntax::{Item, ItemKind, dependent_names, names};

use super::domains::{Width, widened};
use super::probe::{Binding, Prober};
use super::view::{View, reached_from};
use crate::produce::model::program::Program;

const MAX_CAUSES: usize = 3;

/// Items that reject the solution together, and not if any one is relaxed.
pub(super) struct Cause<'a> {
    /// The constraints come before the declarations.
    pub members: Vec<&'a Item>,
    /// False if a run could not tell whether more belong to it.
    pub is_whole: bool,
}

pub(super) enum Rejection<'a> {
    None,
    /// With `are_all`, the model has been seen to allow the solution once all of them are relaxed.
    Causes {
        causes: Vec<Cause<'a>>,
        are_all: bool,
    },
    /// It is left out with no constraints and the widest domains. This has the guilty declaration, if that is plain.
    Declarations(Option<&'a Item>),
    Unknown,
}

pub(super) fn constraints<'a>(program: &'a Program) -> impl Iterator<Item = &'a Item> {
    program.items.iter().filter(|item| matches!(item.kind, ItemKind::Constraint { .. }))
}

/// The declarations whose domains can be widened.
pub(super) fn domains<'a>(program: &'a Program) -> impl Iterator<Item = &'a Item> {
    let can_widen =
        |item: &&Item| item.declaration().and_then(|found| widened(program, found, Width::Margin)).is_some();
    program.items.iter().filter(can_widen)
}

pub(super) fn breaks_symmetry(text: &str) -> bool {
    names(text).any(|name| name == "symmetry_breaking_constraint")
}

/// The item that gives that name its value, in its declaration or apart from it.
pub(super) fn definition<'a>(program: &'a Program, name: &str) -> Option<&'a Item> {
    let defines = |item: &&Item| item.declaration().is_none_or(|declaration| declaration.value.is_some());
    program.items.iter().filter(|item| item.name() == Some(name)).find(defines)
}

pub(super) fn without<'a>(all: &[&'a Item], removed: &[&Item]) -> Vec<&'a Item> {
    all.iter().copied().filter(|item| removed.iter().all(|other| other.span != item.span)).collect()
}

pub(super) struct CauseFinder<'a, 'p> {
    pub program: &'a Program<'a>,
    pub view: &'p View<'a>,
    pub fixed: &'p [Binding<'p>],
    pub prober: &'p mut Prober<'a>,
}

impl<'a> CauseFinder<'a, '_> {
    pub fn find(&mut self) -> Rejection<'a> {
        let mut rejects = self.rejects(&[]);
        if rejects == Some(false) && breaks_symmetry(self.program.text) {
            self.prober.breaks_symmetry = true;
            rejects = self.rejects(&[]);
        }
        if rejects == Some(false) {
            return Rejection::None;
        }
        let mut causes: Vec<Cause> = Vec::new();
        let mut relaxed = Vec::new();
        while rejects == Some(true) && causes.len() < MAX_CAUSES {
            let cause = self.next_cause(&relaxed);
            if cause.members.is_empty() {
                if causes.is_empty() && cause.is_whole {
                    return Rejection::Declarations(
                        self.guilty_definition().or_else(|| self.guilty_solution_variable()),
                    );
                }
                break;
            }
            relaxed.extend(&cause.members);
            causes.push(cause);
            rejects = self.rejects(&relaxed);
        }
        if causes.is_empty() {
            return Rejection::Unknown;
        }
        Rejection::Causes { causes, are_all: rejects == Some(false) }
    }

    fn rejects(&mut self, relaxed: &[&Item]) -> Option<bool> {
        self.prober.rejects(self.view, self.fixed, relaxed)
    }

    /// Constraints are narrowed down first, since few of them are then left to meet variables with no bounds.
    fn next_cause(&mut self, relaxed: &[&'a Item]) -> Cause<'a> {
        let constraints = without(&Vec::from_iter(constraints(self.program)), relaxed);
        let (mut members, is_whole) =
            minimal_conflict(&constraints, |kept| self.rejects(&[relaxed, &without(&constraints, kept)].concat()));
        members.reverse();
        if !is_whole {
            return Cause { members, is_whole };
        }
        let relaxed = [relaxed, &without(&constraints, &members)].concat();
        let domains = without(&Vec::from_iter(domains(self.program)), &relaxed);
        let mut rejects_with = |kept: &[&Item]| self.rejects(&[&relaxed[..], &without(&domains, kept)].concat());
        if domains.is_empty() {
            return Cause { members, is_whole };
        }
        match rejects_with(&[]) {
            Some(true) => Cause { members, is_whole },
            Some(false) => {
                let (needed, is_whole) = minimal_conflict(&domains, rejects_with);
                members.extend(needed.into_iter().rev());
                Cause { members, is_whole }
            }
            // Some domain cannot be widened after all, so each is tried alone.
            None => {
                let is_needed = |domain: &&&Item| rejects_with(&without(&domains, &[domain])) == Some(false);
                members.extend(domains.iter().filter(is_needed));
                Cause { members, is_whole }
            }
        }
    }

    /// A helper variable whose definition has no value for the solution, as with an index that is out of range.
    fn guilty_definition(&mut self) -> Option<&'a Item> {
        let program = self.program;
        let relaxed = Vec::from_iter(constraints(program));
        let variables = program.items.iter().filter_map(Item::declaration).filter(|found| found.var_keyword.is_some());
        let names = variables.map(|found| found.name.as_str()).filter(|name| !self.view.reached.contains(name));
        let helpers = Vec::from_iter(names.filter(|name| definition(program, name).is_some()));
        if helpers.is_empty() {
            return None;
        }
        let (needed, is_whole) = minimal_conflict(&helpers, |kept| {
            let kept = reached_from(program, kept.iter().copied());
            let left_out = helpers.iter().copied().filter(|name| !kept.contains(name));
            let left_out = dependent_names(program.text, &program.items, left_out);
            let mut view = self.view.clone();
            for item in program.items.iter().filter(|item| item.name().is_some_and(|name| left_out.contains(name))) {
                view.edits.remove(item.whole());
            }
            self.prober.rejects(&view, self.fixed, &relaxed)
        });
        match needed[..] {
            [only] if is_whole => definition(program, only),
            _ => None,
        }
    }

    /// A solution variable that cannot take its value whatever the others are, or whose definition gives it another.
    fn guilty_solution_variable(&mut self) -> Option<&'a Item> {
        if !self.view.is_direct {
            return None;
        }
        let program = self.program;
        let relaxed = Vec::from_iter(constraints(program));
        let (needed, is_whole) = minimal_conflict(self.fixed, |fixed| self.prober.rejects(self.view, fixed, &relaxed));
        let defined = Vec::from_iter(needed.iter().filter_map(|(variable, _)| definition(program, &variable.name)));
        match (&needed[..], &defined[..]) {
            _ if !is_whole => None,
            (_, [only]) => Some(only),
            ([(variable, _)], []) => {
                // A definition such as `cost[x + 1]` rules values out too.
                let variables = program.items.iter().filter_map(Item::declaration).filter(|d| d.var_keyword.is_some());
                let others = variables.map(|found| found.name.as_str()).filter(|name| *name != variable.name);
                if reached_from(program, others).contains(variable.name.as_str()) {
                    return None;
                }
                program.items.iter().find(|item| item.name() == Some(&variable.name))
            }
            _ => None,
        }
    }
}
