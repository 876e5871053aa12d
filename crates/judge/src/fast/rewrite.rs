//! Turns a checker that needs no solving into an output model, which `minizinc --ozn-file` evaluates for each solution
//! that it reads, without compiling anything again.
//!
//! That reader takes only numbers, and evaluates only the output item. So each solution variable is rebuilt from a flat
//! twin, and all that depends on it moves into the output item, behind a guard that repeats its declaration.

use std::collections::HashSet;

use gradefleet_course::{COMPUTED_OBJECTIVE, IGNORE_SYMMETRY, Source};
use gradefleet_syntax::{
    Base, Declaration, Edits, Item, ItemKind, Token, TokenKind, Variable, dependent_names, items, mentions, names,
    quote_name, quote_string, tokens,
};

use crate::prepare::Prepared;
use crate::report::UNSATISFIABLE_MARK;

pub(super) const TWIN: &str = "gradefleet_in_";
/// The twin that holds the bounds of every array.
pub(super) const BOUNDS: &str = "gradefleet_in_bounds";
/// Printed once every declaration is known to hold. An answer that does not start with it goes the stock way.
pub(super) const GUARDED_MARK: &str = "<gradefleet\tguarded>";
/// Printed on both sides of a failed assertion's text.
pub(super) const ASSERTION_MARK: &str = "<gradefleet\tassertion>";

const FIXED_GLOBALS: &str = include_str!("globals.mzn");

/// Nothing if the checker uses something that the output model cannot have.
pub(super) fn as_output_model(prepared: &Prepared) -> Option<String> {
    let checker = &prepared.checker;
    if !checker.needs_no_solving(&prepared.data) || checker.variables.iter().any(|name| prepared.data.gives(name)) {
        return None;
    }
    let text = &with_plain_shows(&without_variables(&checker.source));
    let text = &with_soft_assertions(text, prepared)?;
    let found = items(text).ok()?;
    let dependent = dependent_names(text, &found, prepared.checker.variables.iter().map(String::as_str));
    let (mut edits, mut guards, mut constraints, mut outputs) =
        (Edits::default(), Vec::new(), String::new(), String::new());
    let mut twins = format!("array[1..2] of var int: {BOUNDS};\n");
    for item in &found {
        let depends = !mentions(text, item).is_disjoint(&dependent);
        match &item.kind {
            ItemKind::Declaration(it) if it.var_keyword.is_some() || depends && it.is_enum => return None,
            ItemKind::Output { in_section: true, .. } => return None,
            ItemKind::Assignment { .. } if depends => return None,
            ItemKind::Declaration(declaration) if depends => {
                edits.insert(declaration.name_span.end, " :: output_only");
                if declaration.value.is_none() {
                    let (twin, value) = twin_of(prepared, &declaration.name)?;
                    twins.push_str(&twin);
                    edits.insert(item.span.end, format!(" = {value}"));
                }
                guards.push(guard(text, declaration)?);
            }
            ItemKind::Constraint { body } if depends => {
                constraints.push_str(&format!(" /\\ fix({})", &text[body.clone()]));
                edits.remove(item.whole());
            }
            ItemKind::Output { body, .. } => {
                outputs.push_str(&format!(" ++ ({})", &text[body.clone()]));
                edits.remove(item.whole());
            }
            ItemKind::Solve { .. } => edits.remove(item.whole()),
            _ => {}
        }
    }
    let output = prepared.start_of_output(COMPUTED_OBJECTIVE);
    let [guarded, unsatisfiable] = [GUARDED_MARK, UNSATISFIABLE_MARK].map(quote_string);
    // Naming a twin keeps the compiler from evaluating a thing once and for all. This one is always 0.
    let zero = format!("fix({BOUNDS})[1]");
    // MiniZinc 2.9 can show an enum's values in a declaration only if the output item does so too.
    let enums = found.iter().filter_map(Item::declaration).filter(|declaration| declaration.is_enum);
    let shown: String = enums.map(|it| format!(", show(to_enum({}, {zero}))", quote_name(&it.name))).collect();
    // Inside a comparison, an undefined value makes that false, and does not end the process.
    let printing = format!("trace_stdout(concat([{output}]{outputs}), 0) = 0");
    Some(format!(
        "{}{twins}{}output if {zero} != 0 then [\"\"{shown}] elseif not ({}) then [\"\"]\n\
         elseif trace_stdout({guarded}, {zero} = 0){constraints}\n\
         then [if {printing} then \"\\n\" else \"\" endif] else [{unsatisfiable}] endif;\n",
        edits.apply(text),
        fixed_globals(text, &found),
        guards.join(" /\\ ")
    ))
}

