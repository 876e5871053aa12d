use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use gradefleet_api::{MAX_SUBMISSION_BYTES, Status, Submission, SubmissionPage, SubmissionRequest, Withheld};
use gradefleet_course::Verdict;
use serde::Deserialize;
use utoipa_axum::routes;

use super::Routes;
use super::body::UnreadBody;
use super::extract::{Path, Query, Wait};
use super::gradebook::attachment;
use super::paging::Paging;
use crate::problem::ApiResult;
use crate::service::{Caller, Filter, Handling, Services, Which};

/// JSON may spell one byte with six.
pub(super) const SUBMISSION_BODY_BYTES: usize = 6 * MAX_SUBMISSION_BYTES + (1 << 20);

pub(super) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(submit, list_submissions))
        .routes(routes!(get_submission))
        .routes(routes!(get_content))
        .routes(routes!(download))
}

#[derive(Debug, Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
struct Asking {
    /// Has a backend get a result that its learner may not see yet.
    #[serde(default)]
    #[param(inline)]
    withheld: Withheld,
}

/// Hand in a solution or a model.
#[utoipa::path(post, path = "/v1/courses/{course}/submissions", request_body = SubmissionRequest,
    params(("course" = String, Path), Wait, Asking,
        ("Idempotency-Key" = Option<String>, Header, description = "The same key and body give the same submission.")),
    responses(
        (status = 200, description = "Stored and graded.", body = Submission),
        (status = 202, description = "Stored durably, and queued.", body = Submission)))]
async fn submit(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
    Query(wait): Query<Wait>,
    Query(Asking { withheld }): Query<Asking>,
    headers: HeaderMap,
    body: UnreadBody,
) -> ApiResult<impl IntoResponse> {
    let (request, reservation) = body.read(SUBMISSION_BODY_BYTES).await?.into_json()?;
    let key = headers.get("idempotency-key").map(|key| String::from_utf8_lossy(key.as_bytes()));
    let handling = Handling {
        idempotency_key: key.as_deref(),
        wait: wait.or(0.0)?,
        withheld,
        reply: None,
        reservation: reservation.into(),
    };
    let submission = services.intake.submit(&caller, &course, request, handling).await?;
    let submission = services.places.with_place(&caller, &course, submission).await;
    let status = if submission.status == Status::Queued { StatusCode::ACCEPTED } else { StatusCode::OK };
    Ok((status, [(header::LOCATION, format!("/v1/courses/{course}/submissions/{}", submission.id))], Json(submission)))
}

/// One submission, with its grade once it has one.
#[utoipa::path(get, path = "/v1/courses/{course}/submissions/{id}",
    params(("course" = String, Path), ("id" = String, Path), Wait, Asking),
    responses((status = 200, description = "The submission.", body = Submission)))]
async fn get_submission(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path((course, id)): Path<(String, String)>,
    Query(wait): Query<Wait>,
    Query(Asking { withheld }): Query<Asking>,
) -> ApiResult<Json<Submission>> {
    let submission = services.submissions.await_submission(&caller, &course, &id, withheld, wait.or(0.0)?).await?;
    Ok(Json(services.places.with_place(&caller, &course, submission).await))
}

/// The bytes that were handed in.
#[utoipa::path(get, path = "/v1/courses/{course}/submissions/{id}/content",
    params(("course" = String, Path), ("id" = String, Path)),
    responses((status = 200, description = "The file.", body = String, content_type = "application/octet-stream")))]
async fn get_content(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path((course, id)): Path<(String, String)>,
) -> ApiResult<impl IntoResponse> {
    let content = services.submissions.submitted_file(&caller, &course, &id).await?;
    // A browser must never take a learner's file for a page.
    Ok(([(header::X_CONTENT_TYPE_OPTIONS, "nosniff")], attachment(&id, "application/octet-stream", content)))
}

#[derive(Debug, Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
struct Listing {
    learner: Option<String>,
    part: Option<String>,
    status: Option<Status>,
    verdict: Option<Verdict>,
    /// Only those on which a checker stopped with an error, or only the others. Not for a learner's token.
    checker_error: Option<bool>,
    /// Has a backend get the results that learners may not see yet.
    #[serde(default)]
    #[param(inline)]
    withheld: Withheld,
    /// The `next` of the page before.
    cursor: Option<String>,
    #[param(minimum = 1, maximum = 1000, default = 100)]
    limit: Option<usize>,
}

/// Submissions, newest first. A learner sees only their own.
#[utoipa::path(get, path = "/v1/courses/{course}/submissions", params(("course" = String, Path), Listing),
    responses((status = 200, description = "One page.", body = SubmissionPage)))]
async fn list_submissions(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
    Query(listing): Query<Listing>,
) -> ApiResult<Json<SubmissionPage>> {
    let paging = Paging { cursor: listing.cursor, limit: listing.limit };
    let filter = Filter {
        learner: listing.learner,
        part: listing.part,
        status: listing.status,
        verdict: listing.verdict,
        checker_errored: listing.checker_error,
        mistake: None,
        withheld: listing.withheld,
    };
    let found = services
        .submissions
        .submissions(&caller, &course, filter, paging.cursor.as_deref(), paging.to_fetch()?)
        .await?;
    let mut submissions = found.into_iter().map(|listed| listed.submission).collect();
    Ok(Json(SubmissionPage { next: paging.cut(&mut submissions, |submission| submission.id.clone()), submissions }))
}

#[derive(Debug, Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
struct Selection {
    part: Option<String>,
    #[serde(default)]
    #[param(inline)]
    which: Which,
}

/// The work that was handed in, as `LEARNER/ASSIGNMENT/PART/NUMBER.ENDING`.
#[utoipa::path(get, path = "/v1/courses/{course}/submissions.zip", params(("course" = String, Path), Selection),
    responses((status = 200, description = "A zip.", body = String, content_type = "application/zip")))]
async fn download(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
    Query(Selection { part, which }): Query<Selection>,
) -> ApiResult<Response> {
    let pieces = services.downloads.download(&caller, &course, part.as_deref(), which).await?;
    Ok(attachment(&format!("{course}-submissions.zip"), "application/zip", Body::from_stream(pieces)))
}
