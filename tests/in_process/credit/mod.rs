//! A course that is run for credit: its dates and limits, what it keeps from learners, and what staff do with it.

mod leaks;
mod rules;
mod staff;
