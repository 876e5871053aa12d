//! Runs MiniZinc: inspects a course, runs a model, asks a checker. Every call blocks, and is safe from many threads.
//!
//! Each module uses only those before it in this list: `minizinc` starts processes, `prepare` reads a checker with its
//! data, `fast` has the fast paths for asking it, `check` judges solutions, `solution` and `model` grade the two kinds
//! of submission, `grader` holds the caches, and `verify` tests a course.

mod check;
mod conflict;
mod cpu;
mod disk;
mod fast;
mod fault;
mod grader;
mod inputs;
mod minizinc;
mod model;
mod prepare;
mod report;
mod settings;
mod solution;
pub mod verify;

pub use cpu::measure_cpu;
pub use fast::Counters;
pub use fault::Fault;
pub use grader::{Graded, Grader, Submission};
pub use minizinc::{MiniZinc, Solver};
pub use model::KeptRuns;
pub use settings::Settings;
