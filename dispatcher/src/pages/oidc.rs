//! Signing in through the operator's OIDC provider.

use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use gradefleet_api::Problem;
use maud::html;
use serde::Deserialize;

use super::layout::Frame;
use super::session::{enter, own_page};
use super::{App, Page, cookies, go_to, link, show, with_query};
use crate::api::extract::{PublicUrl, Query};
use crate::problem::ApiResult;
use crate::remote::http::quote;
use crate::service::{OIDC_SESSION_LIFE, Oidc, Recognised, Services, new_token};

/// A cookie holds 4 KiB.
const MAX_NEXT_BYTES: usize = 2000;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Parameters {
    next: String,
    state: String,
    code: String,
    error: Option<String>,
}

fn provider(services: &Services) -> ApiResult<&Oidc> {
    services.oidc.as_ref().ok_or_else(|| Problem::not_found("the operator has named no sign-in provider"))
}

pub(super) async fn login(
    State(services): App,
    PublicUrl(url): PublicUrl,
    Query(Parameters { next, .. }): Query<Parameters>,
) -> Page {
    let next = own_page(&next).filter(|next| next.len() <= MAX_NEXT_BYTES).unwrap_or_default();
    // The page to come back to is part of the secret, so that it cannot be changed on the way.
    let secret = format!("{}.{}", new_token(), URL_SAFE_NO_PAD.encode(next));
    let destination = provider(&services)?.authentication_url(&secret, &url).await?;
    let cookie = cookies::own(&cookies::login_name(&Oidc::state(&secret)), &secret, &url).path("/oidc");
    Ok(cookies::set(go_to(destination.as_str())?, cookies::for_login(cookie)))
}

pub(super) async fn callback(
    State(services): App,
    PublicUrl(url): PublicUrl,
    headers: HeaderMap,
    Query(Parameters { state, code, error, .. }): Query<Parameters>,
) -> Page {
    let refused = |cause: &str| Problem::new(StatusCode::FORBIDDEN, format!("this sign-in is refused: {cause}"));
    let name = cookies::login_name(&state);
    let secret = cookies::read(&headers, &name).filter(|secret| Oidc::state(secret) == state);
    let secret = secret.ok_or_else(|| refused("it was begun in another browser, or too long ago"))?;
    if let Some(error) = error {
        return Err(refused(&format!("the provider says `{}`", quote(&error))));
    }
    let next = secret.split_once('.').and_then(|(_, next)| String::from_utf8(URL_SAFE_NO_PAD.decode(next).ok()?).ok());
    let next = next.as_deref().and_then(own_page).unwrap_or_default();
    let wanted = next.split(['/', '?']).nth(2).unwrap_or_default();
    let response = match provider(&services)?.sign_in(&code, &secret, &url, wanted).await? {
        Recognised::SignedIn { session, course } => {
            let next = if *course == *wanted { next.to_owned() } else { link(&course, &[]) };
            enter(&next, &headers, &url, &session, OIDC_SESSION_LIFE)?
        }
        Recognised::InSeveral(courses) => show(Frame::new(None, "Your courses").around(html! {
            section.card.narrow {
                @for course in &courses { .row { a.part href=(with_query("/oidc/login", &[("next", &link(course, &[]))])) { (course) } } }
            }
        }))?,
    };
    Ok(cookies::clear(response, cookies::own(&name, "", &url).path("/oidc")))
}
