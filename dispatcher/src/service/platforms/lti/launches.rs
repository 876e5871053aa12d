//! A launch, from the platform's first request to a session or to a link for Deep Linking.
//!
//! Nothing is stored before a signature has been verified: the state and the nonce follow from a secret in the browser.

use std::sync::Arc;
use std::time::Duration;

use gradefleet_api::Role;
use gradefleet_course::{ContentHash, Revision};
use gradefleet_ledger::Ledger;
use gradefleet_ledger::ids::{CourseId, PlatformId, new_id};
use gradefleet_ledger::lti::contexts::{self, ContextRow, LinkRule};
use gradefleet_ledger::lti::line_items;
use gradefleet_syntax::excerpt;
use serde::{Deserialize, Serialize};
use url::Url;

use super::enrolment::enrol;
use super::keys::SigningKeys;
use super::registry::Registry;
use super::tickets::{self, Ticket};
use crate::remote::advantage::sign_message;
use crate::remote::http::{CallError, secure_url};
use crate::remote::jwt::{Addressing, Expected, LEEWAY_SECONDS};
use crate::remote::key_sets::KeySets;
use crate::remote::launch::{Launch, Link, check_target};
use crate::remote::platform::Platform;
use crate::remote::registration::LAUNCH_PATH;
use crate::service::courses::catalog::Catalog;
use crate::service::marks::gradebook_layout::possible_points;
use crate::service::people::audit::Action;
use crate::service::people::sessions::{platform_stand_in, start_session};
use crate::service::{Caller, ErrorKind, Permission, ServiceError, ServiceResult};

/// It is short, since we may not hear that the platform has taken a role away.
pub(super) const SESSION_LIFE: Duration = Duration::from_secs(8 * 3600);

#[derive(Serialize, Deserialize)]
pub(crate) struct LoginRequest {
    pub iss: String,
    pub login_hint: String,
    pub target_link_uri: String,
    pub lti_message_hint: Option<String>,
    pub client_id: Option<String>,
}

/// A launch by staff, who have yet to connect their course or to pick an assignment.
#[derive(Serialize, Deserialize)]
struct Pending {
    platform: PlatformId,
    launch: Launch,
}

impl Ticket for Pending {
    const PURPOSE: &str = "launch";
    const LIFE: Duration = Duration::from_secs(1800);
    const REFUSAL: &str = "this page has expired; start again from your learning platform";
}

/// Where a launch leads.
pub(crate) enum Arrival {
    SignedIn { session: String, course: CourseId, assignment: Option<String> },
    Connect { ticket: String, title: String },
    Pick { ticket: String, revision: Arc<Revision> },
}

pub(crate) struct Launches {
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) catalog: Catalog,
    pub(in crate::service) registry: Registry,
    pub(in crate::service) key_sets: Arc<KeySets>,
    pub(in crate::service) keys: Arc<SigningKeys>,
}

fn refused(cause: impl std::fmt::Display) -> ServiceError {
    ServiceError::new(ErrorKind::Forbidden, format!("this launch is refused: {cause}"))
}

fn nonce(secret: &str, platform: &Platform) -> String {
    ContentHash::of_json(&("nonce", secret, &platform.id)).to_string()
}

impl Launches {
    /// The state of the login whose browser holds that secret.
    pub fn state(secret: &str) -> String {
        ContentHash::of_json(&("state", secret)).to_string()[..32].to_owned()
    }

