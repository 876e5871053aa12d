//! Feedback without its values, by which a class's mistakes are grouped.

use std::collections::HashSet;

use gradefleet_syntax::{Item, ItemKind, Token, TokenKind, tokens};

use crate::{Checker, Data, InstanceGrade, Verdict};

const VALUE: &str = "…";
const MAX_PATTERN_BYTES: usize = 200;
/// More of a line than this cannot matter to the start of its pattern, unless it is all values.
const MAX_LINE_BYTES: usize = 2000;

/// The members of an instance's enums, which are values although they look like words.
#[derive(Debug, Default)]
pub struct ValueWords(HashSet<String>);

impl ValueWords {
    pub fn of(checker: &Checker, data: &Data) -> Self {
        let (text, found) = (&checker.source.text, checker.source.items());
        let enums: Vec<_> = found.iter().filter_map(Item::declaration).filter(|it| it.is_enum).collect();
        let is_enum = |name: &str| enums.iter().any(|it| it.name == name);
        let assigned = found.iter().filter_map(|item| match &item.kind {
            ItemKind::Assignment { name, value } if is_enum(name) => Some(value.clone()),
            _ => None,
        });
        let own = enums.iter().filter_map(|it| it.value.clone()).chain(assigned).map(|span| &text[span]);
        let given = data.dzn_entries(is_enum).into_iter().chain(data.json_entries(is_enum)).map(|(_, value)| value);
        let mut words = HashSet::new();
        for definition in own.chain(given) {
            let all: Vec<Token> = tokens(definition).collect();
            // In JSON a member is a string, or the value of an object's key.
            let members = all.windows(2).filter(|pair| !pair[1].is(":")).map(|pair| pair[0]);
            words.extend(members.filter_map(|it| {
                if it.kind == TokenKind::String { it.string() } else { it.name().map(str::to_owned) }
            }));
        }
        Self(words)
    }

    /// Nothing unless the learner made a mistake.
    pub fn pattern(&self, grade: &InstanceGrade) -> Option<String> {
        if matches!(grade.verdict, Verdict::Correct | Verdict::GraderError) {
            return None;
        }
        let lines = || grade.feedback.lines().map(str::trim);
        let says_why = |line: &&str| !line.is_empty() && *line != "INCORRECT" && !line.ends_with("is wrong:");
        let line = lines().find(|line| line.starts_with("ERROR")).or_else(|| lines().find(says_why));
        let mut pattern = self.without_values(line.unwrap_or(grade.verdict.sentence()));
        pattern.truncate(pattern.floor_char_boundary(MAX_PATTERN_BYTES));
        Some(pattern)
    }

    fn without_values(&self, line: &str) -> String {
        let (mut rest, mut pattern) = (&line[..line.floor_char_boundary(MAX_LINE_BYTES)], String::new());
        while let Some(first) = rest.chars().next() {
            let (length, is_value) = self.next_piece(rest, first);
            if !is_value {
                pattern.push_str(&rest[..length]);
            } else if let Some(before) = pattern.trim_end_matches([' ', ',', '-', '.', '(']).strip_suffix(VALUE) {
                // A list or a range is one value, whatever its length.
                pattern.truncate(before.len() + VALUE.len());
            } else {
                pattern.truncate(pattern.strip_suffix('-').unwrap_or(&pattern).len());
                pattern.push_str(VALUE);
            }
            rest = &rest[length..];
        }
        pattern.replace("[]", "[…]").replace("{}", "{…}")
    }

    /// The length of the word, number, quotation or sign that starts `text`, and whether it is a value.
    fn next_piece(&self, text: &str, first: char) -> (usize, bool) {
        let is_word = |c: char| c.is_alphanumeric() || c == '_';
        let word = &text[..text.find(|c| !is_word(c)).unwrap_or(text.len())];
        let quoted = text[first.len_utf8()..].split_once(first).map(|(inside, _)| inside);
        match (first, quoted) {
            ('"', Some(inside)) => (inside.len() + 2, true),
            ('\'', Some(inside)) if self.0.contains(inside) => (inside.len() + 2, true),
            _ if word.is_empty() => (first.len_utf8(), false),
            _ => (word.len(), first.is_ascii_digit() || matches!(word, "true" | "false") || self.0.contains(word)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn feedback_that_differs_only_in_its_values_has_one_pattern() {
        let words = ValueWords(["red", "Blue", "Crème brûlée"].map(str::to_owned).into());
        for (pattern, lines) in [
            ("x[…] is …, not in ….", ["x[3] is -12, not in 1..9.", "x[2, 10] is 1.5e-7, not in -3..0."]),
            ("{…} weighs …", ["{red, 'Crème brûlée'} weighs 13", "{} weighs 0"]),
            ("team … isn't in p2: …", ["team red isn't in p2: \"a\"", "team Blue isn't in p2: false"]),
        ] {
            assert_eq!(lines.map(|line| words.without_values(line)), [pattern; 2]);
        }
        assert_ne!(words.without_values("3 is too many"), words.without_values("3 is too few"));
    }
}
