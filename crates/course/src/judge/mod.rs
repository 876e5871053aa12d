//! The checker of one instance, as text: which of its names a solution gives, and whether the course allows it.

mod correct_model;
mod shortcut;

use std::collections::HashSet;

use gradefleet_syntax::{
    Declaration, Edits, Item, ItemKind, dependent_names, list_in_words, names, quote_name, tokens,
};
use serde::{Deserialize, Serialize};

use crate::{COURSE_FILE, CourseError, Data, Files, Judge, MARKING_NAMES, Sense, Source, Task};

pub const DEFAULT_OBJECTIVE: &str = "_objective";
/// The name under which a checker or a correct model works the objective out.
pub const COMPUTED_OBJECTIVE: &str = "gradefleet_objective";

/// Drops the constraints that are marked as symmetry breaking.
pub const IGNORE_SYMMETRY: &str = "mzn_ignore_symmetry_breaking_constraints";

/// How deep type aliases are followed. MiniZinc reports those that name each other in a circle.
const MAX_ALIAS_DEPTH: usize = 8;

/// An instructor's checker, or a correct model that has been made into one.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Checker {
    pub source: Source,
    /// The solution variables, in the order of their declarations.
    pub variables: Vec<String>,
    /// Whether `source` defines [`COMPUTED_OBJECTIVE`].
    pub computes_objective: bool,
    /// Whether the solution variables are `var` in `source`. A solution is then given as constraints, not as data.
    pub keeps_variables: bool,
    /// The correct model with its variables kept, if `source` has made them parameters. It decides where that fails.
    pub with_variables_kept: Option<Source>,
}

impl Checker {
    pub fn new(task: &Task, data: &Data, files: &Files) -> Result<Self, CourseError> {
        let source = with_aliases_expanded(Source::fold(task.judge.path(), files)?);
        let checker = match &task.judge {
            Judge::Checker { .. } => {
                let variables = open_parameters(&source, task, data)?;
                let computes_objective = defines_objective(&source, &variables, task);
                let mut source = source;
                if computes_objective {
                    source.text.push_str(&objective_definition(&quote_name(&task.objective)));
                }
                Self { variables, source, computes_objective, keeps_variables: false, with_variables_kept: None }
            }
            Judge::CorrectModel { variables, starting_model, .. } => {
                let names = match variables.is_empty() {
                    true => correct_model::marked_variables(&source, starting_model.as_deref(), files)?,
                    false => variables.clone(),
                };
                open_parameters(&source, task, data)?;
                correct_model::as_checker(&source, &names, task, data)?
            }
        };
        checker.validate(task, data)?;
        Ok(checker)
    }

    /// Whether it is a correct model that has been made into a checker.
    pub fn is_correct_model(&self) -> bool {
        self.keeps_variables || self.with_variables_kept.is_some()
    }

    /// Whether each of its own variables is declared with a value, and would mean the same as a parameter.
    pub fn needs_no_solving(&self, data: &Data) -> bool {
        let items = self.source.items();
        let declarations = items.iter().filter_map(Item::declaration);
        let variables = Vec::from_iter(declarations.filter(|declaration| declaration.var_keyword.is_some()));
        if self.keeps_variables || variables.iter().any(|variable| variable.value.is_none()) {
            return false;
        }
        // An output item sees every variable as a parameter anyway.
        let mut edits = Edits::default();
        let outputs = items.iter().filter(|item| item.is_output());
        outputs.for_each(|item| edits.remove(item.whole()));
        variables.is_empty()
            || self.is_correct_model()
            || shortcut::parameters_mean_the_same(&self.source.edited(edits), &[], data)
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
            "`{key}` needs an objective that the checker verifies, but `{}` is not a solution variable, and the checker does not work it out from them; set `objective` to such a value, or to one of {}",
            task.objective,
            list_in_words(self.variables.iter().map(String::as_str))
        );
        Err(CourseError::new(COURSE_FILE, task.instance.line, message))
    }
}

