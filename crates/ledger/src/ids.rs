//! A type for each kind of id, so that one cannot be passed for another. The default is empty, and sorts before all.

use crate::columns::stored_as_text;

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
        #[derive(derive_more::AsRef, derive_more::Deref, derive_more::Display, derive_more::From, derive_more::FromStr, derive_more::Into)]
        #[as_ref(str)]
        #[deref(forward)]
        #[from(String, &String, &str)]
        pub struct $name(String);

        stored_as_text!($name);
    )*};
}

ids! {
    /// It stays the same when the assignment is renamed.
    AssignmentId,
    AuditId,
    ContentId,
    /// Our id for a platform's course.
    ContextId,
    CourseId,
    /// One state of a course. See [`crate::courses::CourseState`].
    EditionId,
    JobId,
    /// The id by which a course knows a learner. It is an exact string.
    LearnerId,
    LineItemId,
    LtiUserId,
    /// The same for a course's models that differ only in comments and layout.
    ModelHash,
    NoticeId,
    OutsideModelId,
    /// Whose turn a job takes.
    Owner,
    /// It stays the same when the part is renamed or moved.
    PartId,
    /// `ASSIGNMENT/PART`, as one revision has it.
    PartName,
    PersonId,
    PlatformId,
    RegradeId,
    RevisionId,
    SubmissionId,
    TokenId,
    WebhookId,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, sqlx::FromRow)]
pub struct LearnerKey {
    pub course: CourseId,
    pub learner: LearnerId,
}

/// One learner's part, which has one mark.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, sqlx::FromRow)]
pub struct MarkKey {
    pub course: CourseId,
    pub learner: LearnerId,
    #[sqlx(rename = "part_id")]
    pub part: PartId,
}

impl LearnerKey {
    pub fn on(&self, part: &PartId) -> MarkKey {
        MarkKey { course: self.course.clone(), learner: self.learner.clone(), part: part.clone() }
    }
}

impl MarkKey {
    pub fn learner_key(&self) -> LearnerKey {
        LearnerKey { course: self.course.clone(), learner: self.learner.clone() }
    }
}

/// A UUID of version 7. Such ids sort by the time at which they were made.
pub fn new_id<Id: From<String>>() -> Id {
    uuid::Uuid::now_v7().to_string().into()
}

/// When an id was made by [`new_id`].
pub fn time_of(id: &str) -> i64 {
    id.get(..13).and_then(|digits| i64::from_str_radix(&digits.replace('-', ""), 16).ok()).unwrap_or(0)
}

/// Sorts before the id of every submission that arrived at that time or later.
pub(crate) fn first_submission_at(time: i64) -> SubmissionId {
    format!("{:08x}-{:04x}", time.max(0) >> 16, time.max(0) & 0xffff).into()
}
