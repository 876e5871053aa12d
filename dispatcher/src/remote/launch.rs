//! What a platform says in a launch or a roster, and what we answer to a request for Deep Linking.

use gradefleet_api::Role;
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};

use super::advantage::resource_id;
use super::http::url_within;
use super::platform::Platform;

pub(super) const SPEC: &str = "https://purl.imsglobal.org/spec/";
const CONTEXT_ROLE: &str = "http://purl.imsglobal.org/vocab/lis/v2/membership";
const VERSION: &str = "1.3.0";
const MAX_ID_BYTES: usize = 255;
const MAX_NAME_CHARACTERS: usize = 200;
/// The custom parameter of a link.
const ASSIGNMENT: &str = "assignment";

/// One of a platform's users, in one of its courses.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct User {
    pub subject: String,
    pub role: Role,
    pub name: Option<String>,
    pub student_number: Option<String>,
    pub username: Option<String>,
    pub verified_email: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct DeepLinking {
    pub return_url: String,
    data: Option<Json>,
}

/// A launch whose signature has been verified. Each URL in it is one of the platform's own.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Launch {
    pub deployment: String,
    pub context: String,
    pub title: String,
    pub user: User,
    pub assignment: Option<String>,
    pub line_item_url: Option<String>,
    pub line_items_url: Option<String>,
    pub roster_url: Option<String>,
    pub deep_linking: Option<DeepLinking>,
}

fn id(value: &Json) -> Option<String> {
    let is_plain =
        |text: &&str| !text.trim().is_empty() && text.len() <= MAX_ID_BYTES && !text.contains(char::is_control);
    value.as_str().filter(is_plain).map(str::to_owned)
}

fn name(value: &Json) -> Option<String> {
    let name: String =
        value.as_str()?.trim().chars().filter(|character| !character.is_control()).take(MAX_NAME_CHARACTERS).collect();
    Some(name).filter(|name| !name.is_empty())
}

/// Only roles in the course count, never those in the institution.
fn role(roles: &Json) -> Option<Role> {
    let has =
        |ending: &str| roles.as_array().is_some_and(|all| all.contains(&json!(format!("{CONTEXT_ROLE}{ending}"))));
    let teaches = has("#Instructor") || has("#Administrator");
    if has("#Learner") && !teaches {
        // Open edX's community assistants are learners who help in the forum.
        Some(Role::Learner)
    } else if has("/Instructor#TeachingAssistant") {
        // Canvas calls its assistants instructors as well.
        Some(Role::Assistant)
    } else {
        teaches.then_some(Role::Instructor)
    }
}

impl User {
    /// Nothing for one who has left the course, or has no role in it that we know.
    pub fn from_roster(member: &Json) -> Option<Self> {
        // A roster may shorten a role in the course to its last word.
        let whole = |role: &Json| {
            role.as_str()
                .map(|role| if role.contains(':') { role.to_owned() } else { format!("{CONTEXT_ROLE}#{role}") })
        };
        let roles = Json::from_iter(member["roles"].as_array()?.iter().filter_map(whole));
        Some(Self {
            subject: id(&member["user_id"])
                .filter(|_| member["status"].as_str().is_none_or(|status| status == "Active"))?,
            role: role(&roles)?,
            name: name(&member["name"]),
            student_number: id(&member["lis_person_sourcedid"]),
            username: id(&member["ext_user_username"]),
            verified_email: None,
        })
    }
}

