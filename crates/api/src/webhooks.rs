//! Webhooks.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct WebhookRequest {
    /// On a host that the operator has listed in `dispatcher.webhook_hosts`.
    pub url: String,
    /// What it is told of. The default is `["grade"]`.
    pub events: Option<Vec<WebhookEvent>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum WebhookEvent {
    /// A submission has got a grade, or another one.
    Grade,
    /// A learner's mark has changed.
    Mark,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct Webhook {
    pub id: String,
    pub url: String,
    pub events: Vec<WebhookEvent>,
    #[schema(value_type = String, format = DateTime)]
    pub created_at: Timestamp,
    /// It answered 410, and gets no more calls.
    pub disabled: bool,
    /// How many calls have yet to reach it.
    pub pending: i64,
    /// Why the latest calls failed, or null if they did not.
    pub last_error: Option<String>,
    /// For checking signatures. It is given only once, when the webhook is registered.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub secret: Option<String>,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct WebhookList {
    pub webhooks: Vec<Webhook>,
}
