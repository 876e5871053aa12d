//! Signing in through an OIDC provider, by the code flow with PKCE. It says who someone is, and gives them no role.

use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use gradefleet_course::ContentHash;
use gradefleet_ledger::ids::CourseId;
use gradefleet_ledger::{Ledger, tokens};
use gradefleet_syntax::excerpt;
use moka::sync::Cache;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::Method;
use serde::Deserialize;
use serde_json::Value as Json;
use url::Url;

use crate::remote::http::{CallError, Http, origin_of, secure_url, send};
use crate::remote::jwt::Expected;
use crate::remote::key_sets::KeySets;
use crate::service::fields::check_name;
use crate::service::people::sessions::start_session;
use crate::service::{ErrorKind, ServiceError, ServiceResult};

pub(crate) const CALLBACK_PATH: &str = "/oidc/callback";
/// It is short, since we do not hear that the provider has closed an account.
pub(crate) const OIDC_SESSION_LIFE: Duration = Duration::from_secs(8 * 3600);
const DISCOVERY_LIFE: Duration = Duration::from_secs(3600);
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

/// The settings under `[oidc]`. It holds a secret, so it has no `Debug`.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OidcSettings {
    issuer: String,
    client_id: String,
    client_secret: String,
    id_claim: String,
    trust_email: bool,
}

#[derive(Clone, Deserialize)]
struct Discovery {
    issuer: String,
    authorization_endpoint: String,
    token_endpoint: String,
    jwks_uri: String,
}

pub(crate) enum Recognised {
    SignedIn {
        session: String,
        course: CourseId,
    },
    /// They are in these courses, and have named none of them.
    InSeveral(Vec<CourseId>),
}

pub(crate) struct Oidc {
    settings: OidcSettings,
    ledger: Ledger,
    http: Arc<Http>,
    key_sets: Arc<KeySets>,
    discovered: Cache<(), Discovery>,
}

fn derived(purpose: &str, secret: &str) -> String {
    ContentHash::of_json(&("oidc", purpose, secret)).to_string()
}

fn refused(cause: impl std::fmt::Display) -> ServiceError {
    ServiceError::new(ErrorKind::Forbidden, format!("this sign-in is refused: {cause}"))
}

fn failed(error: CallError) -> ServiceError {
    match error {
        CallError::Refused(cause) | CallError::Unauthorised(cause) => refused(cause),
        cause => ServiceError::unavailable(format!("the sign-in provider cannot be asked: {cause}")),
    }
}

/// The provider that the operator has named may keep its endpoints on other hosts.
fn its_origin(url: &str) -> Result<[String; 1], CallError> {
    Ok([origin_of(&secure_url(url).map_err(CallError::Refused)?)])
}

impl OidcSettings {
    pub(crate) fn check(&self) -> anyhow::Result<()> {
        if !self.issuer.is_empty() {
            secure_url(&self.issuer).map_err(|cause| anyhow::anyhow!("`oidc.issuer`: {cause}"))?;
            anyhow::ensure!(!self.client_id.is_empty(), "`oidc.issuer` needs `oidc.client_id`");
        }
        Ok(())
    }

    /// The id by which courses know whoever has these claims.
    fn login<'a>(&self, claims: &'a Json) -> Result<&'a str, String> {
        let login = claims[&self.id_claim].as_str().filter(|login| check_name("id", login).is_ok());
        let login = login.ok_or_else(|| format!("the provider's ID token has no `{}`", self.id_claim))?;
        let is_verified =
            claims.get("email_verified").map_or(self.trust_email, |verified| verified == true || verified == "true");
        if self.id_claim == "email" && !is_verified {
            return Err("the provider does not say that your address is verified".to_owned());
        }
        Ok(login)
    }
}

impl Oidc {
    /// Nothing if no provider is named.
    pub(in crate::service) fn new(
        settings: OidcSettings,
        ledger: Ledger,
        http: Arc<Http>,
        key_sets: Arc<KeySets>,
    ) -> Option<Self> {
        let discovered = Cache::builder().time_to_live(DISCOVERY_LIFE).build();
        (!settings.issuer.is_empty()).then_some(Self { settings, ledger, http, key_sets, discovered })
    }

    /// The state of the sign-in whose browser holds that secret.
    pub fn state(secret: &str) -> String {
        derived("state", secret)[..32].to_owned()
    }

