//! People, their tokens, and the audit log.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema, strum::EnumString, strum::IntoStaticStr,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Role {
    Instructor,
    Assistant,
    Backend,
    Learner,
}

impl Role {
    pub const ALL: [Self; 4] = [Self::Instructor, Self::Assistant, Self::Backend, Self::Learner];

    pub fn as_str(self) -> &'static str {
        self.into()
    }
}

#[derive(Debug, Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct TokenRequest {
    pub role: Role,
    /// Only for the role `learner`.
    pub learner: Option<String>,
    /// The person's name, for lists of people.
    pub name: Option<String>,
    /// For an instructor or an assistant, the id with which they may also sign in through the OIDC provider.
    pub login: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Token {
    /// Names it for revoking. It is no secret.
    pub id: String,
    pub role: Role,
    pub learner: Option<String>,
    #[schema(value_type = String, format = DateTime)]
    pub created_at: Timestamp,
    /// The secret. It is given only once, when it is made.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub token: Option<String>,
}

#[derive(Debug, Serialize, Deserialize, utoipa::ToSchema)]
pub struct TokenPage {
    pub tokens: Vec<Token>,
    /// The `cursor` for the next page, or null on the last.
    pub next: Option<String>,
}

#[derive(Debug, Clone, Serialize, utoipa::ToSchema)]
pub struct Person {
    pub id: String,
    pub role: Role,
    /// The id by which the course knows a learner.
    pub learner: Option<String>,
    /// As the latest roster gave it.
    pub name: Option<String>,
    pub section: Option<String>,
    /// The institution's number for a learner.
    pub number: Option<String>,
}

/// What storing a roster would do.
#[derive(Debug, Serialize, utoipa::ToSchema)]
pub struct RosterPreview {
    pub learners: Vec<RosterLine>,
    /// Sentences on ids that differ only in case or spaces.
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize, utoipa::ToSchema)]
pub struct RosterLine {
    pub learner: String,
    pub name: Option<String>,
    pub number: Option<String>,
    pub section: Option<String>,
    /// Whether the course does not know this id yet.
    pub new: bool,
}

#[derive(Debug, Serialize, utoipa::ToSchema)]
pub struct PeoplePage {
    pub people: Vec<Person>,
    /// The `cursor` for the next page, or null on the last.
    pub next: Option<String>,
}

#[derive(Debug, Serialize, utoipa::ToSchema)]
pub struct Deleted {
    pub submissions: u64,
}

#[derive(Debug, Clone, Serialize, utoipa::ToSchema)]
pub struct AuditEntry {
    pub id: String,
    #[schema(value_type = String, format = DateTime)]
    pub at: Timestamp,
    /// The role of whoever made the change: `admin`, `instructor`, `assistant` or `backend`.
    pub role: String,
    /// The id of their token. The admin has none, nor has anyone who came from a learning platform.
    pub token: Option<String>,
    /// Their id in the list of people.
    pub person: Option<String>,
    #[schema(example = "grant_extension")]
    pub action: String,
    /// What was changed, such as a revision, a regrade or an assignment.
    pub subject: String,
    /// The learner whom it concerns, until that learner is deleted.
    pub learner: Option<String>,
    pub comment: Option<String>,
}

#[derive(Debug, Serialize, utoipa::ToSchema)]
pub struct AuditPage {
    pub entries: Vec<AuditEntry>,
    /// The `cursor` for the next page, or null on the last.
    pub next: Option<String>,
}
