//! A learner's best on one part, late work included, for the leaderboards and the statistics.

use crate::Attempt;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Standing<'a> {
    /// Those that have a score.
    pub attempts: usize,
    pub is_solved: bool,
    pub score: f64,
    pub cost: Option<f64>,
    /// The id of the first of them.
    pub first: &'a str,
}

/// Gives nothing until an attempt has a score.
pub fn standing<'a>(attempts: &[Attempt<'a>]) -> Option<Standing<'a>> {
    let scored = || attempts.iter().filter(|attempt| attempt.score.is_ok());
    Some(Standing {
        attempts: scored().count(),
        is_solved: scored().any(|attempt| attempt.is_solved),
        score: scored().filter_map(|attempt| attempt.score.ok()).reduce(f64::max)?,
        cost: scored().filter_map(|attempt| attempt.cost).reduce(f64::min),
        first: scored().map(|attempt| attempt.id).min()?,
    })
}
