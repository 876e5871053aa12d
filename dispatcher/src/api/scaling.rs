use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::HeaderMap;
use serde::Serialize;
use utoipa_axum::routes;

use super::Routes;
use super::extract::bearer_token;
use crate::problem::ApiResult;
use crate::service::Services;

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(get_scaling))
}

#[derive(Debug, Serialize, utoipa::ToSchema)]
struct Wanted {
    workers: u32,
    /// What would do now, with no bounds.
    needed: u32,
    reason: String,
}

/// How many workers are wanted now, and why. For the admin token, or the one in the setting `scaling.token`.
#[utoipa::path(get, path = "/v1/scaling", responses((status = 200, description = "The number.", body = Wanted)))]
async fn get_scaling(State(services): State<Arc<Services>>, headers: HeaderMap) -> ApiResult<Json<Wanted>> {
    let token = bearer_token(&headers)?;
    if !services.scaler.is_own_token(token) {
        services.access.authenticate(token).await?.require_admin()?;
    }
    let (decision, _) = services.scaler.wanted_workers().await.map_err(crate::service::ServiceError::from)?;
    Ok(Json(Wanted { workers: decision.workers, needed: decision.needed, reason: decision.reason }))
}
