//! The HTTP API. Each route describes itself, and `/openapi.json` is made from that.

pub(crate) mod amqp;
pub(crate) mod assignments;
pub(crate) mod body;
mod cheap_json;
mod courses;
pub(crate) mod extract;
mod fleet;
pub(crate) mod gradebook;
mod ide;
mod paging;
mod people;
mod regrades;
mod scaling;
mod similarity;
pub(crate) mod submissions;
mod webhooks;

use std::sync::Arc;

use axum::Router;
use axum::http::{Method, StatusCode, Uri, header};
use axum::routing::get;
use gradefleet_api::Problem;
use gradefleet_syntax::excerpt;
use serde_json::{Value as Json, json};
use utoipa::OpenApi;
use utoipa_axum::router::OpenApiRouter;

use crate::budget::Budget;
use crate::service::Services;

type Routes = OpenApiRouter<Arc<Services>>;

#[derive(OpenApi)]
#[openapi(
    info(title = "gradefleet", description = "Grades MiniZinc coursework."),
    components(schemas(Problem, gradefleet_api::Status, gradefleet_course::Verdict))
)]
struct Api;

/// `pages` are served beside the API, and share its answers to an unknown route or method.
pub(crate) fn router(services: Arc<Services>, budget: Arc<Budget>, pages: Router<Arc<Services>>) -> Router {
    let routes = Routes::with_openapi(Api::openapi())
        .merge(submissions::routes())
        .merge(courses::routes())
        .merge(assignments::routes())
        .merge(gradebook::routes())
        .merge(ide::routes())
        .merge(people::routes())
        .merge(webhooks::routes())
        .merge(regrades::routes())
        .merge(similarity::routes())
        .merge(fleet::routes())
        .merge(scaling::routes());
    let (router, description) = routes.split_for_parts();
    let description = complete(json!(description)).to_string();
    router
        .merge(pages)
        .route("/openapi.json", get(async move || ([(header::CONTENT_TYPE, "application/json")], description.clone())))
        .fallback(async |uri: Uri| {
            Problem::not_found(format!("there is no route `{}`; /openapi.json lists them", excerpt(uri.path())))
        })
        .method_not_allowed_fallback(async |method: Method| {
            Problem::new(
                StatusCode::METHOD_NOT_ALLOWED,
                format!("this route does not take `{}`", excerpt(method.as_str())),
            )
        })
        .layer(axum::middleware::from_fn_with_state(budget, body::keep_to_budget))
        .with_state(services)
}

/// Adds what holds for every route: the token, and the form of an error.
fn complete(mut description: Json) -> Json {
    let content = json!({"application/problem+json": {"schema": {"$ref": "#/components/schemas/Problem"}}});
    let paths = description["paths"].as_object_mut().into_iter().flat_map(|paths| paths.values_mut());
    for operation in paths.filter_map(Json::as_object_mut).flat_map(|methods| methods.values_mut()) {
        operation["responses"]["4XX"] = json!({"description": "The request is refused.", "content": content});
        operation["responses"]["503"] = json!({"description": "Try again after `Retry-After`.", "content": content});
    }
    description["components"]["securitySchemes"] = json!({"token": {"type": "http", "scheme": "bearer"}});
    // Rules between fields, which the types alone do not show.
    let schemas = &mut description["components"]["schemas"];
    let given = |field: &str| json!({"required": [field], "properties": {field: {"type": "string"}}});
    schemas["SubmissionRequest"]["oneOf"] = json!([given("content"), given("content_base64")]);
    schemas["TokenRequest"]["if"] = json!({"properties": {"role": {"const": "learner"}}});
    schemas["TokenRequest"]["then"] = given("learner");
    schemas["TokenRequest"]["else"] = json!({"properties": {"learner": {"type": "null"}}});
    schemas["CourseUpload"]["properties"]["files"]["required"] = json!([gradefleet_course::COURSE_FILE]);
    schemas["WebhookRequest"]["properties"]["url"]["format"] = json!("uri");
    description["security"] = json!([{"token": []}]);
    description["info"].as_object_mut().map(|info| info.remove("license"));
    description
}
