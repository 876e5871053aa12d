//! The problem's data: the names that a learner's work is given. The rest of the data is the checker's alone.

use std::collections::BTreeSet;

use gradefleet_syntax::{Declaration, Item, list_in_words, mentions, names, nearest, needed_names};
use serde::{Deserialize, Serialize};

use super::program::{Program, is_variable};
use crate::{Assignment, Bundle, COURSE_FILE, CourseError, Data, Files, Task};

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum ProblemData {
    /// The course's models do not tell the problem's data from the checker's.
    Everything,
    Only(BTreeSet<String>),
}

impl ProblemData {
    /// It follows from the revision's files alone, so it is the same at publishing and on every worker.
    pub fn of(task: &Task, data: &Data, files: &Files) -> Self {
        match &task.problem_data {
            Some(listed) => Self::Only(listed.iter().cloned().collect()),
            // Publishing makes sure that a starting model alone takes all of the data.
            None if task.reference_path().is_none() => Self::Everything,
            None => Self::by_models(task, data, files),
        }
    }

    pub fn has(&self, name: &str) -> bool {
        match self {
            Self::Everything => true,
            Self::Only(names) => names.contains(name),
        }
    }

    fn by_models(task: &Task, data: &Data, files: &Files) -> Self {
        let read = |path: &str| Program::read(path, files);
        let start = task.starting_model.as_deref().and_then(read);
        let answers: Vec<Program> =
            task.reference.as_deref().into_iter().chain(task.judge.correct_model()).filter_map(read).collect();
        let mut taken = BTreeSet::new();
        if let Some(start) = &start {
            taken.extend(start.declarations().map(|declaration| declaration.name.as_str()));
            taken.retain(|name| data.gives(name) || start.takes(name));
        }
        let judge = read(task.judge.path());
        let is_asked_for =
            |found: &&Declaration| (found.value.is_none() || is_variable(found)) && !data.gives(&found.name);
        let asked_for = judge.iter().flat_map(Program::declarations).filter(is_asked_for);
        let solution = Vec::from_iter(asked_for.map(|found| found.name.as_str()));
        for answer in &answers {
            taken.extend(
                used_names(answer, &solution).into_iter().filter(|name| data.gives(name) || answer.takes(name)),
            );
        }
        if taken.is_empty() {
            return Self::Everything;
        }
        let programs = Vec::from_iter(start.iter().chain(&answers).chain(&judge));
        Self::Only(with_what_they_need(taken, &programs, data))
    }
}

