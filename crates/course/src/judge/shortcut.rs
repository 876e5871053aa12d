//! Decides whether a correct model means the same with its solution variables made parameters.
//!
//! It reads tokens and knows no types, so it answers no wherever it cannot tell. That costs only time.

use std::collections::HashSet;

use gradefleet_syntax::{Item, ItemKind, Token, TokenKind, dependent_names, mentions, names, tokens};

use crate::{Data, Source};

/// These ask the compiler about a variable. Of a parameter, it would answer with the value.
const REFLECTION: [&str; 15] = [
    "lb",
    "ub",
    "dom",
    "lb_array",
    "ub_array",
    "dom_array",
    "dom_array_occurring",
    "dom_size",
    "dom_bounds_array",
    "has_bounds",
    "has_ub_set",
    "has_ann",
    "is_fixed",
    "is_same",
    "fix",
];
/// A variable `where` leaves absent entries in a list, and a fixed one leaves them out. These cannot tell which.
const BLIND_TO_ABSENT_ENTRIES: [&str; 4] = ["forall", "exists", "sum", "count"];
/// Floats are compared exactly by the compiler, and within a tolerance by a solver.
const FLOAT_WORDS: [&str; 10] = ["float", "/", "int2float", "bool2float", "sqrt", "exp", "ln", "log", "sin", "cos"];

pub(super) fn parameters_mean_the_same(model: &Source, variables: &[String], data: &Data) -> bool {
    let text = model.text.as_str();
    let items = model.items();
    let declarations = || items.iter().filter_map(Item::declaration);
    let own_variables = declarations().filter(|declaration| declaration.var_keyword.is_some());
    let unfixed = dependent_names(text, &items, own_variables.map(|declaration| declaration.name.as_str()));
    let is_plain = |name: &String| {
        let declaration = declarations().find(|declaration| declaration.name == *name);
        let type_inst = declaration.map_or("", |declaration| &text[declaration.type_inst.clone()]);
        !data.gives(name) && names(type_inst).all(|word| !matches!(word, "opt" | "any" | "tuple" | "record"))
    };
    let data_names_a_variable =
        data.dzn_entries(|_| true).iter().any(|(_, value)| names(value).any(|name| unfixed.contains(name)));
    if !variables.iter().all(is_plain) || data_names_a_variable || has_aliases_or_overloads(text, &items) {
        return false;
    }
    let floats = float_names(text, &items);
    let sets = set_variables(text);
    let lone_sets = declarations().filter(|declaration| declaration.index_sets.is_empty());
    let lone_sets: HashSet<&str> = lone_sets.map(|declaration| declaration.name.as_str()).collect();
    items.iter().all(|item| {
        let mut scope = Scope::new(item.tokens(text).collect(), &unfixed);
        if scope.unfixed.is_disjoint(&scope.tokens.iter().filter_map(Token::name).collect()) {
            return true;
        }
        let has_floats = scope.tokens.iter().any(is_float) || !mentions(text, item).is_disjoint(&floats);
        !has_floats && !scope.follow_comprehensions() && !scope.reflects() && !scope.orders_sets(&sets, &lone_sets)
    })
}

/// A parameter may be given to another overload of a function than a variable is.
fn has_aliases_or_overloads(text: &str, items: &[Item]) -> bool {
    let mut seen = HashSet::new();
    let mut definitions = items.iter().filter(|item| matches!(item.kind, ItemKind::Definition { .. }));
    definitions.any(|item| item.aliased_type(text).is_some() || !seen.insert(item.name()))
}

fn is_float(token: &Token) -> bool {
    token.kind == TokenKind::Float || FLOAT_WORDS.contains(&token.text)
}

/// The names that are declared as floats, or with a domain that is bounded by one.
fn float_names<'a>(text: &'a str, items: &'a [Item]) -> HashSet<&'a str> {
    let mut floats = HashSet::new();
    loop {
        let known = floats.len();
        for declaration in items.iter().filter_map(Item::declaration) {
            let mut type_tokens = tokens(&text[declaration.type_inst.clone()]);
            if type_tokens.any(|token| is_float(&token) || token.name().is_some_and(|name| floats.contains(name))) {
                floats.insert(declaration.name.as_str());
            }
        }
        if floats.len() == known {
            return floats;
        }
    }
}

