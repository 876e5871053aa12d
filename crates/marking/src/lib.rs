//! The rules of a course for credit: whether work may be taken, and the mark that counts for one learner on one part.
//! Nothing here does I/O.
//!
//! A **grade** belongs to one submission. A **mark** is what counts of all of them, and is the gradebook's cell.
//! Times are milliseconds since 1970.

mod admission;
mod mark;
mod numbers;
mod schedule;

pub use admission::{HOUR_MS, Limits, Outcome, Refusal, Used};
pub use mark::{Attempt, Counts, Mark, Rules, Unsettled, mark};
pub use numbers::{percent, rounded_within, without_noise};
pub use schedule::{LateStep, Results, Schedule};
