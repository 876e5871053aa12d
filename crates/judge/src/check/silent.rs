//! Finds what in a checker can reject a solution. One that has no such thing gives no verdict by accepting it.

use std::collections::HashSet;

use gradefleet_course::Checker;
use gradefleet_syntax::{Item, ItemKind, dependent_names, mentions, names, needed_names};

const WAYS_TO_FAIL: [&str; 6] = ["constraint", "assert", "abort", "trace", "trace_stdout", "trace_to_section"];

/// The names whose values depend on the solution.
pub(super) fn varying_names<'a>(checker: &'a Checker, items: &'a [Item]) -> HashSet<&'a str> {
    let own_variables = items.iter().filter_map(Item::declaration).filter(|found| found.var_keyword.is_some());
    let seeds = checker.variables.iter().chain(own_variables.map(|found| &found.name));
    dependent_names(&checker.source.text, items, seeds.map(String::as_str))
}

/// Parts the items into those that have an effect, and the functions and values that nothing uses.
pub(super) fn used_and_unused<'a>(text: &str, items: &'a [Item]) -> (Vec<&'a Item>, Vec<&'a Item>) {
    let failing = dependent_names(text, items, WAYS_TO_FAIL);
    let has_effect = |item: &&Item| match &item.kind {
        ItemKind::Definition { .. } => false,
        ItemKind::Declaration(found) if found.value.is_some() && found.domain.is_none() => {
            failing.contains(found.name.as_str())
        }
        _ => true,
    };
    let needed = needed_names(text, items, items.iter().filter(has_effect).flat_map(|item| mentions(text, item)));
    items.iter().partition(|item| item.name().is_none_or(|name| needed.contains(name)))
}

/// Whether no solution could make it fail. Declared domains, or an output item that always says the same, are taken to be
/// all that was meant, unless the checker has a test that it never uses.
pub(super) fn checks_nothing(checker: &Checker, has_output: bool) -> bool {
    let text = &checker.source.text;
    let items = checker.source.items();
    let varying = varying_names(checker, &items);
    let failing = dependent_names(text, &items, WAYS_TO_FAIL);
    let (used, unused) = used_and_unused(text, &items);
    let can_reject = |item: &&Item| {
        let named = mentions(text, item);
        !named.is_disjoint(&varying) && (item.is_output() || !named.is_disjoint(&failing))
    };
    if used.iter().any(can_reject) {
        return false;
    }
    let has_domain = |item: &&Item| {
        item.declaration().is_some_and(|found| found.domain.is_some() && varying.contains(found.name.as_str()))
    };
    let is_test = |item: &&Item| {
        item.declaration().is_none_or(|found| names(&text[found.type_inst.clone()]).any(|word| word == "bool"))
    };
    !has_output && !used.iter().any(has_domain) || unused.iter().any(is_test)
}
