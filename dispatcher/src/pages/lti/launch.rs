//! The browser's way from a platform to us: login, launch, and for staff the choice of a course and an assignment.

use axum::extract::{Request, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::IntoResponse;
use gradefleet_api::Problem;
use gradefleet_ledger::lti::contexts::LinkRule;
use maud::{Markup, html};
use serde::Deserialize;

use super::{chosen_link_rule, link_rule_choice};
use crate::api::extract::{Path, PublicUrl, Query};
use crate::pages::form::{Form, SMALL_FORM_BYTES};
use crate::pages::guard::Partners;
use crate::pages::layout::Frame;
use crate::pages::session::Visitor;
use crate::pages::{App, Page, cookies, go_to, link, part_link, show, widgets, with_query};
use crate::remote::http::{origin_of, quote, secure_url};
use crate::remote::registration::LOGIN_PATH;
use crate::service::platforms::lti::{Arrival, Launches, LoginRequest};
use crate::service::{Caller, Services, new_token};

fn with_login(path: &str, login: &LoginRequest, state: &str) -> String {
    let optional = |value: &Option<String>| value.clone().unwrap_or_default();
    with_query(
        path,
        &[
            ("iss", &login.iss),
            ("login_hint", &login.login_hint),
            ("target_link_uri", &login.target_link_uri),
            ("lti_message_hint", &optional(&login.lti_message_hint)),
            ("client_id", &optional(&login.client_id)),
            ("state", state),
        ],
    )
}

fn login_cookie(state: &str, secret: &str) -> cookie::CookieBuilder<'static> {
    cookies::partitioned(&cookies::login_name(state), secret).path("/lti")
}

fn login_secret(headers: &HeaderMap, state: &str) -> Option<String> {
    cookies::read(headers, &cookies::login_name(state)).filter(|secret| Launches::state(secret) == state)
}

pub(super) async fn login_by_form(app: App, url: PublicUrl, headers: HeaderMap, request: Request) -> Page {
    let form = Form::read(request, SMALL_FORM_BYTES).await?;
    let optional = |name| Some(form.text(name)).filter(|text| !text.is_empty());
    let login = LoginRequest {
        iss: form.text("iss"),
        login_hint: form.text("login_hint"),
        target_link_uri: form.text("target_link_uri"),
        lti_message_hint: optional("lti_message_hint"),
        client_id: optional("client_id"),
    };
    login_by_link(app, url, headers, Query(login)).await
}

/// A browser may refuse a frame all cookies. So a frame comes back to us first, to show whether it has kept this one.
pub(super) async fn login_by_link(
    State(services): App,
    PublicUrl(url): PublicUrl,
    headers: HeaderMap,
    Query(login): Query<LoginRequest>,
) -> Page {
    let secret = new_token();
    let state = Launches::state(&secret);
    let platform_url = services.lti_launches.authentication_url(&login, &secret, &url).await?;
    let next = match headers.get("sec-fetch-dest").is_some_and(|destination| destination != "document") {
        true => with_login("/lti/login/continue", &login, &state),
        false => platform_url.into(),
    };
    Ok(cookies::set(go_to(&next)?, cookies::for_login(login_cookie(&state, &secret))))
}

#[derive(Deserialize)]
pub(super) struct Begun {
    state: String,
}

pub(super) async fn continue_login(
    State(services): App,
    PublicUrl(url): PublicUrl,
    headers: HeaderMap,
    Query(login): Query<LoginRequest>,
    Query(Begun { state }): Query<Begun>,
) -> Page {
    if let Some(secret) = login_secret(&headers, &state) {
        return go_to(services.lti_launches.authentication_url(&login, &secret, &url).await?.as_str());
    }
    show(Frame::new(None, "Open in a new window").around(html! {
        section.card.narrow {
            p { "Your browser does not let gradefleet keep you signed in inside this page." }
            p { a.part href=(with_login(LOGIN_PATH, &login, "")) target="_blank" rel="opener" { "Open gradefleet in a new window" } }
        }
    }))
}

pub(super) async fn launch(
    State(services): App,
    PublicUrl(url): PublicUrl,
    headers: HeaderMap,
    request: Request,
) -> Page {
    let form = Form::read(request, SMALL_FORM_BYTES).await?;
    let refused = |cause: &str| Problem::new(StatusCode::FORBIDDEN, format!("this launch is refused: {cause}"));
    let state = form.text("state");
    let secret = login_secret(&headers, &state);
    let secret = secret.ok_or_else(|| {
        refused("it was begun in another browser, or too long ago; open the link on your platform again")
    })?;
    if let Some(error) = form.given("error") {
        return Err(refused(&format!(
            "the platform says `{}`",
            quote(&format!("{error} {}", form.text("error_description")))
        )));
    }
    let arrival = services.lti_launches.launch(&form.text("id_token"), &secret, &url).await?;
    Ok(cookies::clear(arrive(arrival)?, login_cookie(&state, "")))
}

