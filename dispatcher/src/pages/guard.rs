//! What holds for every page: who may post to it, its headers, and how an error looks.

use std::collections::BTreeSet;

use axum::extract::{FromRequestParts, Request, State};
use axum::http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{Html, IntoResponse, Response};
use gradefleet_api::Problem;
use tower_http::set_header::SetResponseHeaderLayer;

use super::layout::Frame;
use super::session::{Visitor, platform_session_ended, sign_in_page};
use super::{App, cookies, widgets};
use crate::api::extract::PublicUrl;
use crate::remote::registration::{LAUNCH_PATH, LOGIN_PATH};

/// Platforms post to these from their own sites.
const OPEN_TO_OTHER_SITES: [&str; 2] = [LOGIN_PATH, LAUNCH_PATH];

/// Origins that one response may be framed by and may post to, beside what holds for all.
#[derive(Clone, Default)]
pub(super) struct Partners(pub Vec<String>);

fn policy(form_targets: &[String], ancestors: &BTreeSet<String>) -> HeaderValue {
    let listed =
        |origins: &mut dyn Iterator<Item = &String>| String::from_iter(origins.map(|origin| format!(" {origin}")));
    let ancestors = if ancestors.is_empty() { " 'none'".to_owned() } else { listed(&mut ancestors.iter()) };
    let policy = format!(
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; \
         form-action 'self'{}; base-uri 'none'; frame-ancestors{ancestors}",
        listed(&mut form_targets.iter())
    );
    policy.try_into().expect("an origin is ASCII")
}

type HeaderLayer = SetResponseHeaderLayer<HeaderValue>;

/// Gives the layers that set the headers of every page. Nothing is cached unless its handler says so.
pub(super) fn headers() -> (HeaderLayer, HeaderLayer, HeaderLayer) {
    let always = |name: HeaderName, value| HeaderLayer::overriding(name, HeaderValue::from_static(value));
    (
        always(header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        always(header::REFERRER_POLICY, "same-origin"),
        HeaderLayer::if_not_present(header::CACHE_CONTROL, HeaderValue::from_static("no-store")),
    )
}

pub(super) async fn guard(State(services): App, PublicUrl(url): PublicUrl, request: Request, next: Next) -> Response {
    let is_reading = [Method::GET, Method::HEAD].contains(request.method());
    let wanted = request.uri().path_and_query().filter(|_| is_reading).map_or("/".to_owned(), ToString::to_string);
    let (mut parts, body) = request.into_parts();
    let request = Request::from_parts(parts.clone(), body);
    let path = parts.uri.path();
    let has_platform_session = cookies::read(&parts.headers, cookies::PLATFORM_SESSION).is_some();
    let is_lti = path.starts_with("/lti/");
    let may_be_framed = is_lti || has_platform_session && !path.starts_with("/assets/");
    let mut response =
        match is_reading || OPEN_TO_OTHER_SITES.contains(&path) || is_from_our_page(request.headers(), &url) {
            true => next.run(request).await,
            false => Problem::new(StatusCode::FORBIDDEN, "this form was sent from another site").into_response(),
        };
    let Partners(partners) = response.extensions_mut().remove().unwrap_or_default();
    if let Some(problem) = response.extensions_mut().remove::<Problem>() {
        let visitor = if is_lti { None } else { Visitor::from_request_parts(&mut parts, &services).await.ok() };
        response = match problem.status {
            401 if has_platform_session && !is_lti => platform_session_ended().into_response(),
            401 if !is_lti => Html(sign_in_page(&services, &wanted, None).into_string()).into_response(),
            _ => {
                let notice = widgets::problem(&problem, !is_reading && !is_lti);
                Html(Frame::new(visitor.as_ref(), title(&problem)).around(notice).into_string()).into_response()
            }
        };
        *response.status_mut() = problem.status_code();
        response.headers_mut().extend(problem.retry_after_seconds.map(|seconds| (header::RETRY_AFTER, seconds.into())));
    }
    let mut ancestors =
        if may_be_framed { services.lti_registry.origins().await.unwrap_or_default() } else { BTreeSet::new() };
    ancestors.extend(partners.iter().cloned());
    response.headers_mut().insert(header::CONTENT_SECURITY_POLICY, policy(&partners, &ancestors));
    response
}

/// Every browser sends one of these two with a form. This also guards signing in, which has no session's key yet.
fn is_from_our_page(headers: &HeaderMap, our_url: &str) -> bool {
    let host = |url: &'_ str| url.split_once("://").map(|(_, host)| host.to_owned());
    match (headers.get("sec-fetch-site"), headers.get(header::ORIGIN)) {
        (Some(site), _) => site == "same-origin" || site == "none",
        (None, Some(origin)) => {
            let theirs = origin.to_str().ok().and_then(host);
            theirs.is_some_and(|theirs| {
                Some(&theirs) == host(our_url).as_ref() || headers.get(header::HOST).is_some_and(|ours| *ours == theirs)
            })
        }
        (None, None) => true,
    }
}

fn title(problem: &Problem) -> &'static str {
    match problem.status {
        403 => "Not allowed",
        404 => "Not found",
        429 | 500.. => "Try again in a moment",
        _ => "That did not work",
    }
}
