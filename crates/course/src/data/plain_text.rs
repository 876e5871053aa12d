//! Data files that are plain lines of numbers. They become JSON, whose lists MiniZinc gives the index sets that each
//! model declares.

use std::borrow::Cow;

use gradefleet_syntax::{
    Column, Declaration, Flaw, Item, Nesting, Number, Reading, TextLayout, Word, lengths_name, line_of, names,
};
use serde::{Deserialize, Serialize};

use super::program::Program;
use crate::{Assignment, Bundle, COURSE_FILE, Checker, CourseError, Data, Files, Task};

/// How an instance's files are read if they are neither dzn nor JSON.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct DataText {
    pub layout: TextLayout,
    /// The checker, and then the course's models. The first that declares a name gives its type.
    pub typed_by: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Element<'a> {
    Int,
    Float,
    Bool,
    Enum(&'a str),
    /// Its type is an expression, or nothing declares it, so it goes by the numbers.
    AnyNumber,
}

#[derive(Clone, Copy)]
struct Type<'a> {
    element: Element<'a>,
    dimensions: usize,
    is_set: bool,
}

impl<'a> Type<'a> {
    fn declared(name: &str, programs: &'a [Program]) -> Option<Self> {
        let (program, declaration) = programs.iter().find_map(|program| Some((program, program.declaration(name)?)))?;
        let written = &program.source.text[declaration.type_inst.clone()];
        // The index sets come before `of`, and may hold any word.
        let element_type = written.rsplit_once(']').map_or(written, |(_, after)| after);
        let words = Vec::from_iter(element_type.split_whitespace());
        let is_set_of_integers = |set: &Declaration| program.source.text[set.type_inst.clone()].ends_with("of int");
        let element = match words.last().copied() {
            Some("int") => Element::Int,
            Some("float") => Element::Float,
            Some("bool") => Element::Bool,
            Some(name) if program.declaration(name).is_some_and(|found| found.is_enum) => Element::Enum(name),
            Some(name) if program.declaration(name).is_some_and(is_set_of_integers) => Element::Int,
            _ if names(element_type).next().is_none() && !element_type.replace("..", "").contains('.') => Element::Int,
            _ => Element::AnyNumber,
        };
        Some(Self { element, dimensions: declaration.index_sets.len(), is_set: words.contains(&"set") })
    }

    /// How many brackets its value has around a number.
    fn depth(self) -> usize {
        self.dimensions + usize::from(self.is_set)
    }

    /// Says so if what the layout makes of `name` cannot have this type.
    fn misfit(self, name: &str, nesting: Nesting) -> Option<String> {
        let (depths, given) = match nesting {
            Nesting::Single => (0..=0, "one number"),
            Nesting::List => (1..=1, "a list"),
            Nesting::Rows => (1..=2, "a list on each of several lines"),
        };
        (!depths.contains(&self.depth()))
            .then(|| format!("the layout makes `{name}` {given}, which does not fit its declaration"))
    }
}

/// A name, its line and its value in JSON.
type Entry = (String, usize, String);

impl DataText {
    /// `earlier` gives the value of a name from the instance's files before this one.
    pub(super) fn entries(
        &self,
        path: &str,
        text: &str,
        files: &Files,
        earlier: impl Fn(&str) -> Option<usize>,
    ) -> Result<Vec<Entry>, CourseError> {
        let fault = |flaw: Flaw| CourseError::new(path, line_of(text, flaw.at), flaw.message);
        let programs = Vec::from_iter(self.typed_by.iter().filter_map(|path| Program::read(path, files)));
        let columns =
            Reading::of(text, 0..text.len()).by(&self.layout, earlier).map_err(|misfit| fault(misfit.flaw))?;
        let mut entries = Vec::new();
        for column in &columns {
            let line = line_of(text, column.words.first().map_or(column.at, |word| word.at));
            let declared = Type::declared(column.name, &programs);
            if let Some(message) = declared.and_then(|found| found.misfit(column.name, column.nesting)) {
                return Err(CourseError::new(path, line, message));
            }
            let in_column =
                |flaw: Flaw| fault(Flaw { message: format!("in `{}`: {}", column.name, flaw.message), ..flaw });
            entries.push((column.name.to_owned(), line, json(column, declared).map_err(in_column)?));
            let lengths = lengths_name(column.name);
            // A matrix and a list of sets have their lengths in them.
            let is_joined = declared.is_none_or(|found| found.depth() == 1);
            if column.nesting == Nesting::Rows && (is_joined || Type::declared(&lengths, &programs).is_some()) {
                entries.push((lengths, line, format!("{:?}", column.row_lengths)));
            }
        }
        Ok(entries)
    }
}

