//! The declarations that we add to a model to print its solution variables, and the reading of what they print.

use gradefleet_syntax::{
    Base, Dimension, Enums, Flaw, ItemKind, Literal, LiteralKind, Scalar, Signature, Solution, Value, Variable, items,
    parse_literal, quote_name,
};

use super::program::Program;

impl Program<'_> {
    /// One line for each required variable, which prints its elements and its index sets however it was declared.
    pub fn collector(&self, signature: &Signature) -> String {
        const PRINTED: &str = ":: output_only :: add_to_output";
        let line = |(position, variable): (usize, &Variable)| {
            if self.leaves_absent(variable) {
                return "\n".to_owned();
            }
            let (prefix, name, dimensions) = (&self.prefix, quote_name(&variable.name), variable.dimensions.len());
            // An enum's values and indices go by name, since the model's enum may have them in another order.
            let element_type = match variable.base {
                Base::Enum(_) | Base::Tuple(_) | Base::Record(_) if !self.has_other_shape(variable) => "any".to_owned(),
                // A variable that is declared `opt` will do, as long as it occurs.
                _ => {
                    let is_optional = variable.is_optional || !variable.is_set && variable.base != Base::Text;
                    format!("array[int] of {}", Variable { is_optional, ..variable.clone() }.plain_element_type())
                }
            };
            let elements = if dimensions == 0 { format!("[fix({name})]") } else { format!("array1d(fix({name}))") };
            let index_sets: Vec<String> = match dimensions {
                1 => vec![format!("index_set({name})")],
                _ => (1..=dimensions).map(|dimension| format!("index_set_{dimension}of{dimensions}({name})")).collect(),
            };
            let by_name = |((axis, _), index_set): ((usize, &Dimension), &String)| {
                format!("any: {prefix}_{position}_axis{axis} {PRINTED} = [{prefix}_i | {prefix}_i in {index_set}]; ")
            };
            let enum_axes = variable
                .dimensions
                .iter()
                .enumerate()
                .zip(&index_sets)
                .filter(|((_, dimension), _)| dimension.enum_name.is_some());
            let axes: String = enum_axes.map(by_name).collect();
            format!(
                "{axes}{element_type}: {prefix}_{position} {PRINTED} = {elements}; \
                 array[int] of set of int: {prefix}_{position}_indices {PRINTED} = [{}];\n",
                index_sets.join(", ")
            )
        };
        signature.required().enumerate().map(line).collect()
    }

    /// With `any`, MiniZinc would not refuse an array in place of a set or a single value.
    fn has_other_shape(&self, variable: &Variable) -> bool {
        let dimensions = self.declaration(&variable.name).map_or(0, |declaration| declaration.index_sets.len());
        dimensions > 0 && variable.dimensions.is_empty()
    }

    fn leaves_absent(&self, variable: &Variable) -> bool {
        variable.defaults_to_absent && self.line_of(&variable.name).is_none()
    }

    /// Reads what the collector printed for one solution. The error has the variable and the cause.
    pub fn read_solution(&self, printed: &str, signature: &Signature) -> Result<Solution, (String, String)> {
        let found = items(printed).unwrap_or_default();
        let list = |name: String| -> Result<Vec<Literal>, Flaw> {
            let span = found.iter().find_map(|item| match &item.kind {
                ItemKind::Assignment { name: given, value } if *given == name => Some(value.clone()),
                _ => None,
            });
            let unprinted = || Flaw { at: 0, message: "MiniZinc did not print it as a list".to_owned() };
            let mut kind = parse_literal(printed, span.ok_or_else(unprinted)?)?.kind;
            if let LiteralKind::Call(call) = &mut kind {
                kind = call.1.pop().ok_or_else(unprinted)?.kind;
            }
            if let LiteralKind::List(elements) = kind { Ok(elements) } else { Err(unprinted()) }
        };
        let value = |position: usize, variable: &Variable| -> Result<Value, Flaw> {
            if self.leaves_absent(variable) {
                return Ok(Value::scalar(Scalar::Absent));
            }
            let index_sets = list(format!("{}_{position}_indices", self.prefix))?;
            let bounds =
                index_sets.iter().filter_map(|set| Enums::default().set(set, None).ok()?.as_bounds()).collect();
            let mut value = signature.read_computed(variable, bounds, &list(format!("{}_{position}", self.prefix))?)?;
            for (axis, _) in
                variable.dimensions.iter().enumerate().filter(|(_, dimension)| dimension.enum_name.is_some())
            {
                signature.order_by_names(
                    variable,
                    &mut value,
                    axis,
                    &list(format!("{}_{position}_axis{axis}", self.prefix))?,
                );
            }
            Ok(value)
        };
        // The collector numbers only the required variables.
        let mut positions = 0..;
        let values = signature.variables.iter().map(|variable| {
            let position = if variable.required { positions.next() } else { None };
            let read = position.map(|position| value(position, variable)).transpose();
            read.map_err(|flaw| (variable.name.clone(), flaw.message))
        });
        values.collect::<Result<_, _>>().map(Solution)
    }
}
