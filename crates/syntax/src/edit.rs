//! Changes to source text that leave every line where it was, so that MiniZinc's line numbers stay true.

use crate::Span;

#[derive(Debug, Default, Clone)]
pub struct Edits(Vec<(Span, String)>);

impl Edits {
    /// `replacement` should hold no line break.
    pub fn replace(&mut self, span: Span, replacement: impl Into<String>) {
        self.0.push((span, replacement.into()));
    }

    pub fn remove(&mut self, span: Span) {
        self.replace(span, "");
    }

    pub fn insert(&mut self, at: usize, text: impl Into<String>) {
        self.replace(at..at, text);
    }

    /// An edit that lies inside another is dropped.
    pub fn apply(mut self, text: &str) -> String {
        // At one offset: insertions in the order given, then the widest replacement.
        self.0.sort_by_key(|(span, _)| (span.start, !span.is_empty(), std::cmp::Reverse(span.end)));
        let mut edited = String::with_capacity(text.len());
        let mut copied = 0;
        for (span, replacement) in &self.0 {
            if span.start >= copied {
                edited.push_str(&text[copied..span.start]);
                edited.push_str(replacement);
                edited.extend(text[span.clone()].matches('\n'));
                copied = span.end;
            }
        }
        edited + &text[copied..]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_stay_and_inner_edits_give_way() {
        let mut edits = Edits::default();
        edits.replace(2..3, "lost");
        edits.replace(0..4, "x");
        edits.insert(0, ">");
        assert_eq!(edits.apply("a\nb;\nc"), ">x\n\nc");
    }
}
