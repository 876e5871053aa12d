//! Mocks of Canvas and Moodle, which cannot be installed here. They refuse what those refuse.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use axum::extract::{Form, Query, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD as BASE64;
use jiff::Timestamp;
use ring::rsa::{KeyPair, PublicKeyComponents};
use ring::signature::{RSA_PKCS1_2048_8192_SHA256, RSA_PKCS1_SHA256};
use rsa::Generate;
use rsa::pkcs1::EncodeRsaPrivateKey;
use serde_json::{Value, json};

use super::lti::{SPEC, claim};

pub const CLIENT_ID: &str = "10001";
const MEMBERS_ON_A_PAGE: usize = 50;
/// The platform publishes only the first, unless a test says otherwise.
pub static KEYS: LazyLock<[KeyPair; 2]> = LazyLock::new(|| {
    [(); 2].map(|()| KeyPair::from_der(rsa::PrivateKey::generate().to_pkcs1_der().unwrap().as_bytes()).unwrap())
});

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    Canvas,
    Moodle,
}

#[derive(Default)]
pub struct Records {
    pub registration: Value,
    pub published_key: usize,
    pub key_requests: usize,
    /// The tool's key set. It is cached, as a platform does, until a test clears it.
    pub tool_keys: Value,
    pub members: Vec<Value>,
    pub next_roster_page: Option<String>,
    /// Every score that was taken, in order.
    pub scores: Vec<Value>,
    pub attempts: HashMap<String, usize>,
    pub not_students: HashSet<String>,
    /// Their scores get a 500.
    pub broken: HashSet<String>,
    pub is_down: bool,
    /// So many more scores are taken, and answered with 502.
    pub replies_to_lose: usize,
    pub access_token: String,
    /// It takes only so many scores in a second.
    pub throttle: Option<usize>,
    pub throttled: usize,
    /// Scores that came less than half a second after it had throttled one.
    pub impatient: usize,
    throttled_at: Option<Instant>,
    recent: Vec<Instant>,
    last_stamps: HashMap<String, Timestamp>,
}

#[derive(Clone)]
struct Shared {
    url: String,
    dialect: Dialect,
    records: Arc<Mutex<Records>>,
}

pub struct Platform {
    pub url: String,
    shared: Shared,
    _runtime: tokio::runtime::Runtime,
}

pub fn encode(header: Value, claims: &Value, sign: impl FnOnce(&[u8]) -> Vec<u8>) -> String {
    let message = format!("{}.{}", BASE64.encode(header.to_string()), BASE64.encode(claims.to_string()));
    format!("{message}.{}", BASE64.encode(sign(message.as_bytes())))
}

pub fn signature(key: usize, message: &[u8]) -> Vec<u8> {
    let mut signed = vec![0; KEYS[key].public().modulus_len()];
    KEYS[key].sign(&RSA_PKCS1_SHA256, &ring::rand::SystemRandom::new(), message, &mut signed).unwrap();
    signed
}

/// The header and the claims, if a key of the set has signed them.
pub fn verified(token: &str, key_set: &Value) -> Option<(Value, Value)> {
    let (message, signed) = token.rsplit_once('.')?;
    let [header, claims] = <[&str; 2]>::from(message.split_once('.')?)
        .map(|part| serde_json::from_slice::<Value>(&BASE64.decode(part).unwrap()).unwrap());
    let key = key_set["keys"]
        .as_array()?
        .iter()
        .find(|key| key["kid"] == header["kid"] && key["alg"] == "RS256" && key["use"] == "sig")?;
    let [n, e] = ["n", "e"].map(|name| BASE64.decode(key[name].as_str().unwrap()).unwrap());
    PublicKeyComponents { n, e }
        .verify(&RSA_PKCS1_2048_8192_SHA256, message.as_bytes(), &BASE64.decode(signed).ok()?)
        .ok()?;
    Some((header, claims))
}

pub fn member(subject: &str, role: &str) -> Value {
    json!({"user_id": subject, "name": format!("Name of {subject}"), "status": "Active", "roles": [format!("http://purl.imsglobal.org/vocab/lis/v2/membership#{role}")]})
}

impl Shared {
    fn records(&self) -> MutexGuard<'_, Records> {
        self.records.lock().unwrap()
    }

    fn issuer(&self) -> &str {
        if self.dialect == Dialect::Canvas { "https://canvas.instructure.com" } else { &self.url }
    }

    fn line_item(&self) -> String {
        format!("{}/items/7{}", self.url, if self.dialect == Dialect::Moodle { "?type_id=3" } else { "" })
    }

    fn refusal(&self, headers: &HeaderMap) -> Option<Response> {
        let records = self.records();
        let status = match headers.get("authorization") {
            _ if records.is_down => StatusCode::SERVICE_UNAVAILABLE,
            _ if !headers.contains_key("user-agent") => StatusCode::FORBIDDEN,
            Some(bearer) if *bearer == format!("Bearer {}", records.access_token) => return None,
            _ => StatusCode::UNAUTHORIZED,
        };
        Some(status.into_response())
    }
}

