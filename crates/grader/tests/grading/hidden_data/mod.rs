//! What a model is given of hidden data, and what its learner is told of it.

mod attempts;
mod problem_data;
mod reasons;
