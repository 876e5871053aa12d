//! What advice needs to know of a run: when things happened, and how large the flat model is.
//!
//! A model can forge any of it, so none of it may touch a score. It is part of a kept run, and so a stored format.

use std::collections::BTreeMap;
use std::time::Duration;

use gradefleet_sandbox::Report;
use serde::{Deserialize, Serialize};

const STATISTIC: &str = "%%%mzn-stat: flat";
const PATH: &str = "mzn_path(\"";
/// A solution's time is noted only if it is this much later than the last, which bounds their number.
const LATER_BY: f64 = 1.05;
const MAX_ENTRIES: usize = 20_000;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Measures {
    /// Times are seconds on the wall clock, from the start.
    pub compiled_at: Option<f64>,
    /// The numbers of some solutions, each with its time.
    pub solved_at: Vec<(u64, f64)>,
    pub flat_constraints: u64,
    pub flat_variables: u64,
    /// In a run that only compiles, when it reached each item, by the item's number.
    pub reached_at: Vec<(usize, f64)>,
    /// In such a run, how many flat constraints and variables come from each line of the file.
    pub flat_by_line: BTreeMap<usize, u64>,
}

/// A run uses the CPU evenly, so its share of the wall clock gives the CPU time.
pub(crate) fn cpu_seconds(wall_seconds: f64, report: &Report) -> f64 {
    report.cpu.as_secs_f64() * (wall_seconds / report.wall.as_secs_f64().max(1e-3)).min(1.0)
}

impl Measures {
    pub fn flat_size(&self) -> u64 {
        self.flat_constraints.saturating_add(self.flat_variables)
    }

    pub fn time_of(&self, solution: u64) -> f64 {
        self.solved_at.iter().rfind(|(number, _)| *number <= solution).map_or(0.0, |(_, time)| *time)
    }

    pub(crate) fn note_solution(&mut self, number: u64, elapsed: Duration) {
        let time = elapsed.as_secs_f64();
        if self.solved_at.last().is_none_or(|(_, last)| time > last * LATER_BY) {
            self.solved_at.push((number, time));
        }
    }

    pub(crate) fn note_item(&mut self, number: &str, elapsed: Duration) {
        let number = number.parse().ok().filter(|_| self.reached_at.len() < MAX_ENTRIES);
        self.reached_at.extend(number.map(|number| (number, elapsed.as_secs_f64())));
    }

    /// Reads a line such as `%%%mzn-stat: flatIntVars=651`.
    pub(crate) fn note_statistic(&mut self, line: &str) {
        let Some((name, value)) = line.strip_prefix(STATISTIC).and_then(|rest| rest.trim_end().split_once('=')) else {
            return;
        };
        let total = if name.ends_with("Vars") { &mut self.flat_variables } else { &mut self.flat_constraints };
        *total = total.saturating_add(value.parse().ok().filter(|_| name != "Time").unwrap_or(0));
    }

    /// Reads a line of FlatZinc, whose path starts with the file and the line of the item that it comes from.
    pub(crate) fn note_flat_item(&mut self, line: &str) {
        let source_line = line.split_once(PATH).and_then(|(_, path)| path.split('|').nth(1)?.parse().ok());
        if let Some(source_line) = source_line.filter(|_| self.flat_by_line.len() < MAX_ENTRIES) {
            *self.flat_by_line.entry(source_line).or_default() += 1;
        }
    }
}
