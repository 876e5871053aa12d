//! Reads an answer by its layout, into the checker's types.

use super::read::is_remark;
use super::{Column, Misfit, Nesting, Number, Reading, TextLayout, Word, lengths_name};
use crate::{Base, Flaw, Literal, LiteralKind, Signature, Solution, Span, SyntaxError, Variable};

const SEPARATOR: &str = "----------";

#[derive(Debug, Clone, PartialEq)]
pub struct TextAnswerError {
    pub error: SyntaxError,
    /// Whether the same text might be read on other data.
    pub rests_on_data: bool,
}

/// The last complete solution in `text`. It gives nothing if the text is for [`crate::read_answer`]: dzn, JSON or a solver's status.
pub fn read_text_answer(
    text: &str,
    layout: &TextLayout,
    signature: &Signature,
    data_count: impl Fn(&str) -> Option<usize>,
) -> Option<Result<Solution, TextAnswerError>> {
    if is_another_form(text) {
        return None;
    }
    let read = |block: Span| {
        let columns = Reading::of(text, block).by(layout, &data_count)?;
        let rests_on_data = layout.data_counts().next().is_some() || !signature.enums.is_empty();
        solution(&columns, signature).map_err(|flaw| Misfit { flaw, rests_on_data })
    };
    let (last_ended, tail) = last_blocks(text);
    let outcome = match last_ended {
        None => read(tail),
        // What follows the last separator counts only if it is whole. A program that was stopped may have left half a line.
        Some(block) if text.ends_with('\n') && content(&text[tail.clone()]).next().is_some() => {
            read(tail).or_else(|_| read(block))
        }
        Some(block) => read(block),
    };
    Some(outcome.map_err(|Misfit { flaw, rests_on_data }| TextAnswerError { error: flaw.locate(text), rests_on_data }))
}

fn content(text: &str) -> impl Iterator<Item = &str> {
    text.lines().map(str::trim).filter(|line| !line.is_empty() && !is_remark(line))
}

/// It goes by the text alone, so that the choice tells nothing of the data.
fn is_another_form(text: &str) -> bool {
    let Some(first) = content(text).next() else { return text.trim().is_empty() };
    let starts_with_number = first.split_whitespace().next().is_some_and(|text| Word { at: 0, text }.number().is_ok());
    let is_status = ["UNSAT", "UNSATISFIABLE", "UNKNOWN"].iter().any(|word| first.eq_ignore_ascii_case(word));
    !starts_with_number
        && (is_status || content(text).any(|line| line.contains(['=', '{']) && !line.starts_with("==========")))
}

/// The last block with something in it that a separator ends, and what follows the last separator.
fn last_blocks(text: &str) -> (Option<Span>, Span) {
    let mut last_ended = None;
    let mut block_start = 0;
    let mut line_start = 0;
    for line in text.split_inclusive('\n') {
        if line.trim() == SEPARATOR {
            if content(&text[block_start..line_start]).next().is_some() {
                last_ended = Some(block_start..line_start);
            }
            block_start = line_start + line.len();
        }
        line_start += line.len();
    }
    (last_ended, block_start..text.len())
}

/// Names that the checker does not ask for are passed over.
fn solution(columns: &[Column], signature: &Signature) -> Result<Solution, Flaw> {
    let mut values = Vec::new();
    for variable in &signature.variables {
        let in_variable = |flaw: Flaw| Flaw::new(flaw.at, format!("in `{}`: {}", variable.name, flaw.message));
        let value = match literal_for(variable, columns).map_err(in_variable)? {
            Some(literal) => Some(signature.read_numbered(variable, &literal).map_err(in_variable)?),
            None if variable.required => return Err(Flaw::new(0, format!("the layout gives no `{}`", variable.name))),
            None => None,
        };
        values.push(value);
    }
    Ok(Solution(values))
}

fn literal_for(variable: &Variable, columns: &[Column]) -> Result<Option<Literal>, Flaw> {
    let Some(column) = columns.iter().find(|column| column.name == variable.name) else {
        let has_these_lengths =
            |column: &&Column| column.nesting == Nesting::Rows && lengths_name(column.name) == variable.name;
        return Ok(columns.iter().find(has_these_lengths).map(|&Column { at, ref row_lengths, .. }| {
            let lengths = row_lengths.iter().map(|length| Literal { at, kind: LiteralKind::Int(*length as i64) });
            Literal { at, kind: LiteralKind::List(lengths.collect()) }
        }));
    };
    let collection = |words: &[Word]| {
        let elements = words.iter().map(|word| element(*word, &variable.base)).collect::<Result<_, _>>()?;
        let kind = if variable.is_set { LiteralKind::Set(elements) } else { LiteralKind::List(elements) };
        Ok(Literal { at: words.first().map_or(column.at, |word| word.at), kind })
    };
    let depth = variable.dimensions.len() + usize::from(variable.is_set);
    Ok(Some(match column.nesting {
        Nesting::Single => element(column.words[0], &variable.base)?,
        Nesting::Rows if depth > 1 => {
            Literal { at: column.at, kind: LiteralKind::List(column.rows().map(collection).collect::<Result<_, _>>()?) }
        }
        Nesting::List | Nesting::Rows => collection(&column.words)?,
    }))
}

fn element(word: Word, base: &Base) -> Result<Literal, Flaw> {
    let kind = match (base, word.number()) {
        (Base::Bool, _) => LiteralKind::Bool(word.boolean()?),
        (Base::Float, Ok(Number::Float(float))) => LiteralKind::Float(float),
        _ => LiteralKind::Int(word.whole_number()?),
    };
    Ok(Literal { at: word.at, kind })
}