/// The names, local ones too, that may hold variable sets.
fn set_variables(text: &str) -> HashSet<&str> {
    let all: Vec<Token> = tokens(text).collect();
    let starts_type =
        |position: usize| all[position].is("var") && all.get(position + 1).is_some_and(|next| next.is("set"));
    let has_sets = (0..all.len()).any(starts_type);
    let starts = (0..all.len()).filter(|position| starts_type(*position) || has_sets && all[*position].is("any"));
    starts.filter_map(|position| declared_name(&all[position..])).collect()
}

/// The name after the colon of the type that `tokens` start in.
fn declared_name<'a>(tokens: &[Token<'a>]) -> Option<&'a str> {
    tokens.iter().skip_while(|token| !token.is(":")).nth(1)?.name()
}

/// One item, with the names in it that are not fixed.
struct Scope<'a> {
    tokens: Vec<Token<'a>>,
    /// For each token, the position of the bracket that it lies in. A bracket lies in the one around it.
    parents: Vec<Option<usize>>,
    /// For each opening bracket, the position of its closing one.
    ends: Vec<usize>,
    unfixed: HashSet<&'a str>,
}

impl<'a> Scope<'a> {
    fn new(tokens: Vec<Token<'a>>, unfixed: &HashSet<&'a str>) -> Self {
        let mut parents = Vec::new();
        let mut ends = vec![0; tokens.len()];
        let mut open = Vec::new();
        for (position, token) in tokens.iter().enumerate() {
            if let Some(start) = open.pop_if(|_| token.closes()) {
                ends[start] = position;
            }
            parents.push(open.last().copied());
            if token.opens() {
                open.push(position);
            }
        }
        let local_types = (0..tokens.len()).filter(|position| matches!(tokens[*position].text, "var" | "any"));
        let locals = local_types.filter_map(|position| declared_name(&tokens[position..]));
        let globals = tokens.iter().filter_map(Token::name).filter(|name| unfixed.contains(name));
        Self { unfixed: locals.chain(globals).collect(), tokens, parents, ends }
    }

    fn text(&self, position: Option<usize>) -> &str {
        position.and_then(|position| self.tokens.get(position)).map_or("", |token| token.text)
    }

    /// The function whose arguments start at the bracket `open`.
    fn callee(&self, open: Option<usize>) -> &str {
        if self.text(open) == "(" { self.text(open.and_then(|open| open.checked_sub(1))) } else { "" }
    }

    /// An array's shape is fixed, even if its entries are not.
    fn is_unfixed(&self, mut positions: std::ops::Range<usize>) -> bool {
        positions.any(|position| {
            let callee = self.callee(self.parents[position]);
            let is_shape = callee == "length" || callee.starts_with("index_set");
            !is_shape && self.tokens[position].name().is_some_and(|name| self.unfixed.contains(name))
        })
    }

    fn reflects(&self) -> bool {
        (0..self.tokens.len())
            .any(|open| REFLECTION.contains(&self.callee(Some(open))) && self.is_unfixed(open..self.ends[open]))
    }

    /// Adds the names that variable generators bind to `unfixed`. It gives true, and stops, at a list whose entries
    /// depend on a variable `where` or a variable set in a place where that shows.
    fn follow_comprehensions(&mut self) -> bool {
        for open in (0..self.tokens.len()).filter(|position| self.tokens[*position].opens()) {
            let end = self.ends[open];
            let (generators, consumer) = match self.tokens[open].text {
                "(" if self.text(Some(end + 1)) == "(" => (open..end, self.callee(Some(open))),
                "[" | "{" => {
                    let is_bar =
                        |position: &usize| self.tokens[*position].is("|") && self.parents[*position] == Some(open);
                    let Some(bar) = (open..end).find(is_bar) else { continue };
                    let is_whole_argument = self.text(Some(end + 1)) == ")";
                    (bar..end, if is_whole_argument { self.callee(open.checked_sub(1)) } else { "" })
                }
                _ => continue,
            };
            if !self.is_unfixed(generators.clone()) {
                continue;
            } else if !BLIND_TO_ABSENT_ENTRIES.contains(&consumer) {
                return true;
            }
            let binds = |position: &usize| {
                self.parents[*position] == Some(open) && matches!(self.text(Some(position + 1)), "in" | "," | "=")
            };
            let bound: Vec<&str> =
                generators.filter(binds).filter_map(|position| self.tokens[position].name()).collect();
            self.unfixed.extend(bound);
        }
        false
    }

