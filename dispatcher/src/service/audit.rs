//! The audit log: who changed what, and when.

use gradefleet_ledger::audit::{self, AuditRow};
use gradefleet_ledger::submissions::arrival_of;
use gradefleet_ledger::{Connection, Ledger};
use jiff::Timestamp;
use serde::Serialize;

use super::catalog::Catalog;
use super::submissions::timestamp;
use super::{Caller, Role, ServiceError, ServiceResult};

const MAX_COMMENT_BYTES: usize = 4000;

/// The names are stored, and are part of the API.
#[derive(Debug, Clone, Copy, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(super) enum Action {
    Publish,
    MakeTokens,
    RevokeToken,
    DeleteLearner,
    GrantExtension,
    EndExtension,
    StartRegrade,
    ApplyRegrade,
    DiscardRegrade,
    AddWebhook,
    DeleteWebhook,
}

/// A change that is about to be recorded.
pub(super) struct Change<'a> {
    action: Action,
    subject: &'a str,
    learner: Option<&'a str>,
    comment: Option<String>,
}

impl Action {
    /// `subject` must not name a learner, since it outlives their deletion.
    pub fn on(self, subject: &str) -> Change<'_> {
        Change { action: self, subject, learner: None, comment: None }
    }
}

impl<'a> Change<'a> {
    pub fn for_learner(self, learner: impl Into<Option<&'a str>>) -> Self {
        Self { learner: learner.into(), ..self }
    }

    pub fn with_comment(self, comment: Option<String>) -> ServiceResult<Self> {
        if comment.as_ref().is_some_and(|comment| comment.len() > MAX_COMMENT_BYTES) {
            return Err(ServiceError::invalid(format!("`comment` may be {MAX_COMMENT_BYTES} bytes long at most")));
        }
        Ok(Self { comment, ..self })
    }
}

impl Caller {
    /// Call it in the transaction that makes the change, so that neither is stored without the other.
    pub(super) async fn record(
        &self,
        transaction: &mut Connection,
        course: &str,
        change: Change<'_>,
    ) -> gradefleet_ledger::Result<()> {
        let (role, token) = match self {
            Self::Admin => ("admin", None),
            Self::Member { role, token_id, .. } => (role.as_str(), Some(token_id.clone())),
        };
        let row = AuditRow {
            id: uuid::Uuid::now_v7().to_string(),
            actor_role: role.to_owned(),
            actor_token: token,
            action: <&str>::from(change.action).to_owned(),
            subject: change.subject.to_owned(),
            learner: change.learner.map(str::to_owned),
            comment: change.comment,
        };
        audit::insert(transaction, course, row).await
    }
}

#[derive(Debug, Clone, Serialize, utoipa::ToSchema)]
pub(crate) struct AuditEntry {
    pub id: String,
    #[schema(value_type = String, format = DateTime)]
    pub at: Timestamp,
    /// The role of whoever made the change: `admin`, `instructor` or `backend`.
    pub role: String,
    /// The id of their token. The admin's has none.
    pub token: Option<String>,
    #[schema(example = "grant_extension")]
    pub action: String,
    /// What was changed, such as a revision, a regrade or an assignment.
    pub subject: String,
    /// The learner whom it concerns, until that learner is deleted.
    pub learner: Option<String>,
    pub comment: Option<String>,
}

pub(crate) struct AuditLog {
    pub(super) ledger: Ledger,
    pub(super) catalog: Catalog,
}

impl AuditLog {
    /// Newest first, starting below the id `before`.
    pub(crate) async fn audit_log(
        &self,
        caller: &Caller,
        course: &str,
        before: Option<&str>,
        limit: usize,
    ) -> ServiceResult<Vec<AuditEntry>> {
        caller.require(course, &[Role::Instructor])?;
        self.catalog.current_revision(caller, course).await?;
        let entry = |row: AuditRow| AuditEntry {
            at: timestamp(arrival_of(&row.id)),
            id: row.id,
            role: row.actor_role,
            token: row.actor_token,
            action: row.action,
            subject: row.subject,
            learner: row.learner,
            comment: row.comment,
        };
        Ok(audit::list(&mut *self.ledger.read().await?, course, before, limit).await?.into_iter().map(entry).collect())
    }
}
