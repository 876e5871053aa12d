//! Charts as inline SVG. Their colours are in the style sheet.

use gradefleet_api::PlannedHour;
use gradefleet_course::Curves;
use maud::{Markup, html};

use super::widgets::{count, number, time};
use crate::service::timestamp;

const WIDTH: f64 = 440.0;
const HEIGHT: f64 = 170.0;
/// The plot's edges, inside which the marks lie.
const LEFT: f64 = 56.0;
const RIGHT: f64 = WIDTH - 10.0;
const TOP: f64 = 12.0;
const BOTTOM: f64 = HEIGHT - 24.0;
const MAX_BARS: i64 = 60;
const DATE_LABELS: i64 = 4;
const HOUR_MS: i64 = 3_600_000;

fn chart(description: &str, [low, high]: [String; 2], marks: Markup) -> Markup {
    html! {
        svg.chart viewBox=(format!("0 0 {WIDTH} {HEIGHT}")) role="img" aria-label=(description) {
            @for (label, y) in [(low, BOTTOM), (high, TOP)] {
                line x1=(LEFT) x2=(RIGHT) y1=(y) y2=(y) {}
                text x=(LEFT - 6.0) y=(y + 4.0) text-anchor="end" { (label) }
            }
            (marks)
        }
    }
}

/// The script turns it into the local date.
fn date(at: i64) -> Markup {
    html! { tspan data-date=(format!("{:.0}", timestamp(at))) { (timestamp(at).strftime("%b %-d")) } }
}

/// Each bar has a label under it, which may be empty, and a height.
fn bars(description: &str, all: &[(Markup, i64)]) -> Markup {
    let (tallest, step) =
        (all.iter().map(|(_, total)| *total).max().unwrap_or(0).max(1), (RIGHT - LEFT) / all.len() as f64);
    chart(
        description,
        ["0".to_owned(), count(tallest)],
        html! {
            @for (position, (label, total)) in all.iter().enumerate() {
                @let (x, height) = (LEFT + step * position as f64, (BOTTOM - TOP) * *total as f64 / tallest as f64);
                rect x=(number(x + step * 0.1)) y=(number(BOTTOM - height)) width=(number(step * 0.8)) height=(number(height)) rx="2" { title { (count(*total)) } }
                @if !label.0.is_empty() { text x=(number(x + step / 2.0)) y=(HEIGHT - 6.0) text-anchor="middle" { (label) } }
            }
        },
    )
}

pub(super) fn spread(learners_by_score: &[(f64, i64)]) -> Markup {
    let mut tenths: Vec<(String, i64)> = (0..=10).map(|tenth| (format!("{}", tenth * 10), 0)).collect();
    learners_by_score
        .iter()
        .for_each(|(score, learners)| tenths[((score * 10.0 + 1e-9) as usize).min(10)].1 += learners);
    let filled =
        tenths.iter().filter(|(_, learners)| *learners > 0).map(|(from, learners)| format!("{learners} from {from}%"));
    let labelled = Vec::from_iter(tenths.iter().map(|(from, learners)| (html! { (from) }, *learners)));
    bars(&format!("Learners by best score: {}", filled.collect::<Vec<_>>().join(", ")), &labelled)
}

pub(super) fn plan(hours: &[PlannedHour]) -> Markup {
    let bar = |(number, hour): (usize, &PlannedHour)| {
        (html! { @if number % 24 == 0 { (date(hour.at.as_millisecond())) } }, i64::from(hour.workers))
    };
    let most = hours.iter().map(|hour| hour.workers).max().unwrap_or(0);
    bars(
        &format!("The workers planned for each hour, at most {most}"),
        &Vec::from_iter(hours.iter().enumerate().map(bar)),
    )
}

pub(super) fn activity(hours: &[(i64, i64)]) -> Markup {
    let Some(last) = hours.iter().map(|(hour, _)| *hour).max() else { return html! {} };
    let span = hours.iter().map(|(hour, _)| last - hour + 1).fold(24, i64::max);
    let width =
        [1, 3, 6, 12, 24, 168].into_iter().find(|width| span <= width * MAX_BARS).unwrap_or(span / MAX_BARS + 1);
    let length = (span - 1) / width + 1;
    let start = |bar: i64| (last + 1 - (length - bar) * width) * HOUR_MS;
    // Labels are a day apart at least, so that no two say the same.
    let labelled = (length / DATE_LABELS + 1).max(24 / width);
    let mut all = Vec::from_iter((0..length).map(|bar| (html! { @if bar % labelled == 0 { (date(start(bar))) } }, 0)));
    hours.iter().for_each(|(hour, total)| all[(length - 1 - (last - hour) / width) as usize].1 += total);
    let unit = match width {
        1 => "an hour".to_owned(),
        24 => "a day".to_owned(),
        168 => "a week".to_owned(),
        _ => format!("{width} hours"),
    };
    html! {
        (bars(&format!("Submissions over time, {unit} to a bar"), &all))
        p.hint { "From " (time(timestamp(start(0)))) " to " (time(timestamp((last + 1) * HOUR_MS))) ", " (unit) " to a bar." }
    }
}

