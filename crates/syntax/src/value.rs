//! Typed values: all that is kept of a learner's solution.

use std::fmt::{self, Write};

use serde::{Deserialize, Serialize};

/// A range of integers with both ends included. It is empty if the first is the greater.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bounds(pub i64, pub i64);

impl Bounds {
    /// `length` indices from `first`, cut short at the largest integer.
    pub fn starting_at(first: i64, length: usize) -> Self {
        Self(first, first.saturating_add(i64::try_from(length).unwrap_or(i64::MAX) - 1))
    }

    pub fn len(self) -> usize {
        usize::try_from((i128::from(self.1) - i128::from(self.0) + 1).max(0)).unwrap_or(usize::MAX)
    }

    pub fn is_empty(self) -> bool {
        self.0 > self.1
    }
}

/// Sorted ranges that neither overlap nor touch, so that `1..1000000000` takes no more room than `{1}`.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct IntSet(Vec<Bounds>);

impl IntSet {
    pub fn ranges(&self) -> &[Bounds] {
        &self.0
    }

    pub fn members(&self) -> impl Iterator<Item = i64> + '_ {
        self.0.iter().flat_map(|range| range.0..=range.1)
    }

    /// The smallest number in `wanted` that is not a member.
    pub fn first_missing(&self, wanted: Bounds) -> Option<i64> {
        match self.0.get(self.0.partition_point(|range| range.1 < wanted.0)) {
            Some(range) if range.0 <= wanted.0 => (range.1 < wanted.1).then(|| range.1 + 1),
            _ => Some(wanted.0),
        }
    }

    /// The set as one range, if it has no gap.
    pub fn as_bounds(&self) -> Option<Bounds> {
        match self.0[..] {
            [] => Some(Bounds(1, 0)),
            [only] => Some(only),
            _ => None,
        }
    }
}

