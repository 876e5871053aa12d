//! Gives every spelling of an array the same shape: bounds, and elements in row order.

use crate::literal::Matrix;
use crate::{Bounds, Dimension, Enums, Flaw, Literal, LiteralKind};

pub(crate) struct Shaped<'a> {
    pub bounds: Vec<Bounds>,
    pub elements: Vec<&'a Literal>,
}

pub(crate) struct Shaper<'a> {
    pub dimensions: &'a [Dimension],
    pub enums: &'a Enums,
}

impl Shaper<'_> {
    pub fn shape<'a>(&self, literal: &'a Literal) -> Result<Shaped<'a>, Flaw> {
        match &literal.kind {
            LiteralKind::List(_) => self.nested(literal),
            LiteralKind::Keyed(keyed) => self.keyed(literal.at, &keyed.0, &keyed.1),
            LiteralKind::Matrix(matrix) if self.dimensions.len() == 2 => self.matrix(literal.at, matrix),
            LiteralKind::Call(call) if call.0 == format!("array{}d", self.dimensions.len()) => {
                self.call(literal.at, &call.1)
            }
            // `[| |]` is an empty array of any shape.
            LiteralKind::Matrix(matrix) if **matrix == Matrix::default() => {
                let bounds = (0..self.dimensions.len()).map(|dimension| self.implied(dimension, 0)).collect();
                Ok(Shaped { bounds, elements: Vec::new() })
            }
            _ => Err(self.mismatch(literal)),
        }
    }

    fn mismatch(&self, found: &Literal) -> Flaw {
        let wanted = match self.dimensions.len() {
            1 => "a list such as `[a, b, c]`".to_owned(),
            2 => "a matrix such as `[| a, b | c, d |]`".to_owned(),
            count => format!("an array of {count} dimensions, such as `array{count}d(...)`"),
        };
        let found_text = match found.description().as_str() {
            "an array" => "an array with another number of dimensions".to_owned(),
            other => other.to_owned(),
        };
        Flaw::new(found.at, format!("expected {wanted}, but found {found_text}"))
    }

    /// An array that does not give its indices takes the declared ones.
    fn implied(&self, dimension: usize, length: usize) -> Bounds {
        Bounds::starting_at(self.dimensions[dimension].declared.map_or(1, |declared| declared.0), length)
    }

    fn nested<'a>(&self, literal: &'a Literal) -> Result<Shaped<'a>, Flaw> {
        let mut shaped = Shaped { bounds: Vec::new(), elements: vec![literal] };
        for dimension in 0..self.dimensions.len() {
            let (length, elements) = self.join_rows(literal, &shaped.elements)?;
            shaped.bounds.push(self.implied(dimension, length));
            shaped.elements = elements;
        }
        Ok(shaped)
    }

    fn join_rows<'a>(&self, whole: &Literal, rows: &[&'a Literal]) -> Result<(usize, Vec<&'a Literal>), Flaw> {
        let (mut width, mut joined) = (None, Vec::new());
        for row in rows {
            let LiteralKind::List(elements) = &row.kind else { return Err(self.mismatch(whole)) };
            let width = *width.get_or_insert(elements.len());
            if elements.len() != width {
                let message = format!("this row has {} values, but the first has {width}", elements.len());
                return Err(Flaw::new(row.at, message));
            }
            joined.extend(elements);
        }
        Ok((width.unwrap_or(0), joined))
    }

    fn call<'a>(&self, at: usize, arguments: &'a [Literal]) -> Result<Shaped<'a>, Flaw> {
        let Some((list, index_sets)) = arguments.split_last().filter(|(_, sets)| sets.len() == self.dimensions.len())
        else {
            return match arguments {
                [list] => self.nested(list),
                _ => Err(Flaw::new(at, "expected an index set for each dimension, and then the list of values")),
            };
        };
        let elements: Vec<&Literal> = match &list.kind {
            LiteralKind::List(elements) => elements.iter().collect(),
            LiteralKind::Matrix(matrix) => self.join_rows(list, &matrix.rows.iter().collect::<Vec<_>>())?.1,
            _ => {
                return Err(Flaw::new(list.at, format!("expected a list of values, but found {}", list.description())));
            }
        };
        let mut given = Vec::new();
        for (index_set, dimension) in index_sets.iter().zip(self.dimensions) {
            let enum_name = dimension.enum_name.as_deref();
            given.push(match &index_set.kind {
                // Two enums of one size in the wrong order would otherwise transpose the array unnoticed.
                LiteralKind::Name(name)
                    if let Some(wanted) = enum_name.filter(|wanted| *wanted != &**name)
                        && self.enums.bounds(name).is_some() =>
                {
                    return Err(Flaw::new(
                        index_set.at,
                        format!("expected the index set `{wanted}`, but found `{name}`"),
                    ));
                }
                // A set that only the learner's own model names, such as `ROW`.
                LiteralKind::Name(name) => self.enums.bounds(name).or(dimension.declared),
                _ => {
                    let bounds =
                        self.enums.set_of(index_set, enum_name, |end| self.enums.index(end, enum_name))?.as_bounds();
                    Some(bounds.ok_or_else(|| Flaw::new(index_set.at, "an index set cannot have gaps"))?)
                }
            });
        }
        let size = given.iter().flatten().fold(1usize, |size, bounds| size.saturating_mul(bounds.len()));
        if given.iter().filter(|bounds| bounds.is_none()).count() > 1 {
            return Err(Flaw::new(
                at,
                "the sizes of these index sets are not known: write them as ranges, such as `1..5`",
            ));
        }
        let rest = Bounds::starting_at(1, elements.len().checked_div(size).unwrap_or(0));
        let bounds: Vec<Bounds> = given.iter().map(|bounds| bounds.unwrap_or(rest)).collect();
        sized(at, bounds, elements)
    }

    fn keyed<'a>(&self, at: usize, keys: &[Vec<Literal>], values: &'a [Literal]) -> Result<Shaped<'a>, Flaw> {
        if let Some(key) = keys.iter().find(|key| key.len() != self.dimensions.len()) {
            let message = format!("each index must have {} part(s)", self.dimensions.len());
            return Err(Flaw::new(key.first().map_or(at, |part| part.at), message));
        }
        if let [first] = keys
            && let [first] = first.as_slice()
        {
            let bounds = self.axis(0, &[first], 1)?.0;
            return sized(at, vec![Bounds::starting_at(bounds.0, values.len())], values.iter().collect());
        }
        if keys.len() != values.len() {
            return Err(Flaw::new(at, "give an index for every element, or only for the first"));
        }
        let mut axes = Vec::new();
        for dimension in 0..self.dimensions.len() {
            let keys: Vec<&Literal> = keys.iter().map(|key| &key[dimension]).collect();
            axes.push(self.axis(dimension, &keys, values.len())?);
        }
        place(at, &axes, values.iter().collect(), |_, position| position)
    }

    fn matrix<'a>(&self, at: usize, matrix: &'a Matrix) -> Result<Shaped<'a>, Flaw> {
        let whole = Literal { at, kind: LiteralKind::Absent };
        let (width, elements) = self.join_rows(&whole, &matrix.rows.iter().collect::<Vec<_>>())?;
        let mut axes = Vec::new();
        for (dimension, keys, length) in [(0, &matrix.row_keys, matrix.rows.len()), (1, &matrix.column_keys, width)] {
            if !keys.is_empty() && keys.len() != length {
                let what = ["rows", "columns"][dimension];
                return Err(Flaw::new(at, format!("there are {length} {what}, but {} indices for them", keys.len())));
            }
            axes.push(self.axis(dimension, &keys.iter().collect::<Vec<_>>(), length)?);
        }
        place(at, &axes, elements, |dimension, position| [position / width, position % width][dimension])
    }

    /// The bounds of one dimension, and how far into them each key lies.
    fn axis(&self, dimension: usize, keys: &[&Literal], length: usize) -> Result<(Bounds, Vec<usize>), Flaw> {
        let enum_name = self.dimensions[dimension].enum_name.as_deref();
        // Names from an enum of the learner's own say no more than the order does.
        let is_foreign =
            |key: &&Literal| matches!(key.kind, LiteralKind::Name(_)) && self.enums.index(key, None).is_err();
        if keys.is_empty() || enum_name.is_none() && keys.iter().all(is_foreign) {
            return Ok((self.implied(dimension, length), (0..length).collect()));
        }
        let indices = keys.iter().map(|key| self.enums.index(key, enum_name)).collect::<Result<Vec<i64>, Flaw>>()?;
        let bounds =
            indices.iter().fold(Bounds(i64::MAX, i64::MIN), |b, &index| Bounds(b.0.min(index), b.1.max(index)));
        Ok((bounds, indices.iter().map(|&index| Bounds(bounds.0, index).len() - 1).collect()))
    }
}

