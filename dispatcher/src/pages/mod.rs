//! The web pages. They call the same functions as the API, which check the caller's role.

mod charts;
mod cookies;
mod form;
mod guard;
mod hand_in;
mod highlight;
mod history;
mod layout;
mod learner;
mod lti;
mod marks;
mod oidc;
mod session;
mod source;
mod staff;
mod statement;
mod submission;
mod widgets;

use std::sync::Arc;

use axum::Router;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::{HeaderMap, header};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use gradefleet_api::GradebookOptions;
use maud::Markup;
use serde::Deserialize;
use session::Visitor;

use crate::api::assignments::get_handout;
use crate::api::extract::{Path, PublicUrl, Query};
use crate::api::gradebook::{attachment, get_gradebook};
use crate::problem::ApiResult;
use crate::service::{CALLBACK_PATH, Caller, Services, Which};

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
        .route("/oidc/login", get(oidc::login))
        .route(CALLBACK_PATH, get(oidc::callback))
        .merge(lti::router())
        .route("/fleet", get(staff::fleet::show).post(staff::fleet::change))
        .route("/courses/{course}/token", post(learner::make_token))
        .route("/courses", post(staff::publishing::register))
        .route("/courses/{course}", get(course).post(staff::publishing::replace))
        .route(
            "/courses/{course}/revisions/{revision}",
            get(staff::publishing::revision).post(staff::publishing::make_current),
        )
        .route("/courses/{course}/files", post(staff::publishing::replace_file))
        .route("/courses/{course}/settings", get(staff::settings::show).post(staff::settings::change))
        .route("/courses/{course}/results/{assignment}", post(staff::overview::release_results))
        .route("/courses/{course}/handouts/{assignment}/{name}", get(handout))
        .route("/courses/{course}/parts/{assignment}/{part}", get(part).post(hand_in::hand_in))
        .route("/courses/{course}/projects/{assignment}", get(project))
        .route("/courses/{course}/submissions", get(staff::listing::submissions))
        .route("/courses/{course}/submissions/{id}", get(submission::show).post(submission::cancel))
        .route("/courses/{course}/submissions/{id}/file", get(submission::file))
        .route("/courses/{course}/gradebook.csv", get(gradebook))
        .route("/courses/{course}/people", get(staff::people::show))
        .route("/courses/{course}/gradebook", get(staff::gradebook::show))
        .route("/courses/{course}/submissions.zip", get(download))
        .route("/courses/{course}/learner", get(staff::learner::show))
        .route("/courses/{course}/overrides", post(staff::learner::change_override))
        .route("/courses/{course}/roster", post(staff::roster::store))
        .route("/courses/{course}/roster/preview", post(staff::roster::preview))
        .route("/courses/{course}/tokens", post(staff::people::add_staff))
        .route("/courses/{course}/tokens/{id}", post(staff::people::change_token))
        .route("/courses/{course}/extensions", post(staff::extensions::change))
        .route("/courses/{course}/similarity", get(staff::similarity::list))
        .route("/courses/{course}/similarity/pair", get(staff::similarity::pair))
        .route("/courses/{course}/outside-models", post(staff::similarity::change_outside_models))
        .route("/courses/{course}/audit", get(staff::audit::show))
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

fn learner_link(course: &str, learner: &str) -> String {
    with_query(&link(course, &["learner"]), &[("id", learner)])
}

fn with_query(path: &str, pairs: &[(&str, &str)]) -> String {
    let given = pairs.iter().filter(|(_, value)| !value.is_empty());
    format!("{path}?{}", url::form_urlencoded::Serializer::new(String::new()).extend_pairs(given).finish())
}

async fn front(State(services): App, headers: HeaderMap, visitor: ApiResult<Visitor>) -> Page {
    match visitor {
        Ok(Visitor { caller: Caller::Member { course, .. }, .. }) => go_to(&link(&course, &[])),
        Ok(admin) => staff::overview::courses(&services, &admin).await,
        Err(problem) if problem.status_code().is_server_error() => Err(problem),
        Err(_) if cookies::read(&headers, cookies::PLATFORM_SESSION).is_some() => session::platform_session_ended(),
        Err(_) => show(session::sign_in_page(&services, "/", None)),
    }
}

async fn course(State(services): App, visitor: Visitor, Path(course): Path<String>) -> Page {
    match visitor.caller.learner() {
        Some(_) => learner::home(&services, &visitor, &course).await,
        None => staff::overview::course(&services, &visitor, &course).await,
    }
}

#[derive(Deserialize)]
struct DraftSource {
    /// The id of an earlier submission, whose text the form starts with.
    from: Option<String>,
}

async fn part(
    State(services): App,
    visitor: Visitor,
    Path((course, assignment, part)): Path<(String, String, String)>,
    Query(DraftSource { from }): Query<DraftSource>,
) -> Page {
    let name = format!("{assignment}/{part}");
    if visitor.caller.learner().is_none() {
        return staff::part::statistics(&services, &visitor, &course, &name).await;
    }
    let draft = match from {
        Some(id) => {
            let content = services.submissions.submitted_file(&visitor.caller, &course, &id).await?;
            let language = services.submissions.submission(&visitor.caller, &course, &id).await?.language;
            hand_in::Draft { text: gradefleet_syntax::decode(&content), language }
        }
        None => hand_in::Draft::default(),
    };
    hand_in::part(&services, &visitor, &course, &name, &draft, None).await
}

async fn project(
    State(services): App,
    visitor: Visitor,
    PublicUrl(url): PublicUrl,
    Path((course, assignment)): Path<(String, String)>,
) -> Page {
    let zip = services.materials.project(&visitor.caller, &course, &assignment, &url).await?;
    Ok(attachment(&format!("{assignment}.zip"), "application/zip", axum::body::Body::from_stream(zip)))
}

async fn gradebook(app: App, visitor: Visitor, course: Path<String>, options: Query<GradebookOptions>) -> Page {
    get_gradebook(app, visitor.caller, course, options).await
}

async fn handout(app: App, visitor: Visitor, path: Path<(String, String, String)>) -> Page {
    get_handout(app, visitor.caller, path).await
}

/// A form sends "All parts" as an empty `part`.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Selection {
    part: String,
    which: Which,
}

async fn download(
    State(services): App,
    visitor: Visitor,
    Path(course): Path<String>,
    Query(Selection { part, which }): Query<Selection>,
) -> Page {
    let part = Some(part.as_str()).filter(|part| !part.is_empty());
    let pieces = services.downloads.download(&visitor.caller, &course, part, which).await?;
    Ok(attachment(&format!("{course}-submissions.zip"), "application/zip", axum::body::Body::from_stream(pieces)))
}
