//! One call of a webhook, signed as the Standard Webhooks specification says.

use std::time::Duration;

use anyhow::Context;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use gradefleet_ledger::webhooks::WebhookRow;
use hmac::{Hmac, KeyInit, Mac};
use reqwest::{Client, StatusCode, header, redirect};
use sha2::Sha256;

use super::Failure;
use crate::webhook_hosts::{WebhookHost, allowed_url};

const CALL_TIMEOUT: Duration = Duration::from_secs(15);

pub(crate) struct WebhookClient {
    hosts: Vec<WebhookHost>,
    /// None if no host is allowed, so that a machine with no root certificates can run without webhooks.
    http: Option<Client>,
}

impl WebhookClient {
    pub fn new(hosts: &[WebhookHost]) -> anyhow::Result<Self> {
        // A redirect or a proxy would take the request to a host that is not listed.
        let builder = Client::builder()
            .redirect(redirect::Policy::none())
            .no_proxy()
            .timeout(CALL_TIMEOUT)
            .user_agent("gradefleet");
        let http = (!hosts.is_empty()).then(|| builder.build()).transpose();
        Ok(Self { hosts: hosts.to_vec(), http: http.context("cannot prepare TLS for webhooks")? })
    }

    pub(super) async fn call(&self, webhook: &WebhookRow, id: &str, body: String) -> Result<(), Failure> {
        let url = allowed_url(&self.hosts, &webhook.url).map_err(Failure::for_now)?;
        let http = self.http.as_ref().expect("some host is allowed");
        let timestamp = jiff::Timestamp::now().as_second();
        let request = http
            .post(url)
            .header(header::CONTENT_TYPE, "application/json")
            .header("webhook-id", id)
            .header("webhook-timestamp", timestamp)
            .header("webhook-signature", signature(&webhook.secret, id, timestamp, &body));
        // The URL may hold a secret of the receiver's.
        let unanswered = |error: reqwest::Error| format!("{:#}", anyhow::Error::new(error.without_url()));
        match request.body(body).send().await.map_err(unanswered).map_err(Failure::for_now)?.status() {
            status if status.is_success() => Ok(()),
            status => {
                let note = if status.is_redirection() { ", and redirects are not followed" } else { "" };
                Err(Failure { cause: format!("it answered {status}{note}"), gone: status == StatusCode::GONE })
            }
        }
    }
}

fn signature(secret: &[u8], id: &str, timestamp: i64, body: &str) -> String {
    let mut mac = Hmac::<Sha256>::new_from_slice(secret).expect("HMAC takes a key of any length");
    mac.update(format!("{id}.{timestamp}.{body}").as_bytes());
    format!("v1,{}", STANDARD.encode(mac.finalize().into_bytes()))
}
