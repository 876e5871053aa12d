//! The starting model, as one file that stock MiniZinc takes with the project's data.

use std::collections::BTreeSet;

use gradefleet_syntax::{Edits, Token, tokens};

use super::Material;
use super::declarations::Declarations;
use crate::DEFAULT_OBJECTIVE;

pub(super) fn starting(material: &Material) -> String {
    let Some(start) = &material.start else { return skeleton(material) };
    let (mut declared, mut edits) = (Declarations::of(start).names(), Edits::default());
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

fn skeleton(material: &Material) -> String {
    let (checker, mut declared) = (Declarations::of(&material.checker.source), BTreeSet::new());
    let mut text = format!("% {}\n{}", material.assignment.name, material.declare_data(&mut declared));
    let mut wanted = String::new();
    for name in material.checker.variables.iter().filter(|name| *name != DEFAULT_OBJECTIVE) {
        let lines = checker.declare(name, &mut declared);
        let (enums, own) = lines.trim_end().rsplit_once('\n').unwrap_or(("", lines.trim_end()));
        text.extend([enums, if enums.is_empty() { "" } else { "\n" }]);
        wanted.push_str(&format!("%   {own}\n"));
    }
    format!("{text}\n% Declare these as variables, with their index sets and domains:\n{wanted}\nsolve satisfy;\n")
}
