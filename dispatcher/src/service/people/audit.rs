//! The audit log: who changed what, and when.

use gradefleet_api::AuditEntry;
use gradefleet_ledger::audit::{self, AuditRow};
use gradefleet_ledger::ids::{CourseId, LearnerId, time_of};
use gradefleet_ledger::{Clock, Connection, Ledger};

use crate::service::courses::catalog::Catalog;
use crate::service::fields::timestamp;
use crate::service::{Caller, Permission, ServiceError, ServiceResult};

const MAX_COMMENT_BYTES: usize = 4000;

/// The names are stored, and are part of the API.
#[derive(Debug, Clone, Copy, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(in crate::service) enum Action {
    Publish,
    HandIn,
    MakeTokens,
    RevokeToken,
    DeleteLearner,
    GrantExtension,
    EndExtension,
    Override,
    EndOverride,
    ReleaseResults,
    ReplaceToken,
    Archive,
    Unarchive,
    Pause,
    Resume,
    Cancel,
    SetShare,
    StartRegrade,
    ApplyRegrade,
    DiscardRegrade,
    AddWebhook,
    DeleteWebhook,
    ConnectPlatform,
    DisconnectPlatform,
    SetLinkRule,
    SendMarksAgain,
    AddOutsideModels,
    DeleteOutsideModel,
}

/// A change that is about to be recorded.
pub(in crate::service) struct AuditedChange<'a> {
    action: Action,
    subject: &'a str,
    learner: Option<&'a LearnerId>,
    comment: Option<String>,
}

impl Action {
    /// `subject` must not name a learner, since it outlives their deletion.
    pub fn on(self, subject: &str) -> AuditedChange<'_> {
        AuditedChange { action: self, subject, learner: None, comment: None }
    }
}

impl<'a> AuditedChange<'a> {
    pub fn for_learner(self, learner: impl Into<Option<&'a LearnerId>>) -> Self {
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
    pub(in crate::service) async fn record(
        &self,
        transaction: &mut Connection,
        course: &CourseId,
        change: AuditedChange<'_>,
    ) -> gradefleet_ledger::Result<()> {
        let entry = self.audit_entry(transaction.clock(), change);
        audit::insert(transaction, course, entry).await
    }

    pub(in crate::service) fn audit_entry(&self, clock: &Clock, change: AuditedChange<'_>) -> AuditRow {
        let (role, token) = match self {
            Self::Admin => ("admin", None),
            Self::Member { role, token, .. } => (role.as_str(), token.clone()),
        };
        AuditRow {
            id: clock.new_id(),
            actor_role: role.to_owned(),
            actor_token: token,
            actor_person: self.person().cloned(),
            action: <&str>::from(change.action).to_owned(),
            subject: change.subject.to_owned(),
            learner: change.learner.cloned(),
            comment: change.comment,
        }
    }
}

pub(crate) struct AuditLog {
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) catalog: Catalog,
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
        let course = caller.require(course, Permission::ReadStaffRecords)?;
        self.catalog.current_revision(caller, &course).await?;
        let entry = |row: AuditRow| AuditEntry {
            at: timestamp(time_of(&row.id)),
            id: row.id.into(),
            role: row.actor_role,
            token: row.actor_token.map(Into::into),
            person: row.actor_person.map(Into::into),
            action: row.action,
            subject: row.subject,
            learner: row.learner.map(Into::into),
            comment: row.comment,
        };
        Ok(audit::list(&mut *self.ledger.read().await?, &course, before.map(Into::into), limit)
            .await?
            .into_iter()
            .map(entry)
            .collect())
    }
}
