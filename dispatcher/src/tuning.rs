//! The settings under `[dispatcher]`.

use std::num::{NonZeroU32, NonZeroUsize};
use std::time::Duration;

use gradefleet_course::{deserialize_duration, deserialize_size};
use serde::Deserialize;

use crate::webhook_hosts::WebhookHost;

/// It holds a token, so it has no `Debug`.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tuning {
    pub tries: NonZeroU32,
    #[serde(deserialize_with = "deserialize_duration")]
    pub silence: Duration,
    pub learner_checks_at_once: NonZeroU32,
    pub learner_models_at_once: NonZeroU32,
    pub learner_per_minute: NonZeroU32,
    pub learner_backlog: NonZeroU32,
    #[serde(deserialize_with = "deserialize_size")]
    pub learner_storage: u64,
    pub backlog: NonZeroU32,
    #[serde(deserialize_with = "deserialize_duration")]
    pub retention: Duration,
    #[serde(deserialize_with = "deserialize_duration")]
    pub file_grace: Duration,
    pub metrics_token: String,
    pub webhook_hosts: Vec<WebhookHost>,
    pub public_url: String,
    #[serde(deserialize_with = "deserialize_duration")]
    pub ide_wait: Duration,
    pub connections: NonZeroUsize,
    #[serde(deserialize_with = "deserialize_duration")]
    pub idle_timeout: Duration,
    #[serde(deserialize_with = "deserialize_duration")]
    pub body_timeout: Duration,
    #[serde(deserialize_with = "deserialize_size")]
    pub body_memory: u64,
    #[serde(deserialize_with = "deserialize_size")]
    pub tokenless_body_memory: u64,
    #[serde(deserialize_with = "deserialize_duration")]
    pub lti_key_notice: Duration,
}
