use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use gradefleet_api::{CopyRequest, CourseUpload, Deleted, Problem, Publication, PublicationStatus};
use gradefleet_course::{Bundle, Files, MAX_COURSE_BYTES, MAX_COURSE_FILES};
use gradefleet_syntax::excerpt;
use serde::Deserialize;
use utoipa_axum::routes;

use super::Routes;
use super::body::{JsonBody, UnreadBody};
use super::extract::{Path, Query, Wait};
use crate::problem::ApiResult;
use crate::service::{Caller, Permission, PublishOptions, ServiceError, Services, decode_base64};

/// Base64 adds a third.
const COURSE_BODY_BYTES: usize = MAX_COURSE_BYTES as usize / 2 * 3;
const INSPECTION_WAIT_SECONDS: f64 = 60.0;

pub(super) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(publish_course, delete_course))
        .routes(routes!(replace_file))
        .routes(routes!(get_revision))
        .routes(routes!(make_current))
        .routes(routes!(archive_course, unarchive_course))
        .routes(routes!(copy_course))
}

#[derive(Debug, Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
struct Verify {
    /// Have a worker test it as `course verify` does, and hold it until it is made current.
    #[serde(default)]
    verify: bool,
}

fn reply_for(publication: Publication) -> (StatusCode, Json<Publication>) {
    let inspecting = publication.status == PublicationStatus::Inspecting;
    (if inspecting { StatusCode::ACCEPTED } else { StatusCode::OK }, Json(publication))
}

/// Publish a new revision of a course. It becomes current once a worker has type-checked it.
#[utoipa::path(put, path = "/v1/courses/{course}", params(("course" = String, Path), Wait, Verify), request_body = CourseUpload,
    responses(
        (status = 200, description = "Accepted.", body = Publication),
        (status = 202, description = "Stored, and not inspected within the wait, which is 60 s by default.", body = Publication)))]
async fn publish_course(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
    Query(wait): Query<Wait>,
    Query(Verify { verify }): Query<Verify>,
    body: UnreadBody,
) -> ApiResult<(StatusCode, Json<Publication>)> {
    // Before the body, which may be large, is read.
    caller.require(&course, Permission::Publish)?;
    let (upload, _reservation) = body.read(COURSE_BODY_BYTES).await?.into_json::<CourseUpload>()?;
    if upload.files.len() > MAX_COURSE_FILES {
        return Err(Problem::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            format!("`files`: a course may have {MAX_COURSE_FILES} files at most"),
        ));
    }
    let bundle = tokio::task::spawn_blocking(move || {
        let decode =
            |(path, encoded): (String, String)| Ok((path.clone(), decode_base64(&excerpt(&path), &encoded)?.into()));
        Bundle::from_files(upload.files.into_iter().map(decode).collect::<ApiResult<Files>>()?)
            .map_err(|faults| Problem::from(ServiceError::refused_course(faults)))
    });
    let bundle = bundle.await.map_err(|panic| Problem::new(StatusCode::INTERNAL_SERVER_ERROR, panic.to_string()))??;
    if bundle.course().id != course {
        return Err(Problem::invalid(format!(
            "`course.toml` has the id `{}`, but the URL has `{}`",
            bundle.course().id,
            excerpt(&course)
        )));
    }
    let options = PublishOptions { wait: wait.or(INSPECTION_WAIT_SECONDS)?, verify };
    Ok(reply_for(services.publishing.publish(&caller, bundle, options).await?))
}

/// Publish the current revision with one file replaced. Write each `/` of its path as `%2F`.
#[utoipa::path(put, path = "/v1/courses/{course}/files/{path}",
    params(("course" = String, Path), ("path" = String, Path), Wait, Verify),
    request_body(content = String, content_type = "application/octet-stream"),
    responses(
        (status = 200, description = "Accepted.", body = Publication),
        (status = 202, description = "Stored, and not inspected within the wait.", body = Publication)))]