impl FromIterator<Bounds> for IntSet {
    fn from_iter<I: IntoIterator<Item = Bounds>>(ranges: I) -> Self {
        let mut ranges: Vec<Bounds> = ranges.into_iter().filter(|range| !range.is_empty()).collect();
        ranges.sort_unstable_by_key(|range| range.0);
        ranges.dedup_by(|next, kept| {
            let joins = next.0 <= kept.1.saturating_add(1);
            if joins {
                kept.1 = kept.1.max(next.1);
            }
            joins
        });
        Self(ranges)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum Scalar {
    Absent,
    Bool(bool),
    /// An integer, or an enum value by its number from 1.
    Int(i64),
    Float(f64),
    Text(Box<str>),
    IntSet(IntSet),
    FloatSet(Vec<(f64, f64)>),
    /// The fields of a tuple or a record, in the order that its type has them.
    Fields(Vec<Value>),
}

/// A scalar, which has no bounds and one element, or an array in row order.
#[derive(Debug, Clone, PartialEq)]
pub struct Value {
    pub bounds: Vec<Bounds>,
    pub elements: Vec<Scalar>,
}

impl Value {
    pub fn scalar(element: Scalar) -> Self {
        Self { bounds: Vec::new(), elements: vec![element] }
    }

    pub fn as_number(&self) -> Option<f64> {
        match (self.bounds.as_slice(), self.elements.as_slice()) {
            ([], [Scalar::Int(value)]) => Some(*value as f64),
            ([], [Scalar::Bool(value)]) => Some(f64::from(*value)),
            ([], [Scalar::Float(value)]) => Some(*value),
            _ => None,
        }
    }

    /// The indices of the element at `position`.
    pub(crate) fn indices(&self, mut position: usize) -> Vec<i64> {
        let mut indices: Vec<i64> = Vec::new();
        for bounds in self.bounds.iter().rev() {
            indices.insert(0, bounds.0 + (position % bounds.len()) as i64);
            position /= bounds.len();
        }
        indices
    }
}

/// A value for each variable of a signature, in its order. Only a variable that is not required may have none.
#[derive(Debug, Clone, PartialEq)]
pub struct Solution(pub Vec<Option<Value>>);

impl Solution {
    /// Every element of every value, with the fields of tuples and records in their place.
    fn elements(&self) -> impl Iterator<Item = &Scalar> {
        let mut pending: Vec<&Scalar> = self.0.iter().flatten().flat_map(|value| &value.elements).collect();
        std::iter::from_fn(move || {
            let element = pending.pop()?;
            if let Scalar::Fields(fields) = element {
                pending.extend(fields.iter().flat_map(|field| &field.elements));
            }
            Some(element)
        })
    }

    /// Counts the elements of its arrays, and its single values.
    pub fn count_values(&self) -> usize {
        self.0.iter().flatten().map(|value| value.elements.len()).sum()
    }

    pub fn holds_floats(&self) -> bool {
        self.elements().any(|element| matches!(element, Scalar::Float(_)))
    }

    /// The largest absolute value of an integer in it, also in a set.
    pub fn largest_integer(&self) -> u64 {
        let size = |element: &Scalar| match element {
            Scalar::Int(number) => number.unsigned_abs(),
            Scalar::IntSet(set) => {
                set.0.iter().flat_map(|range| [range.0, range.1]).map(i64::unsigned_abs).max().unwrap_or(0)
            }
            _ => 0,
        };
        self.elements().map(size).max().unwrap_or(0)
    }
}

/// Spells an integer: as itself, or as the enum value that it stands for.
pub(crate) type Spell<'a> = &'a dyn Fn(i64) -> String;

impl Scalar {
    pub(crate) fn write(&self, out: &mut impl Write, spell: Spell) -> fmt::Result {
        match self {
            Self::Absent => out.write_str("<>"),
            Self::Bool(value) => write!(out, "{value}"),
            Self::Int(value) => out.write_str(&spell(*value)),
            Self::Float(value) => write!(out, "{value:?}"),
            Self::Text(text) => write!(out, "\"{text}\""),
            Self::IntSet(set) => write_set(out, set, spell),
            Self::FloatSet(ranges) if ranges.is_empty() => out.write_str("{}"),
            Self::FloatSet(ranges) => {
                let ranges: Vec<String> = ranges.iter().map(|(low, high)| format!("{low:?}..{high:?}")).collect();
                out.write_str(&ranges.join(" union "))
            }
            // Only a signature knows the fields' names and enums, so this serves for messages alone.
            Self::Fields(fields) => {
                let elements: Vec<String> =
                    fields.iter().flat_map(|field| &field.elements).map(Self::to_string).collect();
                write!(out, "({})", elements.join(", "))
            }
        }
    }
}

/// Only short ranges are listed, so that the text is never much longer than the file that it was read from.
fn write_set(out: &mut impl Write, set: &IntSet, spell: Spell) -> fmt::Result {
    const LONGEST_LISTED: usize = 4;
    let (short, long): (Vec<Bounds>, Vec<Bounds>) = set.0.iter().partition(|range| range.len() <= LONGEST_LISTED);
    // MiniZinc cannot tell the type of `{}` in a union.
    if short.is_empty() && !long.is_empty() || matches!(set.0[..], [only] if only.len() > 2) {
        return write_union(out, &set.0, spell);
    }
    out.write_char('{')?;
    for (position, member) in IntSet(short).members().enumerate() {
        write!(out, "{}{}", if position == 0 { "" } else { ", " }, spell(member))?;
    }
    out.write_char('}')?;
    if !long.is_empty() {
        out.write_str(" union ")?;
        write_union(out, &long, spell)?;
    }
    Ok(())
}

/// Brackets halve the ranges at each level, since MiniZinc recurses once for each `union` in a chain.
fn write_union(out: &mut impl Write, ranges: &[Bounds], spell: Spell) -> fmt::Result {
    if let [only] = ranges {
        return write!(out, "{}..{}", spell(only.0), spell(only.1));
    }
    let (first, second) = ranges.split_at(ranges.len() / 2);
    out.write_char('(')?;
    write_union(out, first, spell)?;
    out.write_str(" union ")?;
    write_union(out, second, spell)?;
    out.write_char(')')
}

/// With numbers for enum values.
impl fmt::Display for Scalar {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.write(formatter, &|value| value.to_string())
    }
}