    /// A solver and the compiler put sets in different orders.
    fn orders_sets(&self, sets: &HashSet<&str>, lone_sets: &HashSet<&str>) -> bool {
        let is_ordering = |token: &Token| {
            matches!(token.text, "<" | "<=" | ">" | ">=" | "≤" | "≥")
                || token.kind == TokenKind::Word
                    && ["lex", "creasing", "sort"].iter().any(|part| token.text.contains(part))
        };
        let may_be_ordered = |(position, token): (usize, &Token)| {
            let Some(name) = token.name().filter(|name| sets.contains(name)) else { return false };
            let before = self.text(position.checked_sub(1));
            let is_one_set = lone_sets.contains(name) || self.text(Some(position + 1)) == "[";
            !(before == ":" || before == "in" && is_one_set || self.callee(self.parents[position]) == "card")
        };
        self.tokens.iter().any(is_ordering) && self.tokens.iter().enumerate().any(may_be_ordered)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Course;

    const HEAD: &str = "array[1..3] of var 0..3: x; var set of 1..3: s; var set of 1..3: t; float: rate = 0.1;";

    fn takes_shortcut(items: &str) -> bool {
        let course = "format = 1\nid = 'c'\n[[assignment]]\nid = 'a'\nchecker = 'm'\n\
                      [[assignment.part]]\nid = 'p'\nkind = 'model'\ninstances = [{}]";
        let course = Course::parse(course).unwrap();
        let files = [("m".to_owned(), format!("{HEAD}{items}").as_bytes().into())].into();
        let data = Data::read(&course.assignments[0].parts[0].instances[0], &files).unwrap();
        parameters_mean_the_same(&Source::fold("m", &files).unwrap(), &["x".to_owned(), "s".to_owned()], &data)
    }

    #[test]
    fn ordinary_models_take_the_shortcut() {
        for items in [
            "constraint forall(i, j in index_set(x) where i < j)(x[i] != x[j]);",
            "constraint all_different([x[i] + i | i in 1..length(x) where i > 1]);",
            "constraint sum(i in s)(x[i]) <= 4 /\\ card(s intersect t) < 2 /\\ exists([i > 1 | i in 1..3 where x[i] > 0]);",
            "int: half = ceil(3 / 2); int: top = ub(half); constraint x[half] < top;",
        ] {
            assert!(takes_shortcut(items), "{items}");
        }
    }

    #[test]
    fn whatever_a_parameter_would_change_rules_the_shortcut_out() {
        for items in [
            "constraint length([i | i in 1..3 where x[i] > 1]) = 3;",
            "constraint max(i in s)(i) = 3;",
            "constraint forall(v in x)(length([i | i in 1..3 where i < v]) = 3);",
            "predicate p(array[int] of var int: a) = length([i | i in 1..3 where a[i] > 0]) = 3; constraint p(x);",
            "function int: top(var int: v) = ub(v); constraint x[1] = top(x[2]);",
            "var int: gap = x[1] - x[2]; constraint if is_fixed(gap) then true else false endif;",
            "constraint s < t;",
            "constraint (s union t) <= (s intersect t);",
            "constraint sum(x) * rate = 0;",
            "test ok(int: v) = true; predicate ok(var int: v) = v > 0; constraint ok(x[1]);",
        ] {
            assert!(!takes_shortcut(items), "{items}");
        }
    }
}