fn sized(at: usize, bounds: Vec<Bounds>, elements: Vec<&Literal>) -> Result<Shaped<'_>, Flaw> {
    let size = bounds.iter().fold(1usize, |size, bounds| size.saturating_mul(bounds.len()));
    if size != elements.len() {
        return Err(Flaw::new(at, format!("the indices call for {size} values, but there are {}", elements.len())));
    }
    Ok(Shaped { bounds, elements })
}

/// Puts each element where its keys say. `key_of` gives, for a dimension and an element, which key is its own.
fn place<'a>(
    at: usize,
    axes: &[(Bounds, Vec<usize>)],
    elements: Vec<&'a Literal>,
    key_of: impl Fn(usize, usize) -> usize,
) -> Result<Shaped<'a>, Flaw> {
    let Shaped { bounds, elements } = sized(at, axes.iter().map(|axis| axis.0).collect(), elements)?;
    let mut placed = vec![None; elements.len()];
    for (position, element) in elements.into_iter().enumerate() {
        let slot = axes
            .iter()
            .enumerate()
            .fold(0, |slot, (dimension, (bounds, offsets))| slot * bounds.len() + offsets[key_of(dimension, position)]);
        if placed[slot].replace(element).is_some() {
            return Err(Flaw::new(element.at, "this index is given twice"));
        }
    }
    Ok(Shaped { bounds, elements: placed.into_iter().flatten().collect() })
}
