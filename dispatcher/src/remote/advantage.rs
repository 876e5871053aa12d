//! A platform's services: scores, line items and the roster.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use reqwest::header::{ACCEPT, CONTENT_TYPE, HeaderMap, LINK};
use reqwest::{Method, RequestBuilder};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::http::{CallError, Http, Reply, secure_url, send, url_within};
use super::jwt::SigningKey;
use super::launch::{SPEC, User};
use super::platform::Platform;

const SCORE_SCOPE: &str = "lti-ags/scope/score";
const LINE_ITEM_SCOPE: &str = "lti-ags/scope/lineitem.readonly";
const ROSTER_SCOPE: &str = "lti-nrps/scope/contextmembership.readonly";
pub(super) const SCOPES: [&str; 3] = [SCORE_SCOPE, LINE_ITEM_SCOPE, ROSTER_SCOPE];
const RESOURCE_PREFIX: &str = "gradefleet:";
/// Canvas refuses an assertion that is older.
const MESSAGE_LIFE_SECONDS: i64 = 300;
const LONGEST_TOKEN_LIFE_SECONDS: u64 = 3600;

/// Names an assignment's line item, so that it can be found before anyone has opened its link.
pub(super) fn resource_id(assignment: &str) -> String {
    format!("{RESOURCE_PREFIX}{assignment}")
}

/// Signs the claims as a message that is good for a few minutes.
pub(crate) fn sign_message(key: &SigningKey, mut claims: Json) -> String {
    let (now, unique) = (Timestamp::now().as_second(), hex::encode(rand::random::<[u8; 16]>()));
    claims["iat"] = json!(now);
    claims["exp"] = json!(now + MESSAGE_LIFE_SECONDS);
    claims["jti"] = json!(unique);
    claims["nonce"] = json!(unique);
    key.sign(&claims)
}

pub(crate) struct Score<'a> {
    pub subject: &'a str,
    pub points: f64,
    pub maximum: f64,
    /// It must rise from one score of a learner to the next.
    pub timestamp: Timestamp,
    pub submitted_at: Option<Timestamp>,
    pub is_first: bool,
}

/// One page of a list.
pub(crate) struct Page<T> {
    pub entries: Vec<T>,
    pub next: Option<String>,
}

/// Access tokens by their scope, each with the time until which it is used.
pub(crate) type AccessTokens = HashMap<&'static str, (String, Instant)>;

/// Makes one call at a time, as Canvas asks.
pub(crate) struct Client<'a> {
    pub http: Arc<Http>,
    pub platform: Platform,
    pub key: SigningKey,
    pub tokens: &'a mut AccessTokens,
}

