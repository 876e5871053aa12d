//! Finds the variables that have no bounds.

use std::collections::HashSet;

use gradefleet_course::DiagnosticKind;
use gradefleet_syntax::{Declaration, Formula, Item, ItemKind, Shape, Token, names};

use super::{Adviser, Remark};

impl Adviser<'_> {
    /// MiniZinc works out the bounds of a variable that has a value, or that constraints bound from both sides.
    pub(super) fn unbounded_variables(&self) -> impl Iterator<Item = Remark> {
        let program = &self.launch.program;
        let bounds: HashSet<(&str, Side)> =
            program.items.iter().flat_map(|item| bounds_in(program.text, item)).collect();
        let is_unbounded = move |declaration: &&Declaration| {
            let is_number = names(&program.text[declaration.type_inst.clone()])
                .last()
                .is_some_and(|word| matches!(word, "int" | "float"));
            declaration.var_keyword.is_some()
                && declaration.domain.is_none()
                && declaration.value.is_none()
                && is_number
                && ![Side::Lower, Side::Upper].iter().all(|side| bounds.contains(&(declaration.name.as_str(), *side)))
        };
        program.items.iter().filter_map(move |item| {
            let name = &item.declaration().filter(&is_unbounded)?.name;
            let text = format!("`{name}` is declared with no bounds. Give it the smallest range that is safe.");
            Some(self.on_line(DiagnosticKind::UnboundedVariable, item.line, text))
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Side {
    Lower,
    Upper,
}

/// The names that an item assigns or bounds.
fn bounds_in<'a>(text: &'a str, item: &'a Item) -> Vec<(&'a str, Side)> {
    match &item.kind {
        ItemKind::Assignment { name, .. } => vec![(name, Side::Lower), (name, Side::Upper)],
        ItemKind::Constraint { .. } => bounds_by(text, &Formula::parse(&item.body_tokens(text))),
        _ => Vec::new(),
    }
}

/// A variable, or an entry of an array, is bounded if it stands alone on one side of a comparison that must hold.
fn bounds_by<'a>(text: &'a str, formula: &Formula) -> Vec<(&'a str, Side)> {
    let bound = |tokens: &[Token], side: Side| {
        let is_alone = tokens.len() == 1 || tokens.get(1)?.is("[") && tokens.last()?.is("]");
        is_alone.then(|| (&text[tokens[0].span()], side))
    };
    let at_most = |small: &[Token], large: &[Token]| [bound(small, Side::Upper), bound(large, Side::Lower)];
    match &formula.shape {
        Shape::And(parts) => parts.iter().flat_map(|part| bounds_by(text, part)).collect(),
        Shape::Quantified { function: "forall", body, .. } => bounds_by(text, body),
        Shape::Comparison { operator: "=", sides: [a, b] } => {
            [at_most(a, b), at_most(b, a)].into_iter().flatten().flatten().collect()
        }
        Shape::Comparison { operator: "<" | "<=", sides: [a, b] }
        | Shape::Comparison { operator: ">" | ">=", sides: [b, a] } => at_most(a, b).into_iter().flatten().collect(),
        _ => Vec::new(),
    }
}
