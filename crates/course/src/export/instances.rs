//! The public instances, each as the one data file that the IDE takes.

use gradefleet_syntax::{decode, quote_name};

use super::Material;
use crate::{Assignment, COURSE_FILE, CourseError, Data, Files, MARKING_NAMES, Marking};

/// The one parameter that data can set without the learner's model declaring it. Any small number does no harm.
pub(super) const INSTANCE_NUMBER: &str = "mzn_min_version_required";

const UNDECLARED: &str = "% Neither the model nor the checker declares this, so MiniZinc would refuse it:";

pub(super) struct PublicInstance {
    pub path: String,
    pub data: Data,
    /// The ids of the parts that have it.
    pub parts: Vec<String>,
    /// Its files in the course.
    sources: Vec<String>,
    /// The text of its file, if it has just one.
    original: Option<String>,
}

impl PublicInstance {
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
                let message = "the IDE takes one data file, so a public instance's files must be all dzn or all JSON";
                return Err(CourseError::new(COURSE_FILE, instance.line, message));
            }
            let last = instance.data.last().and_then(|path| path.rsplit('/').next()?.rsplit_once('.'));
            let (stem, ending) = (last.map_or("none", |(stem, _)| stem), if is_json { "json" } else { "dzn" });
            let numbered = (2..).map(|number| format!("data/{stem}-{number}.{ending}"));
            let mut paths = [format!("data/{stem}.{ending}")].into_iter().chain(numbered);
            let path = paths.find(|path| all.iter().all(|it| !it.path.eq_ignore_ascii_case(path))).unwrap_or_default();
            let original = if let [only] = &instance.data[..] { Some(decode(&files[only])) } else { None };
            all.push(Self { path, data, parts: vec![part.id.clone()], sources: instance.data.clone(), original });
        }
        Ok(all)
    }

    /// Marks are only shown. As data they would have to be declared by the learner's model.
    pub fn text(&self, material: &Material, with_marks: bool, number: Option<usize>) -> String {
        let sources = material.declaring_sources();
        let is_declared =
            |name: &str| material.inferred.contains_key(name) || sources.iter().any(|it| it.get(name).is_some());
        let keeps_all = self.data.names().all(is_declared);
        let marks = self.data.marking.given().filter(|_| with_marks).map(|(name, list)| (name, Marking::show(list)));
        if self.path.ends_with(".json") {
            let entries =
                self.data.json_entries(|_| true).into_iter().map(|(name, value)| (name.to_owned(), value.to_owned()));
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
                self.data.dzn_entries(|_| true).into_iter().map(line).collect()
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
