//! Small pieces that several pages share. maud escapes every value that goes into one.

use gradefleet_api::Problem;
use gradefleet_course::{Course, Verdict};
use jiff::Timestamp;
use maud::{Markup, html};

use crate::service::Leader;

/// The script turns it into local time.
pub(super) fn time(at: Timestamp) -> Markup {
    html! { time datetime=(format!("{at:.0}")) { (at.strftime("%Y-%m-%d %H:%M UTC")) } }
}

pub(super) fn deadline(at: Option<Timestamp>, now: Timestamp) -> Markup {
    html! {
        @match at {
            Some(at) => { @if at < now { "Was due " } @else { "Due " } (time(at)) }
            None => "No deadline",
        }
    }
}

/// Only a full score shows as 100%, and only none as 0%.
pub(super) fn percent(score: Option<f64>) -> String {
    score.map_or("–".to_owned(), gradefleet_marking::percent)
}

/// With commas between its thousands.
pub(super) fn count(number: i64) -> String {
    if number < 1000 { number.to_string() } else { format!("{},{:03}", count(number / 1000), number % 1000) }
}

pub(super) fn number(value: f64) -> String {
    ((value * 1e6).round() / 1e6).to_string()
}

/// None stands for a submission that is still queued.
pub(super) fn verdict(name: Option<&str>) -> Markup {
    let (tone, words) = match name {
        None => ("plain", "being graded".to_owned()),
        Some(name) if name == Verdict::Correct.as_str() => ("good", name.to_owned()),
        Some(name) if name == Verdict::GraderError.as_str() => ("alarm", "not graded".to_owned()),
        Some(name) => ("bad", name.replace('_', " ").replace("unsat", "“unsatisfiable”")),
    };
    html! { span.tag.(tone) { (words) } }
}

pub(super) fn late(is_late: bool) -> Markup {
    html! { @if is_late { " " span.tag.warning { "late" } } }
}

/// On a narrow screen the rows of a wide one wrap. Headings that start with `#` are over numbers.
pub(super) fn table(label: &str, headings: &[&str], rows: Markup) -> Markup {
    html! {
        .scroll role="region" aria-label=(label) tabindex="0" {
            table.many[headings.len() > 3] {
                thead { tr { @for heading in headings { th.number[heading.starts_with('#')] scope="col" { (heading.trim_start_matches('#')) } } } }
                tbody { (rows) }
            }
        }
    }
}

pub(super) fn part_choice(course: &Course, chosen: &str) -> Markup {
    html! {
        label { "Part"
            select name="part" {
                option value="" { "All parts" }
                @for name in course.parts().map(|part| part.name()) { option selected[name == chosen] { (name) } }
            }
        }
    }
}

pub(super) fn problem(problem: &Problem, was_posted: bool) -> Markup {
    html! {
        .notice.alarm role="alert" {
            @if problem.faults.is_empty() {
                p.sentence { (problem.detail) "." }
            } @else {
                p { "The course is refused." }
                (table("Faults", &["File", "#Line", "Fault"], html! {
                    @for fault in &problem.faults {
                        tr { td { code { (fault.file) } } td.number { @if let Some(line) = fault.line { (line) } } td.text { (fault.message) } }
                    }
                }))
            }
            @if was_posted && problem.status_code().is_client_error() { p { "Nothing was changed. Go back to try again." } }
        }
    }
}

pub(super) fn leaderboard(leaders: Option<&[Leader]>, is_staff: bool) -> Markup {
    html! {
        @if let Some(leaders) = leaders {
            section.card #leaderboard {
                h2 { "Leaderboard" }
                @if leaders.is_empty() { p.hint { "Nobody has a correct solution yet." } } @else {
                    (table("Leaderboard", &["Rank", "Name", "#Objective"], html! {
                        @for leader in leaders {
                            tr.own[!is_staff && leader.learner.is_some()] {
                                td { (leader.rank) }
                                td { (leader.pseudonym) @if let Some(name) = &leader.learner { " (" bdi { (if is_staff { name } else { "you" }) } ")" } }
                                td.number { (number(leader.objective)) }
                            }
                        }
                    }))
                }
            }
        }
    }
}
