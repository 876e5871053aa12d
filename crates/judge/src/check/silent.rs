//! A checker with no output item accepts by saying nothing. That is no verdict if it had no way to say anything.

use gradefleet_course::Checker;
use gradefleet_syntax::{Item, ItemKind, mentions, names};

const WAYS_TO_FAIL: [&str; 6] = ["constraint", "assert", "abort", "trace", "trace_stdout", "trace_to_section"];

/// Whether no solution could make it fail, or only a domain could while its real tests are never used.
pub(super) fn checks_nothing(checker: &Checker) -> bool {
    let text = &checker.source.text;
    let items = checker.source.items();
    let is_evaluated = |item: &&Item| !matches!(item.kind, ItemKind::Definition { .. });
    let mut reached: Vec<&Item> = items.iter().filter(is_evaluated).collect();
    let mut done = 0;
    while let Some(item) = reached.get(done) {
        let named = mentions(text, item);
        if WAYS_TO_FAIL.iter().any(|word| named.contains(word)) && !only_traces_progress(text, item) {
            return false;
        }
        let called = items.iter().filter(|other| other.name().is_some_and(|name| named.contains(name)));
        reached.extend(Vec::from_iter(called.filter(|other| !reached.contains(other))));
        done += 1;
    }
    let has_domain = items.iter().filter_map(Item::declaration).any(|declaration| declaration.domain.is_some());
    let is_test = |item: &Item| match item.declaration() {
        Some(found) => found.value.is_some() && names(&text[found.type_inst.clone()]).any(|word| word == "bool"),
        None => matches!(item.kind, ItemKind::Definition { .. }) && !reached.contains(&item),
    };
    !has_domain || items.iter().any(is_test)
}

/// `constraint true`, or `constraint trace("…", true)` with a plain string.
fn only_traces_progress(text: &str, item: &Item) -> bool {
    match &item.body_tokens(text)[..] {
        [only] => only.is("true"),
        [call, _, string, _, value, _] => {
            call.text.starts_with("trace") && value.is("true") && string.string().is_some()
        }
        _ => false,
    }
}
