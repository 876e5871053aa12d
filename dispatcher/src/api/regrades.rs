use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa_axum::routes;

use super::Routes;
use super::extract::{JsonBody, Path, Query};
use super::paging::Paging;
use crate::service::{Caller, Change, Grading, ServiceResult};
use crate::{Regrade, RegradeRequest, Shared};

type CourseAndId = Path<(String, String)>;

pub(super) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(start_regrade, list_regrades))
        .routes(routes!(get_regrade))
        .routes(routes!(list_changes))
        .routes(routes!(apply_regrade))
        .routes(routes!(discard_regrade))
        .routes(routes!(list_runs))
}

/// Grade submissions again with the current revision. Nothing changes until the regrade is applied.
#[utoipa::path(post, path = "/v1/courses/{course}/regrades", params(("course" = String, Path)), request_body = RegradeRequest,
    responses((status = 202, description = "Started.", body = Regrade)))]
async fn start_regrade(
    State(shared): State<Arc<Shared>>,
    caller: Caller,
    Path(course): Path<String>,
    JsonBody(request): JsonBody<RegradeRequest>,
) -> ServiceResult<(StatusCode, Json<Regrade>)> {
    Ok((StatusCode::ACCEPTED, Json(shared.start_regrade(&caller, &course, request).await?)))
}

/// The latest 20 regrades.
#[utoipa::path(get, path = "/v1/courses/{course}/regrades", params(("course" = String, Path)),
    responses((status = 200, description = "Newest first.", body = Vec<Regrade>)))]
async fn list_regrades(
    State(shared): State<Arc<Shared>>,
    caller: Caller,
    Path(course): Path<String>,
) -> ServiceResult<Json<Vec<Regrade>>> {
    shared.latest_regrades(&caller, &course).await.map(Json)
}

/// How far a regrade is.
#[utoipa::path(get, path = "/v1/courses/{course}/regrades/{id}", params(("course" = String, Path), ("id" = String, Path)),
    responses((status = 200, description = "The regrade.", body = Regrade)))]
async fn get_regrade(
    State(shared): State<Arc<Shared>>,
    caller: Caller,
    Path((course, id)): CourseAndId,
) -> ServiceResult<Json<Regrade>> {
    shared.regrade(&caller, &course, &id).await.map(Json)
}

#[derive(Debug, Serialize, Deserialize, utoipa::ToSchema)]
pub struct ChangePage {
    pub changes: Vec<Change>,
    /// The `cursor` for the next page, or null on the last.
    pub next: Option<String>,
}

/// The scores and verdicts that a regrade changes.
#[utoipa::path(get, path = "/v1/courses/{course}/regrades/{id}/changes", params(("course" = String, Path), ("id" = String, Path), Paging),
    responses((status = 200, description = "One page.", body = ChangePage)))]
async fn list_changes(
    State(shared): State<Arc<Shared>>,
    caller: Caller,
    Path((course, id)): CourseAndId,
    Query(paging): Query<Paging>,
) -> ServiceResult<Json<ChangePage>> {
    let mut changes =
        shared.regrade_changes(&caller, &course, &id, paging.cursor.as_deref(), paging.to_fetch()?).await?;
    Ok(Json(ChangePage { next: paging.cut(&mut changes, |change| &change.submission), changes }))
}

/// Make a finished regrade's grades the ones that stand. The earlier ones are kept.
#[utoipa::path(post, path = "/v1/courses/{course}/regrades/{id}/apply", params(("course" = String, Path), ("id" = String, Path)),
    responses((status = 200, description = "Applied.", body = Regrade)))]
async fn apply_regrade(
    State(shared): State<Arc<Shared>>,
    caller: Caller,
    Path((course, id)): CourseAndId,
) -> ServiceResult<Json<Regrade>> {
    shared.decide_regrade(&caller, &course, &id, true).await.map(Json)
}

/// Stop a regrade, and never apply it.
#[utoipa::path(post, path = "/v1/courses/{course}/regrades/{id}/discard", params(("course" = String, Path), ("id" = String, Path)),
    responses((status = 200, description = "Discarded.", body = Regrade)))]
async fn discard_regrade(
    State(shared): State<Arc<Shared>>,
    caller: Caller,
    Path((course, id)): CourseAndId,
) -> ServiceResult<Json<Regrade>> {
    shared.decide_regrade(&caller, &course, &id, false).await.map(Json)
}

/// Every grade that a submission has had, with what only staff may see.
#[utoipa::path(get, path = "/v1/courses/{course}/submissions/{id}/runs", params(("course" = String, Path), ("id" = String, Path)),
    responses((status = 200, description = "Oldest first.", body = Vec<Grading>)))]
async fn list_runs(
    State(shared): State<Arc<Shared>>,
    caller: Caller,
    Path((course, id)): CourseAndId,
) -> ServiceResult<Json<Vec<Grading>>> {
    shared.gradings(&caller, &course, &id).await.map(Json)
}
