//! Evaluates the part of a checker that needs no solution. That gives the enums' members and the declared index sets
//! and domains, and shows a fault in the data now, when it cannot be taken for a learner's.

use std::collections::{BTreeMap, HashSet};

use gradefleet_syntax::{
    Base, Edits, Enums, Item, ItemKind, Literal, LiteralKind, Signature, Span, mentions, names, parse_literal,
    quote_name, quote_string, tokens,
};

use super::{PrepareError, Prepared};
use crate::inputs::{DataFiles, open_names};
use crate::report::OUTPUT_MARK;
use gradefleet_minizinc::Fault;
use gradefleet_minizinc::MiniZinc;

enum Question {
    Members(String),
    IndexSet { variable: usize, dimension: usize },
    Domain { variable: usize },
}

pub(super) fn complete_signature(
    minizinc: &MiniZinc,
    prepared: &Prepared,
    unsat: bool,
) -> Result<Signature, PrepareError> {
    let source = &prepared.checker.source;
    let (text, items) = (source.text.as_str(), source.items());
    let dependent = prepared.unfixed_names(text, &items);
    let (kept, dropped): (Vec<&Item>, Vec<&Item>) = items.iter().partition(|item| {
        // The data alone may be why an instance is unsatisfiable.
        let is_excused = unsat && matches!(item.kind, ItemKind::Constraint { .. });
        let is_evaluated = !matches!(item.kind, ItemKind::Output { .. } | ItemKind::Solve { .. });
        is_evaluated && !is_excused && mentions(text, item).is_disjoint(&dependent)
    });
    let mut edits = Edits::default();
    dropped.iter().for_each(|item| edits.remove(item.whole()));

    let questions = questions(prepared, &items, &dependent);
    let shown: String = questions.iter().map(|(_, expression)| format!(", {expression}, \"\\n\"")).collect();
    let program = format!("{}output [{}{shown}];\n", edits.apply(text), quote_string(OUTPUT_MARK));
    let data = DataFiles::with_marking(&prepared.data, &open_names(kept.iter().copied()));
    let run = prepared.run_alone(minizinc, &program, &data, &[])?;
    let Some((_, answers)) = run.stdout.split_once(OUTPUT_MARK) else {
        let message = format!("a constraint fails on the data alone, whatever the solution. {}", run.describe());
        return Err(PrepareError::Course(source.error_at(None, message)));
    };

    let mut signature = prepared.signature.clone();
    let mut members = BTreeMap::new();
    for ((question, _), answer) in questions.into_iter().zip(answers.lines()) {
        let literal = parse_literal(answer, 0..answer.len()).ok();
        // A set with no bound, such as `0..infinity`, is left for MiniZinc to check.
        let set = || Enums::default().set(literal.as_ref()?, None).ok();
        match question {
            Question::IndexSet { variable, dimension } => {
                signature.variables[variable].dimensions[dimension].declared = set().and_then(|set| set.as_bounds());
            }
            Question::Domain { variable } => signature.variables[variable].domain = set(),
            Question::Members(name) => {
                let unreadable =
                    || Fault::new(format!("the members of the enum `{name}` cannot be read from MiniZinc's output"));
                members.insert(name.clone(), literal.as_ref().and_then(spellings).ok_or_else(unreadable)?);
            }
        }
    }
    signature.enums = members.into();
    if !prepared.checker.keeps_variables {
        note_dependent_index_sets(&mut signature, text, &items, &dependent);
    }
    Ok(signature)
}

/// Where an index set depends on the solution, only MiniZinc can give a plain list the declared indices.
fn note_dependent_index_sets(signature: &mut Signature, text: &str, items: &[Item], dependent: &HashSet<&str>) {
    for variable in &mut signature.variables {
        let declaration = items.iter().filter_map(Item::declaration).find(|declared| declared.name == variable.name);
        let index_sets = declaration.into_iter().flat_map(|declaration| &declaration.index_sets);
        for (dimension, span) in variable.dimensions.iter_mut().zip(index_sets) {
            let Some(expression) = span.clone().map(|span| &text[span]) else { continue };
            let starts_at_one = tokens(expression).map(|token| token.text).take(2).eq(["1", ".."]);
            if !starts_at_one && names(expression).any(|name| dependent.contains(name)) {
                dimension.expression = Some(expression.to_owned());
            }
        }
    }
}

fn spellings(list: &Literal) -> Option<Vec<String>> {
    let LiteralKind::List(members) = &list.kind else { return None };
    members.iter().map(Enums::spelling).collect()
}

/// Each with the MiniZinc expression that prints its answer.
fn questions(prepared: &Prepared, items: &[Item], dependent: &HashSet<&str>) -> Vec<(Question, String)> {
    let text = &prepared.checker.source.text;
    let declarations = || items.iter().filter_map(Item::declaration);
    let mut questions = Vec::new();
    for name in declarations()
        .filter(|declared| declared.is_enum && !dependent.contains(declared.name.as_str()))
        .map(|declared| &declared.name)
    {
        let expression = format!("showDzn([gradefleet_member | gradefleet_member in {}])", quote_name(name));
        questions.push((Question::Members(name.clone()), expression));
    }
    let is_type_alias =
        |name: &str| items.iter().any(|item| item.name() == Some(name) && item.aliased_type(text).is_some());
    let as_set = |span: &Span| {
        let expression = &text[span.clone()];
        let usable = names(expression)
            .all(|name| !matches!(name, "of" | "array") && !dependent.contains(name) && !is_type_alias(name));
        usable.then(|| format!("let {{ set of int: gradefleet_set = {expression} }} in show(gradefleet_set)"))
    };
    for (variable, typed) in prepared.signature.variables.iter().enumerate() {
        let Some(declaration) = declarations().find(|declaration| declaration.name == typed.name) else { continue };
        for (dimension, span) in declaration.index_sets.iter().enumerate().take(typed.dimensions.len()) {
            questions.extend(
                span.as_ref().and_then(as_set).map(|shown| (Question::IndexSet { variable, dimension }, shown)),
            );
        }
        if matches!(typed.base, Base::Int | Base::Enum(_)) && declaration.index_names.is_empty() {
            questions.extend(
                declaration.domain.as_ref().and_then(as_set).map(|shown| (Question::Domain { variable }, shown)),
            );
        }
    }
    questions
}
