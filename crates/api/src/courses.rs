//! Publishing a course.

use std::collections::BTreeMap;

use gradefleet_course::CourseError;
use serde::{Deserialize, Serialize};

#[derive(Debug, Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CourseUpload {
    /// The content of each file in base64, by its path from the course's folder. One must be `course.toml`.
    pub files: BTreeMap<String, String>,
}

#[derive(Debug, Clone, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Publication {
    pub course: String,
    /// A hash of the course's files.
    pub revision: String,
    pub status: PublicationStatus,
    pub faults: Vec<CourseError>,
    /// What the course asks for and the workers lack, and parts with submissions that it no longer has. It is accepted all the same.
    /// After `verify`, the report too.
    #[serde(default)]
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum PublicationStatus {
    /// No worker has type-checked it yet.
    Inspecting,
    Current,
    /// It was accepted, and a later one is current.
    Superseded,
    /// It was verified and accepted, and waits to be made current.
    Held,
    Refused,
}

#[derive(Debug, Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CopyRequest {
    /// The id of the new course.
    pub id: String,
    /// How many days later its dates are.
    #[serde(default)]
    pub days: i32,
}