impl Launch {
    /// The error says why the launch is refused.
    pub fn read(claims: &Json, platform: &Platform, our_url: &str) -> Result<Self, String> {
        let claim = |name: &str| &claims[format!("{SPEC}{name}")];
        let origins = platform.origins();
        let address =
            |value: &Json| value.as_str().map(|text| url_within(&origins, text).map(String::from)).transpose();
        let deployment = id(claim("lti/claim/deployment_id")).ok_or("it names no deployment")?;
        if claim("lti/claim/version") != VERSION {
            return Err(format!("it is not of LTI {VERSION}"));
        } else if !platform.details.deployments.contains(&deployment) {
            return Err(format!("the admin has not registered the deployment `{deployment}` of this platform"));
        }
        claim("lti/claim/target_link_uri").as_str().map(|target| check_target(target, our_url)).transpose()?;
        let settings = claim("lti-dl/claim/deep_linking_settings");
        let deep_linking = match claim("lti/claim/message_type").as_str() {
            Some("LtiResourceLinkRequest") if id(&claim("lti/claim/resource_link")["id"]).is_some() => None,
            Some("LtiDeepLinkingRequest") => Some(DeepLinking {
                return_url: address(&settings["deep_link_return_url"])?.ok_or("it has no address to return to")?,
                data: settings.get("data").cloned(),
            }),
            _ => return Err("it is neither the launch of a link nor a request for Deep Linking".to_owned()),
        };
        let custom = claim("lti/claim/custom");
        let user = User {
            subject: id(&claims["sub"]).ok_or("it names no user")?,
            role: role(claim("lti/claim/roles"))
                .ok_or("you are no learner, assistant or instructor in the platform's course")?,
            name: name(&claims["name"]),
            student_number: id(&claim("lti/claim/lis")["person_sourcedid"]),
            username: id(&claims["preferred_username"]).or_else(|| id(&claim("lti/claim/ext")["user_username"])),
            verified_email: id(&claims["email"]).filter(|_| claims["email_verified"] == true),
        };
        let (context, grades) = (claim("lti/claim/context"), claim("lti-ags/claim/endpoint"));
        let context_id = id(&context["id"]).ok_or("it does not come from a course")?;
        Ok(Self {
            title: name(&context["title"]).unwrap_or_else(|| context_id.clone()),
            context: context_id,
            deployment,
            user,
            assignment: id(&custom[ASSIGNMENT]),
            line_item_url: address(&grades["lineitem"])?,
            line_items_url: address(&grades["lineitems"])?,
            roster_url: address(&claim("lti-nrps/claim/namesroleservice")["context_memberships_url"])?,
            deep_linking,
        })
    }
}

/// We never go to the target, but one that is elsewhere shows that the launch was meant for another tool.
pub(crate) fn check_target(target: &str, our_url: &str) -> Result<(), String> {
    let is_ours = url::Url::parse(target).is_ok_and(|url| url.origin().ascii_serialization() == our_url);
    is_ours.then_some(()).ok_or_else(|| format!("its target is not at {our_url}"))
}

/// An assignment, as a platform is told of it.
pub(crate) struct Link<'a> {
    pub assignment: &'a str,
    pub title: &'a str,
    pub points: f64,
    pub launch_url: &'a str,
}

impl DeepLinking {
    /// The claims of our answer, but for its times and its nonce.
    pub fn response(&self, platform: &Platform, deployment: &str, link: &Link) -> Json {
        let mut item = json!({"type": "ltiResourceLink", "title": link.title, "url": link.launch_url, "custom": {ASSIGNMENT: link.assignment}});
        if link.points > 0.0 {
            item["lineItem"] =
                json!({"scoreMaximum": link.points, "label": link.title, "resourceId": resource_id(link.assignment)});
        }
        let mut claims = json!({
            "iss": platform.client_id,
            "aud": platform.issuer,
            format!("{SPEC}lti/claim/deployment_id"): deployment,
            format!("{SPEC}lti/claim/version"): VERSION,
            format!("{SPEC}lti/claim/message_type"): "LtiDeepLinkingResponse",
            format!("{SPEC}lti-dl/claim/content_items"): [item],
        });
        if let Some(data) = &self.data {
            claims[format!("{SPEC}lti-dl/claim/data")] = data.clone();
        }
        claims
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_roles_in_the_course_count() {
        let of = |endings: &[&str]| {
            role(&endings.iter().map(|ending| format!("http://purl.imsglobal.org/vocab/lis/v2/{ending}")).collect())
        };
        assert_eq!(of(&["membership#Learner", "membership/Instructor#TeachingAssistant"]), Some(Role::Learner));
        assert_eq!(of(&["membership#Instructor", "membership/Instructor#TeachingAssistant"]), Some(Role::Assistant));
        assert_eq!(of(&["membership#Administrator"]), Some(Role::Instructor));
        assert_eq!(of(&["institution/person#Instructor", "membership#Learner"]), Some(Role::Learner));
        assert_eq!(of(&["institution/person#Administrator", "membership#Mentor"]), None);
    }
}
