//! Finds the broken constraints that only a solver can test, by asking the correct model with some of them left out.

use std::time::Duration;

use gradefleet_course::Source;
use gradefleet_syntax::{Edits, Formula, Item, ItemKind, Shape, Solution, Span, quote_string, source_of};

use super::{Broken, name_of};
use crate::check::SolutionJudge;
use crate::check::stock::StockChecker;
use crate::conflict::{Budget, least_rejecting, minimal_conflict};
use crate::report::{CheckerReport, Ending};

/// CPU time for all the runs.
const SEARCH_TIME: Duration = Duration::from_secs(2);
const VALUES_MARK: &str = "<gradefleet\tvalues>";

struct Search<'a> {
    judge: &'a SolutionJudge<'a>,
    solution: &'a Solution,
    model: &'a Source,
    items: &'a [Item],
    budget: Budget,
}

/// It takes several runs, so a model that has no name to give is spared them.
pub(super) fn find(judge: &SolutionJudge, solution: &Solution) -> Option<Broken> {
    let checker = &judge.prepared.checker;
    let model = checker.with_variables_kept.as_ref().unwrap_or(&checker.source);
    let items = &model.items();
    let constraints = Vec::from_iter(items.iter().filter(|item| matches!(item.kind, ItemKind::Constraint { .. })));
    if constraints.iter().all(|item| name_of(&model.text, item).is_none()) {
        return None;
    }
    let mut search = Search { judge, solution, model, items, budget: Budget(SEARCH_TIME) };
    let (conflict, _) = minimal_conflict(&constraints, |kept| search.rejects(kept, Edits::default()));
    let mut all = Vec::from_iter(conflict.iter().map(|item| Broken::of(model, item)));
    let source = Vec::from_iter(all.iter().map(|broken| broken.source.as_str())).join("\n");
    let Some(position) = all.iter().position(|broken| broken.name.is_some()) else {
        return all.pop().map(|unnamed| Broken { source, ..unnamed });
    };
    let named = all.remove(position);
    let values = search.generator_values(&conflict, conflict[position]).unwrap_or_default();
    Some(Broken { source, values, given: all.into_iter().filter_map(|other| other.name).collect(), ..named })
}

/// The `forall`s at the top of a formula: their generators' text, their names, and the place of what they quantify.
fn quantifiers<'a>(text: &'a str, mut formula: &Formula<'a>) -> Option<(String, Vec<&'a str>, Span)> {
    let (mut heads, mut names) = (Vec::new(), Vec::new());
    while let Shape::Quantified { function: "forall", head, generators, body } = &formula.shape {
        heads.push(source_of(text, head));
        names.extend(generators.iter().map(|generator| generator.name));
        formula = body;
    }
    let span = formula.tokens.first()?.start..formula.tokens.last()?.end();
    (!names.is_empty()).then(|| (heads.join(", "), names, span))
}

impl Search<'_> {
    fn ask(&mut self, kept: &[&Item], mut edits: Edits, added: &str) -> Option<CheckerReport> {
        let is_dropped = |item: &&Item| match item.kind {
            ItemKind::Constraint { .. } => !kept.contains(item),
            ItemKind::Solve { .. } => true,
            _ => false,
        };
        self.items.iter().filter(is_dropped).for_each(|item| edits.remove(item.whole()));
        let (judge, model) = (self.judge, self.model.edited(edits));
        self.budget.spend(|cpu| {
            let _slot = judge.checker_slot();
            StockChecker::new(judge.fast.minizinc, judge.prepared)
                .within(cpu)
                .ask_with_variables_kept(&model, self.solution, added)
                .ok()?
                .ok()
        })
    }

    fn rejects(&mut self, kept: &[&Item], edits: Edits) -> Option<bool> {
        match self.ask(kept, edits, "")?.ending {
            Ending::Finished(_) => Some(false),
            Ending::AssertionFailed(_) | Ending::Unsatisfiable | Ending::OutsideDeclaration(_) => Some(true),
            Ending::Error(_) => None,
        }
    }

    /// The least values of the constraint's generators up to which it rejects, with the rest of the conflict.
    fn generator_values(&mut self, conflict: &[&Item], constraint: &Item) -> Option<String> {
        let tokens = constraint.body_tokens(&self.model.text);
        let (head, names, span) = quantifiers(&self.model.text, &Formula::parse(&tokens))?;
        let shown =
            Vec::from_iter(names.iter().map(|name| format!("{} ++ show({name})", quote_string(&format!("{name} = ")))));
        let listing = format!(
            "constraint forall({head})(trace_stdout({} ++ show([0 + {}]) ++ {} ++ \"\\n\", true));\n",
            quote_string(VALUES_MARK),
            names.join(", 0 + "),
            shown.join(" ++ \", \" ++ "),
        );
        let printed = self.ask(&[], Edits::default(), &listing)?.printed();
        let read = |line: &str| {
            let entry = line.split_once(VALUES_MARK)?.1;
            let (numbers, words) = entry.split_at(entry.find(']')? + 1);
            Some((serde_json::from_str::<Vec<i64>>(numbers).ok()?, words.to_owned()))
        };
        let mut all = Vec::from_iter(printed.lines().filter_map(read));
        all.sort();
        let first = least_rejecting(all.len().checked_sub(1)?, |position| {
            let up_to =
                |rest, (name, value): (&&str, &i64)| format!("({name} < {value} \\/ {name} = {value} /\\ {rest})");
            let mut edits = Edits::default();
            edits.insert(
                span.start,
                format!("if {} then (", names.iter().zip(&all[position].0).rev().fold("true".to_owned(), up_to)),
            );
            edits.insert(span.end, ") else true endif");
            self.rejects(conflict, edits)
        })?;
        Some(all.swap_remove(first).1)
    }
}
