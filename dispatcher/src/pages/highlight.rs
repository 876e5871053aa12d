//! Colours for MiniZinc text. They are in the style sheet.

use gradefleet_syntax::{Span, TokenKind, is_keyword, tokens};
use maud::{Markup, html};

/// What comes after this is plain.
const MAX_BYTES: usize = 200_000;
/// Data has more numbers than anyone reads, and each would be an element.
const MAX_PIECES: usize = 5_000;

pub(super) struct Highlighted<'a> {
    pub text: &'a str,
    /// In order, each with its class.
    pieces: Vec<(Span, &'static str)>,
}

impl<'a> Highlighted<'a> {
    pub fn new(text: &'a str) -> Self {
        let start = &text[..text.floor_char_boundary(MAX_BYTES)];
        let comment = |gap: Span| (!start[gap.clone()].trim().is_empty()).then_some((gap, "comment"));
        let (mut pieces, mut reached) = (Vec::new(), 0);
        for token in tokens(start) {
            pieces.extend(comment(reached..token.start));
            reached = token.end();
            let class = match token.kind {
                TokenKind::Word if is_keyword(token.text) => "keyword",
                TokenKind::Int | TokenKind::Float => "literal",
                TokenKind::String | TokenKind::StringStart | TokenKind::StringMiddle | TokenKind::StringEnd => "string",
                _ => continue,
            };
            pieces.push((token.span(), class));
        }
        pieces.extend(comment(reached..start.len()));
        pieces.truncate(MAX_PIECES);
        Self { text, pieces }
    }

    pub fn plain(text: &'a str) -> Self {
        Self { text, pieces: Vec::new() }
    }

    pub fn show(&self, line: Span) -> Markup {
        let first = self.pieces.partition_point(|(span, _)| span.end <= line.start);
        let mut reached = line.start;
        let coloured = html! {
            @for (span, class) in self.pieces[first..].iter().take_while(|(span, _)| span.start < line.end) {
                @let (start, end) = (span.start.max(line.start), span.end.min(line.end));
                (self.text[std::mem::replace(&mut reached, end)..start]) span.(class) { (self.text[start..end]) }
            }
        };
        html! { (coloured) (self.text[reached..line.end]) }
    }
}

#[cfg(test)]
mod tests {
    use super::Highlighted;

    #[test]
    fn a_comment_keeps_its_colour_over_lines_and_text_stays_text() {
        let text = "/* a\n<b> */var 1..n: x;";
        assert_eq!(
            Highlighted::new(text).show(5..text.len()).into_string(),
            "<span class=\"comment\">&lt;b&gt; */</span><span class=\"keyword\">var</span> <span class=\"literal\">1</span>..n: x;"
        );
    }
}
