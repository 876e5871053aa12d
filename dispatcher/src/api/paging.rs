//! Listings come in pages, each of which names the `cursor` of the next.

use axum::http::StatusCode;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use gradefleet_api::Problem;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::problem::ApiResult;

const DEFAULT_LIMIT: usize = 100;
const MAX_LIMIT: usize = 1000;

#[derive(Debug, Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Paging {
    /// The `next` of the page before.
    pub cursor: Option<String>,
    #[param(minimum = 1, maximum = 1000, default = 100)]
    pub limit: Option<usize>,
}

impl Paging {
    /// One more than a page holds, which shows whether there is another.
    pub fn to_fetch(&self) -> ApiResult<usize> {
        match self.limit.unwrap_or(DEFAULT_LIMIT) {
            limit @ 1..=MAX_LIMIT => Ok(limit + 1),
            _ => Err(Problem::new(StatusCode::BAD_REQUEST, format!("`limit` must be from 1 to {MAX_LIMIT}"))),
        }
    }

    /// Reads a cursor that [`opaque`] made. With none, it gives the default.
    pub fn position<T: DeserializeOwned + Default>(&self) -> ApiResult<T> {
        let Some(cursor) = self.cursor.as_deref().filter(|cursor| !cursor.is_empty()) else { return Ok(T::default()) };
        let position = URL_SAFE_NO_PAD.decode(cursor).ok().and_then(|json| serde_json::from_slice(&json).ok());
        position.ok_or_else(|| Problem::new(StatusCode::BAD_REQUEST, "`cursor` must be the `next` of the page before"))
    }

    /// Cuts what was fetched to a page, and gives the next cursor.
    pub fn cut<T>(&self, fetched: &mut Vec<T>, cursor: fn(&T) -> String) -> Option<String> {
        let limit = self.limit.unwrap_or(DEFAULT_LIMIT);
        let next = (fetched.len() > limit).then(|| cursor(&fetched[limit - 1]));
        fetched.truncate(limit);
        next
    }
}

/// A cursor that needs no escaping in a URL, whatever a learner's id holds.
pub(super) fn opaque(position: &impl Serialize) -> String {
    URL_SAFE_NO_PAD.encode(serde_json::to_vec(position).expect("our own types serialise"))
}
