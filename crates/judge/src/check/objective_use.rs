//! What a checker's source does with the objective that a solution states. In doubt, it is taken to test it.

use std::collections::HashSet;

use gradefleet_course::Checker;
use gradefleet_syntax::{Item, Token, is_keyword, spelling};

use super::silent::{used_and_unused, varying_names};

/// What a checker's source does with the stated objective, from the least to the most.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum ObjectiveUse {
    /// It only prints it, or tests its range.
    Untested,
    /// It tests it against the data, but never against the rest of the solution.
    TestedAlone,
    /// It may compare it with the rest of the solution.
    Tied,
}

pub(super) fn objective_use(checker: &Checker, objective: &str) -> ObjectiveUse {
    let text = &checker.source.text;
    let items = checker.source.items();
    let declarations = || items.iter().filter_map(Item::declaration);
    let varying = varying_names(checker, &items);
    let fixed: HashSet<&str> =
        declarations().map(|found| found.name.as_str()).filter(|name| !varying.contains(name)).collect();
    let use_in = |test: &[Token]| {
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
        if test.iter().enumerate().any(may_vary) {
            ObjectiveUse::Tied
        } else if test.iter().enumerate().any(tests) {
            ObjectiveUse::TestedAlone
        } else {
            ObjectiveUse::Untested
        }
    };
    let mut most = ObjectiveUse::Untested;
    for item in used_and_unused(text, &items).0 {
        let tokens = Vec::from_iter(item.tokens(text));
        let has_objective = |test: &&[Token]| test.iter().any(|token| token.name() == Some(objective));
        most = separate_tests(&tokens).into_iter().filter(has_objective).map(use_in).fold(most, Ord::max);
    }
    most
}

/// Cuts an item into tests that must each hold alone.
fn separate_tests<'a>(tokens: &'a [Token<'a>]) -> Vec<&'a [Token<'a>]> {
    let mut tests = Vec::new();
    let mut start = 0;
    // For each open `if`, whether it chooses a value, so that it lies within one test.
    let mut chooses_value = Vec::new();
    // In `if a \/ b then "ERROR"`, it is `\/` that stands between two tests.
    let mut joiner = "/\\";
    for (position, token) in tokens.iter().enumerate() {
        let word = spelling(token);
        if matches!(word, "if" | "elseif") {
            let message = chosen_message(&tokens[position..]);
            if word == "if" {
                chooses_value.push(message.is_none());
            }
            let is_negated = tokens.get(position + 1).is_some_and(|next| next.is("not"));
            joiner = if message.is_some_and(rejects) != is_negated { "\\/" } else { "/\\" };
        }
        let is_between = matches!(word, "++" | "if" | "then" | "elseif" | "else" | "endif") || word == joiner;
        if token.is_in_string() || is_between && !chooses_value.contains(&true) {
            tests.push(&tokens[start..position]);
            start = position + 1;
        }
        match word {
            "then" => joiner = "/\\",
            "endif" => drop(chooses_value.pop()),
            _ => {}
        }
    }
    tests.push(&tokens[start..]);
    tests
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
