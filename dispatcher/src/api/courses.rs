use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use gradefleet_api::{CourseUpload, Problem, Publication, PublicationStatus};
use gradefleet_course::{Bundle, Files, MAX_COURSE_BYTES, MAX_COURSE_FILES};
use gradefleet_syntax::excerpt;
use utoipa_axum::routes;

use super::Routes;
use super::body::UnreadBody;
use super::extract::{Path, Query, Wait};
use crate::problem::ApiResult;
use crate::service::{Caller, Permission, ServiceError, Services, decode_base64};

/// Base64 adds a third.
const COURSE_BODY_BYTES: usize = MAX_COURSE_BYTES as usize / 2 * 3;
const INSPECTION_WAIT_SECONDS: f64 = 60.0;

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(publish_course)).routes(routes!(get_revision))
}

/// Publish a new revision of a course. It becomes current once a worker has type-checked it.
#[utoipa::path(put, path = "/v1/courses/{course}", params(("course" = String, Path), Wait), request_body = CourseUpload,
    responses(
        (status = 200, description = "Accepted.", body = Publication),
        (status = 202, description = "Stored, and not inspected within the wait, which is 60 s by default.", body = Publication)))]
async fn publish_course(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
    Query(wait): Query<Wait>,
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
    let publication = services.publishing.publish(&caller, bundle, wait.or(INSPECTION_WAIT_SECONDS)?).await?;
    let inspecting = publication.status == PublicationStatus::Inspecting;
    Ok((if inspecting { StatusCode::ACCEPTED } else { StatusCode::OK }, Json(publication)))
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
