//! The course format, grades and scoring.
