use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use gradefleet_api::{
    Extension, ExtensionList, ExtensionRequest, GradebookOptions, GrantedExtension, GrantedOverride, MarkPage,
    OverrideRequest,
};
use utoipa_axum::routes;

use super::Routes;
use super::body::JsonBody;
use super::extract::{Path, Query};
use super::paging::{Paging, opaque};
use crate::problem::ApiResult;
use crate::service::{Caller, FoundMarks, MarkCursor, MarkFilter, Services};

pub(super) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(get_gradebook))
        .routes(routes!(list_marks))
        .routes(routes!(set_override, end_override))
        .routes(routes!(list_extensions))
        .routes(routes!(grant_extension, end_extension))
}

/// A file for the browser to save. `name` must need no escaping, as ids do not.
pub(crate) fn attachment(name: &str, content_type: &'static str, body: impl Into<Body>) -> Response {
    let disposition = format!("attachment; filename=\"{name}\"");
    ([(header::CONTENT_TYPE, content_type.to_owned()), (header::CONTENT_DISPOSITION, disposition)], body.into())
        .into_response()
}

/// A row for each learner, with a score for each part and the weighted total.
#[utoipa::path(get, path = "/v1/courses/{course}/gradebook.csv", params(("course" = String, Path), GradebookOptions),
    responses((status = 200, description = "UTF-8, with a byte-order mark.", body = String, content_type = "text/csv")))]
pub(crate) async fn get_gradebook(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
    Query(options): Query<GradebookOptions>,
) -> ApiResult<Response> {
    let pieces = services.gradebook.gradebook(&caller, &course, options).await?;
    Ok(attachment(&format!("{course}-gradebook.csv"), "text/csv; charset=utf-8", Body::from_stream(pieces)))
}

/// The marks that count, by learner and part. A learner gets their own.
#[utoipa::path(get, path = "/v1/courses/{course}/marks", params(("course" = String, Path), MarkFilter, Paging),
    responses((status = 200, description = "One page.", body = MarkPage)))]
async fn list_marks(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
    Query(filter): Query<MarkFilter>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<MarkPage>> {
    let FoundMarks { mut marks, withheld } =
        services.marks.marks(&caller, &course, filter, paging.position()?, paging.to_fetch()?).await?;
    let next =
        paging.cut(&mut marks, |last| opaque(&MarkCursor { learner: last.learner.clone(), part: last.part.clone() }));
    Ok(Json(MarkPage { marks, withheld, next }))
}

/// Set a learner's mark by hand. It stands until it is deleted, whatever is regraded or handed in.
#[utoipa::path(put, path = "/v1/courses/{course}/overrides/{assignment}/{part}/{learner}", request_body = OverrideRequest,
    params(("course" = String, Path), ("assignment" = String, Path), ("part" = String, Path), ("learner" = String, Path)),
    responses((status = 200, description = "It is the mark.", body = GrantedOverride)))]
async fn set_override(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path((course, assignment, part, learner)): Path<(String, String, String, String)>,
    JsonBody(request): JsonBody<OverrideRequest>,
) -> ApiResult<Json<GrantedOverride>> {
    Ok(Json(
        services.overrides.set_override(&caller, &course, &format!("{assignment}/{part}"), &learner, request).await?,
    ))
}

/// Take an override back.
#[utoipa::path(delete, path = "/v1/courses/{course}/overrides/{assignment}/{part}/{learner}",
    params(("course" = String, Path), ("assignment" = String, Path), ("part" = String, Path), ("learner" = String, Path)),
    responses((status = 204, description = "Taken back.")))]
async fn end_override(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path((course, assignment, part, learner)): Path<(String, String, String, String)>,
) -> ApiResult<StatusCode> {
    services.overrides.end_override(&caller, &course, &format!("{assignment}/{part}"), &learner).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// The course's extensions. A learner sees only their own.
#[utoipa::path(get, path = "/v1/courses/{course}/extensions", params(("course" = String, Path)),
    responses((status = 200, description = "By learner.", body = ExtensionList)))]
async fn list_extensions(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
) -> ApiResult<Json<ExtensionList>> {
    Ok(Json(ExtensionList { extensions: services.extensions.extensions(&caller, &course).await? }))
}

/// Give one learner a later deadline for one assignment. It holds for what they have already handed in too.
#[utoipa::path(put, path = "/v1/courses/{course}/extensions/{assignment}/{learner}", request_body = ExtensionRequest,
    params(("course" = String, Path), ("assignment" = String, Path), ("learner" = String, Path)),
    responses((status = 200, description = "Granted.", body = GrantedExtension)))]
async fn grant_extension(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path((course, assignment, learner)): Path<(String, String, String)>,
    JsonBody(ExtensionRequest { deadline, comment }): JsonBody<ExtensionRequest>,
) -> ApiResult<Json<GrantedExtension>> {
    Ok(Json(
        services
            .extensions
            .extend(&caller, &course, Extension { learner, assignment, part: None, deadline }, comment)
            .await?,
    ))
}

/// Take an extension back.
#[utoipa::path(delete, path = "/v1/courses/{course}/extensions/{assignment}/{learner}",
    params(("course" = String, Path), ("assignment" = String, Path), ("learner" = String, Path)),
    responses((status = 204, description = "Taken back.")))]
async fn end_extension(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path((course, assignment, learner)): Path<(String, String, String)>,
) -> ApiResult<StatusCode> {
    Ok(services
        .extensions
        .end_extension(&caller, &course, &learner, &assignment)
        .await
        .map(|()| StatusCode::NO_CONTENT)?)
}
