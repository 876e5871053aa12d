//! The checker of one instance, as text: which of its parameters a solution gives, and whether the course allows it.

use std::collections::HashSet;

use gradefleet_syntax::{Declaration, Edits, Item, ItemKind, Token, list_in_words, nearest, quote_name, tokens};
use serde::{Deserialize, Serialize};

use crate::{COURSE_FILE, CourseError, Data, Files, Judge, MARKING_NAMES, Sense, Source, Task};

pub const DEFAULT_OBJECTIVE: &str = "_objective";
/// The name under which a correct model's objective is worked out.
pub const COMPUTED_OBJECTIVE: &str = "gradefleet_objective";

/// Drops the constraints that are marked as symmetry breaking.
pub const IGNORE_SYMMETRY: &str = "mzn_ignore_symmetry_breaking_constraints";

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Checker {
    /// A correct model is a checker here too: its solution variables have become parameters.
    pub source: Source,
    /// The solution variables, in the order of their declarations.
    pub variables: Vec<String>,
    /// Whether `source` defines [`COMPUTED_OBJECTIVE`].
    pub computes_objective: bool,
}

impl Checker {
    pub fn new(task: &Task, data: &Data, files: &Files) -> Result<Self, CourseError> {
        let mut source = Source::fold(task.judge.path(), files)?;
        let mut computes_objective = false;
        let mut wanted = None;
        if let Judge::CorrectModel { variables, starting_model, .. } = &task.judge {
            let names = if variables.is_empty() {
                marked_variables(&source, starting_model.as_deref(), files)?
            } else {
                variables.clone()
            };
            (source, computes_objective) = from_correct_model(&with_bounds_kept(source, &names), &names, task)?;
            wanted = Some(names);
        }
        let found = source.items();
        let assigned: HashSet<&str> = found
            .iter()
            .filter(|item| matches!(item.kind, ItemKind::Assignment { .. }))
            .filter_map(Item::name)
            .collect();
        let mut variables = Vec::new();
        for (item, declaration) in found.iter().filter_map(|item| Some((item, item.declaration()?))) {
            let name = declaration.name.as_str();
            let fault = |message: String| Err(source.error_at(Some(item.line), message));
            let has_value = declaration.value.is_some() || assigned.contains(name);
            let is_given = data.gives(name) || data.marking.given().any(|(given, _)| given == name);
            let instance = format!("the instance on line {} of {COURSE_FILE}", task.instance.line);
            if has_value && data.gives(name) {
                return fault(format!("`{name}` has a value here, and another in the data of {instance}"));
            } else if has_value || is_given || declaration.var_keyword.is_some() {
                continue;
            } else if MARKING_NAMES.contains(&name)
                || declaration.is_enum
                || wanted.as_ref().is_some_and(|wanted| !wanted.contains(&declaration.name))
            {
                return fault(format!("`{name}` is declared here, but {instance} does not give it"));
            }
            variables.push(name.to_owned());
        }
        let checker = Self { source, variables, computes_objective };
        checker.validate(task, data)?;
        Ok(checker)
    }

    fn validate(&self, task: &Task, data: &Data) -> Result<(), CourseError> {
        let fault = |message: String| Err(CourseError::new(COURSE_FILE, task.instance.line, message));
        if self.variables.is_empty() {
            return fault(format!(
                "{} has no solution variables: declare them as parameters that this instance's data leaves open, with no `var`",
                self.source.path()
            ));
        }
        if data.marking.objvalue.is_none() {
            Ok(())
        } else if task.sense == Sense::Satisfy {
            fault("`objvalue` needs the assignment's `sense` to be \"minimize\" or \"maximize\"".to_owned())
        } else {
            self.require_objective("objvalue", task)
        }
    }

    /// An objective that the checker never sees is only the learner's word. `key` is the setting that relies on it.
    pub(crate) fn require_objective(&self, key: &str, task: &Task) -> Result<(), CourseError> {
        if self.computes_objective || self.variables.contains(&task.objective) {
            return Ok(());
        }
        let message = format!(
            "`{key}` needs an objective that the checker verifies, but `{}` is not a solution variable; set `objective` to one of {}",
            task.objective,
            list_in_words(self.variables.iter().map(String::as_str))
        );
        Err(CourseError::new(COURSE_FILE, task.instance.line, message))
    }
}

