use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use gradefleet_api::{AuditPage, Deleted, PeoplePage, RosterPreview, Token, TokenPage, TokenRequest};
use serde::Deserialize;
use utoipa_axum::routes;

use super::Routes;
use super::body::{JsonBody, UnreadBody};
use super::extract::{Path, Query};
use super::paging::{Paging, opaque};
use crate::problem::ApiResult;
use crate::roster::MAX_ROSTER_BYTES;
use crate::service::{Caller, Permission, PersonCursor, Search, Services};

pub(super) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(make_token, list_tokens))
        .routes(routes!(revoke_token))
        .routes(routes!(replace_token))
        .routes(routes!(preview_roster))
        .routes(routes!(list_people))
        .routes(routes!(list_audit_entries))
        .routes(routes!(upload_roster))
        .routes(routes!(delete_learner))
}

/// Make a token.
#[utoipa::path(post, path = "/v1/courses/{course}/tokens", params(("course" = String, Path)), request_body = TokenRequest,
    responses((status = 201, description = "The token, with its secret.", body = Token)))]
async fn make_token(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
    JsonBody(request): JsonBody<TokenRequest>,
) -> ApiResult<(StatusCode, Json<Token>)> {
    Ok((StatusCode::CREATED, Json(services.tokens.make_token(&caller, &course, request).await?)))
}

#[derive(Debug, Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
struct OfLearner {
    learner: Option<String>,
}

/// The course's tokens, without their secrets.
#[utoipa::path(get, path = "/v1/courses/{course}/tokens", params(("course" = String, Path), OfLearner, Paging),
    responses((status = 200, description = "One page.", body = TokenPage)))]
async fn list_tokens(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
    Query(OfLearner { learner }): Query<OfLearner>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<TokenPage>> {
    let mut tokens = services
        .tokens
        .tokens(&caller, &course, learner.as_deref(), paging.cursor.as_deref(), paging.to_fetch()?)
        .await?;
    Ok(Json(TokenPage { next: paging.cut(&mut tokens, |token| token.id.clone()), tokens }))
}

/// Revoke a token, at once.
#[utoipa::path(delete, path = "/v1/courses/{course}/tokens/{id}", params(("course" = String, Path), ("id" = String, Path)),
    responses((status = 204, description = "Revoked.")))]
async fn revoke_token(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path((course, id)): Path<(String, String)>,
) -> ApiResult<StatusCode> {
    Ok(services.tokens.revoke_token(&caller, &course, &id).await.map(|()| StatusCode::NO_CONTENT)?)
}

#[derive(Debug, Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
struct RosterOptions {
    /// The header of the column that names the learners, if it is not a usual one such as `learner` or `email`.
    column: Option<String>,
    /// Make tokens only for those who have none, and update the others' names and sections.
    #[serde(default)]
    only_new: bool,
}

/// Give a token's holder a new one, and end the old one.
#[utoipa::path(post, path = "/v1/courses/{course}/tokens/{id}/replace", params(("course" = String, Path), ("id" = String, Path)),
    responses((status = 201, description = "The new token, with its secret.", body = Token)))]
async fn replace_token(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path((course, id)): Path<(String, String)>,
) -> ApiResult<(StatusCode, Json<Token>)> {
    Ok((StatusCode::CREATED, Json(services.tokens.replace_token(&caller, &course, &id).await?)))
}

/// Read a roster, and store nothing.
#[utoipa::path(post, path = "/v1/courses/{course}/roster/preview", params(("course" = String, Path), RosterOptions),
    request_body(content = String, content_type = "text/csv"),
    responses((status = 200, description = "Its learners, and what may be a slip.", body = RosterPreview)))]
async fn preview_roster(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
    Query(options): Query<RosterOptions>,
    body: UnreadBody,
) -> ApiResult<Json<RosterPreview>> {
    caller.require(&course, Permission::ManageTokens)?;
    let file = body.read(MAX_ROSTER_BYTES).await?;
    Ok(Json(services.tokens.preview_roster(&caller, &course, &file.bytes, options.column.as_deref()).await?))
}

/// Make a learner's token for each row of a CSV file.
#[utoipa::path(post, path = "/v1/courses/{course}/roster", params(("course" = String, Path), RosterOptions),
    request_body(content = String, content_type = "text/csv"),
    responses((status = 201, description = "All the tokens, with their secrets.", body = TokenPage)))]
async fn upload_roster(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
    Query(options): Query<RosterOptions>,
    body: UnreadBody,
) -> ApiResult<(StatusCode, Json<TokenPage>)> {
    caller.require(&course, Permission::ManageTokens)?;
    let file = body.read(MAX_ROSTER_BYTES).await?;
    let tokens =
        services.tokens.enrol(&caller, &course, &file.bytes, options.column.as_deref(), options.only_new).await?;
    Ok((StatusCode::CREATED, Json(TokenPage { tokens, next: None })))
}

/// Delete a learner's submissions, grades and tokens, for good.
#[utoipa::path(delete, path = "/v1/courses/{course}/learners/{learner}", params(("course" = String, Path), ("learner" = String, Path)),
    responses((status = 200, description = "How many submissions were deleted.", body = Deleted)))]
async fn delete_learner(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path((course, learner)): Path<(String, String)>,
) -> ApiResult<Json<Deleted>> {
    Ok(Json(Deleted { submissions: services.people.delete_learner(&caller, &course, &learner).await? }))
}

#[derive(Debug, Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
struct PeopleFilter {
    /// Any part of a name, an id or a number.
    search: Option<String>,
    section: Option<String>,
    /// Only learners who have handed nothing in for this part.
    missing: Option<String>,
}

/// Everyone who has a token, a submission or an override in the course. Staff come first.
#[utoipa::path(get, path = "/v1/courses/{course}/people", params(("course" = String, Path), PeopleFilter, Paging),
    responses((status = 200, description = "One page.", body = PeoplePage)))]
async fn list_people(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
    Query(paging): Query<Paging>,
    Query(PeopleFilter { search: words, section, missing }): Query<PeopleFilter>,
) -> ApiResult<Json<PeoplePage>> {
    let search = Search { words, section, missing, learner: None };
    let mut people = services.people.people(&caller, &course, search, paging.position()?, paging.to_fetch()?).await?;
    let next =
        paging.cut(&mut people, |last| opaque(&PersonCursor { id: last.id.clone(), learner: last.learner.clone() }));
    Ok(Json(PeoplePage { people, next }))
}

/// What staff and backends have changed, newest first.
#[utoipa::path(get, path = "/v1/courses/{course}/audit", params(("course" = String, Path), Paging),
    responses((status = 200, description = "One page.", body = AuditPage)))]
async fn list_audit_entries(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<AuditPage>> {
    let mut entries = services.audit.audit_log(&caller, &course, paging.cursor.as_deref(), paging.to_fetch()?).await?;
    Ok(Json(AuditPage { next: paging.cut(&mut entries, |entry| entry.id.clone()), entries }))
}
