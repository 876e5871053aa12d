//! `check.mzn`, and the part of it that one checker needs.

use std::collections::HashSet;
use std::sync::LazyLock;

use crate::{Item, ItemKind, Token, items, names, tokens};

pub const CHECK_LIBRARY_NAME: &str = "check.mzn";
pub const CHECK_LIBRARY: &str = include_str!("../check.mzn");

static FUNCTIONS: LazyLock<Vec<Item>> = LazyLock::new(|| items(CHECK_LIBRARY).expect("a test splits the library"));

/// Whether a checker that does not include the library calls a function that only the library defines.
pub fn wants_check_library(source: &str, source_items: &[Item]) -> bool {
    let own: HashSet<&str> = source_items.iter().filter_map(Item::name).collect();
    let all: Vec<Token> = tokens(source).collect();
    let mut calls = all.windows(2).filter(|pair| pair[1].is("(")).filter_map(|pair| pair[0].name());
    calls.any(|name| !own.contains(name) && FUNCTIONS.iter().any(|function| function.name() == Some(name)))
}

/// The library's functions that `source` reaches. The rest would only slow each check down.
///
/// A function of the checker's own hides ours, so that adding to the library never breaks a checker.
pub fn check_library_for(source: &str, source_items: &[Item]) -> String {
    let own: HashSet<_> = source_items.iter().filter_map(|item| head(source, item)).collect();
    let offered: Vec<&Item> =
        FUNCTIONS.iter().filter(|item| head(CHECK_LIBRARY, item).is_none_or(|head| !own.contains(&head))).collect();
    let mut reached: HashSet<&str> = names(source).collect();
    loop {
        let used = offered.iter().filter(|item| item.name().is_some_and(|name| reached.contains(name)));
        let text: Vec<&str> = used.map(|item| &CHECK_LIBRARY[item.whole()]).collect();
        let known = reached.len();
        reached.extend(text.iter().flat_map(|function| names(function)));
        if reached.len() == known {
            return text.join("\n");
        }
    }
}

/// A function's name, and the number of commas in its parameter list.
fn head<'a>(text: &str, item: &'a Item) -> Option<(&'a str, usize)> {
    let ItemKind::Definition { name } = &item.kind else { return None };
    let (mut depth, mut commas) = (0, 0);
    for token in item.tokens(text).skip_while(|token| token.name() != Some(name)).skip(1) {
        depth += i32::from(token.opens()) - i32::from(token.closes());
        commas += usize::from(depth == 1 && token.is(","));
        if depth <= 0 {
            break;
        }
    }
    Some((name, commas))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn supplied(source: &str) -> Vec<String> {
        let library = check_library_for(source, &items(source).unwrap());
        items(&library).unwrap().iter().map(|item| item.name().unwrap().to_owned()).collect()
    }

    #[test]
    fn only_a_call_of_an_undefined_name_wants_the_library() {
        let wants = |source| wants_check_library(source, &items(source).unwrap());
        assert!(wants("output [show(check(true, \"\"))];"));
        assert!(!wants("test check(bool: b, string: s) = b; output [show(check(true, \"\"))];"));
        assert!(!wants("% check(a)\nint: check_int;"));
    }

    #[test]
    fn a_checker_gets_what_it_reaches_and_keeps_its_own_functions() {
        assert_eq!(supplied("constraint check(true, \"\");"), ["check_fails_with", "check"]);
        assert!(supplied("test check(bool: b, string: s) = b; constraint check(true, \"\");").is_empty());
    }

    #[test]
    fn the_library_holds_only_functions_with_its_prefix() {
        for item in FUNCTIONS.iter() {
            let is_ours =
                matches!(&item.kind, ItemKind::Definition { name } if name == "check" || name.starts_with("check_"));
            assert!(is_ours, "{}", &CHECK_LIBRARY[item.whole()]);
        }
    }

    #[test]
    fn no_public_function_needs_another_that_a_checker_may_hide() {
        let is_shared = |name: &str| name.starts_with("check_lib_") || name == "check_fails_with";
        for name in FUNCTIONS.iter().filter_map(Item::name) {
            let reached = supplied(&format!("constraint {name}();"));
            assert!(reached.iter().all(|other| other == name || is_shared(other)), "{name} needs {reached:?}");
        }
    }
}
