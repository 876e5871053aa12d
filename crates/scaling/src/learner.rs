//! A learner may run only a few jobs at once, so more workers would do nothing for the rest of their work.

use crate::{DRAIN_SECONDS, Situation};

/// What one learner asks for. The fields are those of [`Situation`].
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct LearnerDemand {
    pub backlog: f64,
    pub rate: f64,
    pub earlier_rate: f64,
    pub variance: f64,
    pub running: f64,
}

impl Situation {
    /// Adds a course's work, which is limited by its cap as a learner's is by theirs.
    pub fn add_course(&mut self, course: Self, most_slots: f64) {
        let Self { backlog, rate, earlier_rate, variance, running, deadlines, .. } = course;
        self.add_learner(LearnerDemand { backlog, rate, earlier_rate, variance, running }, most_slots);
        self.deadlines.extend(deadlines);
    }

    /// Adds as much of it as `slots` can do. The backlog has the first claim on them.
    pub fn add_learner(&mut self, demand: LearnerDemand, slots: f64) {
        let draining = (demand.backlog / DRAIN_SECONDS).min(slots);
        let spare = slots - draining;
        self.backlog += draining * DRAIN_SECONDS;
        self.rate += demand.rate.min(spare);
        // What is at its limit cannot rise, so it must not look like a trend.
        self.earlier_rate += if demand.rate > spare { spare } else { demand.earlier_rate.min(spare) };
        // Nor can it vary, and its variance would hide the others' trend.
        self.variance += if demand.rate.max(demand.earlier_rate) > spare { 0.0 } else { demand.variance };
        self.running += demand.running.min(spare);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Policy, decide};

    fn slots_wanted(demands: &[LearnerDemand]) -> u32 {
        let mut situation = Situation::default();
        demands.iter().for_each(|demand| situation.add_learner(*demand, 3.0));
        let policy =
            Policy { min_workers: 0, max_workers: 999, slots_per_worker: 1, start_seconds: 120.0, hold_seconds: 0.0 };
        decide(&situation, &policy).workers
    }

    #[test]
    fn a_flood_gets_its_learners_slots_and_hides_nobody_elses_work() {
        let flood = LearnerDemand { backlog: 9000.0, rate: 150.0, earlier_rate: 0.0, variance: 400.0, running: 3.0 };
        let earlier_flood = LearnerDemand { rate: 0.0, earlier_rate: 40.0, ..flood };
        let class = [LearnerDemand { rate: 0.5, earlier_rate: 0.4, variance: 0.05, ..LearnerDemand::default() }; 40];
        for flood in [flood, earlier_flood] {
            assert_eq!(slots_wanted(&[flood]), 3);
            assert_eq!(slots_wanted(&[&class[..], &[flood]].concat()), slots_wanted(&class) + 3);
        }
    }

    #[test]
    fn long_jobs_keep_their_slots_after_their_arrival_is_forgotten() {
        assert!(slots_wanted(&[LearnerDemand { running: 3.0, ..LearnerDemand::default() }; 10]) >= 30);
    }
}
