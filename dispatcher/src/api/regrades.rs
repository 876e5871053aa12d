use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use gradefleet_api::{ChangePage, Grading, Regrade, RegradeRequest};
use utoipa_axum::routes;

use super::Routes;
use super::body::JsonBody;
use super::extract::{Path, Query};
use super::paging::Paging;
use crate::problem::ApiResult;
use crate::service::{Caller, Services};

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
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
    JsonBody(request): JsonBody<RegradeRequest>,
) -> ApiResult<(StatusCode, Json<Regrade>)> {
    Ok((StatusCode::ACCEPTED, Json(services.regrades.start_regrade(&caller, &course, request).await?)))
}

/// The latest 20 regrades.
#[utoipa::path(get, path = "/v1/courses/{course}/regrades", params(("course" = String, Path)),
    responses((status = 200, description = "Newest first.", body = Vec<Regrade>)))]
async fn list_regrades(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
) -> ApiResult<Json<Vec<Regrade>>> {
    Ok(services.regrades.latest_regrades(&caller, &course).await.map(Json)?)
}

/// How far a regrade is.
#[utoipa::path(get, path = "/v1/courses/{course}/regrades/{id}", params(("course" = String, Path), ("id" = String, Path)),
    responses((status = 200, description = "The regrade.", body = Regrade)))]
async fn get_regrade(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path((course, id)): CourseAndId,
) -> ApiResult<Json<Regrade>> {
    Ok(services.regrades.regrade(&caller, &course, &id).await.map(Json)?)
}

/// The scores and verdicts that a regrade changes.
#[utoipa::path(get, path = "/v1/courses/{course}/regrades/{id}/changes", params(("course" = String, Path), ("id" = String, Path), Paging),
    responses((status = 200, description = "One page.", body = ChangePage)))]
async fn list_changes(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path((course, id)): CourseAndId,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<ChangePage>> {
    let mut changes =
        services.regrades.regrade_changes(&caller, &course, &id, paging.cursor.as_deref(), paging.to_fetch()?).await?;
    Ok(Json(ChangePage { next: paging.cut(&mut changes, |change| change.submission.clone()), changes }))
}

/// Make a finished regrade's grades the ones that stand. The earlier ones are kept.
#[utoipa::path(post, path = "/v1/courses/{course}/regrades/{id}/apply", params(("course" = String, Path), ("id" = String, Path)),
    responses((status = 200, description = "Applied.", body = Regrade)))]
async fn apply_regrade(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path((course, id)): CourseAndId,
) -> ApiResult<Json<Regrade>> {
    Ok(services.regrades.decide_regrade(&caller, &course, &id, true).await.map(Json)?)
}

/// Stop a regrade, and never apply it.
#[utoipa::path(post, path = "/v1/courses/{course}/regrades/{id}/discard", params(("course" = String, Path), ("id" = String, Path)),
    responses((status = 200, description = "Discarded.", body = Regrade)))]
async fn discard_regrade(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path((course, id)): CourseAndId,
) -> ApiResult<Json<Regrade>> {
    Ok(services.regrades.decide_regrade(&caller, &course, &id, false).await.map(Json)?)
}

/// Every grade that a submission has had, with what only staff may see.
#[utoipa::path(get, path = "/v1/courses/{course}/submissions/{id}/runs", params(("course" = String, Path), ("id" = String, Path)),
    responses((status = 200, description = "Oldest first.", body = Vec<Grading>)))]
async fn list_runs(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path((course, id)): CourseAndId,
) -> ApiResult<Json<Vec<Grading>>> {
    Ok(services.submissions.gradings(&caller, &course, &id).await.map(Json)?)
}
