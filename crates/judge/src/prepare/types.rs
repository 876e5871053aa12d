//! Has MiniZinc type-check a checker with its data, and reads off the types of the solution variables.

use std::collections::BTreeMap;

use gradefleet_course::Judge;
use gradefleet_syntax::{Base, Dimension, Variable};
use serde::Deserialize;

use super::{PrepareError, Prepared};
use gradefleet_minizinc::Fault;
use gradefleet_minizinc::MiniZinc;

/// A type as `--model-types-only` lists it.
#[derive(Deserialize, Default)]
#[serde(default)]
struct Listed {
    r#type: String,
    set: bool,
    optional: bool,
    dims: Vec<String>,
    enum_type: Option<String>,
    field_types: Option<Fields>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Fields {
    Tuple(Vec<Listed>),
    Record(BTreeMap<String, Listed>),
}

pub(super) fn solution_variables(
    minizinc: &MiniZinc,
    prepared: &Prepared,
    judge: &Judge,
) -> Result<Vec<Variable>, PrepareError> {
    let source = &prepared.checker.source;
    let run = prepared.run_alone(minizinc, &source.text, &prepared.checker_data, &["--model-types-only"])?;
    let listing: serde_json::Value = serde_json::from_str(&run.stdout)
        .map_err(|error| Fault::new(format!("MiniZinc's list of types cannot be read: {error}")))?;
    let variable = |name: &String| {
        let listed = &listing["var_types"]["vars"][prepared.for_minizinc(name.clone())];
        let Some(variable) = Listed::deserialize(listed).unwrap_or_default().into_variable(name) else {
            let line = source.items().iter().find(|item| item.name() == Some(name)).map(|item| item.line);
            let message = format!(
                "a solution cannot give `{name}`: use integers, floats, Booleans, enums, strings, sets, \
                 or arrays, tuples and records of them"
            );
            return Err(PrepareError::Course(source.error_at(line, message)));
        };
        // In a correct model it is a variable, which a solver would fill in.
        let is_parameter = matches!(judge, Judge::Checker { .. });
        let defaults_to_absent = is_parameter && variable.is_optional && variable.dimensions.is_empty();
        let required = !prepared.data.gives(name) || prepared.data.gives_clues(name);
        Ok(Variable { defaults_to_absent, required, ..variable })
    };
    prepared.checker.variables.iter().map(variable).collect()
}

impl Listed {
    /// It gives nothing for a type that no solution can hold.
    fn into_variable(self, name: &str) -> Option<Variable> {
        let base = match (self.r#type.as_str(), self.enum_type, self.field_types) {
            ("int", Some(enum_name), _) => Base::Enum(enum_name),
            ("int", None, _) => Base::Int,
            ("float", ..) => Base::Float,
            ("bool", ..) if !self.set => Base::Bool,
            ("string", ..) => Base::Text,
            (_, _, Some(Fields::Tuple(fields))) => {
                let numbered = fields.into_iter().zip(1..);
                Base::Tuple(
                    numbered.map(|(field, number)| field.into_variable(&number.to_string())).collect::<Option<_>>()?,
                )
            }
            (_, _, Some(Fields::Record(fields))) => {
                Base::Record(fields.into_iter().map(|(name, field)| field.into_variable(&name)).collect::<Option<_>>()?)
            }
            _ => return None,
        };
        let dimension =
            |index: String| Dimension { enum_name: (index != "int").then_some(index), ..Dimension::default() };
        let dimensions = self.dims.into_iter().map(dimension).collect();
        Some(Variable { is_set: self.set, is_optional: self.optional, dimensions, ..Variable::new(name, base) })
    }
}
