//! The public keys of platforms and of the OIDC provider. They are fetched again when a token names an unknown one.

use std::sync::Arc;
use std::time::Duration;

use jsonwebtoken::DecodingKey;
use moka::sync::Cache;
use reqwest::Method;
use serde::Deserialize;
use serde_json::Value as Json;
use tokio::sync::Mutex;
use tokio::time::Instant;

use super::http::{CallError, Http, send};
use super::jwt::{self, Expected};

const SETS_REMEMBERED: u64 = 1000;
/// After this, a key that has been withdrawn is no longer trusted.
const LONGEST_AGE: Duration = Duration::from_secs(3600);
/// Anyone can name an unknown key, so this bounds what they can make us ask of a platform.
const LEAST_PAUSE: Duration = Duration::from_secs(2);

#[derive(Deserialize)]
struct Published {
    keys: Vec<Json>,
}

struct Fetch {
    begun_at: Instant,
    keys: Result<Vec<Json>, CallError>,
}

pub(crate) struct KeySets {
    http: Arc<Http>,
    /// The keys of the last fetch that worked. Reading them never waits for another fetch.
    known: Cache<String, Arc<Vec<Json>>>,
    latest: Cache<String, Arc<Mutex<Option<Fetch>>>>,
}

fn find(keys: &[Json], id: Option<&str>) -> Option<DecodingKey> {
    let key =
        keys.iter().find(|key| key["kty"] == "RSA" && key["use"] != "enc" && id.is_none_or(|id| key["kid"] == id))?;
    let number = |name: &str| Some(key[name].as_str()?.trim_end_matches('='));
    DecodingKey::from_rsa_components(number("n")?, number("e")?).ok()
}

impl KeySets {
    pub fn new(http: Arc<Http>) -> Self {
        let known = Cache::builder().max_capacity(SETS_REMEMBERED).time_to_live(LONGEST_AGE).build();
        Self { http, known, latest: Cache::new(SETS_REMEMBERED) }
    }

    /// Gives the claims of an ID token that one of the keys at `url` has signed. A bad token is `Refused`.
    pub async fn verify(
        &self,
        origins: &[String],
        url: &str,
        token: &str,
        expected: &Expected<'_>,
    ) -> Result<Json, CallError> {
        let id = jwt::key_id(token).map_err(CallError::Refused)?;
        let key = match self.known.get(url).and_then(|keys| find(&keys, id.as_deref())) {
            Some(key) => Some(key),
            None => find(&self.fetch(origins, url).await?, id.as_deref()),
        };
        let key =
            key.ok_or_else(|| CallError::Refused("its signature is by a key that is not published".to_owned()))?;
        jwt::verify(token, &key, expected).map_err(CallError::Refused)
    }

    /// Those who wait together share one fetch.
    async fn fetch(&self, origins: &[String], url: &str) -> Result<Vec<Json>, CallError> {
        let arrived_at = Instant::now();
        let shared = self.latest.get_with_by_ref(url, Arc::default);
        let mut latest = shared.lock().await;
        match &*latest {
            Some(fetch) if fetch.begun_at >= arrived_at => return fetch.keys.clone(),
            Some(fetch) => tokio::time::sleep_until(fetch.begun_at + LEAST_PAUSE).await,
            None => {}
        }
        let begun_at = Instant::now();
        // It is noted first, so that the pause holds even if the client leaves.
        *latest = Some(Fetch { begun_at, keys: Err(CallError::Outage("its keys are being read".to_owned())) });
        let published = async { send(self.http.request(Method::GET, origins, url)?).await?.json::<Published>() };
        let keys = published.await.map(|published| published.keys);
        let keys = keys.map_err(|cause| CallError::Outage(format!("its keys cannot be read: {cause}")));
        if let Ok(keys) = &keys {
            self.known.insert(url.to_owned(), Arc::new(keys.clone()));
        }
        *latest = Some(Fetch { begun_at, keys: keys.clone() });
        keys
    }
}
