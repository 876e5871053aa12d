//! The web pages. They call the same functions as the API, which check the caller's role.

mod charts;
mod form;
mod guard;
mod layout;
mod learner;
mod session;
mod source;
mod staff;
mod submission;
mod widgets;

use std::sync::Arc;

use axum::Router;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::header;
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use gradefleet_api::Counting;
use maud::Markup;
use session::Visitor;

use crate::api::extract::{Path, PublicUrl, Query};
use crate::api::gradebook::{attachment, get_gradebook};
use crate::problem::ApiResult;
use crate::service::{Caller, Services};

type App = State<Arc<Services>>;
type Page = ApiResult<Response>;

pub(crate) fn router(services: &Arc<Services>) -> Router<Arc<Services>> {
    let asset = |content_type: &'static str, text: &'static str| {
        get(async move || ([(header::CONTENT_TYPE, content_type), (header::CACHE_CONTROL, "max-age=300")], text))
    };
    Router::new()
        .route("/", get(front))
        .route("/assets/style.css", asset("text/css; charset=utf-8", include_str!("assets/style.css")))
        .route("/assets/script.js", asset("text/javascript; charset=utf-8", include_str!("assets/script.js")))
        .route("/assets/icon.svg", asset("image/svg+xml", include_str!("assets/icon.svg")))
        .route("/session", post(session::sign_in))
        .route("/session/end", post(session::sign_out))
        .route("/courses", post(staff::publishing::register))
        .route("/courses/{course}", get(course).post(staff::publishing::replace))
        .route("/courses/{course}/revisions/{revision}", get(staff::publishing::revision))
        .route("/courses/{course}/parts/{assignment}/{part}", get(part).post(learner::hand_in))
        .route("/courses/{course}/projects/{assignment}", get(project))
        .route("/courses/{course}/submissions", get(staff::listing::submissions))
        .route("/courses/{course}/submissions/{id}", get(submission::show))
        .route("/courses/{course}/submissions/{id}/file", get(submission::file))
        .route("/courses/{course}/gradebook.csv", get(gradebook))
        .route("/courses/{course}/people", get(staff::people::show))
        .route("/courses/{course}/roster", post(staff::people::upload_roster))
        .route("/courses/{course}/extensions", post(staff::people::change_extension))
        .route("/courses/{course}/regrades", get(staff::regrades::list).post(staff::regrades::start))
        .route("/courses/{course}/regrades/{id}", get(staff::regrades::show).post(staff::regrades::decide))
        // Each form has a limit of its own.
        .route_layer(DefaultBodyLimit::disable())
        .route_layer(axum::middleware::from_fn_with_state(services.clone(), guard::guard))
        .route_layer(guard::headers())
}

fn show(page: Markup) -> Page {
    Ok(axum::response::Html(page.into_string()).into_response())
}

fn go_to(path: &str) -> Page {
    Ok(Redirect::to(path).into_response())
}

/// The path of a course, and of those steps under it. Each step is escaped.
fn link(course: &str, steps: &[&str]) -> String {
    let mut url = url::Url::parse("http://localhost/courses").expect("it is a URL");
    url.path_segments_mut().expect("it has a path").push(course).extend(steps);
    url.path().to_owned()
}

/// `part` is `ASSIGNMENT/PART`.
fn part_link(course: &str, part: &str) -> String {
    link(course, &["parts"].into_iter().chain(part.split('/')).collect::<Vec<_>>())
}

fn with_query(path: &str, pairs: &[(&str, &str)]) -> String {
    let given = pairs.iter().filter(|(_, value)| !value.is_empty());
    format!("{path}?{}", url::form_urlencoded::Serializer::new(String::new()).extend_pairs(given).finish())
}

async fn front(State(services): App, visitor: ApiResult<Visitor>) -> Page {
    match visitor {
        Ok(Visitor { caller: Caller::Member { course, .. }, .. }) => go_to(&link(&course, &[])),
        Ok(admin) => staff::overview::courses(&services, &admin).await,
        Err(problem) if problem.status_code().is_server_error() => Err(problem),
        Err(_) => show(session::sign_in_page("/", None)),
    }
}

async fn course(State(services): App, visitor: Visitor, Path(course): Path<String>) -> Page {
    match visitor.caller.learner() {
        Some(_) => learner::home(&services, &visitor, &course).await,
        None => staff::overview::course(&services, &visitor, &course).await,
    }
}

async fn part(
    State(services): App,
    visitor: Visitor,
    Path((course, assignment, part)): Path<(String, String, String)>,
) -> Page {
    let name = format!("{assignment}/{part}");
    match visitor.caller.learner() {
        Some(_) => learner::part(&services, &visitor, &course, &name, None).await,
        None => staff::part::statistics(&services, &visitor, &course, &name).await,
    }
}

async fn project(
    State(services): App,
    visitor: Visitor,
    PublicUrl(url): PublicUrl,
    Path((course, assignment)): Path<(String, String)>,
) -> Page {
    let zip = services.publishing.project(&visitor.caller, &course, &assignment, &url).await?;
    Ok(attachment(&format!("{assignment}.zip"), "application/zip", zip))
}

async fn gradebook(app: App, visitor: Visitor, course: Path<String>, counting: Query<Counting>) -> Page {
    get_gradebook(app, visitor.caller, course, counting).await
}