/// The names on which the model's values for `solution` rest, and the labels that it prints.
///
/// Stock MiniZinc makes a model declare all of the data, so a declaration is no use. Neither is printing a number, which
/// may be a known answer.
fn used_names<'a>(model: &'a Program, solution: &[&'a str]) -> BTreeSet<&'a str> {
    let text = &model.source.text;
    let needed_by = |is_root: &dyn Fn(&Item) -> bool| {
        let named = model.items.iter().filter(|item| is_root(item)).flat_map(|item| mentions(text, item));
        needed_names(text, &model.items, named).into_iter().filter_map(|name| model.declaration(name))
    };
    let prints = |name: &&str| {
        let is_assigned = |rest: &str| rest.trim_start().starts_with(['=', ':']);
        let mut outputs = model.items.iter().filter(|item| item.is_output());
        outputs.any(|item| text[item.span.clone()].split(name).skip(1).any(is_assigned))
    };
    let prints_solution = solution.iter().filter(|name| model.declaration(name).is_none()).any(prints);
    let defines_solution = |item: &Item| item.name().is_some_and(|name| solution.contains(&name) && !model.takes(name));
    let is_label =
        |found: &&Declaration| found.is_enum || names(&text[found.type_inst.clone()]).any(|word| word == "string");
    let searched = needed_by(&|item| item.is_searched() || defines_solution(item));
    let printed =
        needed_by(&Item::is_output).filter(|found| prints_solution || is_label(found) && model.takes(&found.name));
    searched.chain(printed).map(|found| found.name.as_str()).collect()
}

/// Adds the data that the types and the values of these names lead to.
fn with_what_they_need<'a>(taken: BTreeSet<&'a str>, programs: &[&'a Program], data: &'a Data) -> BTreeSet<String> {
    let declarations = || programs.iter().flat_map(|program| program.declarations());
    let enums = Vec::from_iter(declarations().filter(|found| found.is_enum).map(|found| found.name.as_str()));
    let mut pending = Vec::from_iter(taken);
    let mut reached = BTreeSet::new();
    while let Some(name) = pending.pop() {
        if !reached.insert(name) {
            continue;
        }
        for program in programs {
            let own_items = program.items.iter().filter(|item| item.name() == Some(name));
            pending.extend(own_items.flat_map(|item| mentions(&program.source.text, item)));
        }
        let in_value: BTreeSet<&str> = data.dzn_value(name).into_iter().flat_map(names).collect();
        let has_member_in_value = |enum_name: &&str| {
            data.dzn_value(enum_name).is_some_and(|members| names(members).any(|member| in_value.contains(member)))
        };
        pending.extend(enums.iter().copied().filter(has_member_in_value));
        pending.extend(in_value.iter().filter(|named| data.gives(named)));
    }
    reached.into_iter().filter(|name| data.gives(name)).map(str::to_owned).collect()
}

impl Bundle {
    /// The names of an assignment's data that no learner's work is given.
    pub(crate) fn left_to_checker(&self, assignment: &Assignment) -> Result<BTreeSet<String>, CourseError> {
        self.data_outside(assignment, ProblemData::of)
    }

    fn data_outside(
        &self,
        assignment: &Assignment,
        problem_data: impl Fn(&Task, &Data, &Files) -> ProblemData,
    ) -> Result<BTreeSet<String>, CourseError> {
        let mut outside = BTreeSet::new();
        for task in assignment.parts().flat_map(|part| self.revision.tasks(part)) {
            let data = Data::read(&task.instance, &self.files)?;
            let problem = problem_data(&task, &data, &self.files);
            outside.extend(data.names().filter(|name| !problem.has(name)).map(str::to_owned));
        }
        Ok(outside)
    }

    /// A program gets the whole of a text file, so that may hold only the problem's data.
    pub(crate) fn validate_text_for_programs(&self, task: &Task, data: &Data) -> Result<(), CourseError> {
        let (Some(path), Some(data_text)) = (task.instance.text_file(), &task.instance.data_text) else {
            return Ok(());
        };
        let text = gradefleet_syntax::decode(&self.files[path]);
        let reading = gradefleet_syntax::Reading::of(&text, 0..text.len());
        if let Some(at) = reading.number_left_over(&data_text.layout, |name| data.count(name)) {
            let message = "a program gets all of this file, but `data_text` ends before this line, which may be a known \
                           answer. Delete it, or give it a rule";
            return Err(CourseError::new(path, gradefleet_syntax::line_of(&text, at), message));
        }
        let problem = ProblemData::of(task, data, &self.files);
        let mut secret = Vec::from_iter(data_text.layout.names().into_iter().map(|(name, _)| name));
        secret.retain(|name| !data.gives(name) || !problem.has(name));
        if secret.is_empty() {
            return Ok(());
        }
        let message = format!(
            "a program gets all of `{path}`, but that holds more than the problem's data: {}. Move that to a dzn file \
             beside it, or list it in `problem_data`",
            list_in_words(secret.iter().map(|name| &**name))
        );
        Err(CourseError::new(COURSE_FILE, task.instance.line, message))
    }

    pub(crate) fn validate_problem_data(&self, assignment: &Assignment) -> Result<(), CourseError> {
        let fault = |message: String| Err(CourseError::new(COURSE_FILE, assignment.line, message));
        if let Some(listed) = &assignment.problem_data {
            let given = self.data_outside(assignment, |_, _, _| ProblemData::Only(BTreeSet::new()))?;
            if let Some(name) = listed.iter().find(|name| !given.contains(*name)) {
                let meant = nearest(name, given.iter().map(String::as_str));
                let hint = meant.map(|meant| format!("; did you mean `{meant}`?")).unwrap_or_default();
                return fault(format!("`problem_data` names `{name}`, which no instance has as data{hint}"));
            }
        } else if let Some(start) = &assignment.model
            && assignment.answers().next().is_none()
        {
            let lacking = self.data_outside(assignment, ProblemData::by_models)?;
            if !lacking.is_empty() {
                return fault(format!(
                    "the data gives {}, which {start} does not declare, so it is not clear whether learners may have \
                     that. List the names that they may have in `problem_data`",
                    list_in_words(lacking.iter().map(String::as_str))
                ));
            }
        }
        Ok(())
    }
}
