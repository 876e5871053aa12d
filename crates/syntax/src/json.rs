//! Takes a strict JSON object apart without reading its values.

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::{Flaw, Span};

/// The members of the JSON object in `span`, in order and with repeats, each with the span of its value.
pub fn json_members(text: &str, span: Span) -> Result<Vec<(String, Span)>, Flaw> {
    struct Members;
    impl<'de> Visitor<'de> for Members {
        type Value = Vec<(String, &'de RawValue)>;

        fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
            formatter.write_str("an object")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
            std::iter::from_fn(|| map.next_entry().transpose()).collect()
        }
    }

    let mut reader = serde_json::Deserializer::from_str(&text[span.clone()]);
    let members = reader.deserialize_map(Members).and_then(|members| reader.end().map(|()| members));
    let span_of = |raw: &RawValue| {
        let start = raw.get().as_ptr().addr() - text.as_ptr().addr();
        start..start + raw.get().len()
    };
    Ok(members.map_err(|error| flaw(text, span, &error))?.into_iter().map(|(name, raw)| (name, span_of(raw))).collect())
}

fn flaw(text: &str, span: Span, error: &serde_json::Error) -> Flaw {
    let before: usize =
        text[span.clone()].split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(message.as_str(), |(cause, _)| cause);
    Flaw::new(span.start + before, format!("this is not valid JSON: {}", cause.replace("EOF", "it ends")))
}
