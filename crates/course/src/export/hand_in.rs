//! What a project hands in for a solution part: all that the model prints, and its variables between two markers.
//!
//! A checker that only names the solution variables would be simpler. But MiniZinc refuses to run a model beside it
//! unless the model declares each of them with just that type, and grading asks no such thing of a model.

use std::borrow::Cow;

use gradefleet_syntax::{
    Base, Enums, ItemKind, LiteralKind, Signature, Solution, Value, Variable, items, names, parse_literal, quote_name,
    quote_string, read_variable,
};

use crate::{DEFAULT_OBJECTIVE, Task};

/// Between these lines stand a model's variables, in JSON or in dzn. In dzn, any other name lists an enum's members.
pub const VARIABLES_MARKERS: [&str; 2] = ["% gradefleet: variables", "% gradefleet: end of variables"];
const SEPARATOR: &str = "\n----------";

/// It has a folder of its own, since a plain `include "knapsack.mzn"` would find the standard library's file first.
pub(super) const RUNNER: &str = "submit/run.mzn";

/// What the IDE runs in place of `model`. It names nothing of the model's, so it takes every model.
pub(super) fn runner(model: &str) -> String {
    let [start, end] = VARIABLES_MARKERS;
    format!(
        "% The IDE's Submit runs this. It adds your model's variables to what your model prints.\n\
         include {};\noutput [\"\\n{start}\\n\"] ++ outputJSON(true) ++ [\"\\n{end}\\n\"];\n",
        quote_string(&format!("../{model}"))
    )
}

/// Reads one variable from what a model's output item printed.
pub type PrintedReader = fn(&str, &Variable, &Signature) -> Option<Value>;

/// Makes a plain solution file of what a project hands in. Any other text stays as it is.
pub fn plain_solution<'a>(text: &'a str, task: &Task, signature: &Signature, read: PrintedReader) -> Cow<'a, str> {
    // No project has a hidden instance, and which of two values is taken would tell of its data.
    if task.instance.hidden {
        return text.into();
    }
    let Some((declared, printed)) = last_solution(text) else { return text.into() };
    let lenient = with_own_enums(signature, declared);
    let mut plain = String::new();
    let mut lacking = Vec::new();
    for variable in signature.required() {
        let from_printed = value_of(variable, &lenient, |variable| read(&printed, variable, &lenient));
        let from_declared =
            |name: &str| value_of(variable, &lenient, |variable| assigned(declared, name, variable, &lenient.enums));
        let from_solve_item = || if variable.name == task.objective { from_declared(DEFAULT_OBJECTIVE) } else { None };
        match choose(variable, signature, from_printed, from_declared(&variable.name)).or_else(from_solve_item) {
            Some(value) => {
                plain.push_str(&format!("{} = {};\n", quote_name(&variable.name), signature.show(variable, &value)));
            }
            None => lacking.push(variable.name.as_str()),
        }
    }
    // What cannot be read is passed on, so that the learner is told what is wrong with it.
    let is_lacking = |word: &str| lacking.contains(&word.trim_matches(['"', '\'']));
    let unreadable = declared.lines().find(|line| line.split_whitespace().next().is_some_and(is_lacking));
    if let Some(line) = unreadable {
        let is_json = declared.trim_start().starts_with('{');
        return if is_json { format!("{{{}}}", line.trim_end().trim_end_matches(',')).into() } else { line.into() };
    }
    plain.extend(printed.split_inclusive('\n').filter(|line| names(line).any(is_lacking)));
    if plain.is_empty() { declared.into() } else { plain.into() }
}

/// The text between the markers, and the text around them.
fn last_solution(text: &str) -> Option<(&str, String)> {
    let [start, end] = VARIABLES_MARKERS;
    let (before, rest) = text.rsplit_once(start)?;
    let (declared, after) = rest.split_once(end)?;
    let before = before.rsplit_once(SEPARATOR).map_or(before, |(_, last)| last);
    let after = after.split_once(SEPARATOR).map_or(after, |(first, _)| first);
    Some((declared, format!("{before}\n{after}\n")))
}

/// A printed value says what the learner means by the name. A declared one also has its index sets.
fn choose(
    variable: &Variable,
    signature: &Signature,
    printed: Option<Value>,
    declared: Option<Value>,
) -> Option<Value> {
    match (printed, declared) {
        (Some(printed), Some(declared)) => {
            let is_same = printed.elements == declared.elements;
            let prefers_declared = is_same || !fits(variable, &signature.enums, &printed);
            Some(if prefers_declared && fits(variable, &signature.enums, &declared) { declared } else { printed })
        }
        (printed, declared) => printed.or(declared),
    }
}

fn fits(variable: &Variable, enums: &Enums, value: &Value) -> bool {
    let alone = Signature { variables: vec![variable.clone()], enums: enums.clone() };
    alone.violation(&Solution(vec![Some(value.clone())]), false).is_none()
}

/// A model may have numbers where the checker has an enum.
fn value_of(variable: &Variable, signature: &Signature, read: impl Fn(&Variable) -> Option<Value>) -> Option<Value> {
    read(variable).or_else(|| {
        let members = signature.enums.bounds(variable.enum_name()?)?;
        let numbered = Variable { base: Base::Int, domain: Some([members].into_iter().collect()), ..variable.clone() };
        read(&numbered).filter(|value| fits(&numbered, &signature.enums, value))
    })
}

fn assigned(text: &str, name: &str, variable: &Variable, enums: &Enums) -> Option<Value> {
    read_variable(text, &Variable { name: name.to_owned(), ..variable.clone() }, enums).ok().flatten()
}

/// Adds the enums that only the learner's model has, whose members stand for their numbers.
fn with_own_enums(signature: &Signature, declared: &str) -> Signature {
    let mut lenient = signature.clone();
    for item in items(declared).unwrap_or_default() {
        if let ItemKind::Assignment { name, value } = item.kind
            && signature.variables.iter().all(|variable| variable.name != name)
            && let Ok(LiteralKind::List(members)) = parse_literal(declared, value).map(|literal| literal.kind)
            && let Some(members) = members.iter().map(Enums::spelling).collect::<Option<Vec<_>>>()
        {
            lenient.enums.add(&name, members);
        }
    }
    lenient
}
