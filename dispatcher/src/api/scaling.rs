use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use gradefleet_course::ContentHash;
use serde::Serialize;
use utoipa_axum::routes;

use super::Routes;
use super::extract::bearer_token;
use crate::service::{Caller, ServiceResult};
use crate::{Problem, Shared};

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(get_scaling))
}

#[derive(Debug, Serialize, utoipa::ToSchema)]
struct Wanted {
    workers: u32,
    reason: String,
}

/// How many workers are wanted now, and why. For the admin token, or the one in the setting `scaling.token`.
#[utoipa::path(get, path = "/v1/scaling", responses((status = 200, description = "The number.", body = Wanted)))]
async fn get_scaling(State(shared): State<Arc<Shared>>, headers: HeaderMap) -> ServiceResult<Json<Wanted>> {
    let (token, own) = (bearer_token(&headers)?, shared.scaling.token.trim());
    let is_scaler = !own.is_empty() && ContentHash::of(token.trim().as_bytes()) == ContentHash::of(own.as_bytes());
    if !is_scaler && shared.authenticate(token).await? != Caller::Admin {
        return Err(Problem::new(StatusCode::FORBIDDEN, "this is about every course, so it needs the admin token"));
    }
    let decision = shared.wanted_workers().await?;
    Ok(Json(Wanted { workers: decision.workers, reason: decision.reason }))
}
