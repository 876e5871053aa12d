//! What a checker's source does with the objective that a solution states. In doubt, it is taken to test it.

use std::collections::HashSet;

use gradefleet_course::{Checker, Sense};
use gradefleet_syntax::{Item, Token, is_keyword, spelling};

use super::silent::{used_and_unused, varying_names};

/// What a checker's source does with the stated objective, from the least to the most.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum ObjectiveUse {
    /// It only prints it, or tests its range.
    Untested,
    /// The rest of the solution keeps it from being too poor, but not from being too good.
    BoundedFromWrongSide,
    /// It tests it against the data, but never against the rest of the solution.
    TestedAlone,
    /// It may compare it with the rest of the solution.
    Tied,
}

pub(super) fn objective_use(checker: &Checker, objective: &str, sense: Sense) -> ObjectiveUse {
    let text = &checker.source.text;
    let items = checker.source.items();
    let declarations = || items.iter().filter_map(Item::declaration);
    let varying = varying_names(checker, &items);
    let fixed: HashSet<&str> =
        declarations().map(|found| found.name.as_str()).filter(|name| !varying.contains(name)).collect();
    let use_in = |&Test { tokens: test, must_be }: &Test| {
        let is_call = |position: usize| test.get(position + 1).is_some_and(|next| next.is("("));
        let may_vary = |(position, token): (usize, &Token)| {
            token.name().is_some_and(|name| {
                let is_fixed = fixed.contains(name) || is_keyword(name) || is_call(position) && !varying.contains(name);
                name != objective && !is_fixed
            })
        };
        let tests = |(position, token): (usize, &Token)| {
            let is_harmless = token.text.starts_with("show") || matches!(token.text, "check_int" | "check_float");
            matches!(spelling(token), "=" | "!=" | "<" | "<=" | ">" | ">=" | "in")
                || token.name().is_some() && is_call(position) && !is_harmless
        };
        let comparison = plain_comparison(test, objective);
        if test.iter().enumerate().any(may_vary) {
            let has_logic = test.iter().any(|token| turns_tests_round(token) || token.is("/\\"));
            let wrong_side = if sense == Sense::Minimize { Comparison::AtMost } else { Comparison::AtLeast };
            let required = match must_be {
                Some(true) if !has_logic => comparison,
                Some(false) if !has_logic => comparison.map(Comparison::negated),
                _ => None,
            };
            if required == Some(wrong_side) { ObjectiveUse::BoundedFromWrongSide } else { ObjectiveUse::Tied }
        } else if comparison.is_none() && test.iter().enumerate().any(tests) {
            ObjectiveUse::TestedAlone
        } else {
            ObjectiveUse::Untested
        }
    };
    let mut most = ObjectiveUse::Untested;
    for item in used_and_unused(text, &items).0 {
        let tokens = Vec::from_iter(item.tokens(text));
        let has_objective = |test: &&Test| test.tokens.iter().any(|token| token.name() == Some(objective));
        most = separate_tests(without_name(&tokens)).iter().filter(has_objective).map(use_in).fold(most, Ord::max);
    }
    most
}

struct Test<'a> {
    tokens: &'a [Token<'a>],
    /// The value that it has for a right solution, where the source shows that.
    must_be: Option<bool>,
}

/// What a test says of the objective.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Comparison {
    AtMost,
    AtLeast,
    Other,
}

impl Comparison {
    fn negated(self) -> Self {
        match self {
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            Self::Other => Self::Other,
        }
    }
}

/// Finds the test's only comparison, if that has the objective alone on one side, as in `cost <= limit`.
fn plain_comparison(test: &[Token], objective: &str) -> Option<Comparison> {
    let test = without_lead(test);
    let only = |is_wanted: &dyn Fn(&Token) -> bool| {
        let mut found = (0..test.len()).filter(|position| is_wanted(&test[*position]));
        let first = found.next();
        if found.next().is_some() { None } else { first }
    };
    let name = only(&|token| token.name() == Some(objective))?;
    let is_membership = test.get(name + 1).is_some_and(|next| next.is("in"));
    let operator = if is_membership {
        name + 1
    } else {
        only(&|token| matches!(spelling(token), "<" | "<=" | ">" | ">=" | "=" | "!="))?
    };
    let comparison = match spelling(&test[operator]) {
        "<" | "<=" => Comparison::AtMost,
        ">" | ">=" => Comparison::AtLeast,
        _ => Comparison::Other,
    };
    if name + 1 == operator && test[..name].iter().all(|token| matches!(token.text, "(" | "not")) {
        Some(comparison)
    } else if name == operator + 1 && test[name + 1..].iter().all(|token| matches!(token.text, ")" | "," | ";")) {
        Some(comparison.negated())
    } else {
        None
    }
}

