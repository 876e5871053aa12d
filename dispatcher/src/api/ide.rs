//! The MiniZinc IDE's protocol. The IDE shows one reply as plain text, and never asks again.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use futures::future::join_all;
use gradefleet_api::{Problem, Status, Submission, SubmissionRequest};
use gradefleet_syntax::excerpt;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa_axum::routes;

use super::Routes;
use super::body::{UnreadBody, charge_to};
use super::cheap_json::{FewEntries, Object};
use super::extract::{Path, PublicUrl};
use crate::budget::{Allowance, Reservation};
use crate::problem::ApiResult;
use crate::service::{Handling, Permission, Services};

/// The token is in the body, so this much is read from anyone.
const BODY_BYTES: usize = 24 << 20;
/// The IDE takes a message that ends so as a passed login.
const LOGIN_PASSED: &str = "Success";

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(submit_from_ide))
}

#[derive(Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "camelCase")]
struct IdeRequest {
    /// The assignment's id.
    assignment_key: String,
    /// A learner's token. It alone says who the learner is.
    secret: String,
    /// By the part's id. With none, this only checks the login.
    #[schema(value_type = std::collections::BTreeMap<String, IdePart>)]
    parts: Object<FewEntries<Object<IdePart>>>,
}

#[derive(Deserialize, utoipa::ToSchema)]
struct IdePart {
    /// Absent if the part was not ticked.
    output: Option<String>,
}

#[derive(Serialize, utoipa::ToSchema)]
struct IdeReply {
    message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    details: Option<IdeDetails>,
}

#[derive(Serialize, utoipa::ToSchema)]
#[serde(rename_all = "camelCase")]
struct IdeDetails {
    learner_message: String,
}

/// Check a login, or hand in several parts, as the MiniZinc IDE does. It waits for the grades up to `dispatcher.ide_wait`.
#[utoipa::path(post, path = "/v1/courses/{course}/mooc", params(("course" = String, Path)), request_body = IdeRequest,
    security(()), responses((status = 200, description = "Text for the learner.", body = IdeReply)))]
async fn submit_from_ide(
    State(services): State<Arc<Services>>,
    Path(course): Path<String>,
    PublicUrl(url): PublicUrl,
    Extension(allowance): Extension<Allowance>,
    body: UnreadBody,
) -> Response {
    answer(&services, &course, &url, &allowance, body).await.map_or_else(refusal, |reply| Json(reply).into_response())
}

/// A problem that also has the `message` that the IDE shows. Its full stop keeps it from passing for a login.
fn refusal(problem: Problem) -> Response {
    let mut body = json!(problem);
    body["message"] = format!("Nothing was handed in: {}.", problem.detail).into();
    let (mut head, _) = problem.into_response().into_parts();
    head.headers.remove(header::CONTENT_LENGTH);
    Response::from_parts(head, body.to_string().into())
}

async fn answer(
    services: &Services,
    course: &str,
    url: &str,
    allowance: &Allowance,
    body: UnreadBody,
) -> ApiResult<IdeReply> {
    let (request, reservation) = body.read(BODY_BYTES).await?.into_json::<IdeRequest>()?;
    let caller = services.access.authenticate(&request.secret).await?;
    charge_to(allowance, &caller)?;
    caller.require(course, Permission::TakePart)?;
    if !caller.may(course, Permission::HandInFromIde) || caller.learner().is_none() {
        return Err(Problem::new(StatusCode::FORBIDDEN, "the IDE needs a learner's token, and this is not one"));
    }
    let view = services.catalog.view(&caller, course).await?;
    let assignment = view.find_assignment(&request.assignment_key)?;
    let Object(FewEntries(parts)) = request.parts;
    if parts.is_empty() {
        return Ok(IdeReply { message: LOGIN_PASSED.to_owned(), details: None });
    }
    let mut ticked: Vec<_> = parts.into_iter().filter_map(|(id, Object(part))| Some((id, part.output?))).collect();
    if !(1..=assignment.parts.len() + 100).contains(&ticked.len()) {
        return Err(Problem::new(StatusCode::BAD_REQUEST, "tick the parts that you want to hand in"));
    }
    ticked.sort_by_key(|(id, _)| assignment.parts.iter().position(|part| part.id == *id).unwrap_or(usize::MAX));

    let submit = async |((id, output), reservation): ((String, String), Arc<Reservation>)| {
        let name = assignment.parts.iter().find(|part| part.id == id).map_or(excerpt(&id), |part| part.name.clone());
        let part = format!("{}/{id}", request.assignment_key);
        let request = SubmissionRequest { part, content: Some(output), ..SubmissionRequest::default() };
        let wait = services.tuning.ide_wait.min(Duration::from_secs(600));
        (
            name,
            services
                .intake
                .submit(&caller, course, request, Handling { wait, reservation, ..Handling::default() })
                .await
                .map_err(Problem::from),
        )
    };
    // The memory is free again once the last part is stored, and not only when the grades have come.
    let reservations = std::iter::repeat_n(Arc::new(reservation), ticked.len());
    let outcomes = join_all(ticked.into_iter().zip(reservations).map(submit)).await;
    let stored: Vec<&Submission> = outcomes.iter().filter_map(|(_, outcome)| outcome.as_ref().ok()).collect();
    if let (true, Some((_, Err(problem)))) = (stored.is_empty(), outcomes.first()) {
        return Err(problem.clone());
    }
    let graded = stored.iter().filter(|submission| submission.grade.is_some()).count();
    let reports: Vec<String> =
        outcomes.iter().map(|(name, outcome)| format!("{name}: {}", report(outcome, url, course))).collect();
    Ok(IdeReply {
        message: format!("Handed in: {} of {}. Graded: {graded}.", stored.len(), outcomes.len()),
        details: Some(IdeDetails { learner_message: reports.join("\n\n") }),
    })
}

fn report(outcome: &ApiResult<Submission>, url: &str, course: &str) -> String {
    match outcome {
        Err(problem) => format!("NOT handed in: {}.", problem.detail),
        Ok(Submission { id, status: Status::Queued, .. }) => {
            format!("handed in, and still being graded. The result will be at {url}/courses/{course}/submissions/{id}")
        }
        Ok(submission @ Submission { grade: None, .. }) => submission.receipt(),
        Ok(Submission { grade: Some(grade), late, .. }) => {
            let late = if *late { ", after the deadline" } else { "" };
            format!("{}, {}{late}\n{}", grade.verdict, grade.show_score(), grade.feedback)
        }
    }
}
