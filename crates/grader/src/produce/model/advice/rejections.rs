//! Explains a wrong "unsatisfiable", or an optimum that is none. What rejects the reference's solution is only a suspect,
//! until the model has been solved without it. Only lines and the model's own names are reported, never a value.

use std::collections::HashSet;

use gradefleet_course::{DiagnosticKind, Sense};
use gradefleet_syntax::{Goal, Item, ItemKind, Solution, mentions, names};

use super::causes::{Cause, CauseFinder, Rejection, breaks_symmetry, constraints, definition, domains, without};
use super::probe::{Binding, Prober, Solved};
use super::view::{View, reached_from};
use super::{Adviser, MAX_TEXT_BYTES, Remark};

/// Work on the items takes time that grows with the square of their number, and is in no budget.
const MAX_ITEMS: usize = 2000;
const MAX_LINES: usize = 4;
/// Of the other lines that one remark names, of each kind.
const MAX_MENTIONED: usize = 3;

/// What the model has proved to be best, and what the reference reaches.
#[derive(Clone, Copy)]
struct Optimum<'a> {
    own_solution: Option<&'a Solution>,
    reference_objective: f64,
}

/// What solving the model with one item relaxed shows of that item. The most telling comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Effect {
    /// The model finds a valid solution that is as good as the reference's.
    Mends,
    /// The item does more than break symmetry, so it has to be corrected and cannot just go.
    IsNeeded,
    Unknown,
    /// The model still falls short.
    None,
}

struct Suspect<'a> {
    item: &'a Item,
    effect: Effect,
    /// The other members of its cause.
    company: Vec<&'a Item>,
    is_whole: bool,
}

enum Finding<'a> {
    /// The model allows the better solution.
    Allows,
    /// Something rejects the better solution, but the model would not choose it anyway.
    OtherObjective,
    /// The most certain comes first.
    Guilty(Vec<Suspect<'a>>),
    Declarations(Option<&'a Item>),
    Unknown,
}

struct Inquiry<'a> {
    adviser: &'a Adviser<'a>,
    prober: Prober<'a>,
    /// It is none for a wrong "unsatisfiable".
    optimum: Option<Optimum<'a>>,
}

impl Adviser<'_> {
    pub(super) fn explain_unsatisfiable(&self) -> Vec<Remark> {
        let reference = self.reference();
        let Some(right) = &reference.best else { return Vec::new() };
        let finding = Inquiry { adviser: self, prober: Prober::new(self), optimum: None }.find(right);
        self.remarks(&finding, "a solution that is right")
    }

    /// Gives nothing unless the reference does better than what the model has proved to be best.
    pub(super) fn explain_optimum(&self, objective: f64, own_solution: Option<&Solution>) -> Option<Vec<Remark>> {
        let reference = self.reference();
        let reference_objective = reference.objective?;
        let sense = self.runner.task.sense;
        if !self.launch.program.optimises() || sense.reaches(objective, reference_objective) {
            return None;
        }
        let optimum = Some(Optimum { own_solution, reference_objective });
        let finding = Inquiry { adviser: self, prober: Prober::new(self), optimum }.find(reference.best.as_ref()?);
        let check = format!("Check that the model {}s the problem's objective.", sense.keyword());
        let conclusion = match &finding {
            Finding::Allows => format!(", and the model allows it. {check}"),
            Finding::OtherObjective => format!(", and the model's objective does not favour it. {check}"),
            Finding::Guilty(suspects) if suspects[0].effect <= Effect::IsNeeded => {
                ", so the model is too tight.".into()
            }
            Finding::Guilty(_) | Finding::Declarations(_) | Finding::Unknown => {
                ". The model is too tight, or has another objective.".into()
            }
        };
        let mut remarks =
            vec![Remark::General(format!("The model proves this optimal, but a better solution exists{conclusion}"))];
        remarks.extend(self.remarks(&finding, "a better, valid solution"));
        Some(remarks)
    }

    /// `solution` is how the reference's solution is spoken of.
    fn remarks(&self, finding: &Finding, solution: &str) -> Vec<Remark> {
        match finding {
            Finding::Guilty(suspects) => suspects.iter().map(|suspect| self.blame(suspect, solution)).collect(),
            Finding::Declarations(Some(item)) => {
                let name = item.name().unwrap_or_default();
                let text = format!("`{name}`, as it is given here, leaves out {solution}.{}", self.what_it_uses(item));
                vec![self.on_line(DiagnosticKind::RejectsSolution, item.line, text)]
            }
            Finding::Declarations(None) => vec![Remark::General(format!(
                "The declarations alone leave out {solution}: look at their sizes, domains and definitions."
            ))],
            Finding::Allows | Finding::OtherObjective | Finding::Unknown => Vec::new(),
        }
    }

    fn blame(&self, suspect: &Suspect, solution: &str) -> Remark {
        let program = &self.launch.program;
        let item = suspect.item;
        let subject = match item.name() {
            Some(name) => format!("the domain of `{name}`"),
            None if breaks_symmetry(&program.text[item.span.clone()]) => "this symmetry breaking".to_owned(),
            None => "this constraint".to_owned(),
        };
        let mut lines =
            Vec::from_iter(suspect.company.iter().map(|other| other.line).filter(|line| *line != item.line));
        lines.sort_unstable();
        lines.dedup();
        let mut others = Vec::from_iter(lines.iter().take(MAX_MENTIONED).map(|line| program.layout.place(*line)));
        if !suspect.is_whole || lines.len() > MAX_MENTIONED {
            others.push("perhaps other lines".to_owned());
        }
        let company =
            if others.is_empty() { String::new() } else { format!(", together with {}", others.join(" and ")) };
        let doubt = match suspect.effect {
            Effect::Unknown if item.declaration().is_none() => " That is no fault if it only breaks symmetry.",
            _ => "",
        };
        let text = format!("{subject} rejects {solution}{company}.{doubt}{}", self.what_it_uses(item));
        self.on_line(DiagnosticKind::RejectsSolution, item.line, text)
    }

    /// No run tells a slip in an item from one in a definition that it uses, so those are named with it.
    fn what_it_uses(&self, item: &Item) -> String {
        let program = &self.launch.program;
        let mut used = Vec::from_iter(mentions(program.text, item));
        if let Some(declaration) = item.declaration() {
            let spans = declaration.domain.iter().chain(&declaration.value);
            used = spans.flat_map(|span| names(&program.text[span.clone()])).collect();
        }
        let domain = item.declaration().and_then(|declaration| declaration.domain.clone());
        let domain = domain.map_or("", |span| &program.text[span]);
        let may_hold_slip = |defining: &&Item| match defining.declaration() {
            Some(declaration) if declaration.var_keyword.is_some() => true,
            Some(declaration) => !declaration.is_enum && names(domain).any(|name| name == declaration.name),
            None => true,
        };
        let reached = reached_from(program, used);
        let mut definitions = Vec::from_iter(reached.iter().filter_map(|name| definition(program, name)));
        definitions.retain(|defining| defining.line != item.line && may_hold_slip(defining));
        definitions.sort_by_key(|defining| defining.span.start);
        let place =
            |item: &&Item| format!("`{}` ({})", item.name().unwrap_or_default(), program.layout.place(item.line));
        let places = Vec::from_iter(definitions.iter().take(MAX_MENTIONED).map(place));
        if places.is_empty() {
            return String::new();
        }
        format!(" The slip may also be in {}.", places.join(" or "))
    }
}

