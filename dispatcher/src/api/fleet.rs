use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use gradefleet_api::{CourseList, Fleet, Share, Submission};
use utoipa_axum::routes;

use super::Routes;
use super::body::JsonBody;
use super::extract::Path;
use crate::problem::ApiResult;
use crate::service::{Caller, Services};

type App = State<Arc<Services>>;

pub(super) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_courses))
        .routes(routes!(get_fleet))
        .routes(routes!(pause_fleet, resume_fleet))
        .routes(routes!(pause_course, resume_course))
        .routes(routes!(set_share))
        .routes(routes!(cancel_submission))
}

/// The courses that the caller may see.
#[utoipa::path(get, path = "/v1/courses", responses((status = 200, description = "By id.", body = CourseList)))]
async fn list_courses(State(services): App, caller: Caller) -> ApiResult<Json<CourseList>> {
    Ok(Json(CourseList { courses: services.fleet.courses(&caller).await? }))
}

/// The workers with their jobs, each course's queue, and the workers that the coming hours want. It is only for the admin.
#[utoipa::path(get, path = "/v1/fleet", responses((status = 200, description = "The fleet.", body = Fleet)))]
async fn get_fleet(State(services): App, caller: Caller) -> ApiResult<Json<Fleet>> {
    Ok(Json(services.fleet.fleet(&caller).await?))
}

/// Have all courses' work wait. It is still taken. It is only for the admin.
#[utoipa::path(put, path = "/v1/paused", responses((status = 204, description = "Paused.")))]
async fn pause_fleet(State(services): App, caller: Caller) -> ApiResult<StatusCode> {
    Ok(services.steering.pause_fleet(&caller, true).await.map(|()| StatusCode::NO_CONTENT)?)
}

/// End the fleet's pause. A course that was paused by itself stays so.
#[utoipa::path(delete, path = "/v1/paused", responses((status = 204, description = "Resumed.")))]
async fn resume_fleet(State(services): App, caller: Caller) -> ApiResult<StatusCode> {
    Ok(services.steering.pause_fleet(&caller, false).await.map(|()| StatusCode::NO_CONTENT)?)
}

/// Have the course's work wait. It is still taken.
#[utoipa::path(put, path = "/v1/courses/{course}/paused", params(("course" = String, Path)),
    responses((status = 204, description = "Paused.")))]
async fn pause_course(State(services): App, caller: Caller, Path(course): Path<String>) -> ApiResult<StatusCode> {
    Ok(services.steering.pause_course(&caller, &course, true).await.map(|()| StatusCode::NO_CONTENT)?)
}

/// End the course's pause.
#[utoipa::path(delete, path = "/v1/courses/{course}/paused", params(("course" = String, Path)),
    responses((status = 204, description = "Resumed.")))]
async fn resume_course(State(services): App, caller: Caller, Path(course): Path<String>) -> ApiResult<StatusCode> {
    Ok(services.steering.pause_course(&caller, &course, false).await.map(|()| StatusCode::NO_CONTENT)?)
}

/// Set the course's weight and its cap. It is only for the admin.
#[utoipa::path(put, path = "/v1/courses/{course}/share", params(("course" = String, Path)), request_body = Share,
    responses((status = 204, description = "Set.")))]
async fn set_share(
    State(services): App,
    caller: Caller,
    Path(course): Path<String>,
    JsonBody(share): JsonBody<Share>,
) -> ApiResult<StatusCode> {
    Ok(services.steering.set_share(&caller, &course, share).await.map(|()| StatusCode::NO_CONTENT)?)
}

/// End a submission that has no grade yet. It is then `failed`, uses no attempt, and can be regraded.
#[utoipa::path(post, path = "/v1/courses/{course}/submissions/{id}/cancel",
    params(("course" = String, Path), ("id" = String, Path)),
    responses((status = 200, description = "Cancelled.", body = Submission)))]
async fn cancel_submission(
    State(services): App,
    caller: Caller,
    Path((course, id)): Path<(String, String)>,
) -> ApiResult<Json<Submission>> {
    Ok(Json(services.steering.cancel(&caller, &course, &id).await?))
}
