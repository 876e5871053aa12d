//! Splits MiniZinc source into tokens. It never fails: what is not a token comes out as [`TokenKind::Invalid`].

use crate::Span;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TokenKind {
    /// An identifier or a keyword.
    Word,
    /// An identifier in single quotes.
    QuotedName,
    Int,
    Float,
    /// A string with no `\(...)` in it.
    String,
    /// From the opening quote to the first `\(`. The tokens of the expression follow.
    StringStart,
    /// From a closing `)` to the next `\(`.
    StringMiddle,
    /// From the last closing `)` to the closing quote.
    StringEnd,
    Symbol,
    Invalid,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    pub start: usize,
}

impl<'a> Token<'a> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn span(&self) -> Span {
        self.start..self.end()
    }

    /// Whether it is a string, or a piece of one that has values in it.
    pub fn is_in_string(&self) -> bool {
        use TokenKind::{String, StringEnd, StringMiddle, StringStart};
        matches!(self.kind, String | StringStart | StringMiddle | StringEnd)
    }

    /// Whether this is that keyword or symbol.
    pub fn is(&self, text: &str) -> bool {
        self.text == text
    }

    /// The identifier, without its quotes.
    pub fn name(&self) -> Option<&'a str> {
        match self.kind {
            TokenKind::Word => Some(self.text),
            TokenKind::QuotedName => Some(&self.text[1..self.text.len() - 1]),
            _ => None,
        }
    }

    pub fn opens(&self) -> bool {
        self.kind == TokenKind::StringStart || matches!(self.text, "(" | "[" | "[|" | "{")
    }

    pub fn closes(&self) -> bool {
        self.kind == TokenKind::StringEnd || matches!(self.text, ")" | "]" | "|]" | "}")
    }

    /// The content of a plain string, with its escapes resolved.
    pub fn string(&self) -> Option<String> {
        (self.kind == TokenKind::String).then(|| unescape(&self.text.as_bytes()[1..self.text.len() - 1]))
    }

    /// The text of one piece of an interpolated string, with its escapes resolved.
    pub fn string_piece(&self) -> String {
        let closing = if self.kind == TokenKind::StringEnd { 1 } else { 2 };
        unescape(self.text.as_bytes().get(1..self.text.len().saturating_sub(closing)).unwrap_or_default())
    }

    /// What is wrong with an invalid token.
    pub fn complaint(&self) -> String {
        match self.text.chars().next() {
            Some('"' | ')') => "this string is not closed on its line".to_owned(),
            Some('\'') => "this quoted name is not closed on its line".to_owned(),
            other => format!("the character U+{:04X} has no meaning here", other.map_or(0, u32::from)),
        }
    }
}

fn unescape(mut rest: &[u8]) -> String {
    let mut bytes = Vec::with_capacity(rest.len());
    while let Some((&first, after)) = rest.split_first() {
        let number = |digits: &[u8], radix: u32, most: usize| {
            let values = digits.iter().take(most).map_while(|&digit| char::from(digit).to_digit(radix));
            values.fold((0u8, 0), |(sum, count), value| {
                (sum.wrapping_mul(radix as u8).wrapping_add(value as u8), count + 1)
            })
        };
        let (byte, used) = match (first, after) {
            (b'\\', [b'n', ..]) => (b'\n', 1),
            (b'\\', [b't', ..]) => (b'\t', 1),
            (b'\\', [b'x', digits @ ..]) => {
                let (byte, count) = number(digits, 16, 2);
                (byte, count + 1)
            }
            (b'\\', [b'0'..=b'7', ..]) => number(after, 8, 3),
            (b'\\', [other, ..]) => (*other, 1),
            _ => (first, 0),
        };
        bytes.push(byte);
        rest = &after[used..];
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

/// Longest first, so that `<->` is not read as `<-`.
const LONG_SYMBOLS: [&str; 19] = [
    "<..<", "<..", "..<", "<->", "..", "::", "[|", "|]", "<>", "++", "->", "<-", "\\/", "/\\", "<=", ">=", "==", "!=",
    "~=",
];

/// Also the spaces that come along when text is copied from a web page or a PDF.
fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{2060}')
}

#[derive(Debug, Clone)]
pub struct Tokens<'a> {
    text: &'a str,
    at: usize,
    /// For each `\(` that is open, how many plain parentheses are open inside it.
    interpolations: Vec<usize>,
}

/// The tokens of `text`, without spaces and comments.
pub fn tokens(text: &str) -> Tokens<'_> {
    tokens_in(text, 0..text.len())
}

/// The tokens of a part of `text`, with their offsets in the whole.
pub(crate) fn tokens_in(text: &str, span: Span) -> Tokens<'_> {
    Tokens { text: &text[..span.end], at: span.start, interpolations: Vec::new() }
}

/// Every identifier and keyword in `text`.
pub fn names(text: &str) -> impl Iterator<Item = &str> {
    tokens(text).filter_map(|token| token.name())
}