impl<'a> Inquiry<'a> {
    fn find(mut self, right: &Solution) -> Finding<'a> {
        let program = &self.adviser.launch.program;
        if program.text.len() > MAX_TEXT_BYTES || program.items.len() > MAX_ITEMS {
            return Finding::Unknown;
        }
        let Some(view) = View::of(self.adviser) else { return self.try_each_item() };
        let fixed = self.bindings(right);
        if !view.is_direct && !self.allows_own_solution(&view) {
            return self.try_each_item();
        }
        match (CauseFinder { program, view: &view, fixed: &fixed, prober: &mut self.prober }).find() {
            Rejection::None => Finding::Allows,
            Rejection::Causes { causes, are_all } => self.test_causes(&view, &fixed, &causes, are_all),
            Rejection::Declarations(item) if view.is_direct || item.is_some() => Finding::Declarations(item),
            Rejection::Declarations(_) | Rejection::Unknown => self.try_each_item(),
        }
    }

    fn bindings<'s>(&self, solution: &'s Solution) -> Vec<Binding<'s>>
    where
        'a: 's,
    {
        self.adviser.runner.prepared.signature.bindings(solution).collect()
    }

    /// If it does not, the view has misread the model's output.
    fn allows_own_solution(&mut self, view: &View) -> bool {
        let Some(own) = self.optimum.and_then(|optimum| optimum.own_solution) else { return true };
        let fixed = self.bindings(own);
        self.prober.rejects(view, &fixed, &[]) == Some(false)
    }

    /// For a model in which no solution can be fixed. It finds only an item that the model is right without.
    fn try_each_item(&mut self) -> Finding<'a> {
        let program = &self.adviser.launch.program;
        let mending =
            domains(program).chain(constraints(program)).filter(|item| self.effect_of(&[item]) == Effect::Mends);
        let mending = Vec::from_iter(mending.take(MAX_LINES));
        let suspect = |item: &&'a Item| Suspect {
            item,
            effect: Effect::Mends,
            company: without(&mending, &[item]),
            is_whole: true,
        };
        if mending.is_empty() { Finding::Unknown } else { Finding::Guilty(mending.iter().map(suspect).collect()) }
    }

    fn test_causes(&mut self, view: &View, fixed: &[Binding], causes: &[Cause<'a>], are_all: bool) -> Finding<'a> {
        let all = Vec::from_iter(causes.iter().flat_map(|cause| cause.members.iter().copied()));
        // With it relaxed the model has allowed a right solution, and no objective can be to blame instead.
        let is_settled = are_all && all.len() == 1 && self.optimum.is_none();
        let mut suspects = Vec::new();
        for cause in causes {
            for item in self.curing_members(view, fixed, cause, &all) {
                let effect = if is_settled { Effect::IsNeeded } else { self.effect_in(view, item) };
                let company = without(&cause.members, &[item]);
                suspects.push(Suspect { item, effect, company, is_whole: cause.is_whole });
            }
        }
        let Some(best) = suspects.iter().map(|suspect| suspect.effect).min() else { return Finding::Unknown };
        if best != Effect::Mends && are_all && self.optimum.is_some() {
            // Without its one cause the model allows the better solution, and has still proved a worse one optimal.
            let chose_worse = best == Effect::None && causes.len() == 1;
            if chose_worse || self.favours(view, fixed, &all) == Some(false) {
                return Finding::OtherObjective;
            }
        }
        // A model that is right with a wider domain keeps all its constraints, so those are named only as its company.
        let mends_as_domain =
            |suspect: &Suspect| suspect.effect == Effect::Mends && suspect.item.declaration().is_some();
        let domain_mends = suspects.iter().any(mends_as_domain);
        suspects.retain(|suspect| match best {
            Effect::Mends if domain_mends => mends_as_domain(suspect),
            Effect::Mends => suspect.effect == Effect::Mends,
            Effect::IsNeeded | Effect::Unknown => suspect.effect != Effect::None,
            // Each of several slips hides the others. One shows itself if the model falls short with only that one left.
            Effect::None => {
                let others = without(&without(&all, &suspect.company), &[suspect.item]);
                are_all && self.effect_of(&others) == Effect::None
            }
        });
        suspects.sort_by_key(|suspect| suspect.effect);
        let mut lines = HashSet::new();
        suspects.retain(|suspect| lines.insert(suspect.item.line));
        suspects.truncate(MAX_LINES);
        if suspects.is_empty() { Finding::Unknown } else { Finding::Guilty(suspects) }
    }

    /// One slip may reject the solution in several ways, with other company each time. Only relaxing it cures them all.
    fn curing_members(&mut self, view: &View, fixed: &[Binding], cause: &Cause<'a>, all: &[&Item]) -> Vec<&'a Item> {
        if cause.members.len() == 1 {
            return cause.members.clone();
        }
        let others = without(all, &cause.members);
        let cures = |item: &&Item| self.prober.rejects(view, fixed, &[&others[..], &[*item]].concat()) != Some(true);
        let curing = Vec::from_iter(cause.members.iter().copied().filter(cures));
        if curing.is_empty() { cause.members.clone() } else { curing }
    }

    fn effect_in(&mut self, view: &View, item: &Item) -> Effect {
        // The checker has its own domain for a solution variable, which a wider one would only overshoot.
        if view.is_direct && item.name().is_some_and(|name| view.expressions.contains_key(name)) {
            return Effect::IsNeeded;
        }
        match self.effect_of(&[item]) {
            Effect::None if self.defines_objective(view, item) => Effect::Unknown,
            effect => effect,
        }
    }

    fn effect_of(&mut self, relaxed: &[&Item]) -> Effect {
        let sense = self.adviser.runner.task.sense;
        match (self.prober.solve_without(relaxed), self.optimum) {
            (Solved::Valid { .. }, None) => Effect::Mends,
            (Solved::Valid { objective: Some(objective) }, Some(optimum)) => {
                if sense.reaches(objective, optimum.reference_objective) { Effect::Mends } else { Effect::None }
            }
            (Solved::Unsatisfiable, _) => Effect::None,
            (Solved::Invalid, _) => Effect::IsNeeded,
            (Solved::Valid { objective: None } | Solved::Unknown, _) => Effect::Unknown,
        }
    }

    fn goal(&self) -> Option<&'a Goal> {
        self.adviser.launch.program.items.iter().find_map(|item| match &item.kind {
            ItemKind::Solve { goal, .. } => Some(goal),
            _ => None,
        })
    }

    /// Whether it is a constraint on a helper variable of the objective. Without it the search has nothing to go by.
    fn defines_objective(&self, view: &View, item: &Item) -> bool {
        let program = &self.adviser.launch.program;
        let Some(objective) = self.goal().and_then(Goal::objective) else { return false };
        let is_helper = |name: &&str| {
            let is_variable = program.declaration(name).is_some_and(|found| found.var_keyword.is_some());
            is_variable && definition(program, name).is_none() && !view.reached.contains(name)
        };
        let in_objective = reached_from(program, names(&program.text[objective]));
        let in_item = reached_from(program, mentions(program.text, item));
        self.optimum.is_some() && item.declaration().is_none() && in_item.intersection(&in_objective).any(is_helper)
    }

    /// Whether the model's own objective rates the better solution above the one that the model proved optimal.
    fn favours(&mut self, view: &View, better: &[Binding], relaxed: &[&Item]) -> Option<bool> {
        let own = self.bindings(self.optimum?.own_solution?);
        let own_rating = self.prober.rating(view, &own, &[])?;
        let better_rating = self.prober.rating(view, better, relaxed)?;
        let sense = match self.goal()? {
            Goal::Minimize(_) => Sense::Minimize,
            Goal::Maximize(_) => Sense::Maximize,
            Goal::Satisfy => return None,
        };
        Some(!sense.reaches(own_rating, better_rating))
    }
}