/// `points` are the numbers of those attempts that have an objective, each with that. `times` are of all attempts.
pub(super) fn objectives(points: &[(usize, f64)], times: &[i64]) -> Markup {
    let attempts = times.len();
    let [low, high] = range(points.iter().map(|(_, value)| *value));
    let x = |attempt: usize| {
        number(LEFT + 10.0 + (RIGHT - LEFT - 20.0) * (attempt - 1) as f64 / (attempts.max(2) - 1) as f64)
    };
    let y = |value: f64| number(BOTTOM - (BOTTOM - TOP) * (value - low) / (high - low));
    let path: Vec<String> = points.iter().map(|(attempt, value)| format!("{},{}", x(*attempt), y(*value))).collect();
    chart(
        &format!("The objective over {attempts} attempts"),
        [low, high].map(short_number),
        html! {
            polyline points=(path.join(" ")) {}
            @for (attempt, value) in points { circle cx=(x(*attempt)) cy=(y(*value)) r="4" { title { "Attempt " (attempt) ": " (number(*value)) } } }
            text x=(LEFT) y=(HEIGHT - 4.0) { "attempt 1, " (date(times[0])) }
            @if attempts > 1 { text x=(RIGHT) y=(HEIGHT - 4.0) text-anchor="end" { "attempt " (attempts) ", " (date(times[attempts - 1])) } }
        },
    )
}

/// The least and the greatest, moved apart if they are the same.
fn range(values: impl Iterator<Item = f64> + Clone) -> [f64; 2] {
    let [low, high] = [f64::min, f64::max].map(|pick| values.clone().reduce(pick).unwrap_or(0.0));
    if low == high { [low - 1.0, high + 1.0] } else { [low, high] }
}

fn short_number(value: f64) -> String {
    Some(number(value)).filter(|text| text.len() < 8).unwrap_or_else(|| format!("{value:.2e}"))
}

/// An objective holds until the next solution, so each curve is a staircase.
pub(super) fn curves(Curves { model, reference, relative }: &Curves) -> Markup {
    let all = || model.iter().chain(reference);
    let [low, high] = range(all().map(|[_, objective]| *objective));
    let end = all().map(|[time, _]| *time).fold(0.001, f64::max) * 1.1;
    let x = |time: f64| number(LEFT + (RIGHT - LEFT) * time / end);
    let y = |objective: f64| number(BOTTOM - (BOTTOM - TOP) * (objective - low) / (high - low));
    let staircase = |points: &[[f64; 2]]| {
        let ends = points.iter().skip(1).map(|[time, _]| *time).chain([end]);
        let step = |([time, objective], until): (&[f64; 2], f64)| {
            format!("{},{level} {},{level} ", x(*time), x(until), level = y(*objective))
        };
        String::from_iter(points.iter().zip(ends).map(step))
    };
    let label = |value: f64| if *relative { format!("{:.0}%", value * 100.0) } else { short_number(value) };
    let marks = html! {
        polyline.reference points=(staircase(reference)) {}
        polyline points=(staircase(model)) {}
        @for [time, objective] in model { circle cx=(x(*time)) cy=(y(*objective)) r="3" { title { (label(*objective)) " after " (time) " s" } } }
        text x=(LEFT) y=(HEIGHT - 4.0) { "0 s" }
        text x=(RIGHT) y=(HEIGHT - 4.0) text-anchor="end" { (format!("{end:.2} s")) }
    };
    html! {
        (chart("The objective over CPU time", [low, high].map(label), marks))
        p.hint {
            "The objective over CPU time." @if !reference.is_empty() { " The dashed line is the reference's." }
            @if *relative { " The data is hidden, so it is shown roughly, in percent of " @if reference.is_empty() { "the last." } @else { "the reference's best." } }
        }
    }
}
