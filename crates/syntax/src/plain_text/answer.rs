//! Reads an answer by its layout, into the checker's types.

use super::read::is_remark;
use super::{Column, Misfit, Nesting, Number, Reading, TextLayout, Word, lengths_name};
use crate::{Base, Flaw, Literal, LiteralKind, Signature, Solution, Span, SyntaxError, Variable, names};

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
    if is_another_form(text, signature) {
        return None;
    }
    let read = |block: Span| {
        let columns = Reading::of(text, block).by(layout, &data_count)?;
        solution(&columns, signature, layout.data_counts().next().is_some())
    };
    let (last_ended, tail) = last_blocks(text);
    // The choice goes by the text alone, so that it tells nothing of the data.
    let block = match last_ended {
        Some(block) if !may_be_whole(&text[tail.clone()], &text[block.clone()]) => block,
        _ => tail,
    };
    let located = |Misfit { flaw, rests_on_data }| TextAnswerError { error: flaw.locate(text), rests_on_data };
    Some(read(block).map_err(located))
}

fn content(text: &str) -> impl Iterator<Item = &str> {
    text.lines().map(str::trim).filter(|line| !line.is_empty() && !is_remark(line))
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    content(text).flat_map(str::split_whitespace)
}

fn is_number(text: &str) -> bool {
    Word { at: 0, text }.number().is_ok()
}

/// What follows the last separator may be a remark, or half a solution of a program that was stopped.
fn may_be_whole(tail: &str, before: &str) -> bool {
    let count_numbers = |text| words(text).filter(|word| is_number(word)).count();
    words(tail).next().is_some_and(is_number) && count_numbers(tail) >= count_numbers(before)
}

fn is_another_form(text: &str, signature: &Signature) -> bool {
    let Some(first) = words(text).next() else { return !text.contains(['#', '`']) };
    let is_status = ["UNSAT", "UNSATISFIABLE", "UNKNOWN"].iter().any(|word| first.eq_ignore_ascii_case(word));
    let is_variable = |name: &str| signature.variables.iter().any(|variable| variable.name == name);
    let is_assignment = |line: &str| line.contains('=') && (line.ends_with(';') || names(line).any(is_variable));
    let is_sign = |line: &str| {
        line.starts_with('{') || line.starts_with("=====U") || line.starts_with("=====E") || is_assignment(line)
    };
    !is_number(first) && (is_status || content(text).any(is_sign))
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

/// Names that the checker does not ask for are passed over. `is_counted_by_data` says how the columns were read.
fn solution(columns: &[Column], signature: &Signature, is_counted_by_data: bool) -> Result<Solution, Misfit> {
    let misfit = |variable: &Variable, flaw: Flaw, rests_on_data| Misfit {
        flaw: Flaw::new(flaw.at, format!("in `{}`: {}", variable.name, flaw.message)),
        rests_on_data,
    };
    // All that can be found without the data's enums is found first.
    let mut literals = Vec::new();
    for variable in &signature.variables {
        literals.push(literal_for(variable, columns).map_err(|flaw| misfit(variable, flaw, is_counted_by_data))?);
    }
    let rests_on_data = is_counted_by_data || !signature.enums.is_empty();
    let mut values = Vec::new();
    for (variable, literal) in signature.variables.iter().zip(literals) {
        let value = literal.map(|literal| signature.read_numbered(variable, &literal)).transpose();
        values.push(value.map_err(|flaw| misfit(variable, flaw, rests_on_data))?);
    }
    Ok(Solution(values))
}

fn literal_for(variable: &Variable, columns: &[Column]) -> Result<Option<Literal>, Flaw> {
    let Some(column) = columns.iter().find(|column| column.name == variable.name) else {
        let has_these_lengths =
            |column: &&Column| column.nesting == Nesting::Rows && lengths_name(column.name) == variable.name;
        let Some(&Column { at, ref row_lengths, .. }) = columns.iter().find(has_these_lengths) else {
            return if variable.required { Err(Flaw::new(0, "the layout does not give it")) } else { Ok(None) };
        };
        let lengths = row_lengths.iter().map(|length| Literal { at, kind: LiteralKind::Int(*length as i64) });
        return Ok(Some(Literal { at, kind: LiteralKind::List(lengths.collect()) }));
    };
    if column.is_left_out && variable.dimensions.iter().any(|dimension| dimension.declared.is_some()) {
        return Err(Flaw::new(column.at.saturating_sub(1), "the text ends here, but its line has to follow"));
    }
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
