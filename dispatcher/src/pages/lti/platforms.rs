//! The admin's page of platforms, and Dynamic Registration.

use axum::extract::{Request, State};
use axum::response::IntoResponse;
use gradefleet_api::Problem;
use maud::{Markup, html};
use serde::Deserialize;

use crate::api::extract::{PublicUrl, Query};
use crate::pages::form::{Form, SMALL_FORM_BYTES};
use crate::pages::guard::Partners;
use crate::pages::layout::Frame;
use crate::pages::session::Visitor;
use crate::pages::widgets::{table, time};
use crate::pages::{App, Page, go_to, with_query};
use crate::problem::ApiResult;
use crate::remote::platform::{Details, Platform};
use crate::remote::registration::{Invitation, KEYS_PATH, LAUNCH_PATH, LOGIN_PATH};
use crate::service::{Services, timestamp};

const PATH: &str = "/platforms";

/// Each of our addresses, with what Canvas, Moodle and Open edX call it.
const OUR_ADDRESSES: [(&str, [&str; 3]); 3] = [
    (LOGIN_PATH, ["OpenID Connect Initiation URL", "Initiate login URL", "Tool Initiate Login URL"]),
    (
        LAUNCH_PATH,
        [
            "Target Link URI, Redirect URIs",
            "Tool URL, Redirection URIs, Content Selection URL",
            "Tool Launch URL, Deep Linking Launch URL",
        ],
    ),
    (KEYS_PATH, ["Public JWK URL", "Public keyset", "Tool Keyset URL"]),
];

pub(super) async fn show(State(services): App, visitor: Visitor, PublicUrl(url): PublicUrl) -> Page {
    let platforms = services.lti_registry.platforms(&visitor.caller).await?;
    let signs_from = services.lti_keys.newest_signs_from().await?;
    crate::pages::show(Frame::new(Some(&visitor), "Learning platforms").around(html! {
        @for platform in &platforms {
            section.card {
                h2 { bdi { (platform.details.name) } }
                @if platform.details.deployments.is_empty() { p.notice.warning { "It has no deployment id yet, so its launches are refused." } }
                details { summary { "Change " bdi { (platform.details.name) } } (platform_form(&visitor, platform)) }
            }
        }
        form.card method="post" {
            h2 { "Register by a link" }
            p.hint { "For Canvas and Moodle. A hosted Canvas has two addresses: your own, and https://sso.canvaslms.com." }
            (visitor.key_field())
            .fields {
                label { "The platform's name" input name="name" required; }
                label.grow { "Its addresses, with spaces between them" input name="sites" required placeholder="https://lms.example"; }
                button name="action" value="invite" { "Make a link" }
            }
        }
        section.card {
            h2 { "Register by hand" }
            p.hint { "Paste these into the platform. Turn on Deep Linking, grades and the roster there." }
            (table("Our addresses", &["Address", "Canvas", "Moodle", "Open edX"], html! {
                @for (path, names) in OUR_ADDRESSES {
                    tr { td { code { bdi { (url) (path) } } } @for (name, label) in names.iter().zip(["Canvas:", "Moodle:", "Open edX:"]) { td data-label=(label) { (name) } } }
                }
            }))
            p.hint { "Then paste what it gives you here." }
            (platform_form(&visitor, &Platform::default()))
        }
        @if let Some(signs_from) = signs_from {
            form.card method="post" {
                h2 { "Signing key" }
                p.hint { "The newest key signs from " (time(timestamp(signs_from))) ". A new one is published for a while before it is used." }
                (visitor.key_field())
                button name="action" value="rotate" { "Rotate the key" }
            }
        }
    }))
}

