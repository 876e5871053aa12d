//! Notices a checker whose time grows much faster than its data, before a larger instance stops it.
//!
//! Times are taken in starts of MiniZinc, so that the finding is the same on a slow machine and a fast one.

use std::time::Duration;

use gradefleet_minizinc::Fault;
use gradefleet_minizinc::cpu::measure_cpu;
use gradefleet_syntax::{Solution, decode};

use super::notes::Notes;
use crate::produce::ruling::Referee;

/// A checker that is linear in its data gets through 10,000 to 50,000 values in the time of one start.
const FEWEST_VALUES_PER_START: f64 = 1500.0;
/// Below this many starts, a check is quick whatever it does.
const NOTICEABLE_STARTS: f64 = 8.0;
/// No start is quicker, so no quicker check need be compared with one.
const QUICKEST_START: Duration = Duration::from_millis(30);

pub(super) fn verify(referee: Referee, solution: &Solution, notes: &mut Notes) -> Result<(), Fault> {
    let runner = referee.runner;
    let (checked, check_time) = measure_cpu(|| referee.judge.check_in_order(std::slice::from_ref(solution), false));
    checked?;
    if check_time < QUICKEST_START.mul_f64(NOTICEABLE_STARTS) || notes.has_slow_checker {
        return Ok(());
    }
    let is_gap = |character: char| !character.is_alphanumeric() && character != '.';
    let count_values =
        |path: &String| decode(&runner.files[path]).split(is_gap).filter(|word| !word.is_empty()).count();
    let values = runner.task.instance.data.iter().map(count_values).sum::<usize>() + solution.count_values();
    let starts = check_time.as_secs_f64() / time_of_a_start(referee)?.as_secs_f64();
    if starts > NOTICEABLE_STARTS && starts > values as f64 / FEWEST_VALUES_PER_START {
        notes.has_slow_checker = true;
        notes.warn(format!(
            "one check takes {:.1} s for only {values} values, so the checker's time grows much faster than its data. \
             Look for a loop over all pairs or a table of distances, and use the check library in place of global constraints",
            check_time.as_secs_f64()
        ));
    }
    Ok(())
}

fn time_of_a_start(referee: Referee) -> Result<Duration, Fault> {
    let runner = referee.runner;
    let folder = runner.minizinc.folder()?;
    folder.write("empty.mzn", "solve satisfy;")?;
    let arguments = [runner.prepared.solver_arguments(runner.minizinc)?, vec!["empty.mzn".to_owned()]].concat();
    let run = runner.minizinc.capture(&folder, &arguments, runner.minizinc.checker_limits())?;
    Ok(run.report.cpu.max(QUICKEST_START))
}
