//! Makes a checker of a correct model.
//!
//! The model means what MiniZinc says of it when the solution's variables are constrained to the values given. Making
//! them parameters is much faster, and is done where [`super::shortcut`] finds that it means the same.

use gradefleet_syntax::{Declaration, Edits, Goal, Item, ItemKind, nearest, quote_name, tokens};

use super::shortcut::parameters_mean_the_same;
use super::{Checker, DEFAULT_OBJECTIVE, IGNORE_SYMMETRY, objective_definition};
use crate::{CourseError, Data, Files, Source, Task};

pub(super) fn marked_variables(
    correct: &Source,
    starting_model: Option<&str>,
    files: &Files,
) -> Result<Vec<String>, CourseError> {
    let marked = |source: &Source| -> Vec<String> {
        let is_marked =
            |declared: &&Declaration| declared.annotations.iter().any(|annotation| annotation == "check_output");
        source
            .items()
            .iter()
            .filter_map(Item::declaration)
            .filter(is_marked)
            .map(|declared| declared.name.clone())
            .collect()
    };
    let mut names = marked(correct);
    if let Some(path) = starting_model.filter(|_| names.is_empty()) {
        names = marked(&Source::fold(path, files)?);
    }
    if names.is_empty() {
        return Err(
            correct.error_at(None, "no variable is marked `:: check_output`, and the assignment has no `variables`")
        );
    }
    Ok(names)
}

pub(super) fn as_checker(model: &Source, names: &[String], task: &Task, data: &Data) -> Result<Checker, CourseError> {
    let variables = solution_variables(model, names)?;
    let (kept, computes_objective) = with_only_what_judges(model, &variables, task);
    let keeps_variables = !parameters_mean_the_same(&kept, &variables, data);
    let (source, with_variables_kept) =
        if keeps_variables { (kept, None) } else { (with_parameters(&kept, &variables), Some(kept)) };
    Ok(Checker { source, variables, computes_objective, keeps_variables, with_variables_kept })
}

/// The variables that `names` has, in the order of their declarations.
fn solution_variables(model: &Source, names: &[String]) -> Result<Vec<String>, CourseError> {
    let items = model.items();
    let declared = || items.iter().filter_map(Item::declaration).map(|declaration| declaration.name.as_str());
    if let Some(name) = names.iter().find(|name| *name != DEFAULT_OBJECTIVE && declared().all(|own| own != *name)) {
        let hint = nearest(name, declared()).map(|meant| format!("; did you mean `{meant}`?")).unwrap_or_default();
        return Err(model.error_at(None, format!("the solution variable `{name}` is not declared here{hint}")));
    }
    let mut variables = Vec::new();
    for (item, declaration) in items.iter().filter_map(|item| Some((item, item.declaration()?))) {
        let name = &declaration.name;
        if !names.contains(name) {
            continue;
        }
        let is_inferred = tokens(&model.text[declaration.type_inst.clone()]).any(|token| token.is("any"));
        if declaration.var_keyword.is_none() && !is_inferred {
            let message = format!("the solution variable `{name}` must be declared with `var`");
            return Err(model.error_at(Some(item.line), message));
        }
        variables.push(name.clone());
    }
    Ok(variables)
}

/// Drops the output, the search annotations and the symmetry breaking. Also says whether it computes the objective.
fn with_only_what_judges(model: &Source, variables: &[String], task: &Task) -> (Source, bool) {
    let items = model.items();
    let is_declared = items.iter().filter_map(Item::declaration).any(|declaration| declaration.name == task.objective);
    let is_in_solution = variables.contains(&task.objective);
    let mut objective = (is_declared && !is_in_solution).then(|| quote_name(&task.objective));
    let mut edits = Edits::default();
    for item in &items {
        match &item.kind {
            ItemKind::Assignment { name, .. } if name == IGNORE_SYMMETRY => edits.remove(item.whole()),
            ItemKind::Output { .. } => edits.remove(item.whole()),
            ItemKind::Solve { goal, .. } => match goal.objective() {
                Some(span) if !is_in_solution => {
                    let keyword = if matches!(goal, Goal::Minimize(_)) { "minimize" } else { "maximize" };
                    match has_free_variables(&model.text, &items, variables) {
                        true => edits.replace(item.span.start..span.start, format!("solve {keyword}")),
                        false => edits.remove(item.whole()),
                    }
                    if task.objective == DEFAULT_OBJECTIVE && !is_declared {
                        objective = Some(model.text[span].to_owned());
                    }
                }
                _ => edits.remove(item.whole()),
            },
            _ => {}
        }
    }
    let mut source = model.edited(edits);
    source.text.push_str(&format!("{IGNORE_SYMMETRY} = true;\n"));
    if let Some(objective) = &objective {
        source.text.push_str(&objective_definition(objective));
    }
    (source, objective.is_some())
}

/// Whether a solution may leave something open, so that there is a best objective to search for.
fn has_free_variables(text: &str, items: &[Item], variables: &[String]) -> bool {
    items.iter().any(|item| {
        let rest = match item.declaration() {
            Some(declaration) if declaration.value.is_some() || variables.contains(&declaration.name) => {
                declaration.name_span.end..item.span.end
            }
            _ => item.span.clone(),
        };
        tokens(&text[rest]).any(|token| token.is("var") || token.is("_"))
    })
}

fn with_parameters(model: &Source, variables: &[String]) -> Source {
    let items = model.items();
    let mut edits = Edits::default();
    for item in &items {
        match &item.kind {
            ItemKind::Declaration(declaration) if variables.contains(&declaration.name) => {
                declaration.var_keyword.iter().for_each(|keyword| edits.remove(keyword.clone()));
                let tail = declaration.name_span.end;
                match &declaration.value {
                    None => edits.remove(tail..item.span.end),
                    Some(value) => define_by_constraint(&mut edits, declaration, tail..value.start, item),
                }
            }
            ItemKind::Assignment { name, value } if variables.contains(name) => {
                if let Some(declaration) = items.iter().filter_map(Item::declaration).find(|own| own.name == *name) {
                    define_by_constraint(&mut edits, declaration, item.span.start..value.start, item);
                }
            }
            _ => {}
        }
    }
    model.edited(edits)
}

/// Turns `x = value` into a constraint. `head` is what stands between the name, or the item's start, and the value.
fn define_by_constraint(edits: &mut Edits, declaration: &Declaration, head: std::ops::Range<usize>, item: &Item) {
    let name = quote_name(&declaration.name);
    let lead = if head.start == item.span.start { "" } else { "; " };
    // Arrays are equal only if their index sets are, which a declaration would have coerced.
    let flatten = if declaration.index_sets.is_empty() { "" } else { "array1d" };
    edits.replace(head, format!("{lead}constraint {flatten}({name}) = {flatten}("));
    edits.insert(item.span.end, ")");
}
