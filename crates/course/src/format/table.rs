//! Reads TOML tables by key, and reports each fault with its line.

use std::cell::RefCell;

use gradefleet_syntax::{line_of, list_in_words, nearest};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::{COURSE_FILE, CourseError};

/// Gathers every fault, so that an instructor sees them all at once.
pub(super) struct Document<'a> {
    pub text: &'a str,
    pub faults: RefCell<Vec<CourseError>>,
    pub named_files: RefCell<Vec<(String, usize)>>,
}

#[derive(Clone, Copy)]
pub(super) struct Table<'a> {
    document: &'a Document<'a>,
    entries: &'a DeTable<'a>,
    /// What a message calls this table.
    title: &'static str,
    start: usize,
}

impl<'a> Table<'a> {
    pub fn new(
        document: &'a Document<'a>,
        entries: &'a DeTable<'a>,
        title: &'static str,
        start: usize,
        keys: &[&str],
    ) -> Self {
        let table = Self { document, entries, title, start };
        for key in entries.keys().filter(|key| !keys.contains(&key.get_ref().as_ref())) {
            let advice = match nearest(key.get_ref(), keys.iter().copied()) {
                Some(meant) => format!("did you mean `{meant}`?"),
                None => format!("the keys are {}", list_in_words(keys.iter().copied())),
            };
            table.fault_at(key.span().start, format!("unknown key `{}` in {title}; {advice}", key.get_ref()));
        }
        table
    }

    pub fn line(&self) -> usize {
        line_of(self.document.text, self.start)
    }

    fn fault_at(&self, offset: usize, message: String) {
        self.fault_on_line(line_of(self.document.text, offset), message);
    }

    /// Reports a fault at `key`, or at the table if it has no such key.
    pub fn fault(&self, key: &str, message: impl Into<String>) {
        self.fault_at(self.entries.get(key).map_or(self.start, |value| value.span().start), message.into());
    }

    pub fn fault_on_line(&self, line: usize, message: String) {
        self.document.faults.borrow_mut().push(CourseError::new(COURSE_FILE, line, message));
    }

    pub fn has(&self, key: &str) -> bool {
        self.entries.contains_key(key)
    }

    pub fn get<T>(&self, key: &str, read: impl FnOnce(&DeValue) -> Result<T, String>) -> Option<T> {
        read(self.entries.get(key)?.get_ref()).map_err(|cause| self.fault(key, format!("`{key}`: {cause}"))).ok()
    }

    pub fn require<T>(&self, key: &str, read: impl FnOnce(&DeValue) -> Result<T, String>) -> Option<T> {
        if !self.has(key) {
            self.fault(key, format!("{} needs the key `{key}`", self.title));
        }
        self.get(key, read)
    }

    /// Notes that the course needs these files.
    pub fn names_files<'p>(&self, key: &str, paths: impl IntoIterator<Item = &'p String>) {
        let line = line_of(self.document.text, self.entries.get(key).map_or(self.start, |value| value.span().start));
        self.document.named_files.borrow_mut().extend(paths.into_iter().map(|path| (path.clone(), line)));
    }

    /// The tables of a list that must have at least one.
    pub fn tables(&self, key: &str, title: &'static str, keys: &[&str]) -> Vec<Self> {
        let table = |value: &'a Spanned<DeValue<'a>>| {
            Some(Self::new(self.document, value.get_ref().as_table()?, title, value.span().start, keys))
        };
        let tables = match self.entries.get(key).map(Spanned::get_ref) {
            Some(DeValue::Array(values)) => values.iter().map(table).collect(),
            Some(_) => None,
            None => Some(Vec::new()),
        };
        match &tables {
            Some(tables) if tables.is_empty() => self.fault(key, format!("{} needs at least one {title}", self.title)),
            None => self.fault(key, format!("`{key}` must be a list of tables, each written as {title}")),
            Some(_) => {}
        }
        tables.unwrap_or_default()
    }
}

fn expected(wanted: &str, found: &DeValue) -> String {
    format!("expected {wanted}, but found a value of type {}", found.type_str())
}

pub(super) fn text(value: &DeValue) -> Result<String, String> {
    let text = value.as_str().ok_or_else(|| expected("a string in quotes", value))?;
    if text.contains(char::is_control) { Err("it holds a control character".to_owned()) } else { Ok(text.to_owned()) }
}

pub(super) fn boolean(value: &DeValue) -> Result<bool, String> {
    value.as_bool().ok_or_else(|| expected("true or false", value))
}

pub(super) fn number(value: &DeValue) -> Result<f64, String> {
    let number = match value {
        DeValue::Integer(digits) => i64::from_str_radix(digits.as_str(), digits.radix()).ok().map(|it| it as f64),
        DeValue::Float(digits) => digits.as_str().parse().ok(),
        _ => return Err(expected("a number", value)),
    };
    number.filter(|number| number.is_finite()).ok_or_else(|| "this number is out of range".to_owned())
}

pub(super) fn count(most: u32) -> impl Fn(&DeValue) -> Result<u32, String> {
    move |value| match number(value)? {
        number if number.fract() == 0.0 && (1.0..=f64::from(most)).contains(&number) => Ok(number as u32),
        _ => Err(format!("expected a whole number from 1 to {most}")),
    }
}

pub(super) fn list<T>(read: impl Fn(&DeValue) -> Result<T, String>) -> impl Fn(&DeValue) -> Result<Vec<T>, String> {
    move |value| {
        let values = value.as_array().ok_or_else(|| expected("a list in square brackets", value))?;
        values.iter().map(|value| read(value.get_ref())).collect()
    }
}

pub(super) fn choice<T: Copy>(options: &[(&str, T)]) -> impl Fn(&DeValue) -> Result<T, String> {
    move |value| {
        let given = text(value)?;
        let found = options.iter().find(|(name, _)| *name == given).map(|(_, option)| *option);
        found.ok_or_else(|| format!("`{given}` is not one of {}", list_in_words(options.iter().map(|(name, _)| *name))))
    }
}
