//! Tells problem data from marking, and optional data from optional parts of a solution, by how a course uses them.

use std::cell::LazyCell;
use std::collections::HashSet;

use super::program::{Program, is_variable};
use super::{MARKING_NAMES, entries};
use crate::course::NameRoles;
use crate::judge::is_optional_parameter;
use crate::{Assignment, Files, Judge};

pub(crate) fn name_roles(assignment: &Assignment, files: &Files) -> NameRoles {
    let read = |path: &str| Program::read(path, files);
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
    let is_listed = |name: &str| assignment.problem_data.iter().flatten().any(|listed| listed == name);
    let is_ordinary = |name: &&str| is_listed(name) && !evidence.sets_points(name) || evidence.is_ordinary(name);
    NameRoles {
        ordinary: MARKING_NAMES.into_iter().filter(is_ordinary).map(str::to_owned).collect(),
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