    async fn discover(&self) -> Result<Discovery, CallError> {
        if let Some(known) = self.discovered.get(&()) {
            return Ok(known);
        }
        let url = format!("{}/.well-known/openid-configuration", self.settings.issuer.trim_end_matches('/'));
        let found: Discovery = send(self.http.request(Method::GET, &its_origin(&url)?, &url)?).await?.json()?;
        if found.issuer != self.settings.issuer {
            return Err(CallError::Refused(format!(
                "the provider calls itself `{}`, which `oidc.issuer` does not",
                found.issuer
            )));
        }
        self.discovered.insert((), found.clone());
        Ok(found)
    }

    /// Where the browser that holds `secret` goes to sign in.
    pub async fn authentication_url(&self, secret: &str, our_url: &str) -> ServiceResult<Url> {
        let mut url = secure_url(&self.discover().await.map_err(failed)?.authorization_endpoint).map_err(refused)?;
        let challenge = URL_SAFE_NO_PAD.encode(ContentHash::of(derived("verifier", secret).as_bytes()).to_bytes());
        let scope = match self.settings.id_claim.as_str() {
            "sub" => "openid",
            "email" => "openid email",
            _ => "openid profile",
        };
        url.query_pairs_mut()
            .extend_pairs([("response_type", "code"), ("scope", scope), ("code_challenge_method", "S256")])
            .append_pair("code_challenge", &challenge)
            .append_pair("client_id", &self.settings.client_id)
            .append_pair("redirect_uri", &format!("{our_url}{CALLBACK_PATH}"))
            .append_pair("state", &Self::state(secret))
            .append_pair("nonce", &derived("nonce", secret));
        Ok(url)
    }

    async fn claims(&self, code: &str, secret: &str, our_url: &str) -> Result<Json, CallError> {
        #[derive(Deserialize)]
        struct Granted {
            id_token: String,
        }
        let OidcSettings { issuer, client_id, client_secret, .. } = &self.settings;
        let Discovery { token_endpoint, jwks_uri, .. } = self.discover().await?;
        let mut request = self.http.request(Method::POST, &its_origin(&token_endpoint)?, &token_endpoint)?.form(&[
            ("grant_type", "authorization_code"),
            ("code", code),
            ("client_id", client_id),
            ("redirect_uri", &format!("{our_url}{CALLBACK_PATH}")),
            ("code_verifier", &derived("verifier", secret)),
        ]);
        if !client_secret.is_empty() {
            request = request
                .basic_auth(utf8_percent_encode(client_id, ESCAPED), Some(utf8_percent_encode(client_secret, ESCAPED)));
        }
        let granted: Granted = send(request).await?.json()?;
        let expected = Expected { issuer, client_id, nonce: &derived("nonce", secret) };
        self.key_sets.verify(&its_origin(&jwks_uri)?, &jwks_uri, &granted.id_token, &expected).await
    }

    /// The session stands for a token that staff made for this person, so revoking that ends it.
    pub async fn sign_in(
        &self,
        code: &str,
        secret: &str,
        our_url: &str,
        wanted_course: &str,
    ) -> ServiceResult<Recognised> {
        let claims = self.claims(code, secret, our_url).await.map_err(failed)?;
        let login = self.settings.login(&claims).map_err(refused)?;
        let mut found = tokens::for_login(&mut *self.ledger.read().await?, login).await?;
        found.dedup_by(|(later, ..), (earlier, ..)| later == earlier);
        let wanted = found.iter().find(|(course, ..)| **course == *wanted_course);
        let (course, person, token) = match (wanted, found.as_slice()) {
            (Some(only), _) | (None, [only]) => only,
            (None, []) => {
                return Err(refused(format!("no course has `{}` on its roster or among its staff", excerpt(login))));
            }
            (None, _) => return Ok(Recognised::InSeveral(found.into_iter().map(|(course, ..)| course).collect())),
        };
        let token = token
            .clone()
            .try_into()
            .map_err(|_| ServiceError::new(ErrorKind::Internal, "a stored token cannot be read"))?;
        let mut transaction = self.ledger.write().await?;
        let session = start_session(&mut transaction, token, person, OIDC_SESSION_LIFE).await?;
        transaction.commit().await?;
        Ok(Recognised::SignedIn { session, course: course.clone() })
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn an_address_counts_only_if_it_is_verified_or_the_operator_vouches_for_it() {
        for (verified, trust_email, is_taken) in
            [(Some(true), false, true), (None, false, false), (None, true, true), (Some(false), true, false)]
        {
            let [issuer, client_id, client_secret] = Default::default();
            let settings = OidcSettings { issuer, client_id, client_secret, id_claim: "email".to_owned(), trust_email };
            let claims = verified
                .map_or(json!({"email": "a@b"}), |verified| json!({"email": "a@b", "email_verified": verified}));
            assert_eq!(settings.login(&claims).is_ok(), is_taken, "{claims}");
        }
    }
}
