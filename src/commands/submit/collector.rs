//! What is added to a learner's model, so that it runs on the project's data and prints its solution however it is
//! declared. `submit.py` does the same.

use std::collections::{BTreeMap, BTreeSet};

use gradefleet_course::{DEFAULT_OBJECTIVE, VARIABLES_MARKERS};
use gradefleet_syntax::{ItemKind, items, names, quote_name, quote_string};
use serde::Deserialize;

/// A model may print a line of dashes itself.
pub const SOLUTION_END: &str = "% gradefleet: end of solution";
const SEPARATOR: &str = "----------";

/// What MiniZinc says of a model, with no data.
pub struct Outline {
    declared: BTreeMap<String, Type>,
    optimises: bool,
}

#[derive(Deserialize)]
struct Type {
    #[serde(default)]
    dim: usize,
    /// For each dimension, its enum or `int`.
    #[serde(default)]
    dims: Vec<String>,
    enum_type: Option<String>,
}

impl Outline {
    /// From the output of `--model-types-only` and of `--model-interface-only`.
    pub fn read(types: &[u8], interface: &[u8]) -> serde_json::Result<Self> {
        let types: serde_json::Value = serde_json::from_slice(types)?;
        let interface: serde_json::Value = serde_json::from_slice(interface)?;
        let declared = BTreeMap::deserialize(&types["var_types"]["vars"])?;
        Ok(Self { declared, optimises: interface["method"] != "sat" })
    }

    /// Prints the solution variables that the model declares, and the members of its enums.
    pub fn output_item(&self, variables: &[String]) -> String {
        let used = self.declared.values().flat_map(|declared| declared.dims.iter().chain(&declared.enum_type));
        let mut values = BTreeMap::new();
        for name in used.filter(|name| self.declared.contains_key(*name)).map(|name| quote_name(name)) {
            values.insert(name.clone(), format!("show([member_ | member_ in {name}])"));
        }
        for (name, declared) in self.declared.iter().filter(|(name, _)| variables.contains(name)) {
            values.insert(quote_name(name), shown(&quote_name(name), declared.dim));
        }
        if self.optimises {
            values.insert(DEFAULT_OBJECTIVE.to_owned(), shown(DEFAULT_OBJECTIVE, 0));
        }
        let line = |(name, value)| format!("{}, {value}, \";\\n\", ", quote_string(&format!("{name} = ")));
        let lines: String = values.into_iter().map(line).collect();
        let [start, end] = VARIABLES_MARKERS;
        format!("output [\"\\n{start}\\n\", {lines}\"{end}\\n\"];\n")
    }

    /// The entries of a dzn file that the model declares, if there are others, which MiniZinc would refuse.
    pub fn declared_data(&self, text: &str) -> Option<String> {
        let entries = items(text).ok()?.into_iter().map(|item| match item.kind {
            ItemKind::Assignment { name, value } => Some((name, &text[value])),
            _ => None,
        });
        let entries: Vec<(String, &str)> = entries.collect::<Option<_>>()?;
        let (declared, undeclared): (Vec<_>, Vec<_>) =
            entries.into_iter().partition(|(name, _)| self.declared.contains_key(name));
        if undeclared.is_empty() {
            return None;
        }
        let undeclared = undeclared.iter().map(|(name, value)| (name.as_str(), *value)).collect();
        let line = |(name, value): &(String, &str)| {
            format!("{} = {};\n", quote_name(name), with_what_it_names(value, &undeclared))
        };
        Some(declared.iter().map(line).collect())
    }
}

/// `showDzn` alone would leave an array's index sets out.
fn shown(name: &str, dimensions: usize) -> String {
    let index_sets: String = match dimensions {
        0 => return format!("showDzn({name})"),
        1 => format!("show(index_set({name})), \", \", "),
        _ => (1..=dimensions).map(|axis| format!("show(index_set_{axis}of{dimensions}({name})), \", \", ")).collect(),
    };
    format!("\"array{dimensions}d(\", {index_sets}showDzn(array1d({name})), \")\"")
}

fn with_what_it_names(value: &str, undeclared: &BTreeMap<&str, &str>) -> String {
    let named: BTreeSet<&str> = names(value).filter(|name| undeclared.contains_key(name)).collect();
    let binding = |name: &str| {
        let mut others = undeclared.clone();
        let own = others.remove(name).unwrap_or_default();
        format!("any: {} = {}; ", quote_name(name), with_what_it_names(own, &others))
    };
    let bindings: String = named.into_iter().map(binding).collect();
    if bindings.is_empty() { value.to_owned() } else { format!("let {{ {bindings}}} in ({value})") }
}

/// The last solution that MiniZinc printed, without the JSON of all the variables, which only the IDE needs.
pub fn last_solution(printed: &str) -> Option<String> {
    let (solutions, status) = printed.rsplit_once(SOLUTION_END)?;
    let last = solutions.rsplit(SOLUTION_END).next()?;
    let [start, end] = VARIABLES_MARKERS;
    let mut pieces = last.split(start);
    let mut solution = pieces.next()?.to_owned();
    for piece in pieces {
        match piece.split_once(end) {
            Some((variables, after)) if variables.trim_start().starts_with('{') => solution.push_str(after),
            _ => solution.extend([start, piece]),
        }
    }
    Some(format!("{}{SEPARATOR}{status}", solution.replace(SEPARATOR, "")))
}