    /// Where the browser that holds `secret` goes to be authenticated.
    pub async fn authentication_url(&self, login: &LoginRequest, secret: &str, our_url: &str) -> ServiceResult<Url> {
        check_target(&login.target_link_uri, our_url).map_err(refused)?;
        let mut found = self.registry.all().await?;
        found.retain(|platform| {
            platform.issuer == login.iss && login.client_id.as_ref().is_none_or(|id| *id == platform.client_id)
        });
        let [platform] = found.as_slice() else {
            let client_id = excerpt(login.client_id.as_deref().unwrap_or_default());
            return Err(refused(format!(
                "the admin has registered no platform with the issuer `{}` and the client id `{client_id}`",
                excerpt(&login.iss)
            )));
        };
        let mut url = secure_url(&platform.details.auth_url).map_err(refused)?;
        url.query_pairs_mut()
            .extend_pairs([
                ("scope", "openid"),
                ("response_type", "id_token"),
                ("response_mode", "form_post"),
                ("prompt", "none"),
            ])
            .append_pair("client_id", &platform.client_id)
            .append_pair("redirect_uri", &format!("{our_url}{LAUNCH_PATH}"))
            .append_pair("state", &Self::state(secret))
            .append_pair("nonce", &nonce(secret, platform))
            .append_pair("login_hint", &login.login_hint)
            .extend_pairs(login.lti_message_hint.iter().map(|hint| ("lti_message_hint", hint)));
        Ok(url)
    }

    /// `secret` is that of the browser which began this login.
    pub async fn launch(&self, id_token: &str, secret: &str, our_url: &str) -> ServiceResult<Arrival> {
        let addressing = Addressing::of(id_token).map_err(refused)?;
        let platform = self
            .registry
            .all()
            .await?
            .into_iter()
            .find(|platform| addressing.is_between(&platform.issuer, &platform.client_id));
        let platform = platform.ok_or_else(|| refused("no registered platform has its issuer and its audience"))?;
        let nonce = nonce(secret, &platform);
        let expected = Expected { issuer: &platform.issuer, client_id: &platform.client_id, nonce: &nonce };
        let claims =
            match self.key_sets.verify(&platform.origins(), &platform.details.keys_url, id_token, &expected).await {
                Ok(claims) => claims,
                Err(CallError::Refused(cause)) => return Err(refused(cause)),
                Err(cause) => return Err(ServiceError::unavailable(format!("the platform cannot be asked: {cause}"))),
            };
        let launch = Launch::read(&claims, &platform, our_url).map_err(refused)?;

        let expires_at = (claims["exp"].as_f64().unwrap_or_default() + 2.0 * LEEWAY_SECONDS as f64) * 1000.0;
        let mut transaction = self.ledger.write().await?;
        if !gradefleet_ledger::tickets::insert(
            &mut transaction,
            ContentHash::of(nonce.as_bytes()),
            "",
            expires_at as i64,
        )
        .await?
        {
            return Err(refused("it has been used before"));
        }
        transaction.commit().await?;
        self.admit(&platform, launch, None).await
    }

    async fn context_of(&self, platform: &Platform, launch: &Launch) -> ServiceResult<Option<ContextRow>> {
        Ok(contexts::find(&mut *self.ledger.read().await?, &platform.id, &launch.deployment, &launch.context).await?)
    }

    /// A role counts only in the course that the launch's own context is connected to.
    async fn admit(&self, platform: &Platform, launch: Launch, ticket: Option<&str>) -> ServiceResult<Arrival> {
        let ticket = async |launch| match ticket {
            Some(ticket) => Ok(ticket.to_owned()),
            None => tickets::issue(&self.ledger, &Pending { platform: platform.id.clone(), launch }).await,
        };
        let Some(mut context) = self.context_of(platform, &launch).await? else {
            if launch.user.role != Role::Instructor {
                return Err(ServiceError::new(
                    ErrorKind::Forbidden,
                    "this course is not connected to gradefleet yet; its instructor must open this link first",
                ));
            }
            return Ok(Arrival::Connect { title: launch.title.clone(), ticket: ticket(launch).await? });
        };
        if launch.deep_linking.is_some() && launch.user.role == Role::Learner {
            return Err(refused("only staff may add a link"));
        }
        let view = self.catalog.view(&Caller::Admin, &context.course).await?;
        let mut transaction = self.ledger.write().await?;
        let person = enrol(&mut transaction, &context, &platform.issuer, &launch.user).await?;
        let roster_url = launch.roster_url.clone().or(context.roster_url.clone());
        let line_items_url = launch.line_items_url.clone().or(context.line_items_url.clone());
        if (&context.title, &context.roster_url, &context.line_items_url)
            != (&launch.title, &roster_url, &line_items_url)
        {
            context = ContextRow { title: launch.title.clone(), roster_url, line_items_url, ..context };
            contexts::describe(&mut transaction, &context).await?;
        }
        if launch.deep_linking.is_some() {
            transaction.commit().await?;
            return Ok(Arrival::Pick { ticket: ticket(launch).await?, revision: view.revision });
        }
        if let Some(url) = &launch.line_item_url
            && let Some(assignment) = launch.assignment.as_ref().and_then(|name| view.edition.assignment_named(name))
        {
            line_items::save(&mut transaction, &context.id, url, assignment).await?;
        }
        let session = start_session(&mut transaction, platform_stand_in(&person), &person, SESSION_LIFE).await?;
        transaction.commit().await?;
        let present_name =
            |name: String| view.assignment_named(&name).map_or(name.clone(), |(_, assignment)| assignment.id.clone());
        let assignment = launch.assignment.map(present_name);
        Ok(Arrival::SignedIn { session, course: context.course, assignment })
    }

