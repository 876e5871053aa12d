//! Handing work in, and reading its grades.

use gradefleet_course::Grade;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

pub const MAX_SUBMISSION_BYTES: usize = 8 << 20;
const CANCELLED: &str =
    "The course's staff have cancelled it. It has no score and uses no attempt, so you can hand it in again.";

#[derive(Debug, Clone, Default, Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SubmissionRequest {
    /// Any id of up to 255 bytes. With a learner's token it may be left out.
    pub learner: Option<String>,
    /// `ASSIGNMENT/PART`
    #[schema(example = "colouring/map")]
    pub part: String,
    /// For a model: one of the part's `solvers`. It comes before a comment `% solver: NAME` in the model.
    pub solver: Option<String>,
    /// For a program: one of the part's `languages`, such as `python`, `cpp` or `java`.
    pub language: Option<String>,
    /// For a program of one file: its name, whose ending tells the language if `language` does not.
    pub file_name: Option<String>,
    /// The solution, the model or the program, as text.
    pub content: Option<String>,
    /// In place of `content`: the file's bytes, in whatever encoding it was saved, or a zip of several files.
    pub content_base64: Option<String>,
    /// When the learner handed it in, if that was earlier. Not for a learner's token.
    #[schema(value_type = Option<String>, format = DateTime)]
    pub submitted_at: Option<Timestamp>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Queued,
    Graded,
    /// Its grade is a `grader_error`, with no score.
    Failed,
    /// It has passed the checks that need no data, and its learner may know no more of it yet.
    Withheld,
    /// It is for a manual part, so it gets no grade.
    Received,
}

impl Status {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Queued => "queued",
            Self::Graded => "graded",
            Self::Failed => "failed",
            Self::Withheld => "withheld",
            Self::Received => "received",
        }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Submission {
    pub id: String,
    pub learner: String,
    pub part: String,
    /// The solver that the request named, if it named one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub solver: Option<String>,
    /// For a program: the language that the request named, if it named one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub language: Option<String>,
    /// For a program: the name of its file, if the request gave one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub file_name: Option<String>,
    pub status: Status,
    #[schema(value_type = String, format = DateTime)]
    pub submitted_at: Timestamp,
    /// By the deadline and any extension as they stand now.
    pub late: bool,
    /// The revision of the course that gave the grade.
    pub revision: Option<String>,
    /// As far as the part's `feedback` lets its learner know it, whoever asks. Staff get the whole from `…/runs`.
    pub grade: Option<Grade>,
    /// Its learner may not see the result yet. Staff get the grade all the same, and a backend if it asks.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub withheld: bool,
    /// While the result is withheld: the error, if one was found without the data.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// Staff ended it before it had a grade, and it has not been regraded. This is told even while results are withheld.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub cancelled: bool,
    /// While it is queued. Listings leave it out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub queue: Option<crate::QueuePlace>,
}

impl Submission {
    /// What to tell the learner of one that is no longer queued, and has no grade to show.
    pub fn receipt(&self) -> String {
        match (&self.error, self.status) {
            _ if self.cancelled => CANCELLED.to_owned(),
            (Some(error), _) => format!("It has an error, and uses no attempt.\n{error}"),
            (None, Status::Received) => "It is handed in. The course's staff will mark it.".to_owned(),
            (None, _) => "It is handed in. Its result is withheld for now.".to_owned(),
        }
    }
}

#[derive(Debug, Serialize, Deserialize, utoipa::ToSchema)]
pub struct SubmissionPage {
    pub submissions: Vec<Submission>,
    /// The `cursor` for the next page, or null on the last.
    pub next: Option<String>,
}

/// One grading of a submission, for staff.
#[derive(Debug, Clone, Serialize, utoipa::ToSchema)]
pub struct Grading {
    pub run: i64,
    /// Whether this is the grade that stands.
    pub current: bool,
    pub revision: String,
    #[schema(value_type = String, format = DateTime)]
    pub graded_at: Timestamp,
    /// Whole, whatever the part's `feedback` is.
    pub grade: Grade,
    pub checker_error: bool,
    /// An objective is better than the optimum that the reference proved, so the checker or the reference is wrong.
    pub beats_optimum: bool,
    /// Errors on hidden data, and the checker's own.
    pub staff_detail: Option<String>,
}
