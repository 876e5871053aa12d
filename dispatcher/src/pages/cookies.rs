//! The cookies of the pages. No script can read any of them.

use axum::http::{HeaderMap, HeaderValue, header};
use axum::response::Response;
use cookie::time::Duration;
use cookie::{Cookie, CookieBuilder, SameSite};

pub(super) const SESSION: &str = "gradefleet_session";
/// The session of someone who came from a learning platform. Only pages that are asked for with it may be framed.
pub(super) const PLATFORM_SESSION: &str = "gradefleet_platform_session";
/// How long a sign-in through another site may take.
const LOGIN_LIFE: Duration = Duration::minutes(10);

pub(super) fn read(headers: &HeaderMap, name: &str) -> Option<String> {
    let lines = headers.get_all(header::COOKIE).iter().map(|line| String::from_utf8_lossy(line.as_bytes()));
    lines
        .flat_map(Cookie::split_parse)
        .flatten()
        .find(|cookie| cookie.name() == name)
        .map(|cookie| cookie.value().to_owned())
}

/// One that other sites' frames and forms do not send.
pub(super) fn own(name: &str, value: &str, our_url: &str) -> CookieBuilder<'static> {
    let cookie = Cookie::build((name.to_owned(), value.to_owned())).path("/").http_only(true);
    cookie.same_site(SameSite::Lax).secure(our_url.starts_with("https:"))
}

/// One for a platform's frame. It is kept apart for each site that frames us, so blocking third-party cookies spares it.
pub(super) fn partitioned(name: &str, value: &str) -> CookieBuilder<'static> {
    own(name, value, "https:").same_site(SameSite::None).partitioned(true)
}

/// Each sign-in through another site has a cookie of its own, so that two tabs do not disturb each other.
pub(super) fn login_name(state: &str) -> String {
    format!("gradefleet_login_{state}")
}

pub(super) fn for_login(cookie: CookieBuilder<'static>) -> CookieBuilder<'static> {
    cookie.max_age(LOGIN_LIFE)
}

pub(super) fn set(mut response: Response, cookie: CookieBuilder) -> Response {
    if let Ok(value) = HeaderValue::try_from(cookie.to_string()) {
        response.headers_mut().append(header::SET_COOKIE, value);
    }
    response
}

pub(super) fn clear(response: Response, cookie: CookieBuilder) -> Response {
    set(response, cookie.max_age(Duration::ZERO))
}