fn json(column: &Column, declared: Option<Type>) -> Result<String, Flaw> {
    let declared = declared.unwrap_or(Type { element: Element::AnyNumber, dimensions: 1, is_set: false });
    let Type { mut element, is_set, .. } = declared;
    if element == Element::AnyNumber && column.words.iter().any(|word| matches!(word.number(), Ok(Number::Float(_)))) {
        element = Element::Float;
    }
    let collection = |words: &[Word]| {
        let members = words.iter().map(|word| number(*word, element)).collect::<Result<Vec<_>, _>>()?.join(", ");
        Ok(if is_set { format!("{{\"set\": [{members}]}}") } else { format!("[{members}]") })
    };
    match column.nesting {
        Nesting::Single => number(column.words[0], element),
        Nesting::Rows if declared.depth() > 1 => {
            let width = column.row_lengths.first().copied().unwrap_or(0);
            if let Some(row) = column.rows().find(|row| !is_set && row.len() != width) {
                let at = row.first().map_or(column.at, |word| word.at);
                return Err(Flaw {
                    at,
                    message: format!("this row has {} numbers, but the first has {width}", row.len()),
                });
            }
            Ok(format!("[{}]", column.rows().map(collection).collect::<Result<Vec<_>, Flaw>>()?.join(",\n")))
        }
        Nesting::List | Nesting::Rows => collection(&column.words),
    }
}

fn number(word: Word, element: Element) -> Result<String, Flaw> {
    Ok(match element {
        Element::Int | Element::AnyNumber => word.whole_number()?.to_string(),
        Element::Enum(name) => format!("{}{}}}", start_of_member(name), word.whole_number()?),
        Element::Bool => word.boolean()?.to_string(),
        Element::Float => match word.number()? {
            Number::Int(whole) => format!("{whole}.0"),
            Number::Float(float) if float.fract() == 0.0 => format!("{float}.0"),
            Number::Float(float) => float.to_string(),
        },
    })
}

/// How MiniZinc's JSON names a member of an enum by its place, up to that number.
fn start_of_member(enum_name: &str) -> String {
    format!("{{\"e\":{},\"i\":", serde_json::Value::from(enum_name))
}

impl Data {
    /// Plain text has only the places of an enum's members, so a model may have an enum of its own for them, or integers.
    pub fn in_terms_of(&self, model_text: &str, model_items: &[Item]) -> Cow<'_, Self> {
        let declaration =
            |name: &str| model_items.iter().filter_map(Item::declaration).find(|found| found.name == name);
        let is_enum = |name: &str| declaration(name).is_some_and(|found| found.is_enum);
        let mut data = Cow::Borrowed(self);
        for (name, entry) in self.entries.iter().filter(|(_, entry)| super::is_plain_text(&entry.file)) {
            let Some(checkers_enum) = entry.value.split('"').skip_while(|word| *word != "e").nth(2) else { continue };
            let Some(own) = declaration(name).filter(|_| !is_enum(checkers_enum)) else { continue };
            let start = start_of_member(checkers_enum);
            let value = match own.domain.clone().map(|span| model_text[span].trim()).filter(|name| is_enum(name)) {
                Some(own_enum) => entry.value.replace(&start, &start_of_member(own_enum)),
                None => entry.value.split(&start).enumerate().map(without_closing_brace).collect(),
            };
            data.to_mut().entries.insert(name.clone(), super::Entry { value, ..entry.clone() });
        }
        data
    }
}

/// Each piece but the first starts with a member's place.
fn without_closing_brace((position, piece): (usize, &str)) -> String {
    piece.replacen('}', "", usize::from(position > 0))
}

impl Bundle {
    /// Refuses a `solution_text` by which no answer could be read on this instance.
    pub(crate) fn validate_solution_text(
        &self,
        assignment: &Assignment,
        task: &Task,
        checker: &Checker,
        data: &Data,
    ) -> Result<(), CourseError> {
        let Some(layout) = &task.solution_text else { return Ok(()) };
        let fault = |message: String| {
            Err(CourseError::new(COURSE_FILE, assignment.line, format!("`solution_text`: {message}")))
        };
        if let Some(name) = layout.data_counts().find(|name| data.count(name).is_none()) {
            let line = task.instance.line;
            return fault(format!(
                "`{name}` counts lines, but the instance on line {line} does not give it as a plain whole number"
            ));
        }
        let given = layout.names();
        let judge = Program::read(task.judge.path(), &self.files);
        for variable in &checker.variables {
            let Some((_, nesting)) = given.iter().find(|(name, _)| name == variable) else {
                return fault(format!("it does not give the solution variable `{variable}`"));
            };
            if let Some(message) =
                Type::declared(variable, judge.as_slice()).and_then(|found| found.misfit(variable, *nesting))
            {
                return fault(message);
            }
        }
        Ok(())
    }
}
