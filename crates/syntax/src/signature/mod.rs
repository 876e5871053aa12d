//! What a checker expects of a solution: its variables, their types, and the enums that those use.

mod enums;
mod fixing;
mod print;
mod read;

pub use enums::Enums;
use serde::{Deserialize, Serialize};

use crate::{Bounds, IntSet, Scalar, Solution, Value, quote_name};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Signature {
    pub variables: Vec<Variable>,
    pub enums: Enums,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Variable {
    pub name: String,
    pub base: Base,
    pub is_set: bool,
    pub is_optional: bool,
    pub dimensions: Vec<Dimension>,
    /// The declared domain, where the data alone fixes it.
    pub domain: Option<IntSet>,
    /// False for what a solution may state but need not: a computed objective, or a variable that the data fixes.
    pub required: bool,
    /// A solution that leaves it out gives it the value `<>`, as a data file does for an `opt` parameter.
    pub defaults_to_absent: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Base {
    Int,
    Float,
    Bool,
    Text,
    Enum(String),
    /// Its fields are named by their positions, from 1.
    Tuple(Vec<Variable>),
    Record(Vec<Variable>),
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Dimension {
    pub enum_name: Option<String>,
    /// The declared index set, where the data alone fixes it.
    pub declared: Option<Bounds>,
    /// The declared index set as MiniZinc source, where it depends on the solution and may not start at 1.
    pub expression: Option<String>,
}

impl Variable {
    /// A required scalar with no declared domain.
    pub fn new(name: &str, base: Base) -> Self {
        Self {
            name: name.to_owned(),
            base,
            is_set: false,
            is_optional: false,
            dimensions: Vec::new(),
            domain: None,
            required: true,
            defaults_to_absent: false,
        }
    }

    /// The fields of a tuple or a record. Other types have none.
    pub fn fields(&self) -> &[Variable] {
        match &self.base {
            Base::Tuple(fields) | Base::Record(fields) => fields,
            _ => &[],
        }
    }

    /// Whether a value of this type can hold a string.
    pub fn holds_text(&self) -> bool {
        self.base == Base::Text || self.fields().iter().any(Self::holds_text)
    }

    pub fn enum_name(&self) -> Option<&str> {
        match &self.base {
            Base::Enum(name) => Some(name),
            _ => None,
        }
    }

    /// The type of one element as MiniZinc source, with `int` for an enum.
    pub fn plain_element_type(&self) -> String {
        self.element_type(if self.enum_name().is_some() { &Base::Int } else { &self.base })
    }

    fn element_type(&self, base: &Base) -> String {
        let named = |field: &Variable| format!("{}: {}", field.type_name(), quote_name(&field.name));
        let base = match base {
            Base::Int => "int",
            Base::Float => "float",
            Base::Bool => "bool",
            Base::Text => "string",
            Base::Enum(name) => &quote_name(name),
            Base::Tuple(fields) => {
                &format!("tuple({})", fields.iter().map(Self::type_name).collect::<Vec<_>>().join(", "))
            }
            Base::Record(fields) => &format!("record({})", fields.iter().map(named).collect::<Vec<_>>().join(", ")),
        };
        format!("{}{}{base}", if self.is_optional { "opt " } else { "" }, if self.is_set { "set of " } else { "" })
    }

    /// The whole type as MiniZinc source, with no size or domain in it.
    pub fn type_name(&self) -> String {
        let element = self.element_type(&self.base);
        let indices: Vec<&str> = self.dimensions.iter().map(|it| it.enum_name.as_deref().unwrap_or("int")).collect();
        if indices.is_empty() { element } else { format!("array[{}] of {element}", indices.join(", ")) }
    }
}

impl Signature {
    pub fn required(&self) -> impl Iterator<Item = &Variable> {
        self.variables.iter().filter(|variable| variable.required)
    }

    /// The required variables with their values.
    pub fn bindings<'a>(&'a self, solution: &'a Solution) -> impl Iterator<Item = (&'a Variable, &'a Value)> {
        let all = self.variables.iter().zip(&solution.0);
        all.filter(|(variable, _)| variable.required).filter_map(|(variable, value)| Some((variable, value.as_ref()?)))
    }

    pub fn number(&self, solution: &Solution, name: &str) -> Option<f64> {
        solution.0[self.variables.iter().position(|variable| variable.name == name)?].as_ref()?.as_number()
    }

    /// The first value outside its declared index set or domain, in words. Without `reveal` they hold no value.
    pub fn violation(&self, solution: &Solution, reveal: bool) -> Option<String> {
        self.bindings(solution).find_map(|(variable, value)| {
            self.wrong_indices(variable, value, reveal).or_else(|| self.outside_domain(variable, value, reveal))
        })
    }

    fn wrong_indices(&self, variable: &Variable, value: &Value, reveal: bool) -> Option<String> {
        let name = &variable.name;
        let mut dimensions = variable.dimensions.iter().zip(&value.bounds).enumerate();
        dimensions.find_map(|(position, (dimension, &given))| {
            let enum_name = dimension.enum_name.as_deref();
            let wanted = dimension.declared.or_else(|| self.enums.bounds(enum_name?))?;
            let fits = match dimension.declared {
                Some(_) => given == wanted || value.elements.is_empty() && variable.is_declared_empty(),
                None => given.is_empty() || wanted.0 <= given.0 && given.1 <= wanted.1,
            };
            let what = match (value.bounds.len(), position) {
                _ if fits => return None,
                (1, _) => "entries".to_owned(),
                (2, 0) => "rows".to_owned(),
                (2, _) => "columns".to_owned(),
                _ => format!("entries in dimension {}", position + 1),
            };
            Some(match (given.len() == wanted.len(), reveal) {
                (false, true) => format!("`{name}` has {} {what}, but needs {}.", given.len(), wanted.len()),
                (false, false) => format!("`{name}` has the wrong number of {what}."),
                (true, true) => {
                    let first = self.enums.spell(enum_name, wanted.0);
                    format!("The {what} of `{name}` are indexed from {}, but must start at {first}.", given.0)
                }
                (true, false) => format!("The {what} of `{name}` start at the wrong index."),
            })
        })
    }

    fn outside_domain(&self, variable: &Variable, value: &Value, reveal: bool) -> Option<String> {
        let domain = variable.domain.as_ref()?;
        let (position, culprit) = value.elements.iter().enumerate().find_map(|(position, element)| {
            let culprit = match element {
                Scalar::Int(number) => domain.first_missing(Bounds(*number, *number)),
                Scalar::IntSet(set) => set.ranges().iter().find_map(|range| domain.first_missing(*range)),
                _ => None,
            };
            Some((position, culprit?))
        })?;
        if !reveal {
            return Some(format!("`{}` has a value outside its domain.", variable.name));
        }
        Some(format!(
            "`{}` {} {}, which is outside its domain {}.",
            self.place(variable, value, position),
            if variable.is_set { "holds" } else { "is" },
            self.enums.spell(variable.enum_name(), culprit),
            crate::excerpt(&self.show_scalar(variable, &Scalar::IntSet(domain.clone()))),
        ))
    }
}

impl Variable {
    fn is_declared_empty(&self) -> bool {
        self.dimensions.iter().any(|dimension| dimension.declared.is_some_and(Bounds::is_empty))
    }
}
