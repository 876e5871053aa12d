//! Webhooks.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct WebhookRequest {
    /// On a host that the operator has listed in `dispatcher.webhook_hosts`.
    pub url: String,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct Webhook {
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

#[derive(Serialize, utoipa::ToSchema)]
pub struct WebhookList {
    pub webhooks: Vec<Webhook>,
}
