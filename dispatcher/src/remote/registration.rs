//! Dynamic Registration: we read a platform's configuration, and send it ours.

use reqwest::Method;
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::advantage::SCOPES;
use super::http::{CallError, Http, send, url_within};
use super::launch::SPEC;
use super::platform::{Details, Platform};

pub(crate) const LOGIN_PATH: &str = "/lti/login";
pub(crate) const LAUNCH_PATH: &str = "/lti/launch";
pub(crate) const KEYS_PATH: &str = "/lti/jwks.json";

#[derive(Deserialize)]
struct Configuration {
    issuer: String,
    authorization_endpoint: String,
    token_endpoint: String,
    jwks_uri: String,
    registration_endpoint: String,
}

/// What a platform sends the admin's browser to us with.
#[derive(Deserialize)]
pub(crate) struct Invitation {
    openid_configuration: String,
    registration_token: Option<String>,
}

/// Gives the platform with no id. `details` has the name and the sites that the admin gave, and no other is called.
pub(crate) async fn register(
    http: &Http,
    invitation: &Invitation,
    details: Details,
    our_url: &str,
) -> Result<Platform, CallError> {
    let request = |method, url: &str| {
        let request = http.request(method, &details.sites, url)?;
        Ok(invitation.registration_token.iter().fold(request, |request, token| request.bearer_auth(token)))
    };
    let found: Configuration = send(request(Method::GET, &invitation.openid_configuration)?).await?.json()?;
    for url in [&found.authorization_endpoint, &found.token_endpoint, &found.jwks_uri] {
        url_within(&details.sites, url).map_err(CallError::Refused)?;
    }
    let registered: Json =
        send(request(Method::POST, &found.registration_endpoint)?.json(&our_configuration(our_url))).await?.json()?;
    let deployment = registered[format!("{SPEC}lti-tool-configuration")]["deployment_id"]
        .as_str()
        .or(registered["deployment_id"].as_str());
    let details = Details {
        deployments: deployment.into_iter().map(str::to_owned).collect(),
        auth_url: found.authorization_endpoint,
        token_url: found.token_endpoint,
        keys_url: found.jwks_uri,
        ..details
    };
    let client_id = registered["client_id"].as_str().unwrap_or_default().to_owned();
    Ok(Platform { issuer: found.issuer, client_id, details, ..Platform::default() })
}

fn our_configuration(our_url: &str) -> Json {
    let launch_url = format!("{our_url}{LAUNCH_PATH}");
    json!({
        "application_type": "web",
        "client_name": "gradefleet",
        "grant_types": ["client_credentials", "implicit"],
        "response_types": ["id_token"],
        "initiate_login_uri": format!("{our_url}{LOGIN_PATH}"),
        "redirect_uris": [launch_url],
        "jwks_uri": format!("{our_url}{KEYS_PATH}"),
        "token_endpoint_auth_method": "private_key_jwt",
        "scope": SCOPES.map(|scope| format!("{SPEC}{scope}")).join(" "),
        format!("{SPEC}lti-tool-configuration"): {
            "domain": our_url.split_once("://").map(|(_, host)| host),
            "target_link_uri": launch_url,
            "claims": ["iss", "sub", "name"],
            "messages": [{
                "type": "LtiDeepLinkingRequest",
                "target_link_uri": launch_url,
                "label": "gradefleet",
                "placements": ["assignment_selection", "link_selection"],
            }],
            // Otherwise Canvas sends no names or student numbers.
            "https://canvas.instructure.com/lti/privacy_level": "name_only",
        },
    })
}
