//! Takes a solution from what a model's output item prints, where the model does not declare it as it is asked for.
//!
//! The text is only ever parsed as literals. A variable that it does not give is taken from the model's declaration,
//! and the objective from the solve item.

use gradefleet_course::DEFAULT_OBJECTIVE;
use gradefleet_syntax::{
    Bounds, Dimension, Item, Signature, Solution, Token, TokenKind, Value, Variable, items, quote_name, read_variable,
    tokens,
};

use super::program::Program;
use super::stream::printed_marker;

/// How many of the places where a text says `name =` are tried, from the last.
const MAX_PLACES_TRIED: usize = 8;

/// How the solutions of a model that prints them are put together.
pub(crate) struct Printing {
    /// The variables that the collector reads beside the printed text, by the names that the model has for them.
    pub collected: Signature,
    /// For each of those, the name that the checker has for it.
    names: Vec<String>,
    /// Only its enums count. The model's own are among them, and their members stand for their numbers.
    spelling: Signature,
    /// Whether a value in the middle of a sentence comes before a declaration too.
    pub prefers_text: bool,
}

/// Why a solution cannot be read.
pub(super) enum Unreadable {
    /// A declared variable took a value that the checker cannot be given.
    Declared { name: String, cause: String },
    /// There is a cause if the name is printed, with a value that cannot be read. It may quote the text.
    Printed { name: String, cause: Option<String> },
}

impl Printing {
    /// `misfits` are the variables whose declarations have turned out to be of no use.
    pub(super) fn new(program: &Program, signature: &Signature, objective: &str, misfits: &[String]) -> Self {
        let collected = Signature { variables: Vec::new(), ..signature.clone() };
        let mut spelling = collected.clone();
        spelling.enums.add_those_of(program.text, &program.items, |_| None);
        let mut printing = Self { collected, names: Vec::new(), spelling, prefers_text: false };
        for variable in signature.required().filter(|variable| !misfits.contains(&variable.name)) {
            let is_left_out = variable.defaults_to_absent && !program.misspells(variable, signature);
            let own_name = if program.declares(&variable.name) || is_left_out {
                variable.name.as_str()
            } else if variable.name == objective && program.optimises() {
                DEFAULT_OBJECTIVE
            } else {
                continue;
            };
            printing.collected.variables.push(Variable { name: own_name.to_owned(), ..variable.clone() });
            printing.names.push(variable.name.clone());
        }
        printing
    }

    pub(super) fn collects(&self, name: &str) -> bool {
        self.names.iter().any(|collected| collected == name)
    }

    /// The checker's name for the collected variable at that position.
    pub(super) fn name_at(&self, position: usize) -> Option<&str> {
        self.names.get(position).map(String::as_str)
    }

    /// The collector, and an output item that prints what it declares, as `--output-mode dzn` would.
    pub(super) fn collector(&self, program: &Program) -> String {
        let collector = program.collector(&self.collected);
        let added = items(&collector).unwrap_or_default();
        let declarations = added.iter().filter_map(Item::declaration);
        let printed = declarations.filter(|found| found.annotations.iter().any(|name| name == "add_to_output"));
        let lines: String = printed.map(|found| format!(", \"{0} = \", showDzn({0}), \";\\n\"", found.name)).collect();
        format!("{collector}output [\"\\n\"{lines}];\n")
    }

    pub(super) fn read(&self, program: &Program, block: &str, signature: &Signature) -> Result<Solution, Unreadable> {
        let (declared, text) = block.split_once(&printed_marker(&program.prefix)).unwrap_or((block, ""));
        let collected = program.read_solution(declared, &self.collected);
        let value = |variable: &Variable| {
            let position = self.names.iter().position(|name| *name == variable.name);
            let is_left_out = variable.defaults_to_absent && !program.declares(&variable.name);
            // A name in the middle of a sentence may be about something else, so a declaration comes before it.
            let printed = match position.is_some() && !is_left_out && collected.is_ok() && !self.prefers_text {
                true => assigned_value(text, variable, &self.spelling),
                false => printed_value(text, variable, &self.spelling)
                    .or_else(|cause| printed_flat(text, variable, &self.spelling).ok_or(cause)),
            };
            let cause = match printed {
                Ok(value) => return Ok(value),
                Err(cause) => cause,
            };
            let is_misprinted = is_left_out && cause.is_some();
            let unprinted = Unreadable::Printed { name: variable.name.clone(), cause };
            let Some(position) = position.filter(|_| !is_misprinted) else { return Err(unprinted) };
            match &collected {
                Ok(solution) => solution.0[position].clone().ok_or(unprinted),
                Err((own_name, cause)) => {
                    let culprit = self.collected.variables.iter().position(|found| found.name == *own_name);
                    let name = self.names[culprit.unwrap_or(position)].clone();
                    Err(Unreadable::Declared { name, cause: cause.clone() })
                }
            }
        };
        let values = signature.variables.iter().map(|variable| variable.required.then(|| value(variable)).transpose());
        values.collect::<Result<_, _>>().map(Solution)
    }
}

