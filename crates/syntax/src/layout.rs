//! A text without its comments and its layout.

use crate::{Span, Token, tokens};

/// The tokens of `text`, each on a line of its own. It is the same for all texts that differ only in comments and layout.
pub fn one_token_per_line(text: &str) -> String {
    let mut lines = String::with_capacity(text.len());
    for span in whole_tokens(text) {
        lines.extend((!lines.is_empty()).then_some('\n'));
        lines.push_str(&text[span]);
    }
    lines
}

/// For each line of [`one_token_per_line`], the line of `text` that it comes from.
pub fn source_lines(text: &str) -> Vec<usize> {
    let (mut line, mut counted) = (1, 0);
    let line_of = |span: Span| {
        line += text[counted..span.start].matches('\n').count();
        counted = span.start;
        line
    };
    whole_tokens(text).map(line_of).collect()
}

fn whole_tokens(text: &str) -> impl Iterator<Item = Span> {
    let mut all = tokens(text).peekable();
    std::iter::from_fn(move || {
        let mut span = all.next()?.span();
        while let Some(piece) = all.next_if(|next| next.start == span.end && continues(&text[span.clone()], next)) {
            span.end = piece.end();
        }
        Some(span)
    })
}

/// Our lexer splits a few of MiniZinc's rarer tokens: `~+`, `$$E`, `` `max` ``, `^-1`, `⁻¹`, `pair.1` and `0x1.8p-3`.
fn continues(start: &str, next: &Token) -> bool {
    let is_open_quote = start.starts_with('`') && (start.len() == 1 || !start.ends_with('`'));
    let is_lone_dot = start.ends_with('.') && !start.ends_with("..");
    let is_in_exponent =
        matches!(start.get(..2), Some("0x" | "0X")) && start.trim_end_matches(['+', '-']).ends_with(['p', 'P']);
    is_open_quote
        || is_lone_dot
        || is_in_exponent
        || next.is(".")
        || matches!(start, "~" | "$" | "$$" | "^-" | "⁻")
        || start == "^" && next.is("-")
        || start.ends_with(char::is_alphanumeric) && next.text.starts_with(char::is_alphanumeric)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_and_layout_go_and_strings_stay() {
        let text = "% first\nint:x=-1; /* second\n*/ output[\"a  % \\( x )\"];";
        let other = "int : x = - 1 ;\u{a0}output [ \"a  % \\(x)\" ] ; /* open";
        assert_eq!(one_token_per_line(text), "int\n:\nx\n=\n-\n1\n;\noutput\n[\n\"a  % \\(\nx\n)\"\n]\n;");
        assert_eq!(one_token_per_line(text), one_token_per_line(other));
        assert_eq!(source_lines(text), [[2; 7], [3; 7]].concat());
    }

    #[test]
    fn what_minizinc_takes_for_one_token_stays_whole() {
        for token in ["~+", "~!=", "~div", "$$E", "$T", "`max`", "^-1", "⁻¹", "pair.1.2", "0x1.8p-3", "0X1.8P+1"] {
            assert_eq!(one_token_per_line(&format!("({token})")), format!("(\n{token}\n)"));
        }
    }
}
