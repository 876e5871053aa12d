//! Parses values as a dzn file spells them. Anything that would need evaluating is refused.

mod json;

use std::iter::Peekable;

pub(crate) use json::{object_members, parse_json_literal};

use crate::lexer::{Tokens, tokens_in};
use crate::{Flaw, Span, Token, TokenKind, excerpt};

/// How deeply brackets may nest. A six-dimensional array of sets needs nine levels in JSON.
pub const MAX_NESTING: usize = 32;

#[derive(Debug, Clone, PartialEq)]
pub struct Literal {
    /// Its offset in the text.
    pub at: usize,
    pub kind: LiteralKind,
}

#[derive(Debug, Clone, PartialEq)]
pub enum LiteralKind {
    Absent,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(Box<str>),
    /// A JSON string: a text or an enum value, as the variable's type decides.
    TextOrName(Box<str>),
    Name(Box<str>),
    /// `array2d(...)`, `to_enum(...)` or an enum's constructor.
    Call(Box<(String, Vec<Literal>)>),
    Range(Box<[Literal; 2]>),
    /// Its members are single values or ranges.
    Set(Vec<Literal>),
    /// A list or a tuple.
    List(Vec<Literal>),
    /// `(name: value, ...)`, or a JSON object that is neither a set nor an enum value.
    Record(Vec<(String, Literal)>),
    /// `[1: a, 2: b]` or `[(1, 1): a]`. There is a key for each element, or only for the first.
    Keyed(Box<(Vec<Vec<Literal>>, Vec<Literal>)>),
    Matrix(Box<Matrix>),
}

/// `[| a, b | c, d |]`, with the headers that it has.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Matrix {
    pub column_keys: Vec<Literal>,
    pub row_keys: Vec<Literal>,
    pub rows: Vec<Literal>,
}

/// Parses `span` of `text` as exactly one value.
pub fn parse_literal(text: &str, span: Span) -> Result<Literal, Flaw> {
    let mut parser = Parser::new(text, span);
    let literal = parser.value()?;
    parser.finish(literal, "`;` after the value")
}

