//! How the names of a model depend on each other.

use std::collections::{HashMap, HashSet};

use crate::{Item, ItemKind, Token};

/// The `seeds`, and every name whose declaration, value or definition reaches one of them.
///
/// A local name that hides a seed counts as the seed, unless it is a function's parameter. That errs on the safe side.
pub fn dependent_names<'a>(
    text: &'a str,
    items: &'a [Item],
    seeds: impl IntoIterator<Item = &'a str>,
) -> HashSet<&'a str> {
    let mut dependent: HashSet<&str> = seeds.into_iter().collect();
    let named: Vec<(&str, HashSet<&str>)> =
        items.iter().filter_map(|item| Some((item.name()?, mentions(text, item)))).collect();
    loop {
        let known = dependent.len();
        for (name, mentioned) in &named {
            if !mentioned.is_disjoint(&dependent) {
                dependent.insert(name);
            }
        }
        if dependent.len() == known {
            return dependent;
        }
    }
}

/// The `seeds`, and every name that their declarations, values or definitions reach.
pub fn needed_names<'a>(
    text: &'a str,
    items: &'a [Item],
    seeds: impl IntoIterator<Item = &'a str>,
) -> HashSet<&'a str> {
    let mut by_name: HashMap<&str, Vec<&Item>> = HashMap::new();
    for (name, item) in items.iter().filter_map(|item| Some((item.name()?, item))) {
        by_name.entry(name).or_default().push(item);
    }
    let mut pending = Vec::from_iter(seeds);
    let mut needed = HashSet::new();
    while let Some(name) = pending.pop() {
        needed.insert(name);
        pending.extend(by_name.remove(name).into_iter().flatten().flat_map(|item| mentions(text, item)));
    }
    needed
}

/// The names in an item, without a function's own parameters.
pub fn mentions<'a>(text: &'a str, item: &Item) -> HashSet<&'a str> {
    let tokens: Vec<Token> = item.tokens(text).collect();
    let mut mentioned: HashSet<&str> = tokens.iter().filter_map(Token::name).collect();
    if let ItemKind::Definition { name } = &item.kind {
        let start = tokens.iter().position(|token| token.name() == Some(name)).unwrap_or(0);
        let mut depth = 0;
        for pair in tokens[start + 1..].windows(2) {
            depth += i32::from(pair[0].opens()) - i32::from(pair[0].closes());
            match pair[1].name() {
                _ if depth == 0 => break,
                Some(parameter) if depth == 1 && pair[0].is(":") => drop(mentioned.remove(parameter)),
                _ => {}
            }
        }
    }
    mentioned
}
