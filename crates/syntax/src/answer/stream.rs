//! The messages of `minizinc --json-stream`.

use crate::{Span, json_members};

pub(super) enum Message {
    /// Where the solution's JSON object is.
    Json(Span),
    /// A solution as the model printed it.
    Printed(String),
    Status(String),
    /// A warning, statistics or the like.
    Other,
}

pub(super) fn message(text: &str, object: Span) -> Option<Message> {
    if !text[object.clone()].contains("\"type\"") {
        return None;
    }
    let members = json_members(text, object).ok()?;
    let find = |members: &[(String, Span)], key: &str| members.iter().find(|it| it.0 == key).map(|it| it.1.clone());
    let string = |span: Option<Span>| serde_json::from_str::<String>(&text[span?]).ok();
    Some(match string(find(&members, "type"))?.as_str() {
        "solution" => {
            let sections = json_members(text, find(&members, "output")?).ok()?;
            let json = find(&sections, "json").filter(|json| text[json.clone()].starts_with('{'));
            let printed = || ["dzn", "raw", "default"].iter().find_map(|section| string(find(&sections, section)));
            json.map_or_else(|| Message::Printed(printed().unwrap_or_default()), Message::Json)
        }
        "status" => Message::Status(string(find(&members, "status"))?),
        "statistics" | "warning" | "error" | "comment" | "trace" | "time" | "checker" | "profiling" | "paths" => {
            Message::Other
        }
        _ => return None,
    })
}