async fn replace_file(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path((course, path)): Path<(String, String)>,
    Query(wait): Query<Wait>,
    Query(Verify { verify }): Query<Verify>,
    body: UnreadBody,
) -> ApiResult<(StatusCode, Json<Publication>)> {
    caller.require(&course, Permission::Publish)?;
    let file = body.read(MAX_COURSE_BYTES as usize).await?;
    let options = PublishOptions { wait: wait.or(INSPECTION_WAIT_SECONDS)?, verify };
    Ok(reply_for(services.editing.replace_file(&caller, &course, (&path, file.bytes.into()), options).await?))
}

/// Make a revision current that is held, or was current before.
#[utoipa::path(post, path = "/v1/courses/{course}/revisions/{revision}/current",
    params(("course" = String, Path), ("revision" = String, Path)),
    responses((status = 200, description = "It is current.", body = Publication)))]
async fn make_current(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path((course, revision)): Path<(String, String)>,
) -> ApiResult<Json<Publication>> {
    Ok(Json(services.publishing.make_current(&caller, &course, &revision).await?))
}

/// Have the course take no more work. All of it can still be read.
#[utoipa::path(put, path = "/v1/courses/{course}/archived", params(("course" = String, Path)),
    responses((status = 204, description = "Archived.")))]
async fn archive_course(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
) -> ApiResult<StatusCode> {
    Ok(services.lifecycle.set_archived(&caller, &course, true).await.map(|()| StatusCode::NO_CONTENT)?)
}

/// Have an archived course take work again.
#[utoipa::path(delete, path = "/v1/courses/{course}/archived", params(("course" = String, Path)),
    responses((status = 204, description = "It takes work.")))]
async fn unarchive_course(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
) -> ApiResult<StatusCode> {
    Ok(services.lifecycle.set_archived(&caller, &course, false).await.map(|()| StatusCode::NO_CONTENT)?)
}

/// Publish the course's files under a new id, with all dates moved. It is only for the admin.
#[utoipa::path(post, path = "/v1/courses/{course}/copies", params(("course" = String, Path), Wait), request_body = CopyRequest,
    responses(
        (status = 200, description = "Accepted.", body = Publication),
        (status = 202, description = "Stored, and not inspected within the wait.", body = Publication)))]
async fn copy_course(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
    Query(wait): Query<Wait>,
    JsonBody(request): JsonBody<CopyRequest>,
) -> ApiResult<(StatusCode, Json<Publication>)> {
    Ok(reply_for(services.lifecycle.copy(&caller, &course, request, wait.or(INSPECTION_WAIT_SECONDS)?).await?))
}

#[derive(Debug, Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
struct Confirmation {
    /// The course's id again, so that a URL that was cut short deletes nothing.
    #[serde(default)]
    confirm: String,
}

/// Delete the course with all its work, people and files, for good.
#[utoipa::path(delete, path = "/v1/courses/{course}", params(("course" = String, Path), Confirmation),
    responses((status = 200, description = "How many submissions were deleted.", body = Deleted)))]
async fn delete_course(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
    Query(Confirmation { confirm }): Query<Confirmation>,
) -> ApiResult<Json<Deleted>> {
    Ok(Json(Deleted { submissions: services.lifecycle.delete_course(&caller, &course, &confirm).await? }))
}

/// What became of a revision.
#[utoipa::path(get, path = "/v1/courses/{course}/revisions/{revision}",
    params(("course" = String, Path), ("revision" = String, Path), Wait),
    responses((status = 200, description = "Its status, its warnings, and its faults if it was refused.", body = Publication)))]
async fn get_revision(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path((course, revision)): Path<(String, String)>,
    Query(wait): Query<Wait>,
) -> ApiResult<Json<Publication>> {
    Ok(services.publishing.publication(&caller, &course, &revision, wait.or(0.0)?).await.map(Json)?)
}
