//! Reading the steps of an LTI launch.

use serde_json::json;

use super::{Api, Reply};

pub const SPEC: &str = "https://purl.imsglobal.org/spec/";
pub const PLATFORMS: &str = "/courses/tiny/platforms";

pub fn claim(name: &str) -> String {
    format!("{SPEC}lti/claim/{name}")
}

/// The text between `before` and the next quote or tag.
#[track_caller]
pub fn after(text: &str, before: &str) -> String {
    let rest = text.split_once(before).unwrap_or_else(|| panic!("{before} is not in {text}")).1;
    rest.split(['"', '<']).next().unwrap().replace("&amp;", "&")
}

pub fn location(reply: &Reply) -> String {
    reply.headers["location"].to_str().unwrap().to_owned()
}

pub fn parameter(url: &str, name: &str) -> String {
    reqwest::Url::parse(url).unwrap().query_pairs().find(|(key, _)| key == name).unwrap().1.into_owned()
}

pub fn staff_token(api: &Api, course: &str, role: &str) -> String {
    api.post(&format!("/v1/courses/{course}/tokens"), json!({"role": role})).string("token")
}
