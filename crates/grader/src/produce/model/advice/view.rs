//! Finds, for each solution variable, the expression of a model that gives its value, so that a solution can be fixed.
//!
//! That is its own name, unless the model works it out only for output. This reads the text, and so may be mistaken.

use std::collections::{HashMap, HashSet};

use gradefleet_syntax::{
    Edits, Item, ItemKind, Token, TokenKind, Variable, mentions, names, quote_name, split_outside_brackets,
};

use super::Adviser;
use crate::produce::model::program::Program;

/// Each of these prints its last argument.
const SHOWING: [&str; 7] = ["show", "showDzn", "show2d", "show3d", "show_int", "show_float", "format"];

#[derive(Clone)]
pub(super) struct View<'a> {
    /// By the solution variable's name.
    pub expressions: HashMap<String, String>,
    /// The names in those, and all that they are defined from.
    pub reached: HashSet<&'a str>,
    /// They take the output away, and make variables of what the expressions need of it.
    pub edits: Edits,
    /// Whether each expression is simply a declared variable.
    pub is_direct: bool,
}

impl<'a> View<'a> {
    /// It gives nothing if some solution variable is printed in a way that cannot be followed.
    pub fn of(adviser: &Adviser<'a>) -> Option<Self> {
        let program = &adviser.launch.program;
        let printing = adviser.launch.printing.as_ref();
        let mut expressions = HashMap::new();
        let mut is_direct = true;
        for variable in adviser.runner.prepared.signature.required() {
            let name = &variable.name;
            let is_declared =
                program.declaration(name).is_some() && printing.is_none_or(|printing| printing.collects(name));
            if let Some(expression) = printing.and_then(|_| printed_expression(program, variable)) {
                expressions.insert(name.clone(), expression);
                is_direct = false;
            } else if is_declared {
                expressions.insert(name.clone(), quote_name(name).to_string());
            } else if *name != adviser.runner.task.objective && !variable.defaults_to_absent {
                return None;
            }
        }
        let used: HashSet<&str> = expressions.values().flat_map(|expression| names(expression)).collect();
        let reached = reached_from(program, program.items.iter().filter_map(Item::name).filter(|n| used.contains(n)));
        let mut edits = Edits::default();
        for item in &program.items {
            match &item.kind {
                ItemKind::Output { .. } => edits.remove(item.whole()),
                ItemKind::Declaration(declaration)
                    if declaration.annotations.iter().any(|name| name == "output_only") =>
                {
                    let value = declaration.value.clone().filter(|_| reached.contains(declaration.name.as_str()));
                    let Some(value) = value else {
                        edits.remove(item.whole());
                        continue;
                    };
                    let value = unfixed(&Vec::from_iter(item.tokens(program.text).filter(|t| t.start >= value.start)));
                    edits.replace(item.span.clone(), format!("any: {} = {value}", quote_name(&declaration.name)));
                    is_direct = false;
                }
                _ => {}
            }
        }
        Some(Self { expressions, reached, edits, is_direct })
    }
}

/// The `seeds`, and the names in their values and definitions, and so on.
pub(super) fn reached_from<'a>(program: &Program<'a>, seeds: impl IntoIterator<Item = &'a str>) -> HashSet<&'a str> {
    let mut reached = HashSet::new();
    let mut pending = Vec::from_iter(seeds);
    let mut definitions: HashMap<&str, Vec<&Item>> = HashMap::new();
    for item in &program.items {
        if let Some(name) = item.name() {
            definitions.entry(name).or_default().push(item);
        }
    }
    while let Some(name) = pending.pop() {
        reached.insert(name);
        for item in definitions.remove(name).unwrap_or_default() {
            match item.declaration() {
                Some(declaration) => {
                    pending.extend(declaration.value.iter().flat_map(|value| names(&program.text[value.clone()])));
                }
                None => pending.extend(mentions(program.text, item)),
            }
        }
    }
    reached
}

/// The tokens on one line, without `fix`.
fn unfixed(tokens: &[Token]) -> String {
    Vec::from_iter(tokens.iter().map(|token| token.text).filter(|text| *text != "fix")).join(" ")
}

/// What an output item shows after the last `name =`.
fn printed_expression(program: &Program, variable: &Variable) -> Option<String> {
    let outputs = program.items.iter().filter(|item| item.is_output());
    let tokens = Vec::from_iter(outputs.flat_map(|item| item.tokens(program.text)));
    let mut texts = tokens.iter().enumerate().rev().filter(|(_, token)| token.is_in_string());
    let (start, lead) =
        texts.find_map(|(position, token)| Some((position, after_name(token.text, &variable.name)?)))?;
    let shown = shown_from(&tokens[start..]);
    let first = shown.first()?;
    let is_spelled_out = lead.contains(['[', '{']) || first.generators.is_some();
    if !is_spelled_out {
        return Some(format!("({})", first.expression));
    }
    let [open, close, join] = if variable.dimensions.is_empty() { ["{", "}", " union "] } else { ["[", "]", " ++ "] };
    let piece = |shown: &Shown| match &shown.generators {
        Some(generators) => format!("{open}{} | {generators}{close}", shown.expression),
        None => format!("{open}{}{close}", shown.expression),
    };
    Some(format!("({})", Vec::from_iter(shown.iter().map(piece)).join(join)))
}

