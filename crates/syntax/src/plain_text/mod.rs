//! Data and answers that are plain lines of numbers. A layout such as `n capacity | n: value weight` names them.

mod answer;
mod number;
mod read;

use std::collections::HashSet;

pub use answer::{TextAnswerError, read_text_answer};
pub use number::{Number, Word};
pub use read::{Column, Misfit, Reading};
use serde::{Deserialize, Serialize};

use crate::{excerpt, is_keyword};

const MAX_LAYOUT_BYTES: usize = 1000;

/// It is stored as its text.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct TextLayout {
    text: String,
    rules: Vec<Rule>,
}

/// For one line, or for several that are alike.
#[derive(Debug, Clone, PartialEq, Eq)]
struct Rule {
    repeat: Repeat,
    /// Each takes one number. `_` has no name.
    fields: Vec<Option<String>>,
    /// If the line may go on: the list that takes the rest, unless that is `_*`.
    rest: Option<Option<String>>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
enum Repeat {
    Once,
    Times(usize),
    /// By a single number that an earlier rule has taken.
    ByEarlier(String),
    ByData(String),
    ToTheEnd,
}

/// What a layout makes of one name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Nesting {
    Single,
    List,
    /// A list on each of several lines.
    Rows,
}

/// The name under which the lengths of `name`'s rows are given.
pub fn lengths_name(name: &str) -> String {
    format!("{name}_length")
}

impl TextLayout {
    pub fn parse(text: &str) -> Result<Self, String> {
        if text.len() > MAX_LAYOUT_BYTES {
            return Err(format!("a layout may have {MAX_LAYOUT_BYTES} characters at most"));
        }
        let mut layout = Self { text: text.trim().to_owned(), rules: Vec::new() };
        for written in text.split('|') {
            if layout.rules.last().is_some_and(|rule| rule.repeat == Repeat::ToTheEnd) {
                return Err("`*:` takes all the remaining lines, so no rule can follow it".to_owned());
            }
            let rule = layout.rule(written)?;
            layout.rules.push(rule);
        }
        let mut seen = HashSet::new();
        if let Some((name, _)) = layout.names().into_iter().find(|(name, _)| !seen.insert(name.clone())) {
            return Err(format!("it gives `{name}` twice"));
        }
        if let Some(count) = layout.data_counts().find(|count| seen.contains(*count)) {
            return Err(format!("`{count}` counts lines, so it must be a single number on an earlier line"));
        }
        Ok(layout)
    }

    fn rule(&self, written: &str) -> Result<Rule, String> {
        let (repeat, line) = match written.split_once(':') {
            Some((count, line)) => (self.repeat(count.trim())?, line),
            None => (Repeat::Once, written),
        };
        let mut rule = Rule { repeat, fields: Vec::new(), rest: None };
        for word in line.split_whitespace() {
            if rule.rest.is_some() {
                return Err(format!(
                    "`*` takes the rest of its line, so `{}` cannot follow it; put a `|` between",
                    excerpt(word)
                ));
            }
            match word.strip_suffix('*') {
                Some(list) => rule.rest = Some(field(list)?),
                None => rule.fields.push(field(word)?),
            }
        }
        if rule.fields.is_empty() && rule.rest.is_none() {
            return Err("each rule needs a name or a `_`, as in \"n capacity | n: value weight\"".to_owned());
        }
        Ok(rule)
    }

    fn repeat(&self, count: &str) -> Result<Repeat, String> {
        if count == "*" {
            Ok(Repeat::ToTheEnd)
        } else if let Ok(times) = count.parse() {
            Ok(Repeat::Times(times))
        } else if !is_name(count) {
            Err(format!("`{}` cannot count lines; write a number, a name or `*` before the colon", excerpt(count)))
        } else if self.names().contains(&(count.to_owned(), Nesting::Single)) {
            Ok(Repeat::ByEarlier(count.to_owned()))
        } else {
            Ok(Repeat::ByData(count.to_owned()))
        }
    }

    /// All that it gives, in order.
    pub fn names(&self) -> Vec<(String, Nesting)> {
        let mut names = Vec::new();
        for rule in &self.rules {
            let is_repeated = rule.repeat != Repeat::Once;
            let nesting = if is_repeated { Nesting::List } else { Nesting::Single };
            names.extend(rule.fields.iter().flatten().map(|name| (name.clone(), nesting)));
            match rule.rest.iter().flatten().next() {
                Some(name) if is_repeated => {
                    names.extend([(name.clone(), Nesting::Rows), (lengths_name(name), Nesting::List)])
                }
                Some(name) => names.push((name.clone(), Nesting::List)),
                None => {}
            }
        }
        names
    }

    /// The counts of lines that the text itself does not give.
    pub fn data_counts(&self) -> impl Iterator<Item = &str> {
        self.rules.iter().filter_map(|rule| match &rule.repeat {
            Repeat::ByData(name) => Some(name.as_str()),
            _ => None,
        })
    }

    /// For a learner: each rule as its number of lines in words, and what a line holds.
    pub fn explained(&self) -> impl Iterator<Item = (String, String)> {
        self.rules.iter().map(|rule| {
            let lines = match &rule.repeat {
                Repeat::Once | Repeat::Times(1) => "A line".to_owned(),
                Repeat::Times(times) => format!("{times} lines"),
                Repeat::ByEarlier(name) | Repeat::ByData(name) => format!("{name} lines"),
                Repeat::ToTheEnd => "All further lines".to_owned(),
            };
            (lines, rule.line())
        })
    }
}

impl Rule {
    /// As it is written, without its count.
    fn line(&self) -> String {
        let shown = |field: &Option<String>| field.clone().unwrap_or("_".to_owned());
        let words = self.fields.iter().map(shown).chain(self.rest.iter().map(|list| shown(list) + "*"));
        Vec::from_iter(words).join(" ")
    }
}

fn is_name(word: &str) -> bool {
    word.strip_prefix('_').unwrap_or(word).starts_with(|first: char| first.is_ascii_alphabetic())
        && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        && !is_keyword(word)
}

fn field(word: &str) -> Result<Option<String>, String> {
    match word {
        "_" => Ok(None),
        name if is_name(name) => Ok(Some(name.to_owned())),
        _ => Err(format!(
            "`{}` is not a name; put spaces between names, and `*` right after that of a list",
            excerpt(word)
        )),
    }
}

impl std::fmt::Display for TextLayout {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&self.text)
    }
}

impl TryFrom<String> for TextLayout {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        Self::parse(&text)
    }
}

impl From<TextLayout> for String {
    fn from(layout: TextLayout) -> Self {
        layout.text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_layout_that_cannot_work_is_refused_with_the_cause() {
        for (layout, words) in [
            ("", "needs a name"),
            ("n | | x", "needs a name"),
            ("n, m", "`n,` is not a name"),
            ("x *", "is not a name"),
            ("x* n", "`n` cannot follow"),
            ("*: x | n", "no rule can follow"),
            ("n | n", "`n` twice"),
            ("2: x* | x_length", "`x_length` twice"),
            ("n - 1: x", "cannot count lines"),
            ("n: x | n", "on an earlier line"),
            ("n* | n: x", "a single number"),
        ] {
            let error = TextLayout::parse(layout).unwrap_err();
            assert!(error.contains(words), "{layout}: {error}");
        }
    }
}