struct Parser<'a> {
    tokens: Peekable<Tokens<'a>>,
    last_end: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, span: Span) -> Self {
        Self { last_end: span.start, tokens: tokens_in(text, span).peekable(), depth: 0 }
    }

    fn finish(mut self, literal: Literal, wanted: &str) -> Result<Literal, Flaw> {
        if self.tokens.peek().is_none() { Ok(literal) } else { Err(self.expected(wanted)) }
    }

    fn take_if(&mut self, accept: impl FnOnce(&Token<'a>) -> bool) -> Option<Token<'a>> {
        self.tokens.next_if(accept).inspect(|token| self.last_end = token.end())
    }

    fn eat(&mut self, symbol: &str) -> bool {
        self.take_if(|token| token.is(symbol)).is_some()
    }

    fn sees(&mut self, symbol: &str) -> bool {
        self.tokens.peek().is_some_and(|token| token.is(symbol))
    }

    fn expected(&mut self, wanted: &str) -> Flaw {
        let Some(found) = self.tokens.peek() else {
            return Flaw::new(self.last_end, format!("expected {wanted}, but the value ends here"));
        };
        let message = match found.text {
            _ if found.kind == TokenKind::Invalid => found.complaint(),
            _ if found.kind == TokenKind::StringStart => "a string in a solution cannot hold `\\(...)`".to_owned(),
            "_" => "`_` leaves a value open, but a solution must give every value".to_owned(),
            "+" | "-" | "*" | "/" | "++" | "div" | "mod" | "in" | "if" | "let" => {
                format!("`{}` makes this an expression, but a solution holds only plain values", found.text)
            }
            other => format!("expected {wanted}, but found `{}`", excerpt(other)),
        };
        Flaw::new(found.start, message)
    }

    fn value(&mut self) -> Result<Literal, Flaw> {
        let first = self.range()?;
        if !self.sees("union") && !self.sees("∪") {
            return Ok(first);
        }
        let (at, mut members, mut next) = (first.at, Vec::new(), first);
        loop {
            match next.kind {
                LiteralKind::Set(more) => members.extend(more),
                LiteralKind::Range(_) => members.push(next),
                _ => return Err(Flaw::new(next.at, "`union` joins sets, and this is not one")),
            }
            if !self.eat("union") && !self.eat("∪") {
                return Ok(Literal { at, kind: LiteralKind::Set(members) });
            }
            next = self.range()?;
        }
    }

    fn range(&mut self) -> Result<Literal, Flaw> {
        let low = self.atom()?;
        if !self.eat("..") {
            return Ok(low);
        }
        Ok(Literal { at: low.at, kind: LiteralKind::Range(Box::new([low, self.atom()?])) })
    }

    fn atom(&mut self) -> Result<Literal, Flaw> {
        if let Some(sign) = self.take_if(|token| matches!(token.text, "-" | "−" | "–" | "+")) {
            let digits = self.take_if(|token| matches!(token.kind, TokenKind::Int | TokenKind::Float));
            let digits = digits.ok_or_else(|| self.expected("a number after the sign"))?;
            return Ok(Literal { at: sign.start, kind: number(digits, !sign.is("+"))? });
        }
        let starts_value = |token: &Token| match token.kind {
            TokenKind::Int | TokenKind::Float | TokenKind::String | TokenKind::QuotedName => true,
            TokenKind::Word => !matches!(token.text, "if" | "let"),
            _ => matches!(token.text, "<>" | "∅" | "{" | "[" | "[|" | "("),
        };
        let token = self.take_if(starts_value).ok_or_else(|| self.expected("a value"))?;
        let kind = match (token.text, token.name()) {
            ("true" | "false", _) => LiteralKind::Bool(token.is("true")),
            ("<>", _) => LiteralKind::Absent,
            ("∅", _) => LiteralKind::Set(Vec::new()),
            ("{", _) => LiteralKind::Set(self.inside(token, |parser| parser.values_until("}"))?),
            ("[", _) => self.inside(token, Self::list)?,
            ("[|", _) => self.inside(token, Self::matrix)?,
            ("(", _) => self.inside(token, Self::parentheses)?,
            (_, Some(name)) if self.eat("(") => match self.inside(token, |parser| parser.values_until(")"))? {
                // Python's empty set.
                arguments if name == "set" && arguments.is_empty() => LiteralKind::Set(arguments),
                arguments => LiteralKind::Call(Box::new((name.to_owned(), arguments))),
            },
            (_, Some(name)) => LiteralKind::Name(name.into()),
            _ => token.string().map_or_else(|| number(token, false), |text| Ok(LiteralKind::Text(text.into())))?,
        };
        Ok(Literal { at: token.start, kind })
    }

    fn separator(&mut self, close: &str) -> Result<(), Flaw> {
        if self.eat(",") || self.sees(close) { Ok(()) } else { Err(self.expected(&format!("`,` or `{close}`"))) }
    }

    fn values_until(&mut self, close: &str) -> Result<Vec<Literal>, Flaw> {
        self.separated(close, Self::value)
    }

    fn separated<T>(&mut self, close: &str, read: impl Fn(&mut Self) -> Result<T, Flaw>) -> Result<Vec<T>, Flaw> {
        let mut values = short_list();
        while !self.eat(close) {
            values.push(read(self)?);
            self.separator(close)?;
        }
        Ok(values)
    }

    /// Reads what the bracket `open` holds.
    fn inside<T>(&mut self, open: Token, read: impl FnOnce(&mut Self) -> Result<T, Flaw>) -> Result<T, Flaw> {
        if self.depth == MAX_NESTING {
            return Err(Flaw::new(open.start, format!("brackets are nested more than {MAX_NESTING} deep")));
        }
        self.depth += 1;
        let content = read(self);
        self.depth -= 1;
        content
    }

    /// A record, a tuple, an index of several parts, or one value.
    fn parentheses(&mut self) -> Result<LiteralKind, Flaw> {
        if self.tokens.clone().nth(1).is_some_and(|second| second.is(":")) {
            return self.separated(")", Self::field).map(LiteralKind::Record);
        } else if self.eat(")") {
            return Ok(LiteralKind::List(Vec::new()));
        }
        let first = self.value()?;
        if self.eat(")") {
            return Ok(first.kind);
        }
        self.separator(")")?;
        Ok(LiteralKind::List([first].into_iter().chain(self.values_until(")")?).collect()))
    }

    fn field(&mut self) -> Result<(String, Literal), Flaw> {
        let name = self.take_if(|token| token.name().is_some()).and_then(|token| token.name());
        let name = name.ok_or_else(|| self.expected("the name of a field"))?;
        if self.eat(":") { Ok((name.to_owned(), self.value()?)) } else { Err(self.expected("`:` after the name")) }
    }

    fn list(&mut self) -> Result<LiteralKind, Flaw> {
        let (mut keys, mut values) = (Vec::new(), short_list());
        while !self.eat("]") {
            let first = self.value()?;
            if self.eat(":") {
                if keys.len() != values.len() {
                    return Err(Flaw::new(self.last_end, "give an index for every element, or only for the first"));
                }
                keys.push(if let LiteralKind::List(parts) = first.kind { parts } else { vec![first] });
                values.push(self.value()?);
            } else {
                values.push(first);
            }
            self.separator("]")?;
        }
        Ok(if keys.is_empty() { LiteralKind::List(values) } else { LiteralKind::Keyed(Box::new((keys, values))) })
    }

    fn matrix(&mut self) -> Result<LiteralKind, Flaw> {
        if self.sees("|") {
            return self.cube();
        }
        let mut matrix = Matrix::default();
        while !self.eat("|]") {
            let at = self.tokens.peek().map_or(self.last_end, |token| token.start);
            let (mut keys, values) = self.row()?;
            if values.is_empty() && matrix.rows.is_empty() && matrix.column_keys.is_empty() {
                matrix.column_keys = keys;
            } else if keys.len() > 1 {
                return Err(Flaw::new(at, "a row has one index at most"));
            } else {
                matrix.row_keys.append(&mut keys);
                matrix.rows.push(Literal { at, kind: LiteralKind::List(values) });
            }
            self.eat("|");
        }
        Ok(LiteralKind::Matrix(Box::new(matrix)))
    }

    /// The indices and then the values up to the next bar.
    fn row(&mut self) -> Result<(Vec<Literal>, Vec<Literal>), Flaw> {
        let (mut keys, mut values) = (Vec::new(), short_list());
        loop {
            let value = self.value()?;
            if values.is_empty() && self.eat(":") {
                keys.push(value);
            } else {
                values.push(value);
                if !self.sees("|") {
                    self.separator("|]")?;
                }
            }
            if self.sees("|") || self.sees("|]") {
                return Ok((keys, values));
            }
        }
    }

    /// The three-dimensional `[| | a, b | c, d |, | e, f | g, h | |]`, as lists of lists.
    fn cube(&mut self) -> Result<LiteralKind, Flaw> {
        let mut planes = Vec::new();
        while self.eat("|") {
            let (at, mut rows) = (self.last_end, short_list());
            while !self.sees(",") && !self.sees("|]") {
                let (at, (keys, values)) = (self.last_end, self.row()?);
                if let Some(key) = keys.first() {
                    return Err(Flaw::new(key.at, "to give the indices of three dimensions, write `array3d(...)`"));
                }
                rows.push(Literal { at, kind: LiteralKind::List(values) });
                self.eat("|");
            }
            planes.push(Literal { at, kind: LiteralKind::List(rows) });
            self.eat(",");
        }
        if self.eat("|]") { Ok(LiteralKind::List(planes)) } else { Err(self.expected("`|` or `|]`")) }
    }
}

/// A vector starts with room for four, which would triple the memory that a file of nested brackets takes.
fn short_list<T>() -> Vec<T> {
    Vec::with_capacity(1)
}

fn number(token: Token, negative: bool) -> Result<LiteralKind, Flaw> {
    let parsed = if token.kind == TokenKind::Float {
        let size = token.text.parse::<f64>().ok().filter(|size| size.is_finite());
        size.map(|size| LiteralKind::Float(if negative { -size } else { size }))
    } else {
        let (digits, radix) = match token.text.split_at_checked(2) {
            Some(("0x", digits)) => (digits, 16),
            Some(("0o", digits)) => (digits, 8),
            Some(("0b", digits)) => (digits, 2),
            _ => (token.text, 10),
        };
        i64::from_str_radix(digits, radix).ok().map(|size| LiteralKind::Int(if negative { -size } else { size }))
    };
    parsed.ok_or_else(|| Flaw::new(token.start, format!("MiniZinc cannot hold the number `{}`", excerpt(token.text))))
}

impl Literal {
    /// What this is, for "expected ..., but found ...".
    pub(crate) fn description(&self) -> String {
        match &self.kind {
            LiteralKind::Absent => "the absent value `<>`".to_owned(),
            LiteralKind::Bool(value) => format!("`{value}`"),
            LiteralKind::Int(value) => format!("the integer {value}"),
            LiteralKind::Float(value) => format!("the float {value:?}"),
            LiteralKind::Text(text) | LiteralKind::TextOrName(text) => format!("the string \"{}\"", excerpt(text)),
            LiteralKind::Name(name) => format!("the name `{}`", excerpt(name)),
            LiteralKind::Call(call) if call.0.starts_with("array") => "an array".to_owned(),
            LiteralKind::Call(call) => format!("a call of `{}`; a solution holds only plain values", excerpt(&call.0)),
            LiteralKind::Range(_) | LiteralKind::Set(_) => "a set".to_owned(),
            LiteralKind::List(_) | LiteralKind::Keyed(_) => "an array".to_owned(),
            LiteralKind::Matrix(_) => "a matrix".to_owned(),
            LiteralKind::Record(_) => {
                r#"a record; as a set or an enum value, an object must be {"set": [...]} or {"e": "..."}"#.to_owned()
            }
        }
    }
}
