//! Grading submissions again.

use serde::{Deserialize, Serialize};

/// Every condition that is given must hold. With none, the whole course is graded again.
#[derive(Debug, Clone, Default, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RegradeRequest {
    pub part: Option<String>,
    pub learner: Option<String>,
    /// The revision that gave the grade. The start of its id will do.
    pub revision: Option<String>,
    /// Only those that have no score.
    pub failed: bool,
    /// Only those on which the checker stopped with an error. With `failed`, those that have either.
    pub checker_error: bool,
    /// Solve each model again. Without this, the solutions that it found before are judged.
    pub rerun: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum RegradeStatus {
    /// Its submissions are being selected or graded, or it is being applied.
    Running,
    /// Finished, and not applied: learners still see the earlier grades.
    Ready,
    Applied,
    Discarded,
}

#[derive(Debug, Clone, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Regrade {
    pub id: String,
    /// The revision that it grades with.
    pub revision: String,
    pub status: RegradeStatus,
    pub total: i64,
    pub finished: i64,
    /// How many got no score this time. They keep the grade that they have.
    pub failed: i64,
    /// How many got another score or verdict.
    pub changed: i64,
}

#[derive(Debug, Clone, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Change {
    pub submission: String,
    pub learner: String,
    pub part: String,
    pub old_verdict: String,
    pub old_score: Option<f64>,
    pub new_verdict: String,
    pub new_score: Option<f64>,
}

#[derive(Debug, Serialize, Deserialize, utoipa::ToSchema)]
pub struct ChangePage {
    pub changes: Vec<Change>,
    /// The `cursor` for the next page, or null on the last.
    pub next: Option<String>,
}
