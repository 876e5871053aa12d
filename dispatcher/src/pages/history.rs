//! One learner's attempts at one part.

use gradefleet_course::Sense;
use maud::{Markup, html};

use super::widgets::{late, number, percent, table, time};
use super::{charts, link, marks};
use crate::service::{Attempt, Progress, timestamp};

const MAX_SHOWN: usize = 500;

/// Newest first, each with its number.
fn numbered<'a>(progress: &'a Progress) -> impl Iterator<Item = (usize, &'a Attempt)> {
    progress.attempts.iter().enumerate().map(|(position, attempt)| (position + 1, attempt)).rev().take(MAX_SHOWN)
}

pub(super) fn attempts(course: &str, progress: &Progress, label: &str) -> Markup {
    let has_objectives = numbered(progress).any(|(_, attempt)| attempt.objective.is_some());
    let counting = progress.mark.as_ref().filter(|mark| !mark.overridden).and_then(|mark| mark.submission.as_ref());
    let headings = ["Attempt", "Verdict", "#Score", "#Objective"];
    table(
        label,
        &headings[..if has_objectives { 4 } else { 3 }],
        html! {
            @for (position, attempt) in numbered(progress) {
                tr {
                    td {
                        a href=(link(course, &["submissions", &attempt.id])) { (position) ". " (time(timestamp(attempt.submitted_at))) }
                        (late(progress.schedule.is_late(attempt.submitted_at)))
                        @if counting == Some(&attempt.id) { " " span.tag.plain { "counts" } }
                    }
                    td { (marks::outcome(attempt)) }
                    td.number { (percent(attempt.score)) }
                    @if has_objectives { td.number data-label=[attempt.objective.map(|_| "objective")] { (attempt.objective.map(number).unwrap_or_default()) } }
                }
            }
        },
    )
}

pub(super) fn own(course: &str, progress: &Progress) -> Markup {
    let points = Vec::from_iter(numbered(progress).filter_map(|(position, it)| Some((position, it.objective?))));
    let times = Vec::from_iter(progress.attempts.iter().map(|attempt| attempt.submitted_at));
    html! {
        @if !times.is_empty() || progress.mark.is_some() {
            section.card #history {
                .spread { h2 { "Your attempts" } div { "Mark " (marks::standing(progress)) } }
                (marks::reasons(progress))
                p { (marks::badges(progress)) }
                @if !points.is_empty() {
                    (charts::objectives(&points, &times))
                    p.hint {
                        "The objective of each correct attempt" @if progress.part.part.instances.len() > 1 { ", summed over the instances" } "."
                        @match progress.part.assignment.sense { Sense::Minimize => " Lower is better.", Sense::Maximize => " Higher is better.", Sense::Satisfy => {} }
                    }
                }
                @if !times.is_empty() { (attempts(course, progress, "Your attempts")) }
            }
        }
    }
}
