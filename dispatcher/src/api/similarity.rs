use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use gradefleet_api::{OutsideModelList, SimilarityPage};
use serde::Deserialize;
use utoipa_axum::routes;

use super::Routes;
use super::body::UnreadBody;
use super::extract::{Path, Query};
use super::paging::{Paging, opaque};
use crate::problem::ApiResult;
use crate::service::{Caller, MAX_UPLOAD_BYTES, Permission, Services};

pub(super) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_similar))
        .routes(routes!(list_outside_models))
        .routes(routes!(add_outside_model, delete_outside_model))
}

#[derive(Debug, Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
struct Selection {
    /// A part that takes models.
    part: String,
}

/// Pairs of learners whose models are alike, over the submissions that count. It may take some seconds.
#[utoipa::path(get, path = "/v1/courses/{course}/similarity", params(("course" = String, Path), Selection, Paging),
    responses((status = 200, description = "One page.", body = SimilarityPage)))]
async fn list_similar(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
    selection: ApiResult<Query<Selection>>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<SimilarityPage>> {
    caller.require(&course, Permission::ReadStaffRecords)?;
    let (start, limit): (usize, _) = (paging.position()?, paging.to_fetch()? - 1);
    let report = services.similarity.report(&caller, &course, &selection?.0.part).await?;
    let once = |list: &Vec<String>| if start == 0 { list.clone() } else { Vec::new() };
    Ok(Json(SimilarityPage {
        pairs: report.pairs.iter().skip(start).take(limit).cloned().collect(),
        too_short: once(&report.too_short),
        notes: once(&report.notes),
        next: (report.pairs.len().saturating_sub(start) > limit).then(|| opaque(&(start + limit))),
    }))
}

/// The outside models that an assignment's work is compared with.
#[utoipa::path(get, path = "/v1/courses/{course}/outside-models/{assignment}", params(("course" = String, Path), ("assignment" = String, Path)),
    responses((status = 200, description = "By name.", body = OutsideModelList)))]
async fn list_outside_models(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path((course, assignment)): Path<(String, String)>,
) -> ApiResult<Json<OutsideModelList>> {
    Ok(Json(OutsideModelList { names: services.outside_models.names(&caller, &course, &assignment).await? }))
}

/// Add a model to compare with, or a zip in which each `.mzn` file is one.
#[utoipa::path(put, path = "/v1/courses/{course}/outside-models/{assignment}/{name}",
    params(("course" = String, Path), ("assignment" = String, Path), ("name" = String, Path)),
    request_body(content = String, content_type = "application/octet-stream"),
    responses((status = 204, description = "Stored.")))]
async fn add_outside_model(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path((course, assignment, name)): Path<(String, String, String)>,
    body: UnreadBody,
) -> ApiResult<StatusCode> {
    caller.require(&course, Permission::Publish)?;
    let content = body.read(MAX_UPLOAD_BYTES).await?;
    services.outside_models.add(&caller, &course, &assignment, vec![(name, content.bytes.to_vec())]).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Delete an outside model, or all that came in a zip of that name.
#[utoipa::path(delete, path = "/v1/courses/{course}/outside-models/{assignment}/{name}",
    params(("course" = String, Path), ("assignment" = String, Path), ("name" = String, Path)),
    responses((status = 204, description = "Deleted.")))]
async fn delete_outside_model(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path((course, assignment, name)): Path<(String, String, String)>,
) -> ApiResult<StatusCode> {
    services.outside_models.delete(&caller, &course, &assignment, &name).await?;
    Ok(StatusCode::NO_CONTENT)
}
