//! Tells problem data from marking, and optional data from optional parts of a solution, by how a course uses them.

use std::cell::LazyCell;
use std::collections::HashSet;

use gradefleet_syntax::{Declaration, Item, ItemKind, mentions};

use super::{MARKING_NAMES, entries};
use crate::course::NameRoles;
use crate::judge::is_optional_parameter;
use crate::{Assignment, Files, Judge, Source};

/// A file that cannot be read tells nothing here. It is reported when the course is validated.
pub(crate) fn name_roles(assignment: &Assignment, files: &Files) -> NameRoles {
    let read = |path: &str| Source::fold(path, files).ok().map(Program::new);
    let checker = match &assignment.judge {
        Some(Judge::Checker { path }) => read(path),
        Some(Judge::CorrectModel { .. }) | None => None,
    };
    let answers: Vec<Program> = assignment.answers().filter_map(read).collect();
    let starting_model = assignment.model.as_deref().and_then(read);
    let instances = || assignment.parts.iter().flat_map(|part| &part.instances);
    // Data can be large, and most courses have none of these names.
    let in_data = LazyCell::new(|| {
        let all = instances().flat_map(|instance| entries(instance, files).unwrap_or_default());
        all.map(|(name, _)| name).collect::<HashSet<String>>()
    });
    let evidence = Evidence {
        checker: checker.as_ref(),
        answers: &answers,
        starting_model: starting_model.as_ref(),
        in_data: &|name| in_data.contains(name),
        in_course_file: instances().flat_map(|instance| instance.marking.given()).map(|(name, _)| name).collect(),
    };
    let optional = checker.iter().flat_map(|checker| {
        checker.declarations().filter(|declaration| is_optional_parameter(&checker.source.text, declaration))
    });
    let optional = optional.map(|declaration| declaration.name.clone());
    NameRoles {
        ordinary: MARKING_NAMES.into_iter().filter(|name| evidence.is_ordinary(name)).map(str::to_owned).collect(),
        optional_data: optional.filter(|name| evidence.is_data(name)).collect(),
    }
}

struct Evidence<'a> {
    checker: Option<&'a Program>,
    /// The correct model and the reference.
    answers: &'a [Program],
    starting_model: Option<&'a Program>,
    in_data: &'a dyn Fn(&str) -> bool,
    /// The marking that `course.toml` gives.
    in_course_file: HashSet<&'static str>,
}

impl Evidence<'_> {
    /// The first rule that fits decides. Where none shows that the problem needs the name, it stays a secret.
    fn is_ordinary(&self, name: &str) -> bool {
        let checker = self.checker.filter(|checker| checker.declaration(name).is_some());
        let needs = |model: &Program| model.takes(name) && model.uses(name);
        let has_variable = |model: &Program| model.declaration(name).is_some_and(is_variable);
        if self.sets_points(name) {
            false
        } else if self.starting_model.is_some_and(needs) {
            true
        } else if checker.is_some_and(Program::gives_own_score) {
            false
        } else if self.models().next().is_some() {
            self.models().any(|model| needs(model) || has_variable(model))
        } else {
            let is_only_in_checker = name == "marks" || name == "thresholds" && (self.in_data)(name);
            is_only_in_checker
                && !self.in_course_file.contains(name)
                && checker.is_some_and(|checker| checker.uses(name))
        }
    }

    fn models(&self) -> impl Iterator<Item = &Program> {
        self.answers.iter().chain(self.starting_model)
    }

    /// Whether the data's `name` is half of a pair of `objvalue` and `marks`.
    fn sets_points(&self, name: &str) -> bool {
        let is_given = |name: &str| self.in_course_file.contains(name) || (self.in_data)(name);
        name != "thresholds" && !self.in_course_file.contains(name) && is_given("objvalue") && is_given("marks")
    }

    fn is_data(&self, name: &str) -> bool {
        self.models().any(|model| model.takes(name)) || (self.in_data)(name)
    }
}

fn is_variable(declaration: &Declaration) -> bool {
    declaration.var_keyword.is_some()
}

struct Program {
    source: Source,
    items: Vec<Item>,
}

impl Program {
    fn new(source: Source) -> Self {
        Self { items: source.items(), source }
    }

    fn declarations(&self) -> impl Iterator<Item = &Declaration> {
        self.items.iter().filter_map(Item::declaration)
    }

    fn declaration(&self, name: &str) -> Option<&Declaration> {
        self.declarations().find(|declaration| declaration.name == name)
    }

    /// Whether it declares `name` as a parameter for the data to give.
    fn takes(&self, name: &str) -> bool {
        self.declaration(name).is_some_and(|declaration| !is_variable(declaration) && declaration.value.is_none())
    }

    /// Stock MiniZinc refuses data that is not declared, so a declaration alone does not show that a name is needed.
    /// A model that only prints the name does not need it either.
    fn uses(&self, name: &str) -> bool {
        let is_model = self.declarations().any(is_variable);
        let others = self.items.iter().filter(|item| item.name() != Some(name));
        let mut deciding = others.filter(|item| !(is_model && matches!(item.kind, ItemKind::Output { .. })));
        deciding.any(|item| mentions(&self.source.text, item).contains(name))
    }

    fn gives_own_score(&self) -> bool {
        ["MARK=", "fractionalScore"].iter().any(|word| self.source.text.contains(word))
    }
}
