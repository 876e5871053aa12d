//! Signing in and out.

use std::sync::Arc;

use axum::extract::{FromRequestParts, Request, State};
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::IntoResponse;
use gradefleet_api::Problem;
use gradefleet_course::ContentHash;
use maud::{Markup, html};
use subtle::ConstantTimeEq;

use super::form::{Form, SMALL_FORM_BYTES};
use super::layout::Frame;
use super::{App, Page, cookies, go_to, show, widgets, with_query};
use crate::api::body::{allowance_in, charge_to};
use crate::api::extract::PublicUrl;
use crate::problem::ApiResult;
use crate::service::{Caller, SESSION_LIFE, Services, SignedIn};

const KEY_FIELD: &str = "form_key";

pub(super) struct Visitor {
    pub caller: Caller,
    pub name: Option<String>,
    pub is_from_platform: bool,
    secret: String,
}

impl FromRequestParts<Arc<Services>> for Visitor {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, services: &Arc<Services>) -> ApiResult<Self> {
        // A page that may be framed must never fall back on the other session.
        let from_platform = cookies::read(&parts.headers, cookies::PLATFORM_SESSION);
        let is_from_platform = from_platform.is_some();
        let unknown = || Problem::new(StatusCode::UNAUTHORIZED, "sign in first");
        let secret = from_platform.or_else(|| cookies::read(&parts.headers, cookies::SESSION)).ok_or_else(unknown)?;
        let SignedIn { caller, name } = services.access.signed_in(&secret).await?.ok_or_else(unknown)?;
        charge_to(allowance_in(&parts.extensions), &caller)?;
        Ok(Self { caller, name, is_from_platform, secret })
    }
}

impl Visitor {
    /// Only this session's own pages can know it.
    fn form_key(&self) -> ContentHash {
        ContentHash::of(format!("form {}", self.secret).as_bytes())
    }

    /// Goes in every form that changes anything.
    pub fn key_field(&self) -> Markup {
        html! { input type="hidden" name=(KEY_FIELD) value=(self.form_key()); }
    }

    pub async fn form(&self, request: Request, limit: usize) -> ApiResult<Form> {
        let form = Form::read(request, limit).await?;
        let is_ours = form.text(KEY_FIELD).as_bytes().ct_eq(self.form_key().to_string().as_bytes());
        if !bool::from(is_ours) {
            return Err(Problem::new(StatusCode::FORBIDDEN, "this form is not from your session; load its page again"));
        }
        Ok(form)
    }
}

pub(super) fn sign_in_page(services: &Services, next: &str, refusal: Option<&Problem>) -> Markup {
    Frame::new(None, "Sign in").around(html! {
        @if services.oidc.is_some() {
            p.card.narrow { a.part href=(with_query("/oidc/login", &[("next", next)])) { "Sign in with your institution's account" } }
        }
        form.card.narrow method="post" action="/session" {
            @if let Some(problem) = refusal { (widgets::problem(problem, false)) }
            label { "Your token" input type="password" name="token" required autofocus autocomplete="current-password"; }
            input type="hidden" name="next" value=(next);
            p.hint { "Learners get theirs from their instructor. " code { "gradefleet serve" } " prints the admin's." }
            button { "Sign in" }
        }
    })
}

/// Only a page of ours, so that a link cannot send someone elsewhere by way of signing in.
pub(super) fn own_page(next: &str) -> Option<&str> {
    Some(next).filter(|next| next.starts_with("/courses/") && next.bytes().all(|byte| byte.is_ascii_graphic()))
}

/// Goes to `next`, signed in. A session from a platform would hide this one, so it is cleared.
pub(super) fn enter(
    next: &str,
    headers: &axum::http::HeaderMap,
    our_url: &str,
    secret: &str,
    life: std::time::Duration,
) -> Page {
    let cookie = cookies::own(cookies::SESSION, secret, our_url)
        .max_age(cookie::time::Duration::seconds(life.as_secs().cast_signed()));
    let response = cookies::set(go_to(next)?, cookie);
    Ok(match cookies::read(headers, cookies::PLATFORM_SESSION) {
        Some(_) => cookies::clear(response, cookies::partitioned(cookies::PLATFORM_SESSION, "")),
        None => response,
    })
}

pub(super) async fn sign_in(State(services): App, PublicUrl(url): PublicUrl, request: Request) -> Page {
    let headers = request.headers().clone();
    let form = Form::read(request, SMALL_FORM_BYTES).await?;
    let next = own_page(&form.text("next")).unwrap_or("/").to_owned();
    match services.access.sign_in(&form.text("token")).await.map_err(Problem::from) {
        Ok(secret) => enter(&next, &headers, &url, &secret, SESSION_LIFE),
        Err(problem) => {
            Ok((problem.status_code(), show(sign_in_page(&services, &next, Some(&problem)))?).into_response())
        }
    }
}

pub(super) async fn sign_out(
    State(services): App,
    visitor: Visitor,
    PublicUrl(url): PublicUrl,
    request: Request,
) -> Page {
    visitor.form(request, SMALL_FORM_BYTES).await?;
    services.access.sign_out(&visitor.secret).await?;
    if visitor.is_from_platform {
        return platform_session_ended();
    }
    Ok(cookies::clear(go_to("/")?, cookies::own(cookies::SESSION, "", &url)))
}

/// It may be in a platform's frame, where the form for a token does not belong.
pub(super) fn platform_session_ended() -> Page {
    let page = Frame::new(None, "Signed out").around(html! {
        section.card.narrow {
            p { "Open the assignment on your learning platform again to sign in." }
            p.hint { "Or " a href="/" target="_blank" { "sign in another way" } "." }
        }
    });
    Ok(cookies::clear(show(page)?, cookies::partitioned(cookies::PLATFORM_SESSION, "")))
}
