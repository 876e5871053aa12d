//! Prints values as MiniZinc source. A checker sees no text of a learner's, only this.

use crate::{Base, Bounds, Dimension, Scalar, Signature, Solution, Value, Variable, quote_name};

impl Signature {
    /// The required variables as a solution file.
    pub fn to_dzn(&self, solution: &Solution) -> String {
        let line = |(variable, value): (&Variable, _)| {
            format!("{} = {};\n", quote_name(&variable.name), self.show(variable, value))
        };
        self.bindings(solution).map(line).collect()
    }

    /// An item that gives a checker's parameter, called `name` there, its value.
    pub fn assignment(&self, name: &str, variable: &Variable, value: &Value) -> String {
        let mut shown = self.show(variable, value);
        // MiniZinc cannot tell the type of a list that holds only `<>`.
        if !value.bounds.is_empty() && value.elements.iter().all(|element| *element == Scalar::Absent) {
            let typed = format!("[let {{ {}: none = <> }} in none", variable.element_type(&variable.base));
            shown = shown.replacen("[<>", &typed, 1);
        }
        format!("{name} = {shown};\n")
    }

    pub fn show(&self, variable: &Variable, value: &Value) -> String {
        let mut elements = String::new();
        for (position, element) in value.elements.iter().enumerate() {
            elements += if position == 0 { "" } else { ", " };
            elements += &self.show_scalar(variable, element);
        }
        match (value.bounds.as_slice(), variable.dimensions.as_slice()) {
            ([], _) => elements,
            ([bounds], [Dimension { expression: None, .. }]) if bounds.0 == 1 || bounds.is_empty() => {
                format!("[{elements}]")
            }
            (all, dimensions) => {
                let index_sets = all.iter().zip(dimensions).map(|(&given, dimension)| {
                    // Every empty array is the same, so one may take whichever shape was declared.
                    let bounds = dimension
                        .declared
                        .filter(|_| value.elements.is_empty() && variable.is_declared_empty())
                        .unwrap_or(given);
                    let shown = self.show_bounds(dimension.enum_name.as_deref(), bounds);
                    match dimension.expression.as_ref().filter(|_| bounds.0 == 1) {
                        Some(declared) => {
                            format!("if card({declared}) = {} then {declared} else {shown} endif", bounds.len())
                        }
                        None => shown,
                    }
                });
                format!("array{}d({}, [{elements}])", all.len(), index_sets.collect::<Vec<_>>().join(", "))
            }
        }
    }

    fn show_bounds(&self, enum_name: Option<&str>, bounds: Bounds) -> String {
        match enum_name {
            Some(name) if self.enums.bounds(name) == Some(bounds) => quote_name(name),
            _ if bounds.is_empty() => "{}".to_owned(),
            _ => format!("{}..{}", self.enums.spell(enum_name, bounds.0), self.enums.spell(enum_name, bounds.1)),
        }
    }

    pub fn show_scalar(&self, variable: &Variable, scalar: &Scalar) -> String {
        if let Scalar::Fields(values) = scalar {
            return self.show_fields(variable, values);
        }
        let mut text = String::new();
        let written = scalar.write(&mut text, &|number| self.enums.spell(variable.enum_name(), number));
        written.expect("writing to a string cannot fail");
        text
    }

    fn show_fields(&self, variable: &Variable, values: &[Value]) -> String {
        let show = |(field, value): (&Variable, &Value)| match variable.base {
            Base::Record(_) => format!("{}: {}", quote_name(&field.name), self.show(field, value)),
            _ => self.show(field, value),
        };
        let shown: Vec<String> = variable.fields().iter().zip(values).map(show).collect();
        format!("({}{})", shown.join(", "), if shown.len() == 1 { "," } else { "" })
    }

    /// The element at `position` as a model would name it, such as `shift[Ana, 2]`.
    pub fn place(&self, variable: &Variable, value: &Value, position: usize) -> String {
        let indices = value.indices(position).into_iter().zip(&variable.dimensions);
        let indices: Vec<String> =
            indices.map(|(index, it)| self.enums.spell(it.enum_name.as_deref(), index)).collect();
        if indices.is_empty() { variable.name.clone() } else { format!("{}[{}]", variable.name, indices.join(", ")) }
    }
}
