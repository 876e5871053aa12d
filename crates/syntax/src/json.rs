//! MiniZinc's JSON spelling of values.

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::Value as Json;
use serde_json::value::RawValue;

use crate::{Flaw, Literal, LiteralKind, MAX_NESTING, Span};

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

pub(crate) fn parse_json_literal(text: &str, span: Span) -> Result<Literal, Flaw> {
    let json = serde_json::from_str(&text[span.clone()]).map_err(|error| match error.to_string() {
        message if message.starts_with("recursion limit") => too_deep(span.start),
        _ => flaw(text, span.clone(), &error),
    })?;
    convert(json, span.start, 0)
}

fn too_deep(at: usize) -> Flaw {
    Flaw::new(at, format!("brackets are nested more than {MAX_NESTING} deep"))
}

fn convert(json: Json, at: usize, depth: usize) -> Result<Literal, Flaw> {
    if depth >= MAX_NESTING {
        return Err(too_deep(at));
    }
    let inner = |json| convert(json, at, depth + 1);
    let kind = match json {
        Json::Null => LiteralKind::Absent,
        Json::Bool(value) => LiteralKind::Bool(value),
        Json::Number(number) => match (number.as_i64(), number.as_f64()) {
            (Some(value), _) if value != i64::MIN => LiteralKind::Int(value),
            (_, Some(value)) if number.is_f64() => LiteralKind::Float(value),
            _ => return Err(Flaw::new(at, format!("MiniZinc cannot hold the number `{number}`"))),
        },
        Json::String(text) => LiteralKind::TextOrName(text.into()),
        Json::Array(elements) => LiteralKind::List(elements.into_iter().map(inner).collect::<Result<_, _>>()?),
        Json::Object(mut object) => {
            let call = |name, arguments| LiteralKind::Call(Box::new((name, arguments)));
            match ["set", "c", "e", "i"].map(|key| object.remove(key)) {
                [Some(Json::Array(members)), None, None, None] => {
                    let members = members.into_iter().map(|member| inner(member).map(pair_as_range));
                    LiteralKind::Set(members.collect::<Result<_, _>>()?)
                }
                [None, None, Some(Json::String(name)), None] => LiteralKind::Name(name.into()),
                [None, None, Some(name), Some(number)] => {
                    call("to_enum".to_owned(), vec![inner(name)?, inner(number)?])
                }
                [None, Some(Json::String(constructor)), Some(argument), None] => {
                    call(constructor, vec![inner(argument)?])
                }
                _ => {
                    return Err(Flaw::new(
                        at,
                        r#"an object must be a set, {"set": [...]}, or an enum value, {"e": "..."}"#,
                    ));
                }
            }
        }
    };
    Ok(Literal { at, kind })
}

/// Inside a set, `[low, high]` is a range.
fn pair_as_range(member: Literal) -> Literal {
    let kind = match member.kind {
        LiteralKind::List(ends) => match <[Literal; 2]>::try_from(ends) {
            Ok(ends) => LiteralKind::Range(Box::new(ends)),
            Err(ends) => LiteralKind::List(ends),
        },
        other => other,
    };
    Literal { kind, ..member }
}