fn platform_form(visitor: &Visitor, platform: &Platform) -> Markup {
    let details = &platform.details;
    let fields = [
        ("Name", "name", details.name.clone(), true),
        ("Issuer", "issuer", platform.issuer.clone(), true),
        ("Client id", "client_id", platform.client_id.clone(), true),
        ("Deployment ids", "deployments", details.deployments.join(" "), false),
        ("Authentication URL", "auth_url", details.auth_url.clone(), true),
        ("Access token URL", "token_url", details.token_url.clone(), true),
        ("Key set URL", "keys_url", details.keys_url.clone(), true),
        ("Other addresses of its pages", "sites", details.sites.join(" "), false),
        ("Audience, if not the token URL", "audience", details.audience.clone().unwrap_or_default(), false),
    ];
    html! {
        form.fields method="post" {
            (visitor.key_field())
            input type="hidden" name="id" value=(platform.id);
            @for (label, name, value, is_required) in fields { label.grow { (label) input name=(name) value=(value) required[is_required]; } }
            button name="action" value="save" { @if platform.id.is_empty() { "Register" } @else { "Save" } }
            @if !platform.id.is_empty() { button.danger name="action" value="delete" formnovalidate { "Delete" } }
        }
    }
}

fn words(form: &Form, name: &str) -> Vec<String> {
    form.text(name).replace(',', " ").split_whitespace().map(str::to_owned).collect()
}

fn platform_in(form: &Form) -> Platform {
    let text = |name| form.given(name).unwrap_or_default();
    let details = Details {
        name: text("name"),
        deployments: words(form, "deployments"),
        auth_url: text("auth_url"),
        token_url: text("token_url"),
        keys_url: text("keys_url"),
        audience: form.given("audience"),
        sites: words(form, "sites"),
    };
    Platform { id: text("id").into(), issuer: text("issuer"), client_id: text("client_id"), details }
}

pub(super) async fn change(
    State(services): App,
    visitor: Visitor,
    PublicUrl(url): PublicUrl,
    request: Request,
) -> Page {
    let (caller, registry) = (&visitor.caller, &services.lti_registry);
    let form = visitor.form(request, SMALL_FORM_BYTES).await?;
    match form.text("action").as_str() {
        "save" => drop(registry.save(caller, platform_in(&form)).await?),
        "delete" => registry.delete(caller, &form.text("id")).await?,
        "rotate" => services.lti_keys.rotate(caller).await?,
        "invite" => {
            let secret =
                registry.invite(caller, form.given("name").unwrap_or_default(), &words(&form, "sites")).await?;
            return crate::pages::show(Frame::new(Some(&visitor), "A link for registering").around(html! {
                section.card {
                    p { "Give this link to the platform as the tool's registration URL. It works once, within a day." }
                    p { code.token { (url) (with_query("/lti/register", &[("key", &secret)])) } }
                    p { a href=(PATH) { "Go back" } }
                }
            }));
        }
        _ => return Err(Problem::invalid("`action` must be `save`, `delete`, `rotate` or `invite`")),
    }
    go_to(PATH)
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct LinkKey {
    key: String,
}

/// The platform is not registered yet, so its sites may frame this page by the admin's link alone.
pub(super) async fn register(
    State(services): App,
    PublicUrl(url): PublicUrl,
    Query(LinkKey { key }): Query<LinkKey>,
    invitation: ApiResult<Query<Invitation>>,
) -> Page {
    let sites = services.lti_registry.invited_sites(&key).await?;
    let mut response = registered(&services, &key, invitation, &url).await.into_response();
    response.extensions_mut().insert(Partners(sites));
    Ok(response)
}

async fn registered(services: &Services, key: &str, invitation: ApiResult<Query<Invitation>>, our_url: &str) -> Page {
    let Query(invitation) =
        invitation.map_err(|_| Problem::invalid("give this link to your platform, which opens it with more"))?;
    let platform = services.lti_registry.register(key, &invitation, our_url).await?;
    crate::pages::show(Frame::new(None, "Registered").around(html! {
        section.card.narrow data-registration-done { p { "gradefleet is registered with " bdi { (platform.details.name) } ". You can close this page." } }
    }))
}
