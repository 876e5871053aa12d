//! Turns a literal into a value of a variable's type.

use super::enums::set_ranges;
use crate::arrays::Shaper;
use crate::{Base, Bounds, Flaw, Literal, LiteralKind, Scalar, Signature, Value, Variable, list_in_words};

impl Signature {
    /// Reads a value from a solution file.
    pub fn read(&self, variable: &Variable, literal: &Literal) -> Result<Value, Flaw> {
        self.value(variable, literal, false)
    }

    /// As [`Self::read`], but a number stands for the member of an enum at that place.
    pub(crate) fn read_numbered(&self, variable: &Variable, literal: &Literal) -> Result<Value, Flaw> {
        self.value(variable, literal, true)
    }

    fn value(&self, variable: &Variable, literal: &Literal, numbers_for_enums: bool) -> Result<Value, Flaw> {
        let read = |element| self.scalar(variable, element, numbers_for_enums);
        if variable.dimensions.is_empty() {
            return read(literal).map(Value::scalar);
        }
        let shaped = Shaper { dimensions: &variable.dimensions, enums: &self.enums }.shape(literal)?;
        Ok(Value { bounds: shaped.bounds, elements: shaped.elements.into_iter().map(read).collect::<Result<_, _>>()? })
    }

    /// Reads a value that a model computed. A model may use numbers where the checker has an enum.
    pub fn read_computed(&self, variable: &Variable, bounds: Vec<Bounds>, elements: &[Literal]) -> Result<Value, Flaw> {
        let size = bounds.iter().fold(1usize, |size, bounds| size.saturating_mul(bounds.len()));
        if bounds.len() != variable.dimensions.len() || size != elements.len() {
            return Err(Flaw::new(0, "its index sets do not fit its values"));
        }
        let elements = elements.iter().map(|element| self.scalar(variable, element, true)).collect::<Result<_, _>>()?;
        Ok(Value { bounds, elements })
    }

    /// Puts one dimension of a computed array in the order of the checker's enum, given the names that it has in the
    /// model. Other names, or numbers, say no more than their order does.
    pub fn order_by_names(&self, variable: &Variable, value: &mut Value, axis: usize, names: &[Literal]) {
        let number = |name| self.enums.number(name, variable.dimensions[axis].enum_name.as_deref()).ok();
        let Some(numbers) = names.iter().map(number).collect::<Option<Vec<i64>>>() else { return };
        let covered = numbers.iter().map(|number| Bounds(*number, *number)).collect::<crate::IntSet>().as_bounds();
        let fits = |bounds: &Bounds| bounds.len() == numbers.len() && bounds.len() == value.bounds[axis].len();
        let Some(bounds) = covered.filter(fits) else { return };
        let stride: usize = value.bounds[axis + 1..].iter().map(|bounds| bounds.len()).product();
        for (position, element) in value.elements.clone().into_iter().enumerate() {
            let own = position / stride % numbers.len();
            value.elements[position - own * stride + (numbers[own] - bounds.0) as usize * stride] = element;
        }
        value.bounds[axis] = bounds;
    }

    fn scalar(&self, variable: &Variable, literal: &Literal, numbers_for_enums: bool) -> Result<Scalar, Flaw> {
        let enum_name = variable.enum_name();
        let number = |literal: &Literal| match (&literal.kind, enum_name.and_then(|name| self.enums.bounds(name))) {
            (LiteralKind::Int(number), Some(all)) if numbers_for_enums && (1..=all.1).contains(number) => Ok(*number),
            _ => self.enums.number(literal, enum_name),
        };
        let wrong =
            |wanted: &str| Flaw::new(literal.at, format!("expected {wanted}, but found {}", literal.description()));
        Ok(match (&variable.base, &literal.kind) {
            (_, LiteralKind::Absent) if variable.is_optional => Scalar::Absent,
            (_, LiteralKind::Name(name)) if variable.is_optional && &**name == "None" && number(literal).is_err() => {
                Scalar::Absent
            }
            (Base::Tuple(fields), LiteralKind::List(parts)) if parts.len() == fields.len() => {
                let values = fields.iter().zip(parts).map(|(field, part)| self.value(field, part, numbers_for_enums));
                Scalar::Fields(values.collect::<Result<_, _>>()?)
            }
            (Base::Tuple(fields), _) => return Err(wrong(&format!("a tuple of {} values", fields.len()))),
            (Base::Record(fields), LiteralKind::Record(given)) => {
                Scalar::Fields(self.record(fields, literal.at, given, numbers_for_enums)?)
            }
            (Base::Record(fields), _) => {
                return Err(wrong(&format!("a record with the fields {}", field_names(fields))));
            }
            (Base::Float, _) if variable.is_set => Scalar::FloatSet(set_ranges(literal, float)?),
            (_, _) if variable.is_set => Scalar::IntSet(self.enums.set_of(literal, enum_name, number)?),
            (Base::Int | Base::Enum(_), _) => Scalar::Int(number(literal)?),
            // An objective that is only stated may be a Boolean or an enum value.
            (Base::Float, _)
                if !variable.required
                    && let Ok(number) = number(literal) =>
            {
                Scalar::Float(number as f64)
            }
            (Base::Float, _) => Scalar::Float(float(literal)?),
            (Base::Bool, LiteralKind::Bool(value)) => Scalar::Bool(*value),
            (Base::Bool, LiteralKind::Name(name)) if name.eq_ignore_ascii_case("true") => Scalar::Bool(true),
            (Base::Bool, LiteralKind::Name(name)) if name.eq_ignore_ascii_case("false") => Scalar::Bool(false),
            (Base::Bool, _) => return Err(wrong("`true` or `false`")),
            (Base::Text, LiteralKind::Text(text) | LiteralKind::TextOrName(text)) => {
                // A checker that echoes such a string could be made to print a verdict.
                if text.contains(|c: char| c == '"' || c == '\\' || c.is_control()) {
                    return Err(Flaw::new(
                        literal.at,
                        "a string cannot hold a quote, a backslash or a control character",
                    ));
                }
                Scalar::Text(text.clone())
            }
            (Base::Text, _) => return Err(wrong("a string in double quotes")),
        })
    }

    fn record(
        &self,
        fields: &[Variable],
        at: usize,
        given: &[(String, Literal)],
        numbers_for_enums: bool,
    ) -> Result<Vec<Value>, Flaw> {
        let misfit = || Flaw::new(at, format!("this record must have the fields {}, each once", field_names(fields)));
        if given.len() != fields.len() {
            return Err(misfit());
        }
        let read = |field: &Variable| {
            let (_, literal) = given.iter().find(|(name, _)| *name == field.name).ok_or_else(misfit)?;
            self.value(field, literal, numbers_for_enums)
        };
        fields.iter().map(read).collect()
    }
}

fn field_names(fields: &[Variable]) -> String {
    list_in_words(fields.iter().map(|field| field.name.as_str()))
}

fn float(literal: &Literal) -> Result<f64, Flaw> {
    match literal.kind {
        // MiniZinc refuses to read a subnormal number.
        LiteralKind::Float(value) if value.is_subnormal() => Ok(0.0),
        LiteralKind::Float(value) => Ok(value),
        LiteralKind::Int(value) => Ok(value as f64),
        _ => Err(Flaw::new(literal.at, format!("expected a number, but found {}", literal.description()))),
    }
}
