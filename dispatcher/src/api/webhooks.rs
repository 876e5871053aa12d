use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use gradefleet_api::{Webhook, WebhookList, WebhookRequest};
use utoipa_axum::routes;

use super::Routes;
use super::body::JsonBody;
use super::extract::Path;
use crate::problem::ApiResult;
use crate::service::{Caller, Services};

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(register_webhook, list_webhooks)).routes(routes!(delete_webhook))
}

/// Have each submission posted to a URL when it gets a grade, or when a regrade changes that. It can be told of marks too.
#[utoipa::path(post, path = "/v1/courses/{course}/webhooks", params(("course" = String, Path)), request_body = WebhookRequest,
    responses((status = 201, description = "The webhook, with its secret.", body = Webhook)))]
async fn register_webhook(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
    JsonBody(request): JsonBody<WebhookRequest>,
) -> ApiResult<(StatusCode, Json<Webhook>)> {
    Ok((StatusCode::CREATED, Json(services.webhooks.register_webhook(&caller, &course, request).await?)))
}

/// The course's webhooks, without their secrets.
#[utoipa::path(get, path = "/v1/courses/{course}/webhooks", params(("course" = String, Path)),
    responses((status = 200, description = "All of them, oldest first.", body = WebhookList)))]
async fn list_webhooks(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path(course): Path<String>,
) -> ApiResult<Json<WebhookList>> {
    Ok(Json(WebhookList { webhooks: services.webhooks.webhooks(&caller, &course).await? }))
}

/// Delete a webhook, with the calls that it is still owed.
#[utoipa::path(delete, path = "/v1/courses/{course}/webhooks/{id}", params(("course" = String, Path), ("id" = String, Path)),
    responses((status = 204, description = "Deleted.")))]
async fn delete_webhook(
    State(services): State<Arc<Services>>,
    caller: Caller,
    Path((course, id)): Path<(String, String)>,
) -> ApiResult<StatusCode> {
    Ok(services.webhooks.delete_webhook(&caller, &course, &id).await.map(|()| StatusCode::NO_CONTENT)?)
}
