//! Writes the data that one program declares into a run's folder. MiniZinc refuses any other.

use std::collections::HashSet;

use gradefleet_course::{Checker, Data, Marking};
use gradefleet_sandbox::RunFolder;
use gradefleet_syntax::{Item, ItemKind, names, quote_name};
use serde::{Deserialize, Serialize};

use gradefleet_minizinc::Fault;
use gradefleet_minizinc::RunError;

const DZN: &str = "data.dzn";
const JSON: &str = "data.json";

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct DataFiles {
    dzn: String,
    json: String,
    /// Whether it is in the JSON file, its first line there, and its name.
    starts: Vec<(bool, usize, String)>,
}

/// The names that a program declares and gives no value.
pub fn open_names<'a>(items: impl Iterator<Item = &'a Item> + Clone) -> HashSet<&'a str> {
    let assignments = items.clone().filter(|item| matches!(item.kind, ItemKind::Assignment { .. }));
    let assigned: HashSet<&str> = assignments.filter_map(Item::name).collect();
    let open = items
        .filter_map(Item::declaration)
        .filter(|declared| declared.value.is_none() && !assigned.contains(declared.name.as_str()));
    open.map(|declaration| declaration.name.as_str()).collect()
}

/// Courses mark solution variables with `check_output`, which the standard library does not define.
pub fn check_output_definition(text: &str, items: &[Item]) -> &'static str {
    let missing =
        names(text).any(|name| name == "check_output") && items.iter().all(|item| item.name() != Some("check_output"));
    if missing { "ann: check_output = empty_annotation;\n" } else { "" }
}

/// A value may name other data, such as `array2d(1..n, ...)`, which the program need not declare.
fn with_what_it_names(data: &Data, value: &str, declared: &HashSet<&str>) -> String {
    let unknown = |text| names(text).filter(|name| data.gives(name) && !declared.contains(name));
    let (mut needed, mut entries): (HashSet<&str>, _) = (unknown(value).collect(), Vec::new());
    while entries.len() < data.dzn_entries(|name| needed.contains(name)).len() {
        entries = data.dzn_entries(|name| needed.contains(name));
        needed.extend(entries.iter().flat_map(|(_, value)| unknown(value)));
    }
    let locals: String = entries.iter().map(|(name, value)| format!("any: {} ={value}; ", quote_name(name))).collect();
    if locals.is_empty() { value.to_owned() } else { format!(" let {{ {locals}}} in ({value})") }
}

impl DataFiles {
    /// For a learner's model, or the reference.
    pub fn for_model(data: &Data, wanted: &HashSet<&str>) -> Self {
        let mut files = Self::default();
        let mut line = 1;
        for (name, value) in data.dzn_entries(|name| wanted.contains(name)) {
            let value = with_what_it_names(data, value, wanted);
            files.starts.push((false, line, name.to_owned()));
            files.dzn.push_str(&format!("{} ={value};\n", quote_name(name)));
            line += 1 + value.matches('\n').count();
        }
        let (mut line, mut members) = (1, Vec::new());
        for (name, value) in data.json_entries(|name| wanted.contains(name)) {
            files.starts.push((true, line, name.to_owned()));
            members.push(format!("{}: {value}", serde_json::Value::from(name)));
            line += 1 + value.matches('\n').count();
        }
        if !members.is_empty() {
            files.json = format!("{{{}}}\n", members.join(",\n"));
        }
        files
    }

    /// A checker also gets the marking that it declares as a parameter.
    pub fn for_checker(data: &Data, checker: &Checker) -> Self {
        let items = checker.source.items();
        let mut wanted = open_names(items.iter());
        for declaration in items.iter().filter_map(Item::declaration) {
            let is_variable = declaration.var_keyword.is_some();
            let is_in_solution = checker.variables.contains(&declaration.name);
            if is_variable && !data.gives(&declaration.name) || !is_variable && is_in_solution {
                wanted.remove(declaration.name.as_str());
            }
        }
        Self::with_marking(data, &wanted)
    }

    pub fn with_marking(data: &Data, wanted: &HashSet<&str>) -> Self {
        let mut files = Self::for_model(data, wanted);
        for (name, numbers) in data.marking.given().filter(|(name, _)| wanted.contains(name) && !data.gives(name)) {
            files.starts.push((false, files.dzn.matches('\n').count() + 1, name.to_owned()));
            files.dzn.push_str(&format!("{name} = {};\n", Marking::show(numbers)));
        }
        files
    }

    /// Gives the names of the files that it wrote.
    pub fn write(&self, folder: &RunFolder) -> Result<Vec<String>, Fault> {
        let files = [(DZN, &self.dzn), (JSON, &self.json)].into_iter().filter(|(_, text)| !text.is_empty());
        files.map(|(name, text)| Ok(folder.write(name, text).map(|()| name.to_owned())?)).collect()
    }

    /// The entry in which an error lies.
    pub fn culprit(&self, error: &RunError) -> Option<&str> {
        let (in_json, line) =
            error.line_in(DZN).map(|line| (false, line)).or_else(|| Some((true, error.line_in(JSON)?)))?;
        let entry = self.starts.iter().rfind(|(is_json, start, _)| *is_json == in_json && *start <= line);
        entry.map(|(_, _, name)| name.as_str())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.starts.iter().map(|(_, _, name)| name.as_str())
    }

    /// Whether any of the names stands anywhere in the data, as an enum's value would.
    pub fn has_any<'a>(&self, mut wanted: impl Iterator<Item = &'a str>) -> bool {
        let is_gap = |character: char| !character.is_alphanumeric() && character != '_';
        let words: HashSet<&str> = self.dzn.split(is_gap).chain(self.json.split(is_gap)).collect();
        wanted.any(|name| name.split(is_gap).all(|word| word.is_empty() || words.contains(word)))
    }

    pub(crate) fn len(&self) -> usize {
        self.dzn.len() + self.json.len()
    }
}
