//! The starting model, as one file that stock MiniZinc takes with the project's data.

use std::collections::BTreeSet;

use gradefleet_syntax::{Edits, Token, mentions, quote_name, tokens};

use super::Material;
use super::declarations::Declarations;
use crate::{DEFAULT_OBJECTIVE, Source};

pub(super) fn starting(material: &Material, has_checker: bool) -> String {
    let Some(start) = &material.start else { return skeleton(material) };
    let mut declared = Declarations::of(start).names();
    let mut edits = Edits::default();
    remove_withheld(start, &material.withheld, &mut edits);
    if !has_checker {
        mark_for_output(start, &material.checker.variables, &mut edits);
    }
    // The standard library does not define this annotation.
    let all: Vec<Token> = tokens(&start.text).collect();
    for pair in all.windows(2).filter(|pair| pair[0].is("::") && pair[1].is("check_output")) {
        edits.remove(start.text[..pair[0].start].trim_end_matches(' ').len()..pair[1].end());
    }
    let text = edits.apply(&start.text).trim_end().to_owned() + "\n";
    // A model that declares none of the data leaves that to the learner.
    let declares_data = material.data_names.iter().any(|name| declared.contains(name));
    match material.declare_data(&mut declared) {
        rest if declares_data && !rest.is_empty() => format!("{text}\n% The data also gives:\n{rest}"),
        _ => text,
    }
}

/// With no checker to name them, MiniZinc prints a variable that has a definition only if it is marked, and then it
/// prints no unmarked one. So a model that lacks one of the variables is left as it is.
fn mark_for_output(start: &Source, variables: &[String], edits: &mut Edits) {
    let own = Declarations::of(start);
    let wanted = variables.iter().filter(|name| *name != DEFAULT_OBJECTIVE);
    let Some(declarations) = wanted.map(|name| own.get(name)).collect::<Option<Vec<_>>>() else { return };
    if declarations.iter().all(|declaration| declaration.value.is_none()) {
        return;
    }
    for declaration in declarations {
        if declaration.annotations.iter().all(|annotation| annotation != "add_to_output") {
            edits.insert(declaration.name_span.end, " :: add_to_output");
        }
    }
}

/// Stock MiniZinc would ask for the value of a name that the model only declares. A comment beside it goes too.
fn remove_withheld(start: &Source, withheld: &BTreeSet<String>, edits: &mut Edits) {
    let items = start.items();
    let (declarations, others): (Vec<_>, Vec<_>) = items
        .iter()
        .partition(|item| item.declaration().is_some_and(|declaration| withheld.contains(&declaration.name)));
    let used: BTreeSet<&str> = others.into_iter().flat_map(|item| mentions(&start.text, item)).collect();
    for item in declarations.into_iter().filter(|item| item.name().is_some_and(|name| !used.contains(name))) {
        let rest_of_line = start.text[item.end..].lines().next().unwrap_or_default();
        let comment = if rest_of_line.trim_start().starts_with('%') { rest_of_line.len() } else { 0 };
        edits.remove(item.span.start..item.end + comment);
    }
}

fn skeleton(material: &Material) -> String {
    let checker = Declarations::without(&material.checker.source, &material.withheld);
    let mut declared = BTreeSet::new();
    let mut text = format!("% {}\n{}", material.assignment.name, material.declare_data(&mut declared));
    let mut wanted = String::new();
    for name in material.checker.variables.iter().filter(|name| *name != DEFAULT_OBJECTIVE) {
        let lines = checker.declare_without_value(name, &mut declared).unwrap_or_else(|| quote_name(name));
        let (enums, own) = lines.trim_end().rsplit_once('\n').unwrap_or(("", lines.trim_end()));
        text.extend([enums, if enums.is_empty() { "" } else { "\n" }]);
        wanted.push_str(&format!("%   {own}\n"));
    }
    let advice = "% If you give one a definition, mark them all `:: add_to_output`.";
    format!(
        "{text}\n% Declare these as variables, with their index sets and domains:\n{wanted}{advice}\n\nsolve satisfy;\n"
    )
}