impl Platform {
    pub fn start(dialect: Dialect) -> Self {
        LazyLock::force(&KEYS);
        let runtime = tokio::runtime::Runtime::new().unwrap();
        let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let records = Records {
            access_token: "first".to_owned(),
            members: vec![member("teacher", "Instructor")],
            ..Records::default()
        };
        let shared = Shared { url: url.clone(), dialect, records: Arc::new(Mutex::new(records)) };
        let routes = Router::new()
            .route("/configuration", get(configuration))
            .route("/register", post(register))
            .route("/keys", get(keys))
            .route("/token", post(token))
            .route("/members", get(members))
            .route("/items", get(line_items))
            .route("/items/7/scores", post(score));
        runtime.spawn(axum::serve(listener, routes.with_state(shared.clone())).into_future());
        Self { url, shared, _runtime: runtime }
    }

    pub fn records(&self) -> MutexGuard<'_, Records> {
        self.shared.records()
    }

    pub fn issuer(&self) -> &str {
        self.shared.issuer()
    }

    /// The points of each score that it has taken for the user.
    pub fn points(&self, subject: &str) -> Vec<f64> {
        self.records()
            .scores
            .iter()
            .filter(|score| score["userId"] == subject)
            .map(|score| score["scoreGiven"].as_f64().unwrap())
            .collect()
    }

    /// Of a launch of the assignment `a`. The user is on the roster from now on.
    pub fn claims(&self, subject: &str, role: &str, nonce: &str) -> Value {
        let (now, user) = (Timestamp::now().as_second(), member(subject, role));
        let mut records = self.records();
        records.members.retain(|other| other["user_id"] != subject);
        records.members.push(user.clone());
        json!({
            "iss": self.issuer(), "aud": CLIENT_ID, "sub": subject, "name": user["name"], "nonce": nonce, "iat": now, "exp": now + 60,
            claim("version"): "1.3.0",
            claim("message_type"): "LtiResourceLinkRequest",
            claim("deployment_id"): "1:abc",
            claim("resource_link"): {"id": "link"},
            claim("roles"): user["roles"],
            claim("context"): {"id": "context", "title": "Modelling <b>101"},
            claim("custom"): {"assignment": "a"},
            format!("{SPEC}lti-ags/claim/endpoint"): {"lineitem": self.shared.line_item(), "lineitems": format!("{}/items", self.url)},
            format!("{SPEC}lti-nrps/claim/namesroleservice"): {"context_memberships_url": format!("{}/members", self.url)},
        })
    }

    pub fn sign(&self, claims: &Value) -> String {
        let key = self.records().published_key;
        encode(json!({"alg": "RS256", "kid": key.to_string()}), claims, |message| signature(key, message))
    }
}

async fn configuration(State(shared): State<Shared>) -> Json<Value> {
    let at = |path| format!("{}/{path}", shared.url);
    Json(json!({
        "issuer": shared.issuer(), "authorization_endpoint": at("auth"), "token_endpoint": at("token"),
        "jwks_uri": at("keys"), "registration_endpoint": at("register"),
    }))
}

async fn register(State(shared): State<Shared>, headers: HeaderMap, Json(tool): Json<Value>) -> Response {
    if headers["authorization"] != "Bearer once" || tool["token_endpoint_auth_method"] != "private_key_jwt" {
        return StatusCode::UNAUTHORIZED.into_response();
    }
    shared.records().registration = tool;
    Json(match shared.dialect {
        Dialect::Canvas => json!({"client_id": CLIENT_ID, "deployment_id": "1:abc"}),
        Dialect::Moodle => {
            json!({"client_id": CLIENT_ID, format!("{SPEC}lti-tool-configuration"): {"deployment_id": "1:abc"}})
        }
    })
    .into_response()
}

async fn keys(State(shared): State<Shared>) -> Json<Value> {
    let mut records = shared.records();
    records.key_requests += 1;
    let PublicKeyComponents::<Vec<u8>> { n, e } = KEYS[records.published_key].public().into();
    Json(
        json!({"keys": [{"kty": "RSA", "kid": records.published_key.to_string(), "n": BASE64.encode(n), "e": BASE64.encode(e)}]}),
    )
}

