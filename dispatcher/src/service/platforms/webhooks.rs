//! Registering, listing and deleting webhooks.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use gradefleet_api::{Webhook, WebhookEvent, WebhookRequest};
use gradefleet_ledger::Ledger;
use gradefleet_ledger::ids::{new_id, time_of};
use gradefleet_ledger::locks::lock_course;
use gradefleet_ledger::webhooks::{self, WebhookRow};
use gradefleet_syntax::excerpt;

use crate::Tuning;
use crate::service::courses::catalog::Catalog;
use crate::service::fields::timestamp;
use crate::service::people::audit::Action;
use crate::service::{Caller, ErrorKind, Permission, ServiceError, ServiceResult};
use crate::webhook_hosts::allowed_url;

const MAX_IN_A_COURSE: usize = 16;

fn reply_for(
    WebhookRow { id, url, disabled, last_error, pending, wants_grades, wants_marks, .. }: WebhookRow,
) -> Webhook {
    let events = [wants_grades.then_some(WebhookEvent::Grade), wants_marks.then_some(WebhookEvent::Mark)];
    let events = events.into_iter().flatten().collect();
    Webhook {
        created_at: timestamp(time_of(&id)),
        id: id.into(),
        url,
        events,
        disabled,
        pending,
        last_error,
        secret: None,
    }
}

pub(crate) struct Webhooks {
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) catalog: Catalog,
    pub(in crate::service) tuning: Arc<Tuning>,
}

impl Webhooks {
    pub(crate) async fn register_webhook(
        &self,
        caller: &Caller,
        course: &str,
        request: WebhookRequest,
    ) -> ServiceResult<Webhook> {
        let course = &caller.require(course, Permission::ManageWebhooks)?;
        self.catalog.view_on(&mut *self.ledger.read().await?, caller, course).await?;
        let url = allowed_url(&self.tuning.webhook_hosts, &request.url)
            .map_err(|cause| ServiceError::invalid(format!("`url`: {cause}")))?;
        let events = request.events.unwrap_or(vec![WebhookEvent::Grade]);
        if events.is_empty() {
            return Err(ServiceError::invalid("`events` must have `grade`, `mark` or both"));
        }
        let secret = rand::random::<[u8; 32]>();
        let row = WebhookRow {
            id: new_id(),
            url: url.into(),
            secret: secret.to_vec(),
            wants_grades: events.contains(&WebhookEvent::Grade),
            wants_marks: events.contains(&WebhookEvent::Mark),
            ..WebhookRow::default()
        };
        let mut transaction = self.ledger.write().await?;
        lock_course(&mut transaction, course).await?;
        if webhooks::list(&mut transaction, course).await?.len() >= MAX_IN_A_COURSE {
            let detail = format!("a course may have {MAX_IN_A_COURSE} webhooks; delete one first");
            return Err(ServiceError::new(ErrorKind::Conflict, detail));
        }
        webhooks::insert(&mut transaction, course, &row).await?;
        caller.record(&mut transaction, course, Action::AddWebhook.on(&row.id)).await?;
        transaction.commit().await?;
        Ok(Webhook { secret: Some(format!("whsec_{}", STANDARD.encode(secret))), ..reply_for(row) })
    }

    pub(crate) async fn webhooks(&self, caller: &Caller, course: &str) -> ServiceResult<Vec<Webhook>> {
        let course = &caller.require(course, Permission::ReadWebhooks)?;
        let mut connection = self.ledger.read().await?;
        self.catalog.view_on(&mut connection, caller, course).await?;
        Ok(webhooks::list(&mut connection, course).await?.into_iter().map(reply_for).collect())
    }

    pub(crate) async fn delete_webhook(&self, caller: &Caller, course: &str, id: &str) -> ServiceResult<()> {
        let course = &caller.require(course, Permission::ManageWebhooks)?;
        let mut transaction = self.ledger.write().await?;
        if !webhooks::delete(&mut transaction, course, &id.into()).await? {
            return Err(ServiceError::not_found(format!("there is no webhook with the id `{}`", excerpt(id))));
        }
        caller.record(&mut transaction, course, Action::DeleteWebhook.on(id)).await?;
        Ok(transaction.commit().await?)
    }
}