fn marked_variables(correct: &Source, starting_model: Option<&str>, files: &Files) -> Result<Vec<String>, CourseError> {
    let marked = |source: &Source| -> Vec<String> {
        let is_marked = |it: &&Declaration| it.annotations.iter().any(|annotation| annotation == "check_output");
        source.items().iter().filter_map(Item::declaration).filter(is_marked).map(|it| it.name.clone()).collect()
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

/// The bounds of a parameter are its value. So a model that asks for bounds keeps its own variables, under other names,
/// and each is tied to a new one for the solution to give.
fn with_bounds_kept(model: Source, variables: &[String]) -> Source {
    const REFLECTION: [&str; 8] =
        ["lb", "ub", "dom", "lb_array", "ub_array", "dom_array", "dom_size", "dom_bounds_array"];
    let all: Vec<Token> = tokens(&model.text).collect();
    if !all.windows(2).any(|pair| REFLECTION.contains(&pair[0].text) && pair[1].is("(")) {
        return model;
    }
    let own = |name: &str| quote_name(&format!("gradefleet_own_{name}"));
    let mut edits = Edits::default();
    for pair in all.windows(2).filter(|pair| !pair[1].is("(")) {
        if let Some(name) = pair[0].name().filter(|name| variables.iter().any(|it| it == name)) {
            edits.replace(pair[0].span(), own(name));
        }
    }
    let mut source = model.edited(edits);
    for declaration in model.items().iter().filter_map(Item::declaration).filter(|it| variables.contains(&it.name)) {
        let (type_inst, name) = (&model.text[declaration.type_inst.clone()], quote_name(&declaration.name));
        source.text.push_str(&format!("{type_inst}: {name} = {};\n", own(&declaration.name)));
    }
    source
}

/// Makes the solution variables parameters, so that no solver can fill one in, and drops what does not judge.
fn from_correct_model(model: &Source, variables: &[String], task: &Task) -> Result<(Source, bool), CourseError> {
    let found = model.items();
    let declared = || found.iter().filter_map(Item::declaration).map(|declaration| declaration.name.as_str());
    if let Some(name) = variables.iter().find(|name| *name != DEFAULT_OBJECTIVE && !declared().any(|it| it == *name)) {
        let hint = nearest(name, declared()).map(|meant| format!("; did you mean `{meant}`?")).unwrap_or_default();
        return Err(model.error_at(None, format!("the solution variable `{name}` is not declared here{hint}")));
    }
    let mut edits = Edits::default();
    let mut objective = declared().any(|name| name == task.objective).then(|| quote_name(&task.objective));
    for item in &found {
        match &item.kind {
            ItemKind::Declaration(declaration) if variables.contains(&declaration.name) => {
                let Some(keyword) = declaration.var_keyword.clone() else {
                    let message = format!("the solution variable `{}` must be declared with `var`", declaration.name);
                    return Err(model.error_at(Some(item.line), message));
                };
                edits.remove(keyword);
                let (name, tail) = (quote_name(&declaration.name), declaration.name_span.end);
                match &declaration.value {
                    None => edits.remove(tail..item.span.end),
                    Some(value) => define_by_constraint(&mut edits, &name, declaration, tail..value.start, item),
                }
            }
            ItemKind::Assignment { name, value } if variables.contains(name) => {
                let declaration = found.iter().filter_map(Item::declaration).find(|it| it.name == *name);
                if let Some(declaration) = declaration {
                    define_by_constraint(
                        &mut edits,
                        &quote_name(name),
                        declaration,
                        item.span.start..value.start,
                        item,
                    );
                }
            }
            ItemKind::Assignment { name, .. } if name == IGNORE_SYMMETRY => edits.remove(item.whole()),
            ItemKind::Output { .. } => edits.remove(item.whole()),
            ItemKind::Solve { goal, .. } => match goal.objective() {
                // There is nothing to search for if the solution fixes the objective.
                Some(_) if variables.contains(&task.objective) && objective.is_some() => edits.remove(item.whole()),
                Some(span) if task.objective == DEFAULT_OBJECTIVE => {
                    objective = objective.or(Some(model.text[span].to_owned()));
                }
                _ => {}
            },
            _ => {}
        }
    }
    let objective =
        objective.filter(|_| !(variables.contains(&task.objective) && declared().any(|it| it == task.objective)));
    let mut source = model.edited(edits);
    source.text.push_str(&format!("{IGNORE_SYMMETRY} = true;\n"));
    if let Some(objective) = &objective {
        source.text.push_str(&format!("any: {COMPUTED_OBJECTIVE} = {objective};\n"));
    }
    Ok((source, objective.is_some()))
}

/// Turns `x = value` into a constraint. `head` is what stands between the name, or the item's start, and the value.
fn define_by_constraint(
    edits: &mut Edits,
    name: &str,
    declaration: &Declaration,
    head: std::ops::Range<usize>,
    item: &Item,
) {
    let lead = if head.start == item.span.start { "" } else { "; " };
    // Arrays are equal only if their index sets are, which a declaration would have coerced.
    let flatten = if declaration.index_sets.is_empty() { "" } else { "array1d" };
    edits.replace(head, format!("{lead}constraint {flatten}({name}) = {flatten}("));
    edits.insert(item.span.end, ")");
}