impl<'a> Tokens<'a> {
    /// The comments between the tokens, each with its `%` or its `/*`.
    pub fn comments(mut self) -> impl Iterator<Item = &'a str> {
        std::iter::from_fn(move || {
            loop {
                if let Some(comment) = self.next_comment() {
                    return Some(comment);
                }
                self.next()?;
            }
        })
    }

    /// Whether a block comment runs to the end of the text. MiniZinc allows that, but it would swallow what is appended.
    pub fn ends_in_open_comment(self) -> bool {
        let last_block = self.comments().last().and_then(|comment| comment.strip_prefix("/*"));
        last_block.is_some_and(|inside| !inside.ends_with("*/"))
    }

    /// Moves past spaces, and past the comment that follows them if there is one.
    fn next_comment(&mut self) -> Option<&'a str> {
        let rest = self.text[self.at..].trim_start_matches(is_space);
        self.at = self.text.len() - rest.len();
        let length = if rest.starts_with('%') {
            line_length(rest)
        } else {
            rest.strip_prefix("/*")?.find("*/").map_or(rest.len(), |inside| inside + 4)
        };
        self.at += length;
        Some(&rest[..length])
    }

    /// Reads from a `"`, or from the `)` that ends an interpolation.
    fn string_piece(&mut self, rest: &str) -> (TokenKind, usize) {
        let first = rest.starts_with('"');
        let bytes = rest.as_bytes();
        let mut at = 1;
        loop {
            match &bytes[at..] {
                [b'"', ..] => return (if first { TokenKind::String } else { TokenKind::StringEnd }, at + 1),
                [b'\\', b'(', ..] => {
                    self.interpolations.push(0);
                    return (if first { TokenKind::StringStart } else { TokenKind::StringMiddle }, at + 2);
                }
                [] | [b'\n', ..] => return (TokenKind::Invalid, at),
                [b'\\', next, ..] if *next != b'\n' => at += 2,
                _ => at += 1,
            }
        }
    }

    fn symbol(&mut self, rest: &str, first: char) -> (TokenKind, usize) {
        match (first, self.interpolations.last_mut()) {
            ('(', Some(depth)) => *depth += 1,
            (')', Some(0)) => {
                self.interpolations.pop();
                return self.string_piece(rest);
            }
            (')', Some(depth)) => *depth -= 1,
            (',' | ';', _) => {}
            _ if first.is_control() => return (TokenKind::Invalid, first.len_utf8()),
            _ => {
                if let Some(long) = LONG_SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
                    return (TokenKind::Symbol, long.len());
                }
            }
        }
        (TokenKind::Symbol, first.len_utf8())
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        while self.next_comment().is_some() {}
        let (start, rest) = (self.at, &self.text[self.at..]);
        let (kind, length) = match rest.chars().next()? {
            '0'..='9' => number(rest.as_bytes()),
            '"' => self.string_piece(rest),
            '\'' => match rest[1..].find(['\'', '\n']) {
                Some(length) if rest.as_bytes()[length + 1] == b'\'' => (TokenKind::QuotedName, length + 2),
                _ => (TokenKind::Invalid, line_length(rest)),
            },
            first if first.is_alphabetic() || first == '_' => {
                let length = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
                (if &rest[..length] == "_" { TokenKind::Symbol } else { TokenKind::Word }, length)
            }
            first => self.symbol(rest, first),
        };
        self.at += length;
        Some(Token { kind, text: &rest[..length], start })
    }
}

pub(crate) fn line_length(text: &str) -> usize {
    text.find('\n').unwrap_or(text.len())
}

fn number(bytes: &[u8]) -> (TokenKind, usize) {
    let run =
        |from: usize, accept: fn(&u8) -> bool| from + bytes[from..].iter().take_while(|byte| accept(byte)).count();
    if let [b'0', b'x' | b'o' | b'b', digit, ..] = bytes
        && digit.is_ascii_hexdigit()
    {
        return (TokenKind::Int, run(2, u8::is_ascii_hexdigit));
    }
    let whole = run(0, u8::is_ascii_digit);
    let mut end = whole;
    if let [b'.', b'0'..=b'9', ..] = bytes[end..] {
        end = run(end + 1, u8::is_ascii_digit);
    }
    match bytes[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => end = run(end + 1, u8::is_ascii_digit),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => end = run(end + 2, u8::is_ascii_digit),
        _ => {}
    }
    (if end == whole { TokenKind::Int } else { TokenKind::Float }, end)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(source: &str) -> Vec<&str> {
        tokens(source).map(|token| token.text).collect()
    }

    #[test]
    fn comments_and_strings_hide_what_is_in_them() {
        assert_eq!(texts("a /* ; \" */ \"% ; \\\" \" % x\n'b;c'"), ["a", "\"% ; \\\" \"", "'b;c'"]);
    }

    #[test]
    fn a_block_comment_may_run_to_the_end() {
        assert_eq!(texts("a /* b\n; c"), ["a"]);
        assert_eq!(tokens("a % b\n\"% c\" /* d */ /*/").comments().collect::<Vec<_>>(), ["% b", "/* d */", "/*/"]);
        for (source, is_open) in [("a /* b", true), ("/*/", true), ("/**/", false), ("% /*", false), ("\"/*\"", false)]
        {
            assert_eq!(tokens(source).ends_in_open_comment(), is_open, "{source}");
        }
    }

    #[test]
    fn interpolations_nest() {
        let source = r#""a\(f("b\(c)") + (1))d\(e)""#;
        let expected = ["\"a\\(", "f", "(", "\"b\\(", "c", ")\"", ")", "+", "(", "1", ")", ")d\\(", "e", ")\""];
        assert_eq!(texts(source), expected);
    }

    #[test]
    fn a_range_is_not_a_float() {
        assert_eq!(texts("1..3 1.5..2e-3 0x1F"), ["1", "..", "3", "1.5", "..", "2e-3", "0x1F"]);
    }

    #[test]
    fn escapes_are_resolved() {
        assert_eq!(tokens(r#""\x2fa\057\n\"""#).next().unwrap().string().unwrap(), "/a/\n\"");
    }
}
