//! A solution goes in, and a judgement comes out. Nothing here knows what kind of work the solution came from.
//!
//! `prepare` reads a checker with its data once, `fast` has the fast paths for asking it, and `check` judges solutions.

mod check;
pub mod conflict;
mod fast;
pub mod inputs;
mod prepare;
mod reason;
mod report;

pub use check::{
    Checked, Judgement, LoadedChecker, MAX_CHECKED, MIN_CHECKED, NEVER_TIED, ObjectiveUse, Slot, SolutionJudge,
    passes_on_the_way, tidy, unnamed_constraints, unsatisfiable_result,
};
pub use fast::{Counters, FastPaths, MAX_BATCH, Way};
pub use prepare::{PrepareError, Prepared, judge_solver};