fn arrive(arrival: Arrival) -> Page {
    match arrival {
        Arrival::SignedIn { session, course, assignment } => {
            let next = assignment.map_or_else(|| link(&course, &[]), |assignment| link(&course, &["assignments", &assignment]));
            Ok(cookies::set(go_to(&next)?, cookies::partitioned(cookies::PLATFORM_SESSION, &session)))
        }
        Arrival::Connect { ticket, title } => show(connect_page(&ticket, &title, None)),
        Arrival::Pick { ticket, revision } => show(Frame::new(None, "Choose an assignment").around(html! {
            form.card method="post" action="/lti/pick" {
                h2 { (revision.course.name) }
                input type="hidden" name="ticket" value=(ticket);
                @for assignment in &revision.course.assignments {
                    .spread.row { span.part { (assignment.name) } button name="assignment" value=(assignment.id) { "Add " (assignment.name) } }
                }
            }
        })),
    }
}

fn connect_page(ticket: &str, title: &str, refusal: Option<&Problem>) -> Markup {
    Frame::new(None, "Choose a course").around(html! {
        form.card.narrow method="post" action="/lti/connect" {
            @if let Some(problem) = refusal { (widgets::problem(problem, false)) }
            p { "Connect " strong { bdi { (title) } } " to a course on gradefleet. Its learners and staff then get the same roles there. You do this once." }
            input type="hidden" name="ticket" value=(ticket);
            input type="hidden" name="title" value=(title);
            .fields {
                label.grow { "An instructor's token of that course" input type="password" name="token" required autocomplete="off"; }
                label.grow { "The course's id, if you give the admin's token" input name="course"; }
                (link_rule_choice(LinkRule::Never))
                button { "Connect" }
            }
            p.hint { "Link learners only if the course has a roster already, and only by something that they cannot change on the platform." }
        }
    })
}

pub(super) async fn connect(State(services): App, request: Request) -> Page {
    let form = Form::read(request, SMALL_FORM_BYTES).await?;
    match connect_by(&services, &form).await {
        Ok(arrival) => arrive(arrival),
        Err(problem) => {
            let page = connect_page(&form.text("ticket"), &form.text("title"), Some(&problem));
            Ok((problem.status_code(), show(page)?).into_response())
        }
    }
}

async fn connect_by(services: &Services, form: &Form) -> Result<Arrival, Problem> {
    let caller = services.access.authenticate(&form.text("token")).await?;
    let course = match (form.given("course"), &caller) {
        (Some(named), _) => named,
        (None, Caller::Member { course, .. }) => course.to_string(),
        (None, Caller::Admin) => return Err(Problem::invalid("with the admin's token, give the course's id")),
    };
    Ok(services.lti_launches.connect(&caller, &form.text("ticket"), &course, chosen_link_rule(form)?).await?)
}

pub(super) async fn pick(State(services): App, PublicUrl(url): PublicUrl, request: Request) -> Page {
    let form = Form::read(request, SMALL_FORM_BYTES).await?;
    let (return_url, message) =
        services.lti_launches.pick(&form.text("ticket"), &form.text("assignment"), &url).await?;
    let mut response = show(Frame::new(None, "Adding the link").around(html! {
        form.card.narrow method="post" action=(return_url) data-submit-at-once {
            input type="hidden" name="JWT" value=(message);
            button { "Return to the platform" }
        }
    }))?;
    response.extensions_mut().insert(Partners(Vec::from_iter(secure_url(&return_url).map(|url| origin_of(&url)))));
    Ok(response)
}

/// Where a link leads: to the assignment's only part, or else to its place among the others.
pub(super) async fn assignment(
    State(services): App,
    visitor: Visitor,
    Path((course, id)): Path<(String, String)>,
) -> Page {
    let view = services.catalog.view(&visitor.caller, &course).await?;
    let Ok(assignment) = view.find_assignment(&id) else {
        return Err(Problem::not_found("this assignment has not opened yet, or is not in the course"));
    };
    match Vec::from_iter(assignment.parts()).as_slice() {
        [only] => go_to(&part_link(&course, &only.name())),
        _ => go_to(&format!("{}#{}-parts", link(&course, &[]), assignment.id)),
    }
}
