//! Grades work on one instance, and tests a course. Every call blocks, and is safe from many threads.
//!
//! `produce` gets solutions out of each kind of work and hands them to the judge, `grader` is the way in and holds the
//! caches, and `verify` tests a course with the same code.

mod grader;
mod produce;
pub mod verify;

pub use gradefleet_judge::Counters;
pub use gradefleet_minizinc::cpu::measure_cpu;
pub use gradefleet_minizinc::{Fault, MiniZinc, Settings, Solver};
pub use grader::{Graded, Grader, Submission};
pub use produce::kept::KeptRuns;
pub use produce::program::{Language, Languages};
