//! What holds for every page: who may post to it, its headers, and how an error looks.

use axum::extract::{FromRequestParts, Request, State};
use axum::http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{Html, IntoResponse, Response};
use gradefleet_api::Problem;
use tower_http::set_header::SetResponseHeaderLayer;

use super::layout::Frame;
use super::session::{Visitor, sign_in_page};
use super::{App, widgets};
use crate::api::extract::PublicUrl;

const POLICY: &str = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; \
    form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

type HeaderLayer = SetResponseHeaderLayer<HeaderValue>;

/// Gives the layers that set the headers of every page. Nothing is cached unless its handler says so.
pub(super) fn headers() -> (HeaderLayer, HeaderLayer, HeaderLayer, HeaderLayer) {
    let always = |name: HeaderName, value| HeaderLayer::overriding(name, HeaderValue::from_static(value));
    (
        always(header::CONTENT_SECURITY_POLICY, POLICY),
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
    let mut response = match is_reading || is_from_our_page(request.headers(), &url) {
        true => next.run(request).await,
        false => Problem::new(StatusCode::FORBIDDEN, "this form was sent from another site").into_response(),
    };
    if let Some(problem) = response.extensions_mut().remove::<Problem>() {
        let page = match Visitor::from_request_parts(&mut parts, &services).await {
            _ if problem.status == 401 => sign_in_page(&wanted, None),
            visitor => {
                Frame::new(visitor.as_ref().ok(), title(&problem)).around(widgets::problem(&problem, !is_reading))
            }
        };
        response = (problem.status_code(), Html(page.into_string())).into_response();
        response.headers_mut().extend(problem.retry_after_seconds.map(|seconds| (header::RETRY_AFTER, seconds.into())));
    }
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