/// Reads one variable as from a solution file.
///
/// Each variable is read alone, so that a rule of dashes between two of them does not start another solution.
fn assigned_value(text: &str, variable: &Variable, signature: &Signature) -> Result<Value, Option<String>> {
    read_variable(text, variable, &signature.enums).map_err(|error| Some(error.message))?.ok_or(None)
}

/// Reads one variable as from a solution file, or else from the middle of a sentence such as "Best: x = 3 (found)".
fn printed_value(text: &str, variable: &Variable, signature: &Signature) -> Result<Value, Option<String>> {
    let read = |text: &str| assigned_value(text, variable, signature);
    read(text).or_else(|_| {
        let mut cause = None;
        for rest in after_name(text, &variable.name).take(MAX_PLACES_TRIED) {
            let assignment = format!("{} ={};", quote_name(&variable.name), leading_value(rest));
            match read(&assignment) {
                Ok(value) => return Ok(value),
                Err(error) => cause = cause.or(error),
            }
        }
        Err(cause)
    })
}

/// Reads one variable in whichever form it is printed.
pub(crate) fn any_printed_value(text: &str, variable: &Variable, signature: &Signature) -> Option<Value> {
    printed_value(text, variable, signature).ok().or_else(|| printed_flat(text, variable, signature))
}

/// Reads an array of several dimensions from one list, which is how `show` prints it, if the checker fixes its shape.
fn printed_flat(text: &str, variable: &Variable, signature: &Signature) -> Option<Value> {
    let bounds: Vec<Bounds> = variable.dimensions.iter().map(|dimension| dimension.declared).collect::<Option<_>>()?;
    if bounds.len() < 2 {
        return None;
    }
    let list = Variable { dimensions: vec![Dimension::default()], ..variable.clone() };
    let elements = printed_value(text, &list, signature).ok()?.elements;
    let size = bounds.iter().fold(1usize, |size, bounds| size.saturating_mul(bounds.len()));
    (size == elements.len()).then_some(Value { bounds, elements })
}

/// What follows each `name =` or `name:` in the text, the last one first.
fn after_name<'a>(text: &'a str, name: &'a str) -> impl Iterator<Item = &'a str> {
    text.rmatch_indices(name).filter_map(move |(start, _)| {
        let is_whole_word = !text[..start].ends_with(|before: char| before.is_alphanumeric() || before == '_');
        text[start + name.len()..].trim_start_matches([' ', '\t']).strip_prefix(['=', ':']).filter(|_| is_whole_word)
    })
}

/// The start of `text` up to the words that follow its first value.
fn leading_value(text: &str) -> &str {
    let mut depth = 0usize;
    let mut last: Option<Token> = None;
    for token in tokens(text) {
        if let Some(last) = last.filter(|_| depth == 0) {
            let gap = &text[last.end()..token.start];
            let is_whole = last.closes() || last.is("<>") || last.kind != TokenKind::Symbol && !last.is("union");
            let is_call = token.is("(") && last.name().is_some() && gap.is_empty();
            // A list with no brackets, or a sum, must not be taken for its first number.
            let is_more = matches!(token.kind, TokenKind::Int | TokenKind::Float)
                || matches!(token.text, ".." | "union" | "++" | "+" | "*" | "/");
            if token.is(";") || is_whole && !is_call && (!is_more || gap.contains('\n')) {
                break;
            }
        }
        depth = (depth + usize::from(token.opens())).saturating_sub(usize::from(token.closes()));
        last = Some(token);
    }
    &text[..last.map_or(0, |last| last.end())]
}

#[cfg(test)]
mod tests {
    use gradefleet_syntax::Base;

    use super::*;

    #[test]
    fn a_value_is_found_in_what_learners_print_around_it() {
        let team = Variable { is_set: true, ..Variable::new("team", Base::Int) };
        let signature = Signature::default();
        let read = |text| printed_value(text, &team, &signature).map(|value| signature.show(&team, &value));
        for text in [
            "team = {1, 2}",
            "Here's my answer!\nteam = 1..2\nThat's all (100%).\n",
            "Best team = {1,2} with cost = 3.",
            "obj = 3, team = 1..2 (optimal)",
            "team: {1,\n 2}\n-----\nsteam = {3}\n_objective = 4;\n=====",
            "team = the chosen\n{\"team\": {\"set\": [1, 2]}}",
        ] {
            assert_eq!(read(text), Ok("{1, 2}".to_owned()), "{text}");
        }
        for text in ["", "steam = {1}", "=====UNSATISFIABLE====="] {
            assert_eq!(read(text), Err(None), "{text}");
        }
        for text in ["team = 1 2", "team = {i | i in 1..2};", "team = {1, 2"] {
            assert!(matches!(read(text), Err(Some(_))), "{text}");
        }
    }
}
