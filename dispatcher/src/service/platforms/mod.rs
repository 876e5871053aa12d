//! The other systems that are told of grades: learning platforms, and backends' webhooks.

pub(crate) mod lti;
pub(super) mod notice_bodies;
pub(super) mod webhooks;