/// What follows `name =` or `name:` in the source of a string.
fn after_name<'t>(text: &'t str, name: &str) -> Option<&'t str> {
    text.rmatch_indices(name).find_map(|(start, _)| {
        let before = &text[..start];
        let is_in_word = before.ends_with(|last: char| last.is_alphanumeric() || last == '_');
        if is_in_word && !before.ends_with("\\n") && !before.ends_with("\\t") {
            return None;
        }
        text[start + name.len()..].trim_start().strip_prefix(['=', ':'])
    })
}

struct Shown {
    expression: String,
    /// Of the comprehension around it.
    generators: Option<String>,
}

/// All that is shown from the first token, which is a string, up to the string that ends the value.
fn shown_from(tokens: &[Token]) -> Vec<Shown> {
    let mut shown = Vec::new();
    // Each comprehension that is open, as the position of its `|`, and of its end.
    let mut comprehensions: Vec<(usize, usize)> = Vec::new();
    let mut position = 0;
    while let Some(token) = tokens.get(position) {
        if let Some(&(bar, end)) = comprehensions.last()
            && position >= bar
        {
            comprehensions.pop();
            position = end;
            continue;
        }
        if position > 0 && comprehensions.is_empty() && token.is_in_string() && token.text.contains(['=', ';', ':']) {
            break;
        }
        let is_interpolation = matches!(token.kind, TokenKind::StringStart | TokenKind::StringMiddle);
        let is_call = position > 0 && token.is("(") && SHOWING.contains(&tokens[position - 1].text);
        if is_interpolation || is_call {
            let end = end_of_group(tokens, position);
            let arguments = split_outside_brackets(&tokens[position + 1..end], ",");
            let generators = comprehensions.iter().map(|(bar, end)| unfixed(&tokens[bar + 1..*end]));
            let generators = Some(Vec::from_iter(generators).join(", ")).filter(|all| !all.is_empty());
            shown.extend(arguments.last().map(|last| Shown { expression: unfixed(unshown(last)), generators }));
            position = end;
            continue;
        }
        if token.is("[") {
            let end = end_of_group(tokens, position);
            if let [body, _] = split_outside_brackets(&tokens[position + 1..end], "|")[..] {
                comprehensions.push((position + 1 + body.len(), end));
            }
        }
        position += 1;
    }
    shown
}

/// `x` for the `show(x)` of `"\(show(x))"`.
fn unshown<'t>(tokens: &'t [Token<'t>]) -> &'t [Token<'t>] {
    match tokens {
        [function, _, inner @ .., _] if SHOWING.contains(&function.text) => {
            split_outside_brackets(inner, ",").pop().unwrap_or(inner)
        }
        _ => tokens,
    }
}

/// The position of the token that closes the bracket or the interpolation at `start`.
fn end_of_group(tokens: &[Token], start: usize) -> usize {
    let mut depth = 1usize;
    for (position, token) in tokens.iter().enumerate().skip(start + 1) {
        depth -= usize::from(token.closes());
        if depth == 0 || depth == 1 && token.kind == TokenKind::StringMiddle {
            return position;
        }
        depth += usize::from(token.opens());
    }
    tokens.len()
}

#[cfg(test)]
mod tests {
    use gradefleet_course::Layout;
    use gradefleet_syntax::{Base, Dimension};

    use super::*;

    #[test]
    fn the_expression_that_is_printed_after_a_name_is_found() {
        let list = Variable { dimensions: vec![Dimension::default()], ..Variable::new("x", Base::Int) };
        for (output, expected) in [
            (r#"["max = \(m)\nx = \(y);\nz = \(z)"]"#, Some("(y)")),
            (r#"["x = ", show(fix(y)), ";"]"#, Some("((y))")),
            (r#"["x = array2d(R, C, " ++ show(y) ++ ");"]"#, Some("(y)")),
            (r#"["x = [\(a), \(b + 1)];", show(c)]"#, Some("([a]++[b+1])")),
            (r#"["x = ["] ++ [show_int(2, y[i]) ++ "," | i in S] ++ ["];"]"#, Some("([y[i]|iinS])")),
            (r#"["x = [", join(",", ["\(y[i])" | i in S]), "]\nz = \(z)"]"#, Some("([y[i]|iinS])")),
            (r#"["x = ", text, ";"]"#, None),
            (r#"["max = \(y)"]"#, None),
        ] {
            let text = format!("output {output};");
            let found = printed_expression(&Program::new(&text, Layout::default()), &list);
            assert_eq!(found.map(|found| found.replace(' ', "")).as_deref(), expected, "{output}");
        }
    }
}