impl Client<'_> {
    pub async fn post_score(&mut self, line_item_url: &str, score: &Score<'_>) -> Result<(), CallError> {
        // Moodle's URL has a query, which must stay.
        let mut url = secure_url(line_item_url).map_err(CallError::Refused)?;
        url.set_path(&format!("{}/scores", url.path().trim_end_matches('/')));
        let mut body = json!({
            "userId": score.subject,
            "timestamp": format!("{:.3}", score.timestamp),
            "scoreGiven": score.points,
            "scoreMaximum": score.maximum,
            "activityProgress": "Completed",
            "gradingProgress": "FullyGraded",
            // Canvas would count each score as an attempt, and refuse it once those have run out.
            "https://canvas.instructure.com/lti/submission": {"new_submission": score.is_first},
        });
        if let Some(at) = score.submitted_at {
            body["submission"] = json!({"submittedAt": format!("{at:.3}")});
        }
        let complete = |request: RequestBuilder| {
            request.header(CONTENT_TYPE, "application/vnd.ims.lis.v1.score+json").body(body.to_string())
        };
        self.call(SCORE_SCOPE, Method::POST, url.as_str(), complete).await.map(drop)
    }

    pub async fn roster(&mut self, url: &str) -> Result<Page<User>, CallError> {
        #[derive(Deserialize)]
        struct Container {
            members: Vec<Json>,
        }
        let complete = |request: RequestBuilder| {
            request.header(ACCEPT, "application/vnd.ims.lti-nrps.v2.membershipcontainer+json")
        };
        let reply = self.call(ROSTER_SCOPE, Method::GET, url, complete).await?;
        let entries = reply.json::<Container>()?.members.iter().filter_map(User::from_roster).collect();
        Ok(Page { entries, next: next_page(&reply.headers) })
    }

    /// The URL and the assignment of each line item that Deep Linking has made.
    pub async fn line_items(&mut self, url: &str) -> Result<Page<(String, String)>, CallError> {
        let complete =
            |request: RequestBuilder| request.header(ACCEPT, "application/vnd.ims.lis.v2.lineitemcontainer+json");
        let reply = self.call(LINE_ITEM_SCOPE, Method::GET, url, complete).await?;
        let origins = self.platform.origins();
        let ours = |item: &Json| {
            let assignment = item["resourceId"].as_str()?.strip_prefix(RESOURCE_PREFIX)?;
            Some((url_within(&origins, item["id"].as_str()?).ok()?.into(), assignment.to_owned()))
        };
        Ok(Page {
            entries: reply.json::<Vec<Json>>()?.iter().filter_map(ours).collect(),
            next: next_page(&reply.headers),
        })
    }

    /// If a token that we kept is not taken, it tries once more with a new one.
    async fn call(
        &mut self,
        scope: &'static str,
        method: Method,
        url: &str,
        complete: impl Fn(RequestBuilder) -> RequestBuilder,
    ) -> Result<Reply, CallError> {
        let request = || self.http.request(method.clone(), &self.platform.origins(), url).map(&complete);
        if let Some((token, _)) = self.tokens.get(scope).filter(|(_, until)| Instant::now() < *until) {
            match send(request()?.bearer_auth(token)).await {
                Err(CallError::Unauthorised(_)) => {}
                outcome => return outcome,
            }
        }
        let request = request()?;
        let (token, until) = self.new_token(scope).await?;
        self.tokens.insert(scope, (token.clone(), until));
        send(request.bearer_auth(token)).await
    }

    async fn new_token(&self, scope: &str) -> Result<(String, Instant), CallError> {
        #[derive(Deserialize)]
        struct Granted {
            access_token: String,
            expires_in: Option<u64>,
        }
        let Platform { client_id, details, .. } = &self.platform;
        let claims =
            json!({"iss": client_id, "sub": client_id, "aud": details.audience.as_ref().unwrap_or(&details.token_url)});
        let request = self.http.request(Method::POST, &self.platform.origins(), &details.token_url)?.form(&[
            ("grant_type", "client_credentials"),
            ("client_assertion_type", "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"),
            ("client_assertion", &sign_message(&self.key, claims)),
            ("scope", &format!("{SPEC}{scope}")),
        ]);
        let granted: Granted = match send(request).await.and_then(|reply| reply.json()) {
            Ok(granted) => granted,
            Err(throttled @ CallError::Throttled { .. }) => return Err(throttled),
            // No one score is to blame, and an admin can mend it.
            Err(cause) => return Err(CallError::Outage(format!("the platform gave no access token: {cause}"))),
        };
        let life = granted.expires_in.unwrap_or(u64::MAX).min(LONGEST_TOKEN_LIFE_SECONDS);
        Ok((granted.access_token, Instant::now() + Duration::from_secs(life) * 9 / 10))
    }
}

fn next_page(headers: &HeaderMap) -> Option<String> {
    let lines = headers.get_all(LINK).iter().flat_map(|line| line.to_str());
    let mut links = lines.flat_map(|line| line.split('<')).filter_map(|link| link.split_once('>'));
    let is_next = |parameters: &str| {
        parameters.split([';', ',']).any(|parameter| parameter.replace([' ', '"'], "") == "rel=next")
    };
    links.find(|(_, parameters)| is_next(parameters)).map(|(url, _)| url.to_owned())
}