    async fn pending(&self, ticket: &str) -> ServiceResult<(Platform, Launch)> {
        let (pending, _) = tickets::read::<Pending>(&self.ledger, ticket).await?;
        let platform = self.registry.all().await?.into_iter().find(|platform| platform.id == pending.platform);
        Ok((platform.ok_or_else(Pending::refusal)?, pending.launch))
    }

    /// It takes an instructor on both sides: the ticket shows one on the platform, and `caller` is one here.
    pub async fn connect(
        &self,
        caller: &Caller,
        ticket: &str,
        course: &str,
        link_rule: LinkRule,
    ) -> ServiceResult<Arrival> {
        let (platform, launch) = self.pending(ticket).await?;
        let course = caller.require(course, Permission::ManagePlatforms)?;
        self.catalog.current_revision(caller, &course).await?;
        if launch.user.role != Role::Instructor {
            return Err(refused("only an instructor may connect a course"));
        }
        let context = ContextRow {
            id: new_id(),
            platform: platform.id.clone(),
            deployment: launch.deployment.clone(),
            context: launch.context.clone(),
            title: String::new(),
            course,
            link_rule,
            roster_url: None,
            line_items_url: None,
            roster_due_at: self.ledger.now(),
            roster_read_at: None,
            roster_error: None,
        };
        let mut transaction = self.ledger.write().await?;
        if !contexts::insert(&mut transaction, &context).await? {
            return Err(ServiceError::new(
                ErrorKind::Conflict,
                "this course has been connected meanwhile; open the link again",
            ));
        }
        let subject = format!("{} on {}", launch.title, platform.details.name);
        caller.record(&mut transaction, &context.course, Action::ConnectPlatform.on(&subject)).await?;
        transaction.commit().await?;
        self.admit(&platform, launch, Some(ticket)).await
    }

    /// Gives the URL to which the browser posts the link, and the signed message that holds it.
    pub async fn pick(&self, ticket: &str, assignment: &str, our_url: &str) -> ServiceResult<(String, String)> {
        let (platform, launch) = self.pending(ticket).await?;
        let context = self.context_of(&platform, &launch).await?;
        let (Some(context), Some(request)) = (context, &launch.deep_linking) else { return Err(Pending::refusal()) };
        let view = self.catalog.view(&Caller::Admin, &context.course).await?;
        let (id, assignment) = view.assignment_named(assignment)?;
        let link = Link {
            assignment: &assignment.id,
            title: &assignment.name,
            points: possible_points(&Vec::from_iter(view.edition.parts_of(id))),
            launch_url: &format!("{our_url}{LAUNCH_PATH}"),
        };
        let key = self.keys.current().await?;
        tickets::use_up::<Pending>(&self.ledger, ticket).await?;
        Ok((request.return_url.clone(), sign_message(&key, request.response(&platform, &launch.deployment, &link))))
    }
}
