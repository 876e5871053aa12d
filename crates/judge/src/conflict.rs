//! Finds a minimal set of constraints that rejects a solution, by halving, within a budget of CPU time.

use std::time::Duration;

use gradefleet_minizinc::cpu::measure_cpu;

/// MiniZinc needs about this long to start.
const LEAST_TIME: Duration = Duration::from_millis(50);

/// CPU time that is left for some runs.
pub struct Budget(pub Duration);

impl Budget {
    /// Gives `run` the time that is left. It gives nothing if there is none.
    pub fn spend<T>(&mut self, run: impl FnOnce(Duration) -> Option<T>) -> Option<T> {
        let left = Some(self.0).filter(|left| *left >= LEAST_TIME)?;
        let (outcome, used) = measure_cpu(|| run(left));
        self.0 = left.saturating_sub(used);
        outcome
    }
}

/// The least number up to `high` that `rejects`, given that `high` does. It gives nothing if `rejects` cannot tell.
pub fn least_rejecting(mut high: usize, mut rejects: impl FnMut(usize) -> Option<bool>) -> Option<usize> {
    let mut low = 0;
    while low < high {
        let middle = low.midpoint(high);
        if rejects(middle)? { high = middle } else { low = middle + 1 }
    }
    Some(high)
}

/// Some of the candidates that reject together, and not if any one is left out, last first. All together must reject.
///
/// If `rejects` stops being able to tell, this gives those that it has found so far, and false.
pub fn minimal_conflict<T: Copy>(
    mut candidates: &[T],
    mut rejects: impl FnMut(&[T]) -> Option<bool>,
) -> (Vec<T>, bool) {
    let mut needed = Vec::new();
    loop {
        let Some(count) = least_rejecting(candidates.len(), |count| rejects(&[&needed, &candidates[..count]].concat()))
        else {
            return (needed, false);
        };
        let Some((last, before)) = candidates[..count].split_last() else { return (needed, true) };
        needed.push(*last);
        candidates = before;
        // One constraint is usually guilty alone, which a single run shows.
        if !candidates.is_empty() && rejects(&needed) == Some(true) {
            return (needed, true);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_conflict_among_six_constraints_is_found_exactly() {
        let all = [0, 1, 2, 3, 4, 5];
        for members in 0..64 {
            let conflict = Vec::from_iter(all.into_iter().rev().filter(|member| members >> member & 1 == 1));
            let rejects = |kept: &[i32]| Some(conflict.iter().all(|member| kept.contains(member)));
            assert_eq!(minimal_conflict(&all, rejects), (conflict.clone(), true));
        }
        assert_eq!(minimal_conflict(&all, |_| None), (Vec::new(), false));
    }
}