/// Whether the checker works the objective out from a solution's other values.
fn defines_objective(source: &Source, variables: &[String], task: &Task) -> bool {
    if task.sense == Sense::Satisfy || variables.contains(&task.objective) {
        return false;
    }
    let items = source.items();
    let declarations = || items.iter().filter_map(Item::declaration);
    let own_variables = declarations().filter(|declaration| declaration.var_keyword.is_some());
    let seeds = variables.iter().chain(own_variables.map(|declaration| &declaration.name));
    let is_number = |declaration: &Declaration| {
        let is_other_type = |word: &str| matches!(word, "array" | "set" | "string" | "tuple" | "record");
        declaration.name == task.objective && !names(&source.text[declaration.type_inst.clone()]).any(is_other_type)
    };
    declarations().any(is_number)
        && dependent_names(&source.text, &items, seeds.map(String::as_str)).contains(task.objective.as_str())
}

/// The sum turns a Boolean or an enum value into a number.
fn objective_definition(expression: &str) -> String {
    format!("any: {COMPUTED_OBJECTIVE} = 0 + ({expression});\n")
}

/// The parameters that are left for a solution to give. A correct model may leave none but `opt` ones.
fn open_parameters(source: &Source, task: &Task, data: &Data) -> Result<Vec<String>, CourseError> {
    let items = source.items();
    let assignments = items.iter().filter(|item| matches!(item.kind, ItemKind::Assignment { .. }));
    let assigned: HashSet<&str> = assignments.filter_map(Item::name).collect();
    let roles = &task.instance.roles;
    let instance = format!("the instance on line {} of {COURSE_FILE}", task.instance.line);
    let mut open = Vec::new();
    for (item, declaration) in items.iter().filter_map(|item| Some((item, item.declaration()?))) {
        let name = declaration.name.as_str();
        let fault = |message: String| Err(source.error_at(Some(item.line), message));
        let has_value = declaration.value.is_some() || assigned.contains(name);
        let is_marking = MARKING_NAMES.contains(&name) && !roles.ordinary.contains(name);
        let is_given = match is_marking {
            true => data.marking.given().any(|(given, _)| given == name),
            false => data.gives(name) && !data.gives_clues(name),
        };
        // An `ann` with no value is just an annotation.
        let is_annotation = &source.text[declaration.type_inst.clone()] == "ann";
        if has_value && data.gives(name) {
            return fault(format!("`{name}` has a value here, and another in the data of {instance}"));
        } else if has_value || is_given || is_annotation || declaration.var_keyword.is_some() {
            continue;
        }
        match &task.judge {
            Judge::Checker { .. } if roles.optional_data.contains(name) => {}
            Judge::Checker { .. } if !is_marking && !declaration.is_enum => open.push(name.to_owned()),
            Judge::CorrectModel { variables, .. } if variables.contains(&declaration.name) => {
                return fault(format!("the solution variable `{name}` must be declared with `var`"));
            }
            Judge::CorrectModel { .. } if is_optional_parameter(&source.text, declaration) => {}
            _ => return fault(format!("`{name}` is declared here, but {instance} does not give it")),
        }
    }
    Ok(open)
}

/// Whether MiniZinc takes it as absent when nothing gives it a value.
pub(crate) fn is_optional_parameter(text: &str, declaration: &Declaration) -> bool {
    let first_word = tokens(&text[declaration.type_inst.clone()]).find(|token| !token.is("par"));
    declaration.value.is_none() && first_word.is_some_and(|word| word.is("opt"))
}

/// Writes out a declaration's type where that is just an alias, so that its index sets and its domain can be read.
fn with_aliases_expanded(mut source: Source) -> Source {
    for _ in 0..MAX_ALIAS_DEPTH {
        let items = source.items();
        let aliases: Vec<_> =
            items.iter().filter_map(|item| Some((item.name()?, item.aliased_type(&source.text)?))).collect();
        let mut edits = Edits::default();
        let mut is_changed = false;
        for declaration in items.iter().filter_map(Item::declaration) {
            let written = &source.text[declaration.type_inst.clone()];
            if let Some((_, aliased)) = aliases.iter().find(|(alias, _)| *alias == written) {
                edits.replace(declaration.type_inst.clone(), on_one_line(&source.text[aliased.clone()]));
                is_changed = true;
            }
        }
        if !is_changed {
            break;
        }
        source = source.edited(edits);
    }
    source
}

fn on_one_line(text: &str) -> String {
    tokens(text).map(|token| token.text).collect::<Vec<_>>().join(" ")
}
