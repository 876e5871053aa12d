//! An assignment's dates and a learner's mark, in words.

use gradefleet_course::{Stage, Verdict};
use gradefleet_marking::{Counts, Results, Schedule};
use maud::{Markup, html};

use super::widgets::{deadline, number, percent, time, verdict};
use crate::service::{Attempt, MarkRow, Progress, Unsettled, timestamp};

pub(super) fn dates(schedule: &Schedule, is_extended: bool, now: i64) -> Markup {
    let at = |date: i64| time(timestamp(date));
    html! {
        @if let Some(opens) = schedule.opens.filter(|_| !schedule.has_opened(now)) { "Opens " (at(opens)) ". " }
        @if schedule.deadline.is_some() || schedule.closes.is_none() { (deadline(schedule.deadline.map(timestamp), timestamp(now))) }
        @for step in &schedule.late { ". Late work earns " (percent(Some(step.credit))) " until " (at(step.until)) }
        @if let Some(closes) = schedule.closes {
            @if schedule.deadline.is_some() { ". " } @if schedule.has_closed(now) { "Closed " } @else { "Closes " } (at(closes))
        }
        @if is_extended { ", with your extension" } "."
    }
}

pub(super) fn own_dates(progress: &Progress, now: i64) -> Markup {
    dates(&progress.schedule, progress.schedule != progress.part.assignment.schedule, now)
}

pub(super) fn withheld_until(schedule: &Schedule) -> &'static str {
    match schedule.results {
        Results::AfterClose => "Results are shown once it has closed.",
        _ => "Results are shown once the staff release them.",
    }
}

pub(super) fn mark(mark: Option<&MarkRow>) -> Markup {
    html! {
        (percent(mark.and_then(|mark| mark.score)))
        @if let Some(state) = mark.and_then(|mark| mark.unsettled) { " " (verdict((state == Unsettled::Failed).then_some("grader_error"))) }
    }
}

/// The mark, or what stands in for it once work is handed in.
pub(super) fn standing(progress: &Progress) -> Markup {
    html! {
        @if progress.mark.is_none() && progress.is_withheld && !progress.attempts.is_empty() {
            span.tag.plain { "result withheld" }
        } @else if progress.score().is_none() && progress.part.part.kind.is_marked_by_hand() && !progress.attempts.is_empty() {
            span.tag.plain { "not marked yet" }
        } @else {
            strong.score { (mark(progress.mark.as_ref())) }
        }
    }
}

pub(super) fn outcome(attempt: &Attempt) -> Markup {
    match attempt.stage {
        Stage::Received | Stage::Withheld => html! { span.tag.plain { "handed in" } },
        Stage::Queued | Stage::Graded => verdict(attempt.verdict.map(Verdict::as_str)),
    }
}

pub(super) fn badges(progress: &Progress) -> Markup {
    html! { @for badge in &progress.badges { span.tag.badge { (badge) } " " } }
}

/// Why the mark is not simply the best grade that the learner saw.
pub(super) fn reasons(progress: &Progress) -> Markup {
    let best = |counts: &dyn Fn(&Attempt) -> bool| {
        progress.attempts.iter().filter(|it| counts(it)).filter_map(|it| it.score).reduce(f64::max)
    };
    let is_late = |attempt: &Attempt| progress.schedule.is_late(attempt.submitted_at);
    let (graded, score) = (best(&|_| true), progress.score());
    let counting = progress.mark.as_ref().and_then(|mark| mark.submission.as_ref());
    let has_late_credit =
        progress.attempts.iter().any(|it| Some(&it.id) == counting && is_late(it) && it.score != score);
    html! {
        @if progress.mark.as_ref().is_some_and(|mark| mark.overridden) {
            p.hint.text {
                "The staff set this mark" @if graded.is_some() { " in place of the graded work's" } "."
                @if let Some(comment) = &progress.override_comment { " “" bdi { (comment) } "”" }
            }
        } @else {
            @if has_late_credit {
                p.hint { "With late credit: what counts is the work that was on time, and a share of what late work changed." }
            } @else if let Some(late) = best(&is_late).filter(|late| Some(*late) > score && Some(*late) == graded) {
                p.hint { "An attempt scored " (percent(Some(late))) ", but it was late, and does not count." }
            } @else if progress.part.part.counts == Counts::Latest && graded > score {
                p.hint { "The latest attempt counts, and not the best." }
            }
            @if progress.attempts.iter().any(|it| it.is_regraded) { p.hint { "This work was graded again after it was handed in." } }
        }
    }
}

/// As `POINTS of MOST`.
pub(super) fn total(all: &[Progress]) -> String {
    let points = all.iter().fold(0.0, |sum, it| sum + it.score().unwrap_or(0.0) * it.part.part.weight);
    let most = all.iter().fold(0.0, |sum, it| sum + it.part.part.weight);
    format!("{} of {}", number(gradefleet_marking::rounded_within(points, most, 2)), number(most))
}
