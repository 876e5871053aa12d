//! The public instances, each as the one data file that the IDE takes.

use std::collections::BTreeSet;

use gradefleet_syntax::{decode, quote_name};

use super::Material;
use super::withheld::{Needed, Rewriter};
use crate::archive::file_name;
use crate::{Assignment, COURSE_FILE, CourseError, Data, Files, MARKING_NAMES, Marking};

/// The one parameter that data can set without the learner's model declaring it. Any small number does no harm.
pub(super) const INSTANCE_NUMBER: &str = "mzn_min_version_required";

const UNDECLARED: &str = "% Neither the model nor the checker declares this, so MiniZinc would refuse it:";

pub(super) struct PublicInstance {
    pub path: String,
    pub data: Data,
    /// The ids of the parts that have it.
    pub parts: Vec<String>,
    is_json: bool,
    /// The names and the values that go out.
    entries: Vec<(String, String)>,
    /// Its files in the course.
    sources: Vec<String>,
    /// The text of its file, if it has just one and that may go out as it is.
    original: Option<String>,
}

impl PublicInstance {
    /// They have no path and no entries until [`Self::fill`] gives them those.
    pub fn all(assignment: &Assignment, files: &Files) -> Result<Vec<Self>, CourseError> {
        let mut all: Vec<Self> = Vec::new();
        for (part, instance) in assignment.parts.iter().flat_map(|part| part.instances.iter().map(move |it| (part, it)))
        {
            if instance.hidden {
                continue;
            }
            let data = Data::read(instance, files)?;
            let has_no_marks = data.marking.given().next().is_none();
            let is_same =
                |it: &&mut Self| it.sources == instance.data && (has_no_marks || it.data.marking == data.marking);
            if let Some(same) = all.iter_mut().find(is_same) {
                same.parts.push(part.id.clone());
                continue;
            }
            let is_json = !data.json_entries(|_| true).is_empty();
            if is_json && !data.dzn_entries(|_| true).is_empty() {
                let message = "the IDE takes one data file, so a public instance's files must be all dzn, or all JSON and plain text";
                return Err(CourseError::new(COURSE_FILE, instance.line, message));
            }
            all.push(Self {
                path: String::new(),
                data,
                parts: vec![part.id.clone()],
                is_json,
                entries: Vec::new(),
                sources: instance.data.clone(),
                original: if let [only] = &instance.data[..] { Some(decode(&files[only])) } else { None },
            });
        }
        Ok(all)
    }

    pub fn fill(all: &mut [Self], withheld: &BTreeSet<String>) -> Result<(), CourseError> {
        let mut taken = BTreeSet::new();
        for instance in all {
            instance.entries = instance.entries_without(withheld)?;
            if instance.original.as_ref().is_some_and(|text| has_any_word(text, withheld)) {
                instance.original = None;
            }
            let file_names = instance.sources.iter().map(|path| file_name(path));
            let stem = file_names
                .map(|name| name.rsplit_once('.').map_or(name, |(stem, _)| stem))
                .rfind(|stem| !has_any_word(stem, withheld));
            let stem = stem.unwrap_or(if instance.sources.is_empty() { "none" } else { "instance" });
            let ending = if instance.is_json { "json" } else { "dzn" };
            let numbered = (2..).map(|number| format!("data/{stem}-{number}.{ending}"));
            let mut paths = [format!("data/{stem}.{ending}")].into_iter().chain(numbered);
            instance.path = paths.find(|path| !taken.contains(&path.to_lowercase())).unwrap_or_default();
            taken.insert(instance.path.to_lowercase());
        }
        Ok(())
    }

    fn entries_without(&self, withheld: &BTreeSet<String>) -> Result<Vec<(String, String)>, CourseError> {
        let is_given = |name: &str| !withheld.contains(name);
        let given = if self.is_json { self.data.json_entries(is_given) } else { self.data.dzn_entries(is_given) };
        let entry = |(name, value): (&str, &str)| {
            if self.is_json || withheld.is_empty() {
                return Ok((name.to_owned(), value.to_owned()));
            }
            let value = Rewriter::new(&self.data, withheld).rewrite(value).map_err(|Needed(other)| {
                let message = format!(
                    "a project cannot have `{name}` without showing `{other}`, which is left to the checker. \
                     Write the value of `{name}` out, or add `{other}` to `problem_data`"
                );
                self.data.error_in(name, &message).unwrap_or_else(|| CourseError::new(COURSE_FILE, None, message))
            })?;
            Ok((name.to_owned(), value))
        };
        given.into_iter().map(entry).collect()
    }

    pub fn dzn_entries(&self) -> impl Iterator<Item = (&str, &str)> {
        let entries = if self.is_json { &[] } else { &self.entries[..] };
        entries.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// Marks are only shown. As data they would have to be declared by the learner's model.
    pub fn text(&self, material: &Material, with_marks: bool, number: Option<usize>) -> String {
        let sources = material.declaring_sources();
        let is_declared =
            |name: &str| material.inferred.contains_key(name) || sources.iter().any(|it| it.get(name).is_some());
        let keeps_all = self.entries.iter().all(|(name, _)| is_declared(name));
        let marks = self.data.marking.given().filter(|_| with_marks).map(|(name, list)| (name, Marking::show(list)));
        if self.is_json {
            let entries = self.entries.iter().cloned();
            // MiniZinc passes over a key that starts so.
            let marks = marks.map(|(name, list)| (format!("_{name}"), list));
            let all = entries.chain(marks).chain(number.map(|number| (INSTANCE_NUMBER.to_owned(), number.to_string())));
            let members: Vec<String> =
                all.map(|(name, value)| format!("  {}: {value}", serde_json::json!(name))).collect();
            return format!("{{\n{}\n}}\n", members.join(",\n"));
        }
        let is_harmless = |text: &&String| keeps_all && MARKING_NAMES.iter().all(|name| !text.contains(name));
        let mut text =
            self.original.as_ref().filter(is_harmless).filter(|_| number.is_none()).cloned().unwrap_or_else(|| {
                let line = |(name, value): (&str, &str)| match format!("{} = {};", quote_name(name), value.trim()) {
                    entry if is_declared(name) => entry + "\n",
                    entry => format!("{UNDECLARED}\n% {}\n", entry.replace('\n', "\n% ")),
                };
                self.dzn_entries().map(line).collect()
            });
        text = if text.is_empty() {
            "% This instance has no data.\n".to_owned()
        } else {
            text.trim_end().to_owned() + "\n"
        };
        text.extend(marks.map(|(name, list)| format!("% {name} = {list};\n")));
        text.extend(
            number.map(|number| format!("{INSTANCE_NUMBER} = {number}; % tells the checker which marks to use\n")),
        );
        text
    }
}

/// It looks into comments too.
fn has_any_word(text: &str, names: &BTreeSet<String>) -> bool {
    let is_in_word = |character: char| character.is_alphanumeric() || character == '_';
    names.iter().any(|name| {
        let is_whole =
            |at: usize| !text[..at].ends_with(is_in_word) && !text[at + name.len()..].starts_with(is_in_word);
        text.match_indices(name.as_str()).any(|(at, _)| is_whole(at))
    })
}
