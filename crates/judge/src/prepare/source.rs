//! The changes that a checker's text needs before MiniZinc is given it. Each leaves every line in place.

use gradefleet_course::{Checker, DEFAULT_OBJECTIVE, Data, Source};
use gradefleet_syntax::{Edits, Item, ItemKind, Token, quote_name, tokens};

use crate::inputs::check_output_definition;

const STATED_OBJECTIVE: &str = "gradefleet_stated_objective";

pub(super) fn adapt(checker: &mut Checker, data: &Data) {
    for source in [&mut checker.source].into_iter().chain(&mut checker.with_variables_kept) {
        let items = source.items();
        *source = source.edited(traces_to_stdout(&source.text, &items));
        source.text.push_str(check_output_definition(&source.text, &items));
    }
    if !checker.keeps_variables {
        checker.variables.iter().for_each(|name| require_clues(&mut checker.source, name, data));
    }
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