/// The tokens of an item, without the `bool: NAME =` that gives a test a name.
fn without_name<'a>(tokens: &'a [Token<'a>]) -> &'a [Token<'a>] {
    match tokens {
        [kind, colon, _, equals, test @ ..] if kind.is("bool") && colon.is(":") && equals.is("=") => test,
        _ => tokens,
    }
}

/// What follows `constraint`, `check(` or `assert(`, each of which asks that it holds.
fn without_lead<'a>(test: &'a [Token<'a>]) -> &'a [Token<'a>] {
    let lead = test.iter().rposition(|token| matches!(token.text, "constraint" | "check" | "assert"));
    lead.map_or(test, |position| &test[position + 1..])
}

/// Cuts an item into tests that must each hold alone.
fn separate_tests<'a>(tokens: &'a [Token<'a>]) -> Vec<Test<'a>> {
    let mut tests = Vec::new();
    let mut start = 0;
    // For each open `if`, whether it chooses a value, so that it lies within one test.
    let mut chooses_value = Vec::new();
    // In `if a \/ b then "ERROR"`, it is `\/` that stands between two tests.
    let mut joiner = "/\\";
    let is_plain_constraint =
        tokens.first().is_some_and(|first| first.is("constraint")) && !tokens.iter().any(turns_tests_round);
    let mut condition_must_be = None;
    let test = |tokens: &'a [Token<'a>], condition_must_be: Option<bool>| {
        let is_checked = without_lead(tokens).len() < tokens.len() && !tokens[0].is("constraint");
        let must_be = if is_plain_constraint || is_checked { Some(true) } else { condition_must_be };
        Test { tokens, must_be }
    };
    for (position, token) in tokens.iter().enumerate() {
        let word = spelling(token);
        let mut next_must_be = condition_must_be;
        if matches!(word, "if" | "elseif") {
            let message = chosen_message(&tokens[position..]);
            if word == "if" {
                chooses_value.push(message.is_none());
            }
            let is_negated = tokens.get(position + 1).is_some_and(|next| next.is("not"));
            joiner = if message.is_some_and(rejects) != is_negated { "\\/" } else { "/\\" };
            let mut condition = tokens[position + 1..].iter().take_while(|token| !token.is("then"));
            next_must_be = if condition.any(|token| !token.is(joiner) && turns_tests_round(token)) {
                None
            } else {
                message.and_then(condition_for_right_solution)
            };
        }
        let is_between = matches!(word, "++" | "if" | "then" | "elseif" | "else" | "endif") || word == joiner;
        if token.is_in_string() || is_between && !chooses_value.contains(&true) {
            tests.push(test(&tokens[start..position], condition_must_be));
            start = position + 1;
        }
        condition_must_be = next_must_be;
        match word {
            "then" => {
                joiner = "/\\";
                condition_must_be = None;
            }
            "endif" => drop(chooses_value.pop()),
            _ => {}
        }
    }
    tests.push(test(&tokens[start..], None));
    tests
}

/// Beside such a word, a test need not hold for a right solution.
fn turns_tests_round(token: &Token) -> bool {
    matches!(spelling(token), "not" | "\\/" | "->" | "<-" | "<->" | "xor" | "if")
}

/// The value that a condition has for a right solution, by the message that it chooses.
fn condition_for_right_solution(message: &[Token]) -> Option<bool> {
    if rejects(message) {
        Some(false)
    } else {
        message.iter().any(|token| token.text.contains("CORRECT")).then_some(true)
    }
}

/// The first branch of the conditional that `tokens` start with, if that says something.
fn chosen_message<'a>(tokens: &'a [Token<'a>]) -> Option<&'a [Token<'a>]> {
    let start = tokens.windows(2).position(|pair| pair[0].is("then") && !pair[1].is("if"))? + 1;
    let branch = tokens[start..].split(|token| matches!(token.text, "elseif" | "else" | "endif")).next()?;
    let first = branch.iter().find(|token| !token.opens() || token.is_in_string())?;
    (first.is_in_string() || first.is("abort") || first.text.starts_with("trace")).then_some(branch)
}

fn rejects(message: &[Token]) -> bool {
    let says_wrong = |token: &Token| ["ERROR", "INCORRECT", "false"].iter().any(|word| token.text.contains(word));
    message.iter().any(|token| token.is("abort") || says_wrong(token))
}
