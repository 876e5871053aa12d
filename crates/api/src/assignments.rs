//! What a course asks of its learners.

use jiff::Timestamp;
use serde::Serialize;

#[derive(Debug, Serialize, utoipa::ToSchema)]
pub struct AssignmentList {
    pub assignments: Vec<AssignmentSummary>,
    /// Whether the course takes no more work.
    pub archived: bool,
}

/// For a learner, the dates are moved by their extension.
#[derive(Debug, Serialize, utoipa::ToSchema)]
pub struct AssignmentSummary {
    pub id: String,
    pub name: String,
    #[schema(value_type = Option<String>, format = DateTime)]
    pub opens: Option<Timestamp>,
    #[schema(value_type = Option<String>, format = DateTime)]
    pub deadline: Option<Timestamp>,
    pub late: Vec<LateCredit>,
    #[schema(value_type = Option<String>, format = DateTime)]
    pub closes: Option<Timestamp>,
    /// Whether learners see no results yet.
    pub withheld: bool,
    /// The names of its files for learners.
    pub statement: Option<String>,
    pub handouts: Vec<String>,
    pub parts: Vec<PartSummary>,
}

#[derive(Debug, Serialize, utoipa::ToSchema)]
pub struct LateCredit {
    #[schema(value_type = String, format = DateTime)]
    pub until: Timestamp,
    pub credit: f64,
}

#[derive(Debug, Serialize, utoipa::ToSchema)]
pub struct PartSummary {
    /// `ASSIGNMENT/PART`
    pub part: String,
    pub name: String,
    #[schema(value_type = String, example = "model")]
    pub kind: gradefleet_course::PartKind,
    pub weight: f64,
    pub attempts: Option<u32>,
    pub attempts_per_hour: Option<u32>,
    /// Only for a learner's token.
    pub attempts_left: Option<usize>,
}
