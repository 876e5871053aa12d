//! Whole courses, as an instructor tests and publishes them.

mod expectations;
mod solved;
