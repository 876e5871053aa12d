//! Listings come in pages, each of which names the `cursor` of the next.

use axum::http::StatusCode;
use serde::Deserialize;

use crate::Problem;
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

    /// Cuts what was fetched to a page, and gives the next cursor.
    pub fn cut<T>(&self, fetched: &mut Vec<T>, id: fn(&T) -> &String) -> Option<String> {
        let limit = self.limit.unwrap_or(DEFAULT_LIMIT);
        let next = (fetched.len() > limit).then(|| id(&fetched[limit - 1]).clone());
        fetched.truncate(limit);
        next
    }
}
