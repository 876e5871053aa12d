//! MiniZinc's JSON spelling of values. It is read from MiniZinc's tokens, so that each value keeps its line, and so
//! that a trailing comma, a non-breaking space or a Python dictionary does no harm.

use super::{Literal, LiteralKind, Parser};
use crate::{Flaw, Span, Token, TokenKind, excerpt};

/// The members of the object in `span`, in order and with repeats, each with the span of its unread value.
pub(crate) fn object_members(text: &str, span: Span) -> Result<Vec<(String, Span)>, Flaw> {
    let mut parser = Parser::new(text, span);
    parser.eat("{");
    let mut members = Vec::new();
    while !parser.eat("}") {
        members.push((parser.key()?, parser.skip_value()?));
        parser.separator("}")?;
    }
    Ok(members)
}

pub(crate) fn parse_json_literal(text: &str, span: Span) -> Result<Literal, Flaw> {
    let mut parser = Parser::new(text, span);
    let literal = parser.json()?;
    parser.finish(literal, "`,` or `}`")
}

fn is_string(token: &Token) -> bool {
    matches!(token.kind, TokenKind::String | TokenKind::QuotedName)
}

fn content(string: Token) -> Result<String, Flaw> {
    let invalid = |_| Flaw::new(string.start, format!("`{}` is not a valid JSON string", excerpt(string.text)));
    string.name().map_or_else(|| serde_json::from_str(string.text).map_err(invalid), |name| Ok(name.to_owned()))
}

impl Parser<'_> {
    fn key(&mut self) -> Result<String, Flaw> {
        let key = self.take_if(is_string).ok_or_else(|| self.expected("a name in straight double quotes"))?;
        if self.eat(":") { content(key) } else { Err(self.expected("`:` after the name")) }
    }

    fn skip_value(&mut self) -> Result<Span, Flaw> {
        let start = self.tokens.peek().map_or(self.last_end, |token| token.start);
        let mut depth = 0usize;
        while let Some(token) = self.take_if(|token| depth > 0 || !token.is(",") && !token.closes()) {
            depth = depth + usize::from(token.opens()) - usize::from(token.closes());
            if token.is(":") && depth == 0 {
                return Err(Flaw::new(token.start, "a `,` is missing before this name"));
            }
        }
        if self.last_end > start { Ok(start..self.last_end) } else { Err(self.expected("a value")) }
    }

    fn json(&mut self) -> Result<Literal, Flaw> {
        let Some(token) = self.take_if(|token| is_string(token) || matches!(token.text, "[" | "{" | "null")) else {
            return self.atom();
        };
        let kind = match token.text {
            "null" => LiteralKind::Absent,
            "[" => self.inside(token, |parser| parser.separated("]", Self::json).map(LiteralKind::List))?,
            "{" => self.inside(token, |parser| parser.braces(token.start))?,
            _ => LiteralKind::TextOrName(content(token)?.into()),
        };
        Ok(Literal { at: token.start, kind })
    }

    /// An object, or a set as Python prints it.
    fn braces(&mut self, at: usize) -> Result<LiteralKind, Flaw> {
        let mut ahead = self.tokens.clone();
        if !ahead.nth(1).is_some_and(|second| second.is(":")) {
            return self.separated("}", Self::json).map(LiteralKind::Set);
        }
        let mut members = self.separated("}", |parser| Ok((parser.key()?, parser.json()?)))?;
        members.sort_by(|left, right| left.0.cmp(&right.0));
        let (names, mut values): (Vec<String>, Vec<Literal>) = members.into_iter().unzip();
        let keys: Vec<&str> = names.iter().map(String::as_str).collect();
        let first = values.remove(0);
        Ok(match (keys.as_slice(), first.kind) {
            (["set"], LiteralKind::List(members)) => LiteralKind::Set(members.into_iter().map(pair_as_range).collect()),
            (["e"], LiteralKind::TextOrName(name)) => LiteralKind::Name(name),
            (["c", "e"], LiteralKind::TextOrName(name)) => LiteralKind::Call(Box::new((name.into(), values))),
            (["e", "i"], kind @ LiteralKind::TextOrName(_)) => {
                values.insert(0, Literal { at, kind });
                LiteralKind::Call(Box::new(("to_enum".to_owned(), values)))
            }
            (_, kind) => {
                values.insert(0, Literal { at: first.at, kind });
                LiteralKind::Record(names.into_iter().zip(values).collect())
            }
        })
    }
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
