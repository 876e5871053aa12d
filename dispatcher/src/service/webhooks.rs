//! Registering, listing and deleting webhooks.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use gradefleet_ledger::Ledger;
use gradefleet_ledger::submissions::arrival_of;
use gradefleet_ledger::webhooks::{self, WebhookRow};
use gradefleet_syntax::excerpt;
use jiff::Timestamp;
use serde::Serialize;

use super::audit::Action;
use super::catalog::Catalog;
use super::submissions::timestamp;
use super::{Caller, ErrorKind, Role, ServiceError, ServiceResult};
use crate::Tuning;
use crate::webhook_hosts::allowed_url;

const MOST_IN_A_COURSE: usize = 16;
const ROLES: [Role; 2] = [Role::Instructor, Role::Backend];

#[derive(Serialize, utoipa::ToSchema)]
pub(crate) struct Webhook {
    pub id: String,
    pub url: String,
    #[schema(value_type = String, format = DateTime)]
    pub created_at: Timestamp,
    /// It answered 410, and gets no more calls.
    pub disabled: bool,
    /// How many grades have yet to reach it.
    pub pending: i64,
    /// Why the latest calls failed, or null if they did not.
    pub last_error: Option<String>,
    /// For checking signatures. It is given only once, when the webhook is registered.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub secret: Option<String>,
}

impl From<WebhookRow> for Webhook {
    fn from(WebhookRow { id, url, disabled, last_error, pending, .. }: WebhookRow) -> Self {
        let created_at = timestamp(arrival_of(&id));
        Self { id, url, created_at, disabled: disabled == 1, pending, last_error, secret: None }
    }
}

pub(crate) struct Webhooks {
    pub(super) ledger: Ledger,
    pub(super) catalog: Catalog,
    pub(super) tuning: Arc<Tuning>,
}

impl Webhooks {
    pub(crate) async fn register_webhook(&self, caller: &Caller, course: &str, url: &str) -> ServiceResult<Webhook> {
        caller.require(course, &ROLES)?;
        self.catalog.course(&mut *self.ledger.read().await?, caller, course).await?;
        let url = allowed_url(&self.tuning.webhook_hosts, url)
            .map_err(|cause| ServiceError::invalid(format!("`url`: {cause}")))?;
        let (id, secret) = (uuid::Uuid::now_v7().to_string(), rand::random::<[u8; 32]>());
        let row = WebhookRow { id, url: url.into(), secret: secret.to_vec(), ..WebhookRow::default() };
        let mut transaction = self.ledger.write().await?;
        if webhooks::list(&mut transaction, course).await?.len() >= MOST_IN_A_COURSE {
            let detail = format!("a course may have {MOST_IN_A_COURSE} webhooks; delete one first");
            return Err(ServiceError::new(ErrorKind::Conflict, detail));
        }
        webhooks::insert(&mut transaction, course, &row).await?;
        caller.record(&mut transaction, course, Action::AddWebhook.on(&row.id)).await?;
        transaction.commit().await?;
        Ok(Webhook { secret: Some(format!("whsec_{}", STANDARD.encode(secret))), ..row.into() })
    }

    pub(crate) async fn webhooks(&self, caller: &Caller, course: &str) -> ServiceResult<Vec<Webhook>> {
        caller.require(course, &ROLES)?;
        let mut connection = self.ledger.read().await?;
        self.catalog.course(&mut connection, caller, course).await?;
        Ok(webhooks::list(&mut connection, course).await?.into_iter().map(Webhook::from).collect())
    }

    pub(crate) async fn delete_webhook(&self, caller: &Caller, course: &str, id: &str) -> ServiceResult<()> {
        caller.require(course, &ROLES)?;
        let mut transaction = self.ledger.write().await?;
        if !webhooks::delete(&mut transaction, course, id).await? {
            return Err(ServiceError::not_found(format!("there is no webhook with the id `{}`", excerpt(id))));
        }
        caller.record(&mut transaction, course, Action::DeleteWebhook.on(id)).await?;
        Ok(transaction.commit().await?)
    }
}
