//! Talking to learning platforms and to the OIDC provider: their messages, and calls with limits. It stores nothing.

pub(crate) mod advantage;
pub(crate) mod http;
pub(crate) mod jwt;
pub(crate) mod key_sets;
pub(crate) mod launch;
pub(crate) mod platform;
pub(crate) mod registration;
