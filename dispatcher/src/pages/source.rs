//! A learner's file, with each piece of feedback under the line that it names.

use std::collections::BTreeMap;

use gradefleet_course::{Grade, Verdict};
use maud::{Markup, html};

/// Past these, only the lines around a note are shown.
const FIRST_LINES: usize = 500;
const CONTEXT_LINES: usize = 3;
const MAX_LINE_BYTES: usize = 1000;

/// By line and remark, the instances that it is about.
type Notes<'a> = BTreeMap<usize, BTreeMap<&'a str, Vec<&'a str>>>;

fn named_line(remark: &str) -> Option<usize> {
    let starts_word = |at: &usize| !remark[..*at].ends_with(char::is_alphanumeric);
    let mut after =
        remark.match_indices("line ").map(|(at, _)| at).filter(starts_word).map(|at| &remark[at + "line ".len()..]);
    after.find_map(|rest| rest.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok())
}

fn notes(grade: Option<&Grade>) -> Notes<'_> {
    let mut notes = Notes::new();
    // When a checker speaks of a line, it means one of its problem's.
    let instances = grade.iter().flat_map(|grade| &grade.instances);
    for instance in instances.filter(|it| !matches!(it.verdict, Verdict::Correct | Verdict::Incorrect)) {
        for (line, remark) in instance.feedback.lines().filter_map(|remark| Some((named_line(remark)?, remark))) {
            notes.entry(line).or_default().entry(remark).or_default().push(&instance.name);
        }
    }
    notes
}

pub(super) fn annotated(text: &str, grade: Option<&Grade>) -> Markup {
    let (notes, has_several) = (notes(grade), grade.is_some_and(|grade| grade.instances.len() > 1));
    let is_shown = |number: usize| {
        number <= FIRST_LINES || notes.range(number - CONTEXT_LINES..=number + CONTEXT_LINES).next().is_some()
    };
    html! {
        .source {
            @for (line, number) in text.split('\n').zip(1..) {
                @if is_shown(number) {
                    .line.marked[notes.contains_key(&number)] id=(format!("line-{number}")) {
                        span aria-hidden="true" { (number) }
                        code { (line[..line.floor_char_boundary(MAX_LINE_BYTES)]) @if line.len() > MAX_LINE_BYTES { "…" } }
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
