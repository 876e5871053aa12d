//! Requests with the replies that the release gave, and what it means for a reply to be the same today.

use std::collections::BTreeMap;

use reqwest::blocking::Client;
use reqwest::redirect::Policy;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::support::{Api, PATIENCE, Reply};

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Request {
    pub method: String,
    pub path: String,
    pub headers: BTreeMap<String, String>,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub body: String,
}

impl Request {
    pub fn new(method: &str, path: &str) -> Self {
        Self { method: method.into(), path: path.into(), ..Self::default() }
    }

    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.headers.insert(name.into(), value.into());
        self
    }

    pub fn token(self, token: &str) -> Self {
        self.header("authorization", &format!("Bearer {token}"))
    }

    pub fn body(self, body: impl ToString) -> Self {
        Self { body: body.to_string(), ..self }
    }

    /// Sends it with no headers but its own, and follows no redirect.
    pub fn send(&self, api: &Api) -> Reply {
        let client = Client::builder().no_proxy().redirect(Policy::none()).timeout(PATIENCE).tls_certs_only([]);
        let mut request =
            client.build().unwrap().request(self.method.parse().unwrap(), format!("{}{}", api.url, self.path));
        for (name, value) in &self.headers {
            request = request.header(name, value);
        }
        api.send(request.body(self.body.clone()))
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Exchange {
    pub request: Request,
    pub reply: Value,
}

impl Exchange {
    pub fn record(api: &Api, request: Request) -> Self {
        Self { reply: promised_part(&request.send(api)), request }
    }

    /// Asks again, and describes each way in which the reply is not the recorded one.
    pub fn differences(&self, api: &Api) -> Vec<String> {
        let place = format!("{} {} {:?}: reply", self.request.method, self.request.path, self.request.headers);
        differences(&place, &self.reply, &promised_part(&self.request.send(api)))
    }
}

#[track_caller]
pub fn assert_same_replies(api: &Api, exchanges: &[Exchange]) {
    assert!(!exchanges.is_empty());
    let found: Vec<String> = exchanges.iter().flat_map(|exchange| exchange.differences(api)).collect();
    assert!(found.is_empty(), "{}", found.join("\n"));
}

/// Leaves out what may change between releases: the markup of a page, the wording of an error, and the files of
/// an exported project.
fn promised_part(reply: &Reply) -> Value {
    let header = |name: &str| reply.headers.get(name).map(|value| value.to_str().unwrap());
    let content_type = header("content-type").unwrap_or_default();
    let mut promised = serde_json::json!({"status": reply.status, "content_type": content_type});
    let is_download = reply.headers.contains_key("content-disposition");
    if content_type == "application/json" {
        promised["body"] = reply.json.clone();
    } else if is_download && content_type != "application/zip" {
        promised["body"] = reply.text.as_str().into();
    }
    promised
}

/// An object may have gained fields. All else must be equal.
fn differences(place: &str, recorded: &Value, today: &Value) -> Vec<String> {
    match (recorded, today) {
        (Value::Object(recorded), Value::Object(today)) => recorded
            .iter()
            .flat_map(|(name, value)| match today.get(name) {
                Some(found) if name == "grade" && is_submission(recorded) => {
                    submission_grade_differences(&format!("{place}.grade"), value, found)
                }
                Some(found) => differences(&format!("{place}.{name}"), value, found),
                None => vec![format!("{place}.{name} is gone")],
            })
            .collect(),
        (Value::Array(recorded), Value::Array(today)) if recorded.len() == today.len() => (0..recorded.len())
            .flat_map(|index| differences(&format!("{place}[{index}]"), &recorded[index], &today[index]))
            .collect(),
        _ if recorded == today => Vec::new(),
        _ => vec![format!("{place} was {recorded}, and is {today}")],
    }
}

/// An entry of `…/runs` has a `grade` too, and no `status`.
fn is_submission(object: &Map<String, Value>) -> bool {
    object.contains_key("status")
}

/// Compares the `grade` of a submission, which may be null. This is the one place that says how much of a recorded grade
/// a caller must still be shown. The grades in `…/runs` do not come here, and must be whole.
fn submission_grade_differences(place: &str, recorded: &Value, today: &Value) -> Vec<String> {
    let mut promised = recorded.clone();
    let is_hidden = |instance: &Value| instance["name"].as_str().unwrap().starts_with("hidden instance");
    let instances = promised.get_mut("instances").and_then(Value::as_array_mut).into_iter().flatten();
    let mut is_cut = false;
    for instance in instances.filter(|instance| is_hidden(instance)) {
        let is_told_whole = instance["found_without_data"] == true;
        instance.as_object_mut().unwrap().retain(|field, _| match field.as_str() {
            "name" | "verdict" | "score" => true,
            "solutions" | "checked" | "usage" => false,
            _ => is_told_whole,
        });
        is_cut |= !is_told_whole;
    }
    if is_cut {
        promised.as_object_mut().unwrap().remove("feedback");
    }
    let mut found = differences(place, &promised, today);
    let shows_measures = |instance: &&Value| is_hidden(instance) && instance.get("usage").is_some();
    let uncut = today["instances"].as_array().into_iter().flatten().filter(shows_measures);
    found.extend(uncut.map(|instance| format!("{place} is not cut down: {instance}")));
    found
}

#[test]
fn only_a_new_field_is_no_difference() {
    use serde_json::json;
    let recorded = json!({"list": [{"score": 1.0}], "next": null});
    let compare = |today| differences("reply", &recorded, &today);
    assert!(compare(json!({"list": [{"score": 1.0, "new": 1}], "next": null})).is_empty());
    assert_eq!(compare(json!({"list": [{"score": 0.5}], "next": null})), ["reply.list[0].score was 1.0, and is 0.5"]);
    assert_eq!(compare(json!({"list": [{"score": 1.0}]})), ["reply.next is gone"]);
    assert_eq!(compare(json!({"list": [{"score": 1.0}, {}], "next": null})).len(), 1);
}
