//! Has MiniZinc type-check a checker with its data, and reads off the types of the solution variables.

use gradefleet_syntax::{Base, Dimension, Variable};
use serde::Deserialize;

use super::{Prepared, Unprepared};
use crate::{Fault, MiniZinc};

#[derive(Deserialize, Default)]
#[serde(default)]
struct Listed {
    r#type: String,
    set: bool,
    optional: bool,
    dims: Vec<String>,
    enum_type: Option<String>,
}

pub(super) fn solution_variables(minizinc: &MiniZinc, prepared: &Prepared) -> Result<Vec<Variable>, Unprepared> {
    let source = &prepared.checker.source;
    let run = prepared.run_alone(minizinc, &source.text, &prepared.checker_data, &["--model-types-only"])?;
    let listing: serde_json::Value = serde_json::from_str(&run.stdout)
        .map_err(|error| Fault(format!("MiniZinc's list of types cannot be read: {error}")))?;
    let variable = |name: &String| {
        let listed = Listed::deserialize(&listing["var_types"]["vars"][name]).unwrap_or_default();
        let base = match (listed.r#type.as_str(), listed.enum_type) {
            ("int", Some(enum_name)) => Base::Enum(enum_name),
            ("int", None) => Base::Int,
            ("float", _) => Base::Float,
            ("bool", _) if !listed.set => Base::Bool,
            ("string", _) => Base::Text,
            _ => {
                let line = source.items().iter().find(|item| item.name() == Some(name)).map(|item| item.line);
                let message = format!(
                    "a solution cannot give `{name}`: use integers, floats, Booleans, enums, strings, sets, or arrays of them"
                );
                return Err(Unprepared::Course(source.error_at(line, message)));
            }
        };
        let dimension =
            |index: String| Dimension { enum_name: Some(index).filter(|name| name != "int"), declared: None };
        let dimensions = listed.dims.into_iter().map(dimension).collect();
        Ok(Variable { is_set: listed.set, is_optional: listed.optional, dimensions, ..Variable::new(name, base) })
    };
    prepared.checker.variables.iter().map(variable).collect()
}
