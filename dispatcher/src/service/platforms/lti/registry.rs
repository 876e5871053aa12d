//! The platforms that the admin has registered.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use gradefleet_ledger::Ledger;
use gradefleet_ledger::ids::new_id;
use gradefleet_ledger::lti::{contexts, platforms};

use super::enrolment::disconnect;
use super::tickets::{self, Ticket};
use crate::remote::http::{Http, origin_of, secure_url};
use crate::remote::platform::{Details, Platform};
use crate::remote::registration::{Invitation, register};
use crate::service::fields::check_name;
use crate::service::{Caller, ErrorKind, ServiceError, ServiceResult};

/// A link for Dynamic Registration stands for the name and the sites that the admin gave.
impl Ticket for Details {
    const PURPOSE: &str = "registration";
    const LIFE: Duration = Duration::from_secs(86_400);
    const REFUSAL: &str = "this link has been used or has expired; ask gradefleet's admin for a new one";
}

#[derive(Clone)]
pub(crate) struct Registry {
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) http: Arc<Http>,
}

fn origins(sites: &[String]) -> ServiceResult<Vec<String>> {
    sites.iter().map(|site| Ok(origin_of(&secure_url(site).map_err(ServiceError::invalid)?))).collect()
}

impl Registry {
    pub(super) async fn all(&self) -> ServiceResult<Vec<Platform>> {
        let rows = platforms::all(&mut *self.ledger.read().await?).await?;
        Ok(rows.into_iter().map(Platform::from_row).collect::<Result<_, _>>()?)
    }

    pub async fn platforms(&self, caller: &Caller) -> ServiceResult<Vec<Platform>> {
        caller.require_admin()?;
        self.all().await
    }

    /// The origins of all platforms.
    pub async fn origins(&self) -> ServiceResult<BTreeSet<String>> {
        Ok(self.all().await?.iter().flat_map(Platform::origins).collect())
    }

    /// Adds a platform that has no id, or changes the one that has.
    pub async fn save(&self, caller: &Caller, mut platform: Platform) -> ServiceResult<Platform> {
        caller.require_admin()?;
        let details = &platform.details;
        let names = [("name", &details.name), ("issuer", &platform.issuer), ("client id", &platform.client_id)];
        for (field, value) in names.into_iter().chain(details.deployments.iter().map(|id| ("deployment id", id))) {
            check_name(field, value)?;
        }
        platform.addresses().try_for_each(|address| secure_url(address).map(drop)).map_err(ServiceError::invalid)?;
        platform.details.sites = origins(&platform.details.sites)?;
        let is_twin = |other: &Platform| {
            other.id != platform.id && (&other.issuer, &other.client_id) == (&platform.issuer, &platform.client_id)
        };
        if self.all().await?.iter().any(is_twin) {
            return Err(ServiceError::new(
                ErrorKind::Conflict,
                "a platform with this issuer and client id is registered already",
            ));
        }
        if platform.id.is_empty() {
            platform.id = new_id();
        }
        let mut transaction = self.ledger.write().await?;
        platforms::save(&mut transaction, &platform.to_row()).await?;
        transaction.commit().await?;
        tracing::info!(issuer = platform.issuer, client_id = platform.client_id, "registered a platform");
        Ok(platform)
    }

    /// Its users are signed out. Their work stays.
    pub async fn delete(&self, caller: &Caller, id: &str) -> ServiceResult<()> {
        caller.require_admin()?;
        let connected = contexts::of_platform(&mut *self.ledger.read().await?, &id.into()).await?;
        for context in &connected {
            disconnect(&self.ledger, context).await?;
        }
        let mut transaction = self.ledger.write().await?;
        platforms::delete(&mut transaction, &id.into()).await?;
        tracing::info!(id, "deleted a platform");
        Ok(transaction.commit().await?)
    }

    /// Gives the secret of a link with which a platform on those sites can register once.
    pub async fn invite(&self, caller: &Caller, name: String, sites: &[String]) -> ServiceResult<String> {
        caller.require_admin()?;
        check_name("name", &name)?;
        if sites.is_empty() {
            return Err(ServiceError::invalid("give the platform's address"));
        }
        tickets::issue(&self.ledger, &Details { name, sites: origins(sites)?, ..Details::default() }).await
    }

    /// The sites that a link is for.
    pub async fn invited_sites(&self, secret: &str) -> ServiceResult<Vec<String>> {
        Ok(tickets::read::<Details>(&self.ledger, secret).await?.0.sites)
    }

    /// A link stays good if the platform could not be registered.
    pub async fn register(&self, secret: &str, invitation: &Invitation, our_url: &str) -> ServiceResult<Platform> {
        let (details, expires_at) = tickets::read::<Details>(&self.ledger, secret).await?;
        tickets::use_up::<Details>(&self.ledger, secret).await?;
        match register(&self.http, invitation, details.clone(), our_url).await {
            Ok(platform) => self.save(&Caller::Admin, platform).await,
            Err(cause) => {
                tickets::store(&self.ledger, secret, &details, expires_at).await?;
                Err(ServiceError::invalid(format!("the platform cannot be registered: {cause}")))
            }
        }
    }
}
