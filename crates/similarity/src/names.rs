//! Gives each token a label that no renaming changes, and finds the items that a model does not use.

use std::collections::{HashMap, HashSet};

use gradefleet_syntax::{Item, ItemKind, Token, TokenKind, is_keyword, spelling, split_outside_brackets};

/// The label of a `=` that gives a name its value, and so binds less tightly than an equation does.
pub(crate) const DEFINES: &str = ":=";

const MAX_GENERATORS_OF_A_SET: usize = 8;

/// A token's text, or for a name of the model's own, the kind of thing that it names.
pub(crate) struct Labels<'a> {
    kinds: HashMap<&'a str, String>,
}

impl<'a> Labels<'a> {
    pub fn new(text: &'a str, items: &'a [Item]) -> Self {
        let mut kinds = HashMap::new();
        for item in items {
            let kind = match (&item.kind, item.declaration()) {
                (_, Some(declaration)) => {
                    let is_set = declaration.is_enum
                        || item
                            .tokens(text)
                            .take_while(|token| token.start < declaration.name_span.start)
                            .any(|token| token.is("set"));
                    format!("#{} {is_set} {}", declaration.var_keyword.is_some(), declaration.index_sets.len())
                }
                (ItemKind::Definition { .. }, _) => "#function".to_owned(),
                _ => continue,
            };
            kinds.extend(item.name().map(|name| (name, kind)));
        }
        let is_enum = |name: &str| {
            items.iter().filter_map(Item::declaration).any(|declared| declared.is_enum && declared.name == name)
        };
        let lists_members =
            |item: &&Item| item.tokens(text).any(|token| token.is("{")) && item.name().is_some_and(is_enum);
        for token in items.iter().filter(lists_members).flat_map(|item| item.tokens(text)) {
            if let Some(name) = token.name().filter(|name| !is_keyword(name)) {
                kinds.entry(name).or_insert_with(|| "#member".to_owned());
            }
        }
        Self { kinds }
    }

    /// For the tokens of one item, which has `own_name` if it is a declaration, an assignment or a definition.
    pub fn of(&self, tokens: &[Token<'a>], own_name: Option<&str>) -> Vec<&str> {
        let locals = locals(tokens, own_name);
        let label = |token: &Token<'a>| match (token.kind, token.name()) {
            (_, Some(name)) if locals.contains(name) => "#local",
            (_, Some(name)) => self.kinds.get(name).map_or_else(|| library_name(name), String::as_str),
            (TokenKind::String, _) => "#text",
            (TokenKind::StringStart, _) => "\"(",
            (TokenKind::StringMiddle, _) => ",",
            (TokenKind::StringEnd, _) => ")",
            _ => spelling(token),
        };
        let mut labels = Vec::from_iter(tokens.iter().map(label));
        let own = split_outside_brackets(tokens, "=").first().map(|head| head.len()).filter(|_| own_name.is_some());
        let in_lets = (2..tokens.len()).filter(|position| tokens[position - 2].is(":") && tokens[*position].is("="));
        for position in in_lets.chain(own).filter(|position| *position < tokens.len()) {
            labels[position] = DEFINES;
        }
        labels
    }
}

/// The names of an item's generators, parameters and `let`s. They hide any others of the same name.
fn locals<'a>(tokens: &[Token<'a>], own_name: Option<&str>) -> HashSet<&'a str> {
    let is_at = |position: usize, text: &str| tokens.get(position).is_some_and(|token| spelling(token) == text);
    let mut found = Vec::new();
    // For each open bracket, the names in it that may be generators, and whether it has had a `|`.
    let mut open: Vec<(Vec<&str>, bool)> = Vec::new();
    for (position, token) in tokens.iter().enumerate().skip(1) {
        let starts_piece = ["(", "|", ","].iter().any(|separator| is_at(position - 1, separator));
        let after_names = (position + 1..).step_by(2).take(MAX_GENERATORS_OF_A_SET).find(|next| !is_at(*next, ","));
        if token.opens() {
            open.push(Default::default());
        } else if token.closes() {
            let (names, is_comprehension) = open.pop().unwrap_or_default();
            found.extend(names.into_iter().filter(|_| is_comprehension || is_at(position + 1, "(")));
        } else if is_at(position - 1, ":") {
            found.extend(token.name().filter(|name| Some(*name) != own_name));
        } else if let Some(innermost) = open.last_mut() {
            if token.is("|") {
                *innermost = (Vec::new(), true);
            } else if starts_piece && after_names.is_some_and(|next| is_at(next, "in") || is_at(next, "=")) {
                innermost.0.extend(token.name());
            }
        }
    }
    found.into_iter().filter(|name| !is_keyword(name)).collect()
}

/// One spelling for the library's synonyms.
fn library_name(name: &str) -> &str {
    match name {
        "alldifferent" => "all_different",
        "alldifferent_except_0" => "all_different_except_0",
        "indomain" => "indomain_min",
        _ => name,
    }
}

/// The constraints, the solve item and the output, with the declarations and definitions that they reach.
pub(crate) fn live_items<'a>(text: &str, items: &'a [Item]) -> Vec<&'a Item> {
    let mut named: HashMap<&str, Vec<&Item>> = HashMap::new();
    let mut live = Vec::new();
    for item in items.iter().filter(|item| !matches!(item.kind, ItemKind::Include { .. })) {
        match item.name() {
            Some(name) => named.entry(name).or_default().push(item),
            None => live.push(item),
        }
    }
    let mut done = 0;
    while let Some(item) = live.get(done).copied() {
        let tokens = Vec::from_iter(item.tokens(text));
        let locals = locals(&tokens, item.name());
        let used = tokens.iter().filter_map(Token::name).filter(|name| !locals.contains(name));
        live.extend(used.filter_map(|name| named.remove(name)).flatten());
        done += 1;
    }
    live
}
