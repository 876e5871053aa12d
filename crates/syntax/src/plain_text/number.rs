//! One word of a line, read as the type that it has to have.

use crate::{Flaw, excerpt};

/// The largest float up to which every whole number is exact.
const EXACT_FLOATS: f64 = (1u64 << 53) as f64;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Word<'a> {
    /// Its offset in the text.
    pub at: usize,
    pub text: &'a str,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Number {
    Int(i64),
    Float(f64),
}

impl Word<'_> {
    /// A whole number is an integer however it is written, since NumPy prints 3960 as `3.96e+03`.
    pub fn number(self) -> Result<Number, Flaw> {
        if let Ok(whole) = self.text.parse() {
            return Ok(Number::Int(whole));
        }
        match self.text.parse::<f64>() {
            Ok(float) if float.fract() == 0.0 && float.abs() < EXACT_FLOATS => Ok(Number::Int(float as i64)),
            Ok(float) if float.is_subnormal() => Ok(Number::Int(0)),
            Ok(float) if float.is_finite() => Ok(Number::Float(float)),
            _ => Err(self.is_not("a number")),
        }
    }

    pub fn whole_number(self) -> Result<i64, Flaw> {
        match self.number()? {
            Number::Int(whole) => Ok(whole),
            Number::Float(float) if float.fract() == 0.0 => Err(self.is_not("a whole number that is small enough")),
            Number::Float(_) => Err(self.is_not("a whole number")),
        }
    }

    pub fn boolean(self) -> Result<bool, Flaw> {
        match self.number() {
            Ok(Number::Int(bit @ (0 | 1))) => Ok(bit == 1),
            _ => self.text.to_lowercase().parse().map_err(|_| self.is_not("0 or 1")),
        }
    }

    pub(super) fn is_not(self, wanted: &str) -> Flaw {
        let advice = if self.text.contains([',', ';', '[', ']', '(', ')']) {
            "; put only spaces between numbers, and write decimals with a point".to_owned()
        } else if let Some(odd) = self.text.chars().find(|character| !character.is_ascii_graphic()) {
            format!("; it holds the character U+{:04X}", u32::from(odd))
        } else {
            String::new()
        };
        Flaw::new(self.at, format!("expected {wanted}, but found `{}`{advice}", excerpt(self.text)))
    }
}
