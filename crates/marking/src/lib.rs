//! The rules of a course for credit: whether work may be taken, the mark that counts for one learner on one part, and
//! when they may see it. Nothing here does I/O.
//!
//! A **grade** belongs to one submission. A **mark** is what counts of all of them, and is the gradebook's cell.
//! Times are milliseconds since 1970.

mod admission;
mod embargo;
mod mark;
mod numbers;
mod regrade;
mod schedule;
mod standing;

pub use admission::{HOUR_MS, Limits, Outcome, Refusal, Used};
pub use embargo::{Embargo, Release, Visibility};
pub use mark::{Attempt, Counts, Mark, Rules, Unsettled, mark};
pub use numbers::{percent, rounded_within, without_noise};
pub use regrade::Grading;
pub use schedule::{LateStep, Results, Schedule};
pub use standing::{Standing, standing};
