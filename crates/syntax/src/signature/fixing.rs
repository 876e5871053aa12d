//! Prints a solution as constraints, for a model in which its variables stay `var`.

use crate::{Scalar, Signature, Value, Variable};

impl Signature {
    /// A constraint item that holds if the variable called `name` in the model has this value. A float may be off by
    /// `tolerance`, which is relative, and absolute near zero.
    pub fn fixing(&self, name: &str, variable: &Variable, value: &Value, tolerance: f64) -> String {
        format!("constraint {};\n", Fixer { tolerance, depth: 0 }.value(name, variable, value))
    }
}

#[derive(Clone, Copy)]
struct Fixer {
    tolerance: f64,
    /// How many arrays the value lies in. Each needs a local name of its own.
    depth: usize,
}

impl Fixer {
    /// Arrays are compared by shape and order, since the model's index sets may be known only to MiniZinc.
    fn value(self, expression: &str, variable: &Variable, value: &Value) -> String {
        let dimensions = value.bounds.len();
        if let (0, [only]) = (dimensions, value.elements.as_slice()) {
            return self.element(expression, variable, only);
        }
        let list = format!("gradefleet_list{}", self.depth);
        let mut shape = format!("length({list}) = {}", value.elements.len());
        for (bounds, dimension) in value.bounds.iter().zip(1..).filter(|_| dimensions > 1 && !value.elements.is_empty())
        {
            shape.push_str(&format!(" /\\ card(index_set_{dimension}of{dimensions}({expression})) = {}", bounds.len()));
        }
        let inner = Self { depth: self.depth + 1, ..self };
        let mut equalities = String::from("true");
        for (element, position) in value.elements.iter().zip(1..) {
            equalities.push_str(", ");
            equalities.push_str(&inner.element(&format!("{list}[{position}]"), variable, element));
        }
        format!(
            "(let {{ any: {list} = array1d({expression}) }} in if {shape} then forall([{equalities}]) else false endif)"
        )
    }

    /// An enum value is given by its number, which MiniZinc compares with any enum.
    fn element(self, expression: &str, variable: &Variable, element: &Scalar) -> String {
        match element {
            Scalar::Absent => format!("absent({expression})"),
            Scalar::Float(number) if self.tolerance > 0.0 => {
                let slack = self.tolerance * number.abs().max(1.0);
                let [low, high] = [number - slack, number + slack].map(|bound| bound.clamp(f64::MIN, f64::MAX));
                let occurs = if variable.is_optional { format!("occurs({expression}) /\\ ") } else { String::new() };
                format!("{occurs}{expression} >= {low:?} /\\ {expression} <= {high:?}")
            }
            Scalar::Fields(values) => {
                let fix = |(field, value): (&Variable, &Value)| {
                    let is_position = field.name.starts_with(|first: char| first.is_ascii_digit());
                    let accessor = if is_position { field.name.clone() } else { crate::quote_name(&field.name) };
                    self.value(&format!("({expression}).{accessor}"), field, value)
                };
                variable.fields().iter().zip(values).map(fix).collect::<Vec<_>>().join(" /\\ ")
            }
            _ => format!("{expression} = ({element})"),
        }
    }
}
