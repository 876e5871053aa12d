//! Finds the statements in a solver's log, where prose and markers stand between them. It reads no value.

use crate::lexer::{line_length, tokens_in};
use crate::{Span, Token, TokenKind};

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Statement<'a> {
    Assignment(Assignment<'a>),
    /// A JSON object. It is `closed` unless the file was cut off inside it.
    Object {
        span: Span,
        closed: bool,
    },
    /// `----------`
    Separator,
    /// The word of a line such as `=====UNKNOWN=====`.
    Status(&'a str),
    Prose(Span),
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Assignment<'a> {
    pub name: &'a str,
    pub at: usize,
    pub value: Span,
    pub ending: Ending,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Ending {
    Semicolon,
    /// A line break or a closing bracket shows that the value is whole.
    Whole,
    /// The file ends right after a word or a number, of which there may have been more.
    Abrupt,
    /// It ends inside a bracket, or before the value.
    Unfinished,
}

pub(super) struct Scanner<'a> {
    text: &'a str,
    at: usize,
}

pub(super) fn statements(text: &str) -> Scanner<'_> {
    Scanner { text, at: 0 }
}

impl<'a> Iterator for Scanner<'a> {
    type Item = Statement<'a>;

    fn next(&mut self) -> Option<Statement<'a>> {
        let mut tokens = tokens_in(self.text, self.at..self.text.len());
        // What is left of a list of JSON objects, or of assignments that were separated by commas.
        let first = tokens.find(|token| !matches!(token.text, ";" | "," | "]") && !self.opens_objects(token))?;
        if let Some((marker, length)) = marker(&self.text[first.start..]) {
            self.at = first.start + length;
            return Some(marker);
        }
        if first.is("{") {
            let (end, closed) = object_end(self.text, first.start);
            self.at = end;
            return Some(Statement::Object { span: first.start..end, closed });
        }
        self.at = first.end();
        if let Some(name) = first.name() {
            match tokens.next() {
                Some(equals) if equals.is("=") => {
                    let (value, ending) = self.value(equals.end());
                    return Some(Statement::Assignment(Assignment { name, at: first.start, value, ending }));
                }
                // Never going back over a comment keeps the scan linear.
                next => self.at = next.map_or(self.text.len(), |next| next.start),
            }
        }
        let line_end = first.start + line_length(&self.text[first.start..]);
        self.at = self.at.max(line_end);
        Some(Statement::Prose(first.start..line_end))
    }
}

impl Scanner<'_> {
    fn opens_objects(&self, token: &Token) -> bool {
        token.is("[") && self.text[token.end()..].trim_start().starts_with('{')
    }

    /// Finds where the value that starts at `start` ends, and moves past it.
    fn value(&mut self, start: usize) -> (Span, Ending) {
        let mut depth = 0usize;
        let mut last: Option<Token> = None;
        let mut next = None;
        for token in tokens_in(self.text, start..self.text.len()) {
            let end = last.map_or(start, |last| last.end());
            let on_new_line = self.text[end..token.start].contains('\n');
            let whole = depth == 0 && last.is_some_and(|last| can_end_value(&last));
            let opens_call = token.is("(") && last.is_some_and(|last| last.name().is_some());
            let rest = &self.text[token.start..];
            if token.is(";")
                || on_new_line && (whole && !opens_call && !continues_value(&token) || marker(rest).is_some())
                || (on_new_line || whole) && starts_assignment(self.text, &token)
                || whole && token.is("#")
                || whole && token.is(",") && self.assignment_follows(token.end())
            {
                next = Some(token);
                break;
            }
            depth = (depth + usize::from(token.opens())).saturating_sub(usize::from(token.closes()));
            last = Some(token);
        }
        self.at = last.map_or(start, |last| last.end());
        let ending = match last {
            _ if next.is_some_and(|next| next.is(";")) => Ending::Semicolon,
            Some(last) if depth == 0 && can_end_value(&last) => {
                if last.closes() || !self.text[self.at..].trim_start_matches(' ').is_empty() {
                    Ending::Whole
                } else {
                    Ending::Abrupt
                }
            }
            _ => Ending::Unfinished,
        };
        (start..self.at, ending)
    }

    fn assignment_follows(&self, at: usize) -> bool {
        tokens_in(self.text, at..self.text.len()).next().is_none_or(|token| starts_assignment(self.text, &token))
    }
}

fn starts_assignment(text: &str, token: &Token) -> bool {
    let rest = || text[token.end()..].trim_start_matches([' ', '\t']);
    token.name().is_some() && rest().starts_with('=') && !rest().starts_with("==")
}

fn can_end_value(token: &Token) -> bool {
    !token.is("union") && (token.kind != TokenKind::Symbol || token.closes() || matches!(token.text, "<>" | "∅" | "_"))
}

/// An operator at the start of a line belongs to the value before it, so that half a value is never taken for all.
fn continues_value(token: &Token) -> bool {
    matches!(token.text, ".." | "..<" | "<.." | "<..<" | "union" | "∪" | "intersect" | "∩" | "diff" | "symdiff" | "++")
        || matches!(token.text, "+" | "-" | "−" | "*" | "/" | "^" | "div" | "mod")
        || matches!(token.text, "/\\" | "\\/" | "xor" | "->" | "<-" | "<->")
}

/// The marker that `rest` starts with, and its length.
fn marker(rest: &str) -> Option<(Statement<'_>, usize)> {
    const SHORTEST: usize = 3;
    let dashes = rest.len() - rest.trim_start_matches('-').len();
    if dashes >= SHORTEST {
        return Some((Statement::Separator, dashes));
    }
    let after_bar = rest.trim_start_matches('=');
    let has_bar = rest.len() - after_bar.len() >= SHORTEST;
    let inner = after_bar.trim_start_matches(' ');
    let (word, after) = inner.split_at(inner.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(inner.len()));
    let closing_bar = after.trim_start_matches(' ');
    if has_bar && !closing_bar.starts_with("==") && !word.eq_ignore_ascii_case("unsatisfiable") {
        return Some((Statement::Status(""), rest.len() - after_bar.len()));
    }
    let after = closing_bar.trim_start_matches('=');
    let bare_claim = || {
        let line_ends = after.trim_start_matches([' ', '\t', '.', ';']).chars().next().is_none_or(|next| next == '\n');
        (word.eq_ignore_ascii_case("unsatisfiable") || word == "UNSAT") && line_ends
    };
    (has_bar || bare_claim()).then(|| (Statement::Status(word), rest.len() - after.len()))
}

/// Where the JSON object that starts at `start` ends, and whether it was closed there.
fn object_end(text: &str, start: usize) -> (usize, bool) {
    let (mut depth, mut in_string, mut escaped) = (0usize, false, false);
    for (at, byte) in text.bytes().enumerate().skip(start) {
        match byte {
            b'\n' if text[at + 1..].starts_with("---") => return (at, false),
            _ if escaped => escaped = false,
            b'\\' => escaped = in_string,
            b'"' => in_string = !in_string,
            b'{' if !in_string => depth += 1,
            b'}' if !in_string && depth == 1 => return (at + 1, true),
            b'}' if !in_string => depth -= 1,
            _ => {}
        }
    }
    (text.len(), false)
}