async fn token(State(shared): State<Shared>, Form(form): Form<HashMap<String, String>>) -> Response {
    let registration = shared.records().registration.clone();
    if shared.records().tool_keys.is_null() {
        let request =
            reqwest::Client::builder().no_proxy().build().unwrap().get(registration["jwks_uri"].as_str().unwrap());
        let fetched = request.send().await.unwrap().json().await.unwrap();
        shared.records().tool_keys = fetched;
    }
    let records = shared.records();
    let is_right = verified(&form["client_assertion"], &records.tool_keys).is_some_and(|(_, claims)| {
        let age = Timestamp::now().as_second() - claims["iat"].as_i64().unwrap();
        claims["aud"] == format!("{}/token", shared.url)
            && claims["sub"] == CLIENT_ID
            && claims["jti"].is_string()
            && (-30..300).contains(&age)
    });
    match is_right && registration["scope"].as_str().unwrap().split(' ').any(|scope| scope == form["scope"]) {
        true => Json(json!({"access_token": records.access_token, "expires_in": 3600})).into_response(),
        false => StatusCode::BAD_REQUEST.into_response(),
    }
}

async fn members(
    State(shared): State<Shared>,
    headers: HeaderMap,
    Query(query): Query<HashMap<String, usize>>,
) -> Response {
    shared.refusal(&headers).unwrap_or_else(|| {
        let (records, page) = (shared.records(), query.get("page").copied().unwrap_or(0));
        let mut pages = records.members.chunks(MEMBERS_ON_A_PAGE).skip(page);
        let body = Json(json!({"members": pages.next()}));
        let next = records
            .next_roster_page
            .clone()
            .or(pages.next().map(|_| format!("{}/members?page={}", shared.url, page + 1)));
        let next = next.map(|url| format!(",<{url}>; rel=\"next\"")).unwrap_or_default();
        ([("link", format!("<{}/members>; rel=\"first\"{next}", shared.url))], body).into_response()
    })
}

async fn line_items(State(shared): State<Shared>, headers: HeaderMap) -> Response {
    shared
        .refusal(&headers)
        .unwrap_or_else(|| Json(json!([{"id": shared.line_item(), "resourceId": "gradefleet:a"}])).into_response())
}

async fn score(
    State(shared): State<Shared>,
    headers: HeaderMap,
    Query(query): Query<HashMap<String, String>>,
    body: String,
) -> Response {
    if let Some(refusal) = shared.refusal(&headers) {
        return refusal;
    }
    let (mut records, is_canvas) = (shared.records(), shared.dialect == Dialect::Canvas);
    records.impatient += usize::from(records.throttled_at.is_some_and(|at| at.elapsed() < Duration::from_millis(500)));
    records.recent.retain(|at| at.elapsed() < Duration::from_secs(1));
    if records.throttle.is_some_and(|most| records.recent.len() >= most) {
        records.throttled += 1;
        records.throttled_at = Some(Instant::now());
        return (StatusCode::FORBIDDEN, [("x-rate-limit-remaining", "0.0")], "Rate Limit Exceeded").into_response();
    }
    records.recent.push(Instant::now());

    let score: Value = serde_json::from_str(&body).unwrap();
    let (user, stamp) = (
        score["userId"].as_str().unwrap().to_owned(),
        score["timestamp"].as_str().unwrap().parse::<Timestamp>().unwrap(),
    );
    let last = records.last_stamps.get(&user);
    let invalid = if is_canvas { StatusCode::UNPROCESSABLE_ENTITY } else { StatusCode::BAD_REQUEST };
    let is_whole =
        headers["content-type"] == "application/vnd.ims.lis.v1.score+json" && score["scoreMaximum"].is_number();
    if !is_whole || score["gradingProgress"] != "FullyGraded" || !is_canvas && !query.contains_key("type_id") {
        return (invalid, "malformed").into_response();
    } else if records.not_students.contains(&user) {
        return (invalid, "User not found in course or is not a <b>student").into_response();
    } else if records.broken.contains(&user) {
        return StatusCode::INTERNAL_SERVER_ERROR.into_response();
    } else if is_canvas && last.is_some_and(|last| stamp < *last) {
        return StatusCode::BAD_REQUEST.into_response();
    } else if !is_canvas && last.is_some_and(|last| stamp.as_second() <= last.as_second()) {
        return StatusCode::CONFLICT.into_response();
    }
    let is_attempt = score["https://canvas.instructure.com/lti/submission"]["new_submission"] != false;
    // The assignment allows one attempt.
    if is_canvas && is_attempt && records.attempts.get(&user) == Some(&1) {
        return (invalid, "The maximum number of allowed attempts has been reached").into_response();
    }
    *records.attempts.entry(user.clone()).or_default() += usize::from(is_attempt);
    records.last_stamps.insert(user, stamp);
    records.scores.push(score);
    if records.replies_to_lose == 0 {
        return StatusCode::OK.into_response();
    }
    records.replies_to_lose -= 1;
    StatusCode::BAD_GATEWAY.into_response()
}
