//! Public data that neither the starting model nor the checker declares. A learner's model may still need it.

use std::collections::{BTreeMap, BTreeSet};

use gradefleet_syntax::{Literal, LiteralKind, names, parse_literal, quote_name};

use super::instances::PublicInstance;
use crate::Source;

/// A declaration for each such name, made from its values. There is none for a name that some public instance lacks, or
/// whose value is an expression.
pub(super) fn declarations(instances: &[PublicInstance], sources: &[&Source]) -> BTreeMap<String, String> {
    let declared: Vec<_> = sources.iter().flat_map(|source| source.items()).collect();
    let is_declared = |name: &str| declared.iter().any(|item| item.name() == Some(name));
    let mut seen: BTreeSet<&str> = sources.iter().flat_map(|source| names(&source.text)).collect();
    let mut found = BTreeMap::new();
    for (name, value) in instances.first().into_iter().flat_map(PublicInstance::dzn_entries) {
        let parse = |instance: &PublicInstance| {
            let (_, value) = instance.dzn_entries().find(|(other, _)| *other == name)?;
            parse_literal(value, 0..value.len()).ok()
        };
        let values: Option<Vec<Literal>> = if is_declared(name) { None } else { instances.iter().map(parse).collect() };
        if let Some(values) = values {
            let line = match &values[0].kind {
                LiteralKind::Call(call) if call.0 == "anon_enum" => format!("enum {};\n", quote_name(name)),
                LiteralKind::Set(members) if members.first().is_some_and(|it| is_new_name(it, &seen)) => {
                    format!("enum {};\n", quote_name(name))
                }
                _ => format!("{}: {};\n", Type::of(&values), quote_name(name)),
            };
            found.insert(name.to_owned(), line);
        }
        seen.extend(names(value).chain([name]));
    }
    found
}

fn is_new_name(literal: &Literal, seen: &BTreeSet<&str>) -> bool {
    matches!(&literal.kind, LiteralKind::Name(name) if !seen.contains(&**name))
}

#[derive(Default)]
struct Type {
    dimensions: usize,
    is_optional: bool,
    is_set: bool,
    /// `int` if there is none, which an enum's members pass for too.
    base: Option<&'static str>,
}

impl Type {
    fn of(values: &[Literal]) -> Self {
        let mut widest = Self::default();
        widest.widen(values);
        widest
    }

    fn widen(&mut self, values: &[Literal]) {
        for value in values {
            let (dimensions, inner): (usize, &[Literal]) = match &value.kind {
                LiteralKind::List(elements) => (1, elements),
                LiteralKind::Matrix(matrix) => (2, &matrix.rows),
                LiteralKind::Keyed(keyed) => (keyed.0.first().map_or(1, Vec::len), &keyed.1),
                LiteralKind::Call(call) if call.0.starts_with("array") && !call.1.is_empty() => {
                    (call.1.len() - 1, &call.1[call.1.len() - 1..])
                }
                LiteralKind::Set(members) => (0, members),
                LiteralKind::Range(ends) => (0, &ends[..]),
                _ => (0, &[]),
            };
            self.dimensions = self.dimensions.max(dimensions);
            match value.kind {
                LiteralKind::Absent => self.is_optional = true,
                LiteralKind::Set(_) | LiteralKind::Range(_) => self.is_set = true,
                LiteralKind::Bool(_) => self.base = Some("bool"),
                LiteralKind::Float(_) => self.base = Some("float"),
                LiteralKind::Text(_) => self.base = Some("string"),
                _ => {}
            }
            self.widen(inner);
        }
    }
}

impl std::fmt::Display for Type {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        if self.dimensions > 0 {
            write!(out, "array[{}] of ", vec!["int"; self.dimensions].join(", "))?;
        }
        let (optional, set) = (if self.is_optional { "opt " } else { "" }, if self.is_set { "set of " } else { "" });
        write!(out, "{optional}{set}{}", self.base.unwrap_or("int"))
    }
}
