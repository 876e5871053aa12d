//! An instance's data, split by name, so that each program is given only what it declares.

mod plain_text;
mod problem;
mod program;
mod roles;

use std::collections::BTreeMap;

use gradefleet_syntax::{
    ItemKind, LiteralKind, Span, Token, decode, items, json_members, line_of, parse_literal, tokens,
};
pub use plain_text::DataText;
pub use problem::ProblemData;
pub(crate) use program::Program;
pub(crate) use roles::name_roles;
use serde::{Deserialize, Serialize};

use crate::{COURSE_FILE, CourseError, Files, Instance, Marking};

/// Where the course marks by these, they reach only a checker that declares them, and never a learner's model.
pub const MARKING_NAMES: [&str; 3] = ["objvalue", "marks", "thresholds"];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Data {
    entries: BTreeMap<String, Entry>,
    /// From `course.toml` and the data files together.
    pub marking: Marking,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Entry {
    file: String,
    line: usize,
    /// Its place among the entries. MiniZinc needs an enum before its uses in JSON.
    position: usize,
    is_json: bool,
    value: String,
}

impl Entry {
    fn count(&self) -> Option<usize> {
        self.value.trim().parse().ok()
    }
}

/// Whether a data file is read by a layout.
pub(crate) fn is_plain_text(path: &str) -> bool {
    ![".dzn", ".json"].iter().any(|ending| path.to_lowercase().ends_with(ending))
}

impl Data {
    pub fn read(instance: &Instance, files: &Files) -> Result<Self, CourseError> {
        let mut data = Self { entries: BTreeMap::new(), marking: instance.marking.clone() };
        for (name, entry) in entries(instance, files)? {
            let is_ordinary = instance.roles.ordinary.contains(&name);
            data.add(name, entry, is_ordinary)?;
        }
        data.marking.validate().map_err(|message| CourseError::new(COURSE_FILE, instance.line, message))?;
        Ok(data)
    }

    fn add(&mut self, name: String, entry: Entry, is_ordinary: bool) -> Result<(), CourseError> {
        let fault = |message: String| CourseError::new(&entry.file, entry.line, message);
        if let Some(slot) = self.marking.slot(&name).filter(|_| !is_ordinary) {
            let numbers =
                numbers(&entry.value).ok_or_else(|| fault(format!("`{name}` must be a plain list of numbers")))?;
            if slot.replace(numbers).is_some() {
                return Err(fault(format!("`{name}` is given twice: here, and in {COURSE_FILE} or another data file")));
            }
        } else if let Some(first) = self.entries.get(&name) {
            return Err(fault(format!("`{name}` was already given in {}, line {}", first.file, first.line)));
        } else {
            self.entries.insert(name, entry);
        }
        Ok(())
    }

    /// Whether the data proper gives `name`. It never gives the marking.
    pub fn gives(&self, name: &str) -> bool {
        self.entries.contains_key(name)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.keys().map(String::as_str)
    }

    /// The value of `name`, if it came as dzn.
    pub fn dzn_value(&self, name: &str) -> Option<&str> {
        self.entries.get(name).filter(|entry| !entry.is_json).map(|entry| entry.value.as_str())
    }

    /// The value of `name`, if it is written as a plain whole number.
    pub fn count(&self, name: &str) -> Option<usize> {
        self.entries.get(name)?.count()
    }

    /// Whether the data gives `name` only in part, as clues with `_` for what is left open.
    pub fn gives_clues(&self, name: &str) -> bool {
        self.dzn_value(name).is_some_and(|value| value.contains('_') && has_open_value(value))
    }

    /// A fault in the value of `name`.
    pub fn error_in(&self, name: &str, message: impl Into<String>) -> Option<CourseError> {
        self.entries.get(name).map(|entry| CourseError::new(&entry.file, entry.line, message))
    }

    /// The wanted entries that came as dzn, each a name and its value.
    pub fn dzn_entries(&self, wanted: impl Fn(&str) -> bool) -> Vec<(&str, &str)> {
        self.select(false, wanted)
    }

    pub fn json_entries(&self, wanted: impl Fn(&str) -> bool) -> Vec<(&str, &str)> {
        self.select(true, wanted)
    }

    fn select(&self, is_json: bool, wanted: impl Fn(&str) -> bool) -> Vec<(&str, &str)> {
        let mut entries: Vec<_> =
            self.entries.iter().filter(|(name, it)| it.is_json == is_json && wanted(name)).collect();
        entries.sort_by_key(|(_, entry)| entry.position);
        entries.into_iter().map(|(name, entry)| (name.as_str(), entry.value.as_str())).collect()
    }
}

/// The `_` of a generator, as in `[2 | _ in 1..n]`, and that of an anonymous enum, as in `_(1..3)`, leave nothing open.
fn has_open_value(value: &str) -> bool {
    let all: Vec<Token> = tokens(value).collect();
    (0..all.len()).filter(|position| all[*position].is("_")).any(|position| {
        let after = &all[position + 1..];
        let is_enum = after.first().is_some_and(|next| next.is("("));
        let is_further_name =
            |pair: &&[Token]| matches!(pair, [comma, name] if comma.is(",") && (name.is("_") || name.name().is_some()));
        let after_names = after.chunks(2).find(|pair| !is_further_name(pair));
        let is_generator = after_names.is_some_and(|pair| pair[0].is("in"));
        !is_enum && !is_generator
    })
}

/// Every entry of an instance's data files, in order and with repeats.
fn entries(instance: &Instance, files: &Files) -> Result<Vec<(String, Entry)>, CourseError> {
    let mut all: Vec<(String, Entry)> = Vec::new();
    for path in &instance.data {
        let bytes = files.get(path).ok_or_else(|| CourseError::new(path, None, "this file is not in the course"))?;
        let text = decode(bytes);
        if let Some(data_text) = instance.data_text.as_ref().filter(|_| is_plain_text(path)) {
            let earlier = |name: &str| all.iter().find(|(own, _)| own == name)?.1.count();
            for (name, line, value) in data_text.entries(path, &text, files, earlier)? {
                all.push((name, Entry { file: path.clone(), line, position: all.len(), is_json: true, value }));
            }
            continue;
        }
        let is_json = path.to_lowercase().ends_with(".json") && !text.trim().is_empty();
        for (name, line, span) in if is_json { json_entries(path, &text)? } else { dzn_entries(path, &text)? } {
            let value = text[span].to_owned();
            all.push((name, Entry { file: path.clone(), line, position: all.len(), is_json, value }));
        }
    }
    Ok(all)
}

type Found = Vec<(String, usize, Span)>;

fn dzn_entries(path: &str, text: &str) -> Result<Found, CourseError> {
    let found = items(text).map_err(|error| CourseError::new(path, error.line, error.message))?;
    let entry = |item: gradefleet_syntax::Item| match item.kind {
        ItemKind::Assignment { name, value } => Ok((name, item.line, value)),
        _ => Err(CourseError::new(path, item.line, "a data file holds only assignments, such as `n = 5;`")),
    };
    found.into_iter().map(entry).collect()
}

fn json_entries(path: &str, text: &str) -> Result<Found, CourseError> {
    let members = json_members(text, 0..text.len());
    let members = members.map_err(|flaw| CourseError::new(path, line_of(text, flaw.at), flaw.message))?;
    let (mut line, mut counted) = (1, 0);
    let entry = |(name, span): (String, Span)| {
        line += text[std::mem::replace(&mut counted, span.start)..span.start].matches('\n').count();
        (name, line, span)
    };
    Ok(members.into_iter().map(entry).collect())
}

/// A list of numbers, which dzn and JSON spell alike.
fn numbers(text: &str) -> Option<Vec<f64>> {
    let list = match parse_literal(text, 0..text.len()).ok()?.kind {
        LiteralKind::Call(mut call) if call.0 == "array1d" => call.1.pop()?.kind,
        other => other,
    };
    let LiteralKind::List(elements) = list else { return None };
    let number = |element: gradefleet_syntax::Literal| match element.kind {
        LiteralKind::Int(value) => Some(value as f64),
        LiteralKind::Float(value) => Some(value),
        _ => None,
    };
    elements.into_iter().map(number).collect()
}

impl Marking {
    fn slot(&mut self, name: &str) -> Option<&mut Option<Vec<f64>>> {
        let position = MARKING_NAMES.iter().position(|known| *known == name)?;
        [&mut self.objvalue, &mut self.marks, &mut self.thresholds].into_iter().nth(position)
    }

    /// The lists that are given, by name.
    pub fn given(&self) -> impl Iterator<Item = (&'static str, &[f64])> {
        let lists = [&self.objvalue, &self.marks, &self.thresholds];
        MARKING_NAMES.into_iter().zip(lists).filter_map(|(name, list)| Some((name, list.as_deref()?)))
    }

    /// As a MiniZinc list. It turns integers into floats where it needs to, but not the reverse.
    pub fn show(numbers: &[f64]) -> String {
        let all_whole = numbers.iter().all(|number| number.fract() == 0.0 && number.abs() < 9e18);
        let show = |number: &f64| if all_whole { (*number as i64).to_string() } else { format!("{number:?}") };
        format!("[{}]", numbers.iter().map(show).collect::<Vec<_>>().join(", "))
    }

    pub fn top_mark(&self) -> Option<f64> {
        self.marks.as_ref()?.iter().copied().reduce(f64::max)
    }

    fn validate(&self) -> Result<(), String> {
        match (&self.objvalue, &self.marks) {
            (Some(_), None) => Err("`objvalue` needs `marks`: one for each value".to_owned()),
            (Some(values), Some(marks)) if ![values.len(), values.len() + 1].contains(&marks.len()) => Err(format!(
                "`objvalue` has {} values, but `marks` has {}; give one for each value, and at most one more for a \
                 solution that reaches none",
                values.len(),
                marks.len()
            )),
            (_, Some(marks))
                if marks.iter().any(|mark| *mark < 0.0) || self.top_mark().is_none_or(|top| top == 0.0) =>
            {
                Err("`marks` cannot be negative, and at least one must be above 0".to_owned())
            }
            _ => Ok(()),
        }
    }
}
