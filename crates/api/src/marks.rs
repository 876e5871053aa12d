//! Marks and extensions.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Serialize, utoipa::ToSchema)]
pub struct LearnerMark {
    pub learner: String,
    pub part: String,
    /// From 0 to 1.
    pub score: f64,
    /// The id of the submission that gave it.
    pub submission: Option<String>,
    pub source: MarkSource,
}

#[derive(Debug, Clone, Copy, Serialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum MarkSource {
    /// The grade of a submission.
    Submission,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct MarkPage {
    pub marks: Vec<LearnerMark>,
    /// The `cursor` for the next page, or null on the last.
    pub next: Option<String>,
}

/// How the gradebook counts. The default gives the marks that are stored.
#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(default, deny_unknown_fields)]
pub struct Counting {
    /// Which of a learner's scores counts.
    #[param(inline)]
    pub score: Pick,
    /// Whether late work counts.
    pub late: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Pick {
    #[default]
    Best,
    Latest,
}

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ExtensionRequest {
    #[schema(value_type = String, format = DateTime)]
    pub deadline: Timestamp,
    /// Why it is granted, for the audit log.
    pub comment: Option<String>,
}

#[derive(Debug, Clone, Serialize, utoipa::ToSchema)]
pub struct Extension {
    pub learner: String,
    pub assignment: String,
    #[schema(value_type = String, format = DateTime)]
    pub deadline: Timestamp,
}

/// An extension that has been granted.
#[derive(Debug, Clone, Serialize, utoipa::ToSchema)]
pub struct GrantedExtension {
    #[serde(flatten)]
    pub extension: Extension,
    /// Sentences on what may be a slip, such as a learner whom the course does not know.
    pub warnings: Vec<String>,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct ExtensionList {
    pub extensions: Vec<Extension>,
}
