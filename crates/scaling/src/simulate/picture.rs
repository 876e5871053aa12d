//! Draws pods and waits over the last hours, as SVG.

use super::class::{AFTERMATH, DEADLINE};
use super::{Outcome, STEP, Shape};

const HOURS_SHOWN: f64 = 5.0;
const WIDTH: f64 = 400.0;
const HEIGHT: f64 = 130.0;
const ROW: f64 = HEIGHT + 55.0;
const COLOURS: [(&str, &str); 5] = [
    ("gradefleet, first deadline", "#0072b2"),
    ("gradefleet, later deadline", "#009e73"),
    ("queue length", "#d55e00"),
    ("fixed", "#999"),
    ("oracle", "#000"),
];

/// A row for each shape.
pub fn picture(runs: &[(Shape, Vec<Outcome>)]) -> String {
    let (width, height) = (2.0 * WIDTH + 130.0, runs.len() as f64 * ROW + 35.0);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {width} {height}' font-family='sans-serif' font-size='12'>\n\
         <rect width='100%' height='100%' fill='white'/>\n"
    );
    for ((name, colour), x) in COLOURS.iter().zip([50, 250, 450, 580, 660]) {
        svg.push_str(&format!("<text x='{x}' y='20' fill='{colour}' font-weight='bold'>— {name}</text>\n"));
    }
    for (row, (shape, outcomes)) in runs.iter().enumerate() {
        let y = 55.0 + row as f64 * ROW;
        let peak = outcomes.last().and_then(|oracle| oracle.pods.iter().max()).map_or(1.0, |peak| f64::from(*peak));
        let pods = |outcome: &Outcome| outcome.pods.iter().map(|pods| f64::from(*pods)).collect();
        svg.push_str(&panel(
            (50.0, y),
            &format!("{}: pods", shape.as_str()),
            (peak / 5.0).ceil() * 10.0,
            outcomes,
            pods,
        ));
        svg.push_str(&panel((WIDTH + 110.0, y), "longest wait, in seconds", 120.0, outcomes, |outcome| {
            outcome.waits.clone()
        }));
    }
    svg + "</svg>\n"
}

/// Values above `top` are drawn at it.
fn panel(
    (x, y): (f64, f64),
    title: &str,
    top: f64,
    outcomes: &[Outcome],
    values: impl Fn(&Outcome) -> Vec<f64>,
) -> String {
    let start = DEADLINE - HOURS_SHOWN * 3600.0;
    let across = |time: f64| (time - start) / (DEADLINE + AFTERMATH - start) * WIDTH;
    let mut svg = format!(
        "<g transform='translate({x} {y})'><text y='-7'>{title}</text><rect width='{WIDTH}' height='{HEIGHT}' fill='none' stroke='#ccc'/>\
         <g text-anchor='end'><text x='-5' y='10'>{top}</text><text x='-5' y='{HEIGHT}'>0</text></g>\n"
    );
    for hours in 0..=HOURS_SHOWN as u32 {
        let label = if hours == 0 { "deadline".to_owned() } else { format!("−{hours} h") };
        let x = across(DEADLINE - f64::from(hours) * 3600.0);
        svg.push_str(&format!(
            "<text x='{x:.0}' y='{}' text-anchor='middle' fill='#555'>{label}</text>",
            HEIGHT + 15.0
        ));
    }
    for outcome in outcomes.iter().rev() {
        let values = values(outcome);
        let minutes = values[(start / STEP) as usize..].chunks((60.0 / STEP) as usize).zip(0..);
        let point = |(values, minute): (&[f64], u32)| {
            let value = values.iter().copied().fold(0.0, f64::max).min(top);
            format!("{:.0},{:.0} ", across(start + f64::from(minute) * 60.0), HEIGHT * (1.0 - value / top))
        };
        let colour = COLOURS.iter().find(|(name, _)| *name == outcome.name).map_or("#000", |(_, colour)| colour);
        svg.push_str(&format!(
            "\n<polyline fill='none' stroke='{colour}' points='{}'/>",
            minutes.map(point).collect::<String>()
        ));
    }
    svg + "</g>\n"
}
