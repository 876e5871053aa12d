//! How submissions bunch before a deadline.

/// The rate is known at these many seconds before the deadline, and is interpolated between them.
const MIDDLES: [f64; 10] = [150.0, 450.0, 900.0, 1500.0, 2250.0, 3150.0, 5400.0, 10_800.0, 21_600.0, 57_600.0];

/// Submissions a second from one learner, in each span of [`Profile::EDGES`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Profile([f64; 10]);

impl Profile {
    /// The spans' ends, in seconds before the deadline.
    pub const EDGES: [f64; 11] =
        [0.0, 300.0, 600.0, 1200.0, 1800.0, 2700.0, 3600.0, 7200.0, 14_400.0, 28_800.0, 86_400.0];

    /// For a first deadline: 20 submissions in the last day, at a rate inverse to the time left plus half an hour.
    pub fn assumed() -> Self {
        const EASE: f64 = 1800.0;
        let total = (1.0 + Self::EDGES[10] / EASE).ln();
        Self(MIDDLES.map(|before| 20.0 / total / (before + EASE)))
    }

    /// From earlier deadlines: the submissions in each span, and the number of learners, both summed over them.
    pub fn measured(submissions: [f64; 10], learners: f64) -> Self {
        // Fewer than this say more about chance than about the class.
        const FEWEST: f64 = 200.0;
        if submissions.iter().sum::<f64>() < FEWEST || learners < 1.0 {
            return Self::assumed();
        }
        Self(std::array::from_fn(|span| submissions[span] / learners / (Self::EDGES[span + 1] - Self::EDGES[span])))
    }

    pub(crate) fn rate_at(&self, before: f64) -> f64 {
        match MIDDLES.iter().position(|middle| *middle > before) {
            Some(0) => self.0[0],
            Some(next) => {
                let share = (before - MIDDLES[next - 1]) / (MIDDLES[next] - MIDDLES[next - 1]);
                self.0[next - 1] + share * (self.0[next] - self.0[next - 1])
            }
            None if before <= Self::EDGES[10] => self.0[9],
            None => 0.0,
        }
    }
}
