//! The objective over CPU time, for a model and for the reference.

use gradefleet_course::{Curves, Sense};

use super::Adviser;
use crate::produce::found::WorkRun;
use crate::produce::found::evenly;
use crate::produce::measures::cpu_seconds;
use crate::produce::model::reference::MAX_POINTS;
use crate::produce::sample::Judgements;

/// A model chooses its own curve, so on hidden data it could spell that data out in a fine one.
const MAX_POINTS_ON_HIDDEN_DATA: usize = 5;
const RATIO_STEPS: f64 = 20.0;
const LARGEST_RATIO: f64 = 10.0;
const TIME_STEPS: f64 = 10.0;

/// The first point, and others up to the last.
fn thinned(mut points: Vec<[f64; 2]>, most: usize) -> Vec<[f64; 2]> {
    let rest = points.split_off(points.len().min(1));
    points.extend(evenly(rest, most - 1));
    points
}

impl Adviser<'_> {
    /// It has only solutions that the checker has accepted.
    pub(super) fn curves(&self, ran: &WorkRun, judgements: &Judgements) -> Option<Curves> {
        let point = |(number, _): &(u64, String)| {
            let objective = judgements.get(number)?.as_ref().ok()?.ruling.objective?;
            Some([cpu_seconds(ran.found.measures.time_of(*number), &ran.run.report), objective])
        };
        let model = Vec::from_iter(ran.found.all().filter_map(point));
        let [_, last] = *model.last().filter(|_| self.runner.task.sense != Sense::Satisfy)?;
        let reference = self.reference();
        let relative = self.runner.task.instance.hidden;
        let base = reference.objective.unwrap_or(last).abs();
        let time_step = self.runner.time_limit().as_secs_f64() / TIME_STEPS;
        let rounded = |[time, objective]: [f64; 2]| {
            let [time, objective] = match relative {
                true => [
                    (time / time_step).ceil() * time_step,
                    (objective / base * RATIO_STEPS)
                        .round()
                        .clamp(-LARGEST_RATIO * RATIO_STEPS, LARGEST_RATIO * RATIO_STEPS)
                        / RATIO_STEPS,
                ],
                false => [time, objective],
            };
            [(time * 1000.0).round() / 1000.0, objective]
        };
        let most = if relative { MAX_POINTS_ON_HIDDEN_DATA } else { MAX_POINTS };
        let [model, reference] =
            [model, reference.curve.clone()].map(|points| thinned(points, most).into_iter().map(rounded).collect());
        (!relative || base > 0.0).then_some(Curves { model, reference, relative })
    }
}
