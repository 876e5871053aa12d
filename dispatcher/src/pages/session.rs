//! Signing in and out.

use std::sync::Arc;

use axum::extract::{FromRequestParts, Request, State};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use cookie::time::Duration;
use cookie::{Cookie, SameSite};
use gradefleet_api::Problem;
use gradefleet_course::ContentHash;
use maud::{Markup, html};
use subtle::ConstantTimeEq;

use super::form::{Form, SMALL_FORM_BYTES};
use super::layout::Frame;
use super::{App, Page, go_to, show, widgets};
use crate::api::body::{allowance_in, charge_to};
use crate::api::extract::PublicUrl;
use crate::problem::ApiResult;
use crate::service::{Caller, SESSION_LIFE, Services};

const COOKIE: &str = "gradefleet_session";
const KEY_FIELD: &str = "form_key";

pub(super) struct Visitor {
    pub caller: Caller,
    secret: String,
}

impl FromRequestParts<Arc<Services>> for Visitor {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, services: &Arc<Services>) -> ApiResult<Self> {
        let lines = parts.headers.get_all(header::COOKIE).iter().map(|line| String::from_utf8_lossy(line.as_bytes()));
        let session = lines.flat_map(Cookie::split_parse).flatten().find(|cookie| cookie.name() == COOKIE);
        let unknown = || Problem::new(StatusCode::UNAUTHORIZED, "sign in first");
        let secret = session.ok_or_else(unknown)?.value().to_owned();
        let caller = services.access.signed_in(&secret).await?.ok_or_else(unknown)?;
        charge_to(allowance_in(&parts.extensions), &caller)?;
        Ok(Self { caller, secret })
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

pub(super) fn sign_in_page(next: &str, refusal: Option<&Problem>) -> Markup {
    Frame::new(None, "Sign in").around(html! {
        form.card.narrow method="post" action="/session" {
            @if let Some(problem) = refusal { (widgets::problem(problem, false)) }
            label { "Your token" input type="password" name="token" required autofocus autocomplete="current-password"; }
            input type="hidden" name="next" value=(next);
            p.hint { "Learners get theirs from their instructor. " code { "gradefleet serve" } " prints the admin's." }
            button { "Sign in" }
        }
    })
}

fn with_cookie(page: Page, url: &str, secret: &str, seconds: u64) -> Page {
    let cookie = Cookie::build((COOKIE, secret))
        .path("/")
        .max_age(Duration::seconds(seconds.cast_signed()))
        .http_only(true)
        .same_site(SameSite::Lax)
        .secure(url.starts_with("https:"));
    Ok(([(header::SET_COOKIE, cookie.to_string())], page?).into_response())
}

pub(super) async fn sign_in(State(services): App, PublicUrl(url): PublicUrl, request: Request) -> Page {
    let form = Form::read(request, SMALL_FORM_BYTES).await?;
    // Only a page of ours, so that a link cannot send someone elsewhere by way of signing in.
    let next = Some(form.text("next"))
        .filter(|next| next.starts_with("/courses/") && next.bytes().all(|byte| byte.is_ascii_graphic()));
    let next = next.unwrap_or("/".to_owned());
    match services.access.sign_in(&form.text("token")).await.map_err(Problem::from) {
        Ok(secret) => with_cookie(go_to(&next), &url, &secret, SESSION_LIFE.as_secs()),
        Err(problem) => Ok((problem.status_code(), show(sign_in_page(&next, Some(&problem)))?).into_response()),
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
    with_cookie(go_to("/"), &url, "", 0)
}
