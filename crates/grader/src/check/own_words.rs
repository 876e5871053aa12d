//! Keeps a learner's strings from being read as a verdict or a mark.
//!
//! A checker may print those strings whole, in pieces or joined, so no rule on the strings themselves would do. Instead
//! the words that carry a verdict are put in brackets where they stand in the checker's source, and only words in
//! brackets count. No string in a solution can hold the brackets.

use gradefleet_syntax::{Edits, RESERVED_CHARACTERS, Token, TokenKind, tokens};

const OPEN: char = RESERVED_CHARACTERS[0];
const CLOSE: char = RESERVED_CHARACTERS[1];
const MARK: &str = "MARK=";
/// `CORRECT` also covers `INCORRECT`, whose first letters a checker may print apart.
const VERDICTS: [&str; 2] = ["CORRECT", "ERROR"];
const WORDS_OF_ANY_CASE: [&str; 2] = ["syntax", "format"];

/// The edits that put a checker's own words in brackets.
pub(crate) fn bracket(text: &str) -> Edits {
    let all: Vec<Token> = tokens(text).collect();
    let mut edits = Edits::default();
    for (position, token) in all.iter().enumerate() {
        let neighbours = [position.wrapping_sub(1), position + 1].map(|position| all.get(position));
        let is_compared = neighbours.iter().flatten().any(|other| matches!(other.text, "=" | "==" | "!="))
            && !is_declared_value(&all[..position]);
        let is_path = neighbours[0].is_some_and(|before| before.is("include"));
        let is_string = matches!(
            token.kind,
            TokenKind::String | TokenKind::StringStart | TokenKind::StringMiddle | TokenKind::StringEnd
        );
        if is_string && !is_compared && !is_path {
            bracket_words(&all[position..], &mut edits);
        }
    }
    edits
}

/// Whether the tokens end as `string: name =` or `string: name(...) =` does.
fn is_declared_value(before: &[Token]) -> bool {
    match before {
        [.., colon, _, equals] if colon.is(":") && equals.is("=") => true,
        [.., close, equals] => close.is(")") && equals.is("="),
        _ => false,
    }
}

/// `tokens` start with the string.
fn bracket_words(tokens: &[Token], edits: &mut Edits) {
    let string = tokens[0];
    let mut surround = |start: usize, length: usize| {
        edits.insert(string.start + start, OPEN);
        edits.insert(string.start + start + length, CLOSE);
    };
    let lowercase = string.text.to_ascii_lowercase();
    let verdicts = VERDICTS.iter().flat_map(|word| string.text.match_indices(word));
    for (start, word) in verdicts.chain(WORDS_OF_ANY_CASE.iter().flat_map(|word| lowercase.match_indices(word))) {
        // The rest of a longer word, such as `information`, keeps it from being read as the short one.
        let is_letter = |c: char| c.is_alphanumeric() || c == '_';
        let rest = &string.text[start + word.len()..];
        surround(start, word.len() + rest.len() - rest.trim_start_matches(is_letter).len());
    }
    if string.text[1..].trim_start().starts_with('{') {
        string.text.find('{').into_iter().for_each(|start| surround(start, 1));
    }
    for (start, _) in string.text.match_indices(MARK) {
        edits.insert(string.start + start, OPEN);
        close_mark(tokens, start + MARK.len(), edits);
    }
}

/// Closes the bracket after the number that follows `MARK=`, which may be written out or computed.
fn close_mark(tokens: &[Token], number_start: usize, edits: &mut Edits) {
    let string = tokens[0];
    let after = string.text[number_start..].trim_start_matches(|c: char| c.is_ascii_digit() || " .-".contains(c));
    let is_written_out =
        string.text[number_start..string.text.len() - after.len()].contains(|c: char| c.is_ascii_digit());
    match (after, tokens.get(1).map(|next| next.text)) {
        ("\\(", _) if !is_written_out => {
            // The string goes on after the `)` of the expression.
            let rest = tokens[1..].iter().scan(0, |depth, token| {
                let is_outermost = *depth == 0;
                *depth +=
                    i32::from(token.kind == TokenKind::StringStart) - i32::from(token.kind == TokenKind::StringEnd);
                Some((token, is_outermost))
            });
            let mut pieces = rest.filter(|(token, is_outermost)| {
                *is_outermost && matches!(token.kind, TokenKind::StringMiddle | TokenKind::StringEnd)
            });
            pieces.next().into_iter().for_each(|(piece, _)| edits.insert(piece.start + 1, CLOSE));
        }
        ("\"", Some("++" | ",")) if !is_written_out => {
            edits.insert(operand_end(&tokens[2..]), format!(" ++ \"{CLOSE}\""))
        }
        _ => edits.insert(string.end() - after.len(), CLOSE),
    }
}

/// Where the operand that `tokens` start with ends.
fn operand_end(tokens: &[Token]) -> usize {
    let mut depth = 0;
    let inside = tokens.iter().take_while(|token| {
        let ends_it = token.closes() || matches!(token.text, "++" | "," | ";" | "|" | "else" | "elseif" | "endif");
        let goes_on = depth > 0 || !ends_it;
        let opens = token.opens() || token.is("if") || token.kind == TokenKind::StringStart;
        let closes = token.closes() || token.is("endif") || token.kind == TokenKind::StringEnd;
        depth += i32::from(opens) - i32::from(closes);
        goes_on
    });
    inside.last().map_or(0, Token::end)
}

/// What a checker printed, with every word that is not its own blotted out. Lines and their starts stay.
pub(super) fn only_own(printed: &str) -> String {
    let mut kept = String::with_capacity(printed.len());
    let mut is_inside = false;
    for (at, character) in printed.char_indices() {
        match character {
            OPEN => {
                is_inside = true;
                if printed[..at].ends_with("IN") && printed[at..].starts_with(&format!("{OPEN}CORRECT")) {
                    kept.replace_range(kept.len() - 2.., " IN");
                }
            }
            CLOSE => {
                is_inside = false;
                kept.push(' ');
            }
            _ if is_inside || character.is_whitespace() => kept.push(character),
            _ => kept.push('?'),
        }
    }
    kept
}

pub(super) fn without_brackets(printed: &str) -> String {
    printed.replace(RESERVED_CHARACTERS, "")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bracketed(source: &str) -> String {
        bracket(source).apply(source).replace(OPEN, "<").replace(CLOSE, ">")
    }

    #[test]
    fn a_mark_is_bracketed_with_its_number_however_that_is_joined() {
        assert_eq!(bracketed(r#""CORRECT MARK=1.5" ++ s"#), r#""<CORRECT> <MARK=1.5>" ++ s"#);
        assert_eq!(bracketed(r#""MARK=\(f("\(a)"))\(s)""#), r#""<MARK=\(f("\(a)"))>\(s)""#);
        assert_eq!(bracketed(r#"["MARK=", show(m[1]), s]"#), r#"["<MARK=", show(m[1]) ++ ">", s]"#);
        assert_eq!(
            bracketed(r#""MARK=" ++ if a then "1" else "2" endif ++ s"#),
            r#""<MARK=" ++ if a then "1" else "2" endif ++ ">" ++ s"#
        );
    }

    #[test]
    fn a_string_that_is_compared_is_left_alone() {
        assert_eq!(
            bracketed(r#"string: e = "ERROR"; bool: b = s = "ERROR""#),
            r#"string: e = "<ERROR>"; bool: b = s = "ERROR""#
        );
    }
}