/// Makes a parameter of each variable, since all have a value.
fn without_variables(source: &Source) -> String {
    let mut edits = Edits::default();
    let keywords = source.items().into_iter().filter_map(|item| item.declaration()?.var_keyword.clone());
    keywords.filter(|span| &source.text[span.clone()] == "var").for_each(|span| edits.remove(span));
    edits.apply(&source.text)
}

/// The definitions in `globals.mzn` that the checker calls and does not have itself.
fn fixed_globals(text: &str, own: &[Item]) -> String {
    let mut wanted: HashSet<&str> = names(text).collect();
    own.iter().filter_map(Item::name).for_each(|name| _ = wanted.remove(name));
    let mut definitions = String::new();
    for item in items(FIXED_GLOBALS).unwrap_or_default() {
        if item.name().is_some_and(|name| wanted.contains(name)) {
            let definition = &FIXED_GLOBALS[item.whole()];
            wanted.extend(names(definition));
            definitions.push_str(definition);
        }
    }
    definitions
}

/// The declaration of a solution variable's twin, and the variable's value in terms of it.
fn twin_of(prepared: &Prepared, name: &str) -> Option<(String, String)> {
    let variables: Vec<&Variable> = prepared.signature.required().collect();
    let position = variables.iter().position(|variable| variable.name == name)?;
    let variable = variables[position];
    let twin_type = match (&variable.base, variable.is_set) {
        _ if variable.is_optional => return None,
        (Base::Int | Base::Enum(_), true) => "set of 1..2",
        (Base::Int | Base::Enum(_), false) => "int",
        (Base::Float, false) => "float",
        (Base::Bool, false) => "bool",
        _ => return None,
    };
    let typed = |enum_name: Option<&str>, number: String| {
        enum_name.map_or(number.clone(), |name| format!("to_enum({}, {number})", quote_name(name)))
    };
    let elements =
        format!("[{} | gradefleet_v in fix({TWIN}{position})]", typed(variable.enum_name(), "gradefleet_v".to_owned()));
    // The first of the bounds is a 0, so that the list is never empty.
    let first = 2 + 2 * variables[..position].iter().map(|earlier| earlier.dimensions.len()).sum::<usize>();
    let index_sets = variable.dimensions.iter().zip((first..).step_by(2)).map(|(dimension, at)| {
        let [low, high] = [at, at + 1].map(|at| typed(dimension.enum_name.as_deref(), format!("fix({BOUNDS})[{at}]")));
        format!("{low}..{high}, ")
    });
    let value = match variable.dimensions.len() {
        0 => format!("{elements}[1]"),
        count => format!("array{count}d({}{elements})", index_sets.collect::<String>()),
    };
    Some((format!("array[1..2] of var {twin_type}: {TWIN}{position};\n"), value))
}

/// True if the declared name has a value, and that fits its index sets and its domain.
fn guard(text: &str, declaration: &Declaration) -> Option<String> {
    let (name, count) = (quote_name(&declaration.name), declaration.index_sets.len());
    let mut tests = vec![format!("(let {{ any: gradefleet_value = {name} }} in true)")];
    for (dimension, index_set) in (1..).zip(&declaration.index_sets) {
        let own =
            if count == 1 { format!("index_set({name})") } else { format!("index_set_{dimension}of{count}({name})") };
        tests.extend(index_set.clone().map(|span| format!("{own} = ({})", &text[span])));
    }
    let type_has = |word| tokens(&text[declaration.type_inst.clone()]).any(|token| token.is(word));
    let has_dependent_domain = !declaration.index_names.is_empty();
    if type_has("tuple")
        || type_has("record")
        || type_has("opt") && declaration.domain.is_some()
        || has_dependent_domain
    {
        return None;
    }
    // A `let` with the domain would be shorter, but when that fails MiniZinc 2.9 crashes on the next solution.
    if let Some(domain) = declaration.domain.clone() {
        let fits = format!("{} ({})", if type_has("set") { "subset" } else { "in" }, &text[domain]);
        tests.push(if count == 0 {
            format!("{name} {fits}")
        } else {
            format!("forall(gradefleet_v in {name})(gradefleet_v {fits})")
        });
    }
    Some(tests.join(" /\\ "))
}

