//! A learning platform, as the admin has registered it.

use gradefleet_ledger::ids::PlatformId;
use gradefleet_ledger::lti::platforms::PlatformRow;
use gradefleet_ledger::{from_json, to_json};
use serde::{Deserialize, Serialize};

use super::http::{origin_of, secure_url};

#[derive(Debug, Clone, Default)]
pub(crate) struct Platform {
    pub id: PlatformId,
    pub issuer: String,
    pub client_id: String,
    pub details: Details,
}

/// This is a stored format.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Details {
    pub name: String,
    pub deployments: Vec<String>,
    pub auth_url: String,
    pub token_url: String,
    pub keys_url: String,
    /// What its token endpoint wants as `aud`, if that is not its own URL.
    pub audience: Option<String>,
    /// The origins of its pages and services, beside those of the three URLs.
    pub sites: Vec<String>,
}

impl Platform {
    pub fn from_row(PlatformRow { id, issuer, client_id, details }: PlatformRow) -> gradefleet_ledger::Result<Self> {
        Ok(Self { id, issuer, client_id, details: from_json(&details)? })
    }

    pub fn to_row(&self) -> PlatformRow {
        PlatformRow {
            id: self.id.clone(),
            issuer: self.issuer.clone(),
            client_id: self.client_id.clone(),
            details: to_json(&self.details),
        }
    }

    pub fn addresses(&self) -> impl Iterator<Item = &String> {
        [&self.details.auth_url, &self.details.token_url, &self.details.keys_url].into_iter().chain(&self.details.sites)
    }

    /// The only origins that we call, send a browser to, or let frame us. The issuer is just a name.
    pub fn origins(&self) -> Vec<String> {
        self.addresses().flat_map(|address| secure_url(address)).map(|url| origin_of(&url)).collect()
    }
}
