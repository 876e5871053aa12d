//! A made-up class. None of its shapes is the one that [`crate::Profile::assumed`] has.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use strum::{IntoStaticStr, VariantArray};

use crate::Profile;

/// The simulation starts this long before the deadline, and goes on for [`AFTERMATH`].
pub const DEADLINE: f64 = 12.0 * 3600.0;
pub const AFTERMATH: f64 = 1800.0;
const MODEL_SHARE: f64 = 0.3;
pub const INSTANCES: usize = 3;
const TIME_LIMIT: f64 = 15.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Shape {
    /// The rate doubles every 80 minutes.
    Exponential,
    /// It rises in a straight line over the last four hours.
    Ramp,
    /// An evening's peak three hours before, a lull, and a rush in the last twenty minutes.
    TwoWaves,
    /// A steady rate that triples within two minutes, half an hour before the end, with no deadline known.
    Unannounced,
    // The rule was not tuned on the rest. No deadline is known for them either.
    /// A steady rate that doubles at once, 40 minutes before the end.
    Step,
    /// Five times the steady rate, for five minutes.
    Spike,
    /// A steady rate that grows fourfold within a quarter of an hour, and stays there.
    Swell,
}

impl Shape {
    pub const ALL: [Self; 7] = *Self::VARIANTS.as_array().expect("every variant is counted");

    pub fn as_str(self) -> &'static str {
        self.into()
    }

    pub fn has_deadline(self) -> bool {
        matches!(self, Self::Exponential | Self::Ramp | Self::TwoWaves)
    }

    /// The relative rate, that many hours before the deadline.
    fn weight(self, hours: f64) -> f64 {
        let bell = |middle: f64, width: f64| (-((hours - middle) / width).powi(2) / 2.0).exp();
        match self {
            Self::Exponential => 0.5f64.powf(hours * 0.75),
            Self::Ramp => 0.05 + (1.0 - hours / 4.0).max(0.0),
            Self::TwoWaves => 0.04 + 0.6 * bell(3.0, 0.9) + bell(0.0, 0.33),
            Self::Unannounced => 1.0 + 2.0 * ((0.5 - hours) * 30.0).clamp(0.0, 1.0),
            Self::Step => 1.0 + f64::from(hours < 40.0 / 60.0),
            Self::Spike => 1.0 + 4.0 * f64::from((25.0..30.0).contains(&(hours * 60.0))),
            Self::Swell => 1.0 + 3.0 * ((0.75 - hours) * 4.0).clamp(0.0, 1.0),
        }
    }
}

pub struct Class {
    pub shape: Shape,
    pub learners: u32,
    /// The times of the submissions, in order.
    pub submissions: Vec<f64>,
    /// Each job's arrival and work, in order.
    pub jobs: Vec<(f64, f64)>,
}

impl Class {
    /// Each learner submits 20 to 100 times. Solutions are left out of `jobs`: they take no slot.
    pub fn new(shape: Shape, learners: u32, seed: u64) -> Self {
        let mut random = StdRng::seed_from_u64(seed);
        let mut total = 0.0;
        let mut running_sum = |second| {
            total += shape.weight((DEADLINE - f64::from(second)) / 3600.0);
            total
        };
        let sums: Vec<f64> = (0..DEADLINE as u32).map(&mut running_sum).collect();
        let count: u32 = (0..learners).map(|_| random.random_range(20..=100)).sum();
        let mut moment = |_| {
            let drawn = random.random::<f64>() * total;
            sums.partition_point(|sum| *sum < drawn) as f64 + random.random::<f64>()
        };
        let mut submissions: Vec<f64> = (0..count).map(&mut moment).collect();
        submissions.sort_by(f64::total_cmp);
        let mut jobs = Vec::new();
        for &at in &submissions {
            if random.random_bool(MODEL_SHARE) {
                // One model in seven runs into the time limit. The others take from 0.15 s to 4 s.
                let work = if random.random_bool(0.15) { TIME_LIMIT } else { 0.15 * 27f64.powf(random.random()) };
                jobs.extend([(at, work); INSTANCES]);
            }
        }
        Self { shape, learners, submissions, jobs }
    }

    /// What the dispatcher would learn from this deadline.
    pub fn profile(&self) -> Profile {
        let since = |edge: f64| self.submissions.len() - self.submissions.partition_point(|at| *at < DEADLINE - edge);
        let counts = std::array::from_fn(|span| (since(Profile::EDGES[span + 1]) - since(Profile::EDGES[span])) as f64);
        Profile::measured(counts, self.learners.into())
    }
}
