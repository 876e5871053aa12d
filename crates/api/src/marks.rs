//! Marks, overrides and extensions.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Serialize, Deserialize, utoipa::ToSchema)]
pub struct LearnerMark {
    pub learner: String,
    pub part: String,
    /// From 0 to 1.
    pub score: f64,
    /// The id of the submission that gave it.
    pub submission: Option<String>,
    pub source: MarkSource,
    /// The override's comment.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub comment: Option<String>,
    /// The learner cannot see it yet.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub withheld: bool,
}

/// What a webhook for marks is sent.
#[derive(Debug, Serialize)]
pub struct MarkEvent {
    /// Always `mark`.
    #[serde(rename = "type")]
    pub kind: &'static str,
    pub course: String,
    pub learner: String,
    pub part: String,
    /// Of two calls for one learner and part, the one with the higher number is the newer.
    pub sequence: i64,
    /// These three are null if nothing counts any longer.
    pub score: Option<f64>,
    pub submission: Option<String>,
    pub source: Option<MarkSource>,
    /// Always false, since no call is made for a mark until its learner may see it.
    pub withheld: bool,
}

#[derive(Debug, Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct OverrideRequest {
    #[schema(minimum = 0, maximum = 1)]
    pub score: f64,
    /// The learner sees it beside the mark.
    pub comment: Option<String>,
}

#[derive(Debug, Serialize, utoipa::ToSchema)]
pub struct GrantedOverride {
    pub learner: String,
    pub part: String,
    pub score: f64,
    pub comment: Option<String>,
    /// Sentences on what may be a slip, such as a learner whom the course does not know.
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize, utoipa::ToSchema)]
pub struct ReleasedResults {
    pub assignment: String,
    /// Sentences on what may be a slip, such as an assignment that still takes work.
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum MarkSource {
    /// The grade of a submission, or with late credit, of several.
    Submission,
    Override,
}

#[derive(Serialize, Deserialize, utoipa::ToSchema)]
pub struct MarkPage {
    pub marks: Vec<LearnerMark>,
    /// If the marks are one learner's: the parts on which they may not see their mark yet.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub withheld: Vec<String>,
    /// The `cursor` for the next page, or null on the last.
    pub next: Option<String>,
}

/// How the gradebook counts, and how it is laid out. The default gives the marks that are stored, by part.
#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(default, deny_unknown_fields)]
pub struct GradebookOptions {
    /// Which of a learner's scores counts.
    #[param(inline)]
    pub score: Pick,
    /// Whether late work counts in full.
    pub late: bool,
    /// What each column is for. Canvas's and Moodle's layouts are always by assignment.
    #[param(inline)]
    pub by: Columns,
    /// Each score times its weight. Canvas's and Moodle's layouts are always in points.
    pub points: bool,
    #[param(inline)]
    pub layout: Layout,
    /// Has a backend get the marks that learners may not see yet.
    #[param(inline)]
    pub withheld: Withheld,
}

/// Whether a backend asks for results that learners may not see yet. Staff always get them, and a learner never does.
#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Withheld {
    #[default]
    Hide,
    Show,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Columns {
    #[default]
    Part,
    Assignment,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Layout {
    #[default]
    Plain,
    Canvas,
    Moodle,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Pick {
    /// The part's own `counts`.
    #[default]
    Course,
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
    /// Set if it holds for this part alone, which brought it along from another assignment.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub part: Option<String>,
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