/// In an output model MiniZinc 2.9 prints `"\(e)"` and `format(e)` with numbers for enum values, but not `show(e)`.
fn with_plain_shows(text: &str) -> String {
    let (all, mut edits) = (tokens(text).collect::<Vec<_>>(), Edits::default());
    for (position, token) in all.iter().enumerate() {
        let inside = |before: usize, after: usize| &token.text[before..token.text.len() - after];
        match token.kind {
            TokenKind::StringStart => edits.replace(token.span(), format!("(\"{}\" ++ show(", inside(1, 2))),
            TokenKind::StringMiddle => edits.replace(token.span(), format!(") ++ \"{}\" ++ show(", inside(1, 2))),
            TokenKind::StringEnd => edits.replace(token.span(), format!(") ++ \"{}\")", inside(1, 1))),
            _ if token.is("format") && call_at(&all, position).is_some_and(|marks| marks.len() == 2) => {
                edits.replace(token.span(), "show")
            }
            _ => {}
        }
    }
    edits.apply(text)
}

/// The brackets and commas of the call whose name is at `position`.
fn call_at<'a>(all: &[Token<'a>], position: usize) -> Option<Vec<Token<'a>>> {
    let (mut depth, mut marks) = (0, vec![*all.get(position + 1).filter(|next| next.is("("))?]);
    for token in &all[position + 2..] {
        if depth == 0 && (token.is(",") || token.closes()) {
            marks.push(*token);
            if token.closes() {
                return Some(marks);
            }
        }
        depth += i32::from(token.opens()) - i32::from(token.closes());
    }
    None
}

/// A failed `assert` would end the process, so one that depends on the solution prints its text and is false, or
/// undefined if it has a value.
/// Constraints marked as symmetry breaking go too, if they are to be ignored: the output model does not know that.
fn with_soft_assertions(text: &str, prepared: &Prepared) -> Option<String> {
    let found = items(text).ok()?;
    let dependent: HashSet<&str> = dependent_names(text, &found, prepared.checker.variables.iter().map(String::as_str));
    let defines = |name| found.iter().any(|item| item.name() == Some(name));
    let (mut edits, mark) = (Edits::default(), quote_string(ASSERTION_MARK));
    for item in found.iter().filter(|item: &&Item| !mentions(text, item).is_disjoint(&dependent)) {
        let all: Vec<Token> = item.tokens(text).collect();
        for (position, token) in all.iter().enumerate() {
            if token.is("assert") && !defines("assert") {
                let (opening, closing) =
                    (format!(" then true else trace_stdout({mark} ++ ("), format!(") ++ {mark}, false) endif"));
                match call_at(&all, position).as_deref() {
                    Some([open, comma, close]) => {
                        edits.replace(token.start..open.end(), "(if ");
                        edits.replace(comma.span(), opening);
                        edits.replace(close.span(), format!("{closing})"));
                    }
                    Some([open, comma, before_value, close]) => {
                        edits.replace(token.start..open.end(), "(let { constraint if ");
                        edits.replace(comma.span(), opening);
                        edits.replace(before_value.span(), format!("{closing} }} in ("));
                        edits.replace(close.span(), "))");
                    }
                    _ => {}
                }
            } else if token.is("symmetry_breaking_constraint") && defines(IGNORE_SYMMETRY) {
                prepared.checker.source.text.contains(&format!("{IGNORE_SYMMETRY} = true;")).then_some(())?;
                edits.replace(token.start..call_at(&all, position)?.last()?.end(), "true");
            }
        }
    }
    Some(edits.apply(text))
}

/// Makes what the compiler wrote fit to be read back.
pub(super) fn repair(ozn: &str) -> String {
    let mut edits = Edits::default();
    // MiniZinc 2.6 spells a specialised function's name with a backslash in calls, and an underscore where it defines it.
    for name in tokens(ozn).filter(|token| token.kind == TokenKind::QuotedName && token.text.starts_with("'\\")) {
        edits.replace(name.start + 1..name.start + 2, "_");
    }
    let any_size = |line: &str| match line.strip_prefix("array [1..2]") {
        Some(rest) if rest.split_once(": ").is_some_and(|(_, name)| name.starts_with(TWIN)) => {
            format!("array [int]{rest}")
        }
        _ => line.to_owned(),
    };
    edits.apply(ozn).split_inclusive('\n').map(any_size).collect()
}
