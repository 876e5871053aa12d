//! Bytes to text, and small helpers for messages.

use std::collections::HashSet;
use std::sync::LazyLock;

use encoding_rs::{UTF_8, WINDOWS_1252};

const KEYWORDS: &str = "ann annotation any array bool case constraint default diff div else elseif endif enum false \
    float function if in include infinity int intersect let list maximize minimize mod not of op opt output par \
    predicate record satisfy set solve string subset superset symdiff test then true tuple type union var where xor";

/// Reads UTF-8, Windows-1252, or UTF-16 with its byte-order mark, and turns any kind of line end into `\n`.
pub fn decode(bytes: &[u8]) -> String {
    let encoding = if std::str::from_utf8(bytes).is_ok() { UTF_8 } else { WINDOWS_1252 };
    // A byte-order mark comes before that choice, and is taken off.
    let (text, _, _) = encoding.decode(bytes);
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.into_owned() }
}

/// The line, counted from 1, that holds a byte offset.
pub fn line_of(text: &str, offset: usize) -> usize {
    1 + text.as_bytes()[..offset.min(text.len())].iter().filter(|&&byte| byte == b'\n').count()
}

/// The candidate that `name` is most likely a misspelling of, if any is close.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST_COMPARED: usize = 100;
    if name.len() > LONGEST_COMPARED {
        return None;
    }
    let name = name.to_lowercase();
    let distance_to = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        let distance = strsim::damerau_levenshtein(&name, &candidate);
        let (shorter, longer) = (name.len().min(candidate.len()), name.len().max(candidate.len()));
        let abbreviated = shorter >= 3 && (candidate.contains(&name) || name.contains(&candidate));
        (distance <= (longer + 1) / 3 && distance < longer || abbreviated).then_some(distance)
    };
    let short_enough = candidates.into_iter().filter(|candidate| candidate.len() <= LONGEST_COMPARED);
    short_enough.filter_map(|candidate| Some((distance_to(candidate)?, candidate))).min().map(|(_, best)| best)
}

pub fn is_keyword(word: &str) -> bool {
    static ALL: LazyLock<HashSet<&str>> = LazyLock::new(|| KEYWORDS.split(' ').collect());
    ALL.contains(word)
}

/// An identifier as MiniZinc source: in single quotes unless it is a plain word.
pub fn quote_name(name: &str) -> String {
    let word = name.strip_prefix('_').unwrap_or(name);
    let plain = word.starts_with(|first: char| first.is_ascii_alphabetic())
        && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        && !is_keyword(name);
    if plain { name.to_owned() } else { format!("'{name}'") }
}

/// A MiniZinc string literal that holds `text`.
pub fn quote_string(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
}

/// The start of `text`, on one line and short enough to quote in a message.
pub fn excerpt(text: &str) -> String {
    const LENGTH: usize = 40;
    let mut shown: String = text.chars().take(LENGTH).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(LENGTH).is_some() {
        shown.push('…');
    }
    shown
}

/// "`a`, `b` and `c`". A long list is cut.
pub fn list_in_words<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    const SHOWN: usize = 30;
    let mut names = names.into_iter();
    let mut shown: Vec<String> = names.by_ref().take(SHOWN).map(|name| format!("`{name}`")).collect();
    let last = match names.count() {
        0 => shown.pop().unwrap_or_else(|| "none".to_owned()),
        more => format!("{more} more"),
    };
    if shown.is_empty() { last } else { format!("{} and {last}", shown.join(", ")) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let little: Vec<u8> = "é = 1;\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = "é = 1;\r".encode_utf16().flat_map(u16::to_be_bytes).collect();
        let files = [
            b"\xEF\xBB\xBF\xC3\xA9 = 1;\n",
            &b"\xE9 = 1;\r\n"[..],
            &[b"\xFF\xFE", &little[..]].concat(),
            &[b"\xFE\xFF", &big[..]].concat(),
        ];
        for file in files {
            assert_eq!(decode(file), "é = 1;\n");
        }
        assert_eq!(decode(b"\x93\x9f"), "“Ÿ");
    }

    #[test]
    fn only_a_close_name_is_suggested() {
        assert_eq!(nearest("X", ["nc", "x"]), Some("x"));
        assert_eq!(nearest("objective", ["_objective", "pos"]), Some("_objective"));
        assert_eq!(nearest("timelimit", ["time_limit", "memory_limit"]), Some("time_limit"));
        assert_eq!(nearest("y", ["x", "weights"]), None);
    }
}
