//! Whole courses, as an instructor tests and publishes them.
