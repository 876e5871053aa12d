//! The changes that a checker's text needs before MiniZinc is given it. Each leaves every line in place.

use gradefleet_course::{Checker, DEFAULT_OBJECTIVE, Data, Source};
use gradefleet_syntax::{CHECK_LIBRARY, Edits, Item, ItemKind, Span, Token, quote_name, tokens};

use crate::inputs::check_output_definition;
use crate::report::shown_as_objective;

const REPORTED: &str = "gradefleet_reported";
const STATED_OBJECTIVE: &str = "gradefleet_stated_objective";

pub(super) fn adapt(checker: &mut Checker, data: &Data, objective: &str) {
    report_checked_objective(&mut checker.source, objective);
    for source in [&mut checker.source].into_iter().chain(&mut checker.with_variables_kept) {
        let items = source.items();
        *source = source.edited(traces_to_stdout(&source.text, &items));
        source.text.push_str(check_output_definition(&source.text, &items));
    }
    if !checker.keeps_variables {
        checker.variables.iter().for_each(|name| require_clues(&mut checker.source, name, data));
    }
}

/// `check_objective` lets a stated float be slightly off, so the value that it is compared with is reported, and counts.
fn report_checked_objective(source: &mut Source, objective: &str) {
    let computed = objective_comparisons(source, objective);
    if computed.is_empty() {
        return;
    }
    let mut edits = Edits::default();
    for span in computed {
        edits.insert(span.start, format!("{REPORTED}("));
        edits.insert(span.end, ")");
    }
    *source = source.edited(edits);
    source.text.push_str(&format!(
        "function int: {REPORTED}(int: gradefleet_v) = gradefleet_v;\n\
         function float: {REPORTED}(float: gradefleet_v) = trace_stdout({}, gradefleet_v);\n",
        shown_as_objective("gradefleet_v")
    ));
}

/// What the library's `check_objective` compares the stated objective with, in each call.
pub(crate) fn objective_comparisons(source: &Source, objective: &str) -> Vec<Span> {
    const FUNCTION: &str = "check_objective";
    let is_checkers_own =
        |item: &Item| item.name() == Some(FUNCTION) && !CHECK_LIBRARY.contains(&source.text[item.span.clone()]);
    if source.items().iter().any(is_checkers_own) {
        return Vec::new();
    }
    let all: Vec<Token> = tokens(&source.text).collect();
    let is_stated = |argument: &[Token]| matches!(argument, [only] if only.name() == Some(objective));
    let other_side = |position: usize| {
        let (first, rest) = argument(all.get(position + 2..)?)?;
        let (second, _) = argument(rest)?;
        let computed = if is_stated(first) { second } else { Some(first).filter(|_| is_stated(second))? };
        Some(computed.first()?.start..computed.last()?.end())
    };
    (0..all.len()).filter(|position| all[*position].is(FUNCTION)).filter_map(other_side).collect()
}

/// The tokens up to the next comma of a call, and those after it.
fn argument<'a>(tokens: &'a [Token<'a>]) -> Option<(&'a [Token<'a>], &'a [Token<'a>])> {
    let mut depth = 0;
    let comma = tokens.iter().position(|token| {
        depth += i32::from(token.opens()) - i32::from(token.closes());
        depth == 0 && token.is(",")
    })?;
    Some((&tokens[..comma], &tokens[comma + 1..]))
}

/// Then stderr holds only MiniZinc's own words.
fn traces_to_stdout(text: &str, items: &[Item]) -> Edits {
    let mut edits = Edits::default();
    if items.iter().all(|item| item.name() != Some("trace")) {
        let all: Vec<Token> = tokens(text).collect();
        for call in all.windows(2).filter(|pair| pair[0].is("trace") && pair[1].is("(")) {
            edits.replace(call[0].span(), "trace_stdout");
        }
    }
    edits
}

/// A parameter cannot hold `_`, so clues that the data gives for one become a constraint on it.
fn require_clues(source: &mut Source, name: &str, data: &Data) {
    let Some(clues) = data.dzn_value(name) else { return };
    let name = quote_name(name);
    source.text.push_str(&format!(
        "any: gradefleet_clues{number} = array1d({clues});\n\
         constraint if length({name}) = length(gradefleet_clues{number}) \
         then forall(gradefleet_i in 1..length({name}))(array1d({name})[gradefleet_i] = gradefleet_clues{number}[gradefleet_i]) \
         else false endif;\n",
        number = source.text.len()
    ));
}

pub(super) fn objective_clashes(items: &[Item]) -> bool {
    let optimises = |item: &Item| matches!(&item.kind, ItemKind::Solve { goal, .. } if goal.objective().is_some());
    items.iter().any(optimises) && items.iter().any(|item| item.name() == Some(DEFAULT_OBJECTIVE))
}

pub(super) fn with_objective_renamed(text: &str) -> String {
    let mut edits = Edits::default();
    for token in tokens(text).filter(|token| token.name() == Some(DEFAULT_OBJECTIVE)) {
        edits.replace(token.span(), STATED_OBJECTIVE);
    }
    edits.apply(text)
}
