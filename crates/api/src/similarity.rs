//! Pairs of models that are alike.

use serde::Serialize;

#[derive(Debug, Clone, Serialize, utoipa::ToSchema)]
pub struct SimilarPair {
    /// The learner who handed theirs in first, or the name of an outside model.
    pub a: String,
    /// The other learner.
    pub b: String,
    /// From 0 to 1. It is evidence for a person to weigh.
    pub score: f64,
    /// It is null for an outside model.
    pub a_submission: Option<String>,
    pub b_submission: String,
}

#[derive(Debug, Serialize, utoipa::ToSchema)]
pub struct SimilarityPage {
    /// The most alike first.
    pub pairs: Vec<SimilarPair>,
    /// The learners whose models have too little of their own to tell. Only the first page has them.
    pub too_short: Vec<String>,
    /// Which models were cut or skipped, and why. Only the first page has them.
    pub notes: Vec<String>,
    /// The `cursor` for the next page, or null on the last.
    pub next: Option<String>,
}

#[derive(Debug, Serialize, utoipa::ToSchema)]
pub struct OutsideModelList {
    pub names: Vec<String>,
}
