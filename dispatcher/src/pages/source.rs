//! A learner's files, with each diagnostic under the line that it names.

use std::collections::{BTreeMap, BTreeSet};

use gradefleet_course::{Diagnostic, Grade, ModelZip, is_zip, unpack_program};
use gradefleet_syntax::{Span, decode};
use maud::{Markup, html};

use super::highlight::Highlighted;

/// Past these, only the lines around a note are shown.
const FIRST_LINES: usize = 500;
/// Past these, only the names of files are shown.
const MAX_FILES: usize = 50;
const MAX_LINES_SIDE_BY_SIDE: usize = 3000;
const CONTEXT_LINES: usize = 3;
const MAX_LINE_BYTES: usize = 1000;

/// By line and remark, the instances that it is about.
type Notes<'a> = BTreeMap<usize, Vec<(&'a Diagnostic, Vec<&'a str>)>>;

/// The notes on one file.
fn notes<'a>(grade: Option<&'a Grade>, file: Option<&str>) -> Notes<'a> {
    let mut notes = Notes::new();
    for instance in grade.iter().flat_map(|grade| &grade.instances) {
        for diagnostic in instance.diagnostics.iter().filter(|diagnostic| diagnostic.file.as_deref() == file) {
            let Some(line) = diagnostic.line else { continue };
            let on_line = notes.entry(line).or_default();
            match on_line.iter_mut().find(|(known, _)| *known == diagnostic) {
                Some((_, instances)) => instances.push(&instance.name),
                None => on_line.push((diagnostic, vec![&instance.name])),
            }
        }
    }
    notes
}

/// The text that was handed in, or each of the model's files if it is a zip.
pub(super) fn files(content: &[u8], grade: Option<&Grade>) -> Markup {
    if !is_zip(content) {
        return annotated(&Highlighted::new(decode(content).trim_end()), None, grade);
    }
    match ModelZip::open(content) {
        Ok(zip) => html! {
            @for (position, (name, text)) in zip.files().enumerate() {
                h3 { bdi { (name) } }
                @if position < MAX_FILES { (annotated(&Highlighted::new(text.trim_end()), Some(name), grade)) }
            }
            @if zip.files().next().is_none() { p.hint { "A zip with no model in it." } }
        },
        Err(cause) => unreadable_zip(&cause),
    }
}

/// The same for a program, whose language has no colours here.
pub(super) fn program(content: &[u8], grade: Option<&Grade>) -> Markup {
    let plain =
        |content: &[u8], name: Option<&str>| annotated(&Highlighted::plain(decode(content).trim_end()), name, grade);
    if !is_zip(content) {
        return plain(content, None);
    }
    match &unpack_program(content) {
        Ok(files) => html! {
            @for (position, (name, content)) in files.iter().enumerate() {
                h3 { bdi { (name) } }
                @if position < MAX_FILES && !decode(content).contains('\0') { (plain(content, Some(name))) }
            }
        },
        Err(cause) => unreadable_zip(cause),
    }
}

fn unreadable_zip(cause: &str) -> Markup {
    html! { p.hint { "A zip that cannot be shown: " (cause) "." } }
}

fn annotated(highlighted: &Highlighted, file: Option<&str>, grade: Option<&Grade>) -> Markup {
    let notes = notes(grade, file);
    let has_several = grade.is_some_and(|grade| grade.instances.len() > 1);
    let is_shown = |number: usize| {
        number <= FIRST_LINES || notes.range(number - CONTEXT_LINES..=number + CONTEXT_LINES).next().is_some()
    };
    html! {
        .source {
            @for (number, span) in (1..).zip(line_spans(highlighted.text)) {
                @if is_shown(number) {
                    .line.marked[notes.contains_key(&number)] id=[file.is_none().then(|| format!("line-{number}"))] {
                        span aria-hidden="true" { (number) }
                        (code(highlighted, span))
                    }
                    @for (remark, instances) in notes.get(&number).into_iter().flatten() {
                        p.note { (remark) @if has_several { " " span.hint { "(" (instances.join(", ")) ")" } } }
                    }
                } @else if is_shown(number - 1) {
                    .line { span { "⋮" } code {} }
                }
            }
        }
    }
}

/// A whole text, with those lines marked as shared with another.
pub(super) fn with_shared_lines(text: &str, shared: &BTreeSet<usize>) -> Markup {
    let highlighted = Highlighted::new(text);
    html! {
        .source {
            @for (number, span) in (1..).zip(line_spans(text)).take(MAX_LINES_SIDE_BY_SIDE) {
                .line.shared[shared.contains(&number)] { span { (number) @if shared.contains(&number) { "•" } } (code(&highlighted, span)) }
            }
        }
    }
}

fn line_spans(text: &str) -> impl Iterator<Item = Span> {
    text.split('\n').scan(0, |next, line| {
        let start = std::mem::replace(next, *next + line.len() + 1);
        Some(start..start + line.len())
    })
}

fn code(highlighted: &Highlighted, line: Span) -> Markup {
    let end = highlighted.text.floor_char_boundary(line.end.min(line.start + MAX_LINE_BYTES));
    html! { code { (highlighted.show(line.start..end)) @if end < line.end { "…" } } }
}
