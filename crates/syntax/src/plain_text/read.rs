//! Cuts a text into words by its layout. What type they have is for the caller to say.

use super::{Nesting, Repeat, Rule, TextLayout, Word};
use crate::{Flaw, Span};

/// In one text. The largest answer has under half as many.
const MAX_NUMBERS: usize = 10_000_000;

/// All the words that one name has taken.
#[derive(Debug, Clone, PartialEq)]
pub struct Column<'a> {
    pub name: &'a str,
    pub nesting: Nesting,
    /// Where its first line starts.
    pub at: usize,
    pub words: Vec<Word<'a>>,
    /// For [`Nesting::Rows`]: how many of them are on each line.
    pub row_lengths: Vec<usize>,
    /// For a list that has a line to itself: the text ended before that, so it is empty.
    pub is_left_out: bool,
}

impl<'a> Column<'a> {
    pub fn rows(&self) -> impl Iterator<Item = &[Word<'a>]> {
        let mut rest = &self.words[..];
        self.row_lengths.iter().map(move |length| rest.split_off(..*length).expect("the lengths add up"))
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Misfit {
    pub flaw: Flaw,
    /// Whether a count of the data had been used by then, so that the fault tells of it.
    pub rests_on_data: bool,
}

/// One pass over a text, or over the part of it that holds one solution.
pub struct Reading<'a> {
    text: &'a str,
    unread: Span,
    /// Where the last line that was taken starts.
    line_at: usize,
    /// Of the latest rule.
    first_blank_row: Option<usize>,
    numbers: usize,
    columns: Vec<Column<'a>>,
}

impl<'a> Reading<'a> {
    pub fn of(text: &'a str, span: Span) -> Self {
        Self { text, line_at: span.start, unread: span, first_blank_row: None, numbers: 0, columns: Vec::new() }
    }

    /// `data_count` gives the value of a name of the data.
    pub fn by(
        mut self,
        layout: &'a TextLayout,
        data_count: impl Fn(&str) -> Option<usize>,
    ) -> Result<Vec<Column<'a>>, Misfit> {
        let rests_on_data = self.take_all(layout, data_count)?;
        self.refuse_displaced_rows(layout).map_err(|flaw| Misfit { flaw, rests_on_data })?;
        Ok(self.columns)
    }

    /// Where the first line with a digit starts that follows the layout's last rule.
    pub fn number_left_over(
        mut self,
        layout: &'a TextLayout,
        data_count: impl Fn(&str) -> Option<usize>,
    ) -> Option<usize> {
        self.take_all(layout, data_count).ok()?;
        while !self.next_line(false)?.contains(|character: char| character.is_ascii_digit()) {}
        Some(self.line_at)
    }

    /// Gives whether it has used a count of the data.
    fn take_all(&mut self, layout: &'a TextLayout, data_count: impl Fn(&str) -> Option<usize>) -> Result<bool, Misfit> {
        let mut rests_on_data = false;
        for rule in &layout.rules {
            rests_on_data |= matches!(rule.repeat, Repeat::ByData(_));
            let count = self.count(rule, &data_count);
            count.and_then(|count| self.take_lines(rule, count)).map_err(|flaw| Misfit { flaw, rests_on_data })?;
        }
        Ok(rests_on_data)
    }

    /// A stray blank line among the last rule's rows would push the last of them out of sight.
    fn refuse_displaced_rows(&mut self, layout: &TextLayout) -> Result<(), Flaw> {
        let takes_blank_lines =
            layout.rules.last().is_some_and(|rule| rule.fields.is_empty() && rule.repeat != Repeat::Once);
        let Some(at) = self.first_blank_row.filter(|_| takes_blank_lines) else { return Ok(()) };
        match self.next_line(false) {
            Some(line) if self.words(line).all(|word| word.number().is_ok()) => Err(Flaw::new(
                at,
                "this blank line counts as an empty list, and then a line of numbers is left over; take one of the two out",
            )),
            _ => Ok(()),
        }
    }

    /// How many lines the rule takes, unless that is all of them.
    fn count(&self, rule: &Rule, data_count: impl Fn(&str) -> Option<usize>) -> Result<Option<usize>, Flaw> {
        Ok(Some(match &rule.repeat {
            Repeat::ToTheEnd => return Ok(None),
            Repeat::Once => 1,
            Repeat::Times(times) => *times,
            Repeat::ByData(name) => data_count(name).ok_or_else(|| {
                let message = format!(
                    "`{name}` counts lines, but neither an earlier line nor the data gives it as a whole number"
                );
                Flaw::new(self.line_at, message)
            })?,
            Repeat::ByEarlier(name) => {
                let word =
                    self.columns.iter().find(|column| column.name == name).expect("an earlier rule has it").words[0];
                let count = usize::try_from(word.whole_number()?).ok().filter(|count| *count <= MAX_NUMBERS);
                count.ok_or_else(|| word.is_not(&format!("a number of lines from 0 to {MAX_NUMBERS}")))?
            }
        }))
    }

    fn take_lines(&mut self, rule: &'a Rule, count: Option<usize>) -> Result<(), Flaw> {
        let is_repeated = rule.repeat != Repeat::Once;
        let column = |name: &'a String, nesting| Column {
            name,
            nesting,
            at: self.unread.start,
            words: Vec::new(),
            row_lengths: Vec::new(),
            is_left_out: false,
        };
        let nesting = if is_repeated { Nesting::List } else { Nesting::Single };
        let mut fields = Vec::from_iter(rule.fields.iter().map(|name| Some(column(name.as_ref()?, nesting))));
        let nesting = if is_repeated { Nesting::Rows } else { Nesting::List };
        let mut rest = rule.rest.iter().flatten().next().map(|name| column(name, nesting));
        let may_be_blank = is_repeated && count.is_some() && rule.fields.is_empty();

        self.first_blank_row = None;
        for taken in 0..count.unwrap_or(usize::MAX) {
            let line = match (self.next_line(may_be_blank), count) {
                (Some(line), _) => line,
                (None, None) => break,
                // Editors and forms drop the blank lines at the end of a text.
                (None, Some(_)) if may_be_blank => &self.text[self.unread.clone()],
                (None, Some(_)) if rule.fields.is_empty() => {
                    rest.iter_mut().for_each(|column| column.is_left_out = true);
                    break;
                }
                (None, Some(count)) => return Err(self.ends_early(rule, taken, count)),
            };
            let found = line.split_whitespace().count();
            if found == 0 {
                self.first_blank_row.get_or_insert(self.line_at);
            }
            self.numbers += found.max(1);
            if self.numbers > MAX_NUMBERS {
                return Err(Flaw::new(self.line_at, format!("a file may have {MAX_NUMBERS} numbers at most")));
            } else if found < fields.len() || found > fields.len() && rule.rest.is_none() {
                return Err(self.wrong_width(rule, line));
            }
            let mut words = self.words(line);
            for (field, word) in fields.iter_mut().zip(&mut words) {
                if let Some(column) = field {
                    column.words.push(word);
                }
            }
            if let Some(column) = &mut rest {
                column.words.extend(words);
                column.row_lengths.push(found - fields.len());
            }
        }
        self.columns.extend(fields.into_iter().chain([rest]).flatten());
        Ok(())
    }

    fn next_line(&mut self, may_be_blank: bool) -> Option<&'a str> {
        loop {
            let whole = self.text[self.unread.clone()].split_inclusive('\n').next()?;
            let at = self.unread.start;
            self.unread.start += whole.len();
            let line = whole.trim();
            if !is_remark(line) && (may_be_blank || !line.is_empty()) {
                self.line_at = at;
                return Some(line);
            }
        }
    }

    /// `line` is a slice of the text.
    fn words(&self, line: &'a str) -> impl Iterator<Item = Word<'a>> + use<'a> {
        let start = self.text.as_ptr().addr();
        line.split_whitespace().map(move |text| Word { at: text.as_ptr().addr() - start, text })
    }

    fn ends_early(&self, rule: &Rule, taken: usize, count: usize) -> Flaw {
        let wanted = rule.line();
        let message = match rule.repeat {
            Repeat::Once => format!("the text ends here, but a line `{wanted}` has to follow"),
            _ => format!("the text ends here, after {taken} of the {count} lines `{wanted}`"),
        };
        Flaw::new(self.line_at, message)
    }

    fn wrong_width(&self, rule: &Rule, line: &'a str) -> Flaw {
        // A heading, or numbers with commas between them, says more than their count does.
        if let Some(Err(not_a_number)) = self.words(line).map(Word::number).find(Result::is_err) {
            return Flaw::new(self.line_at, format!("in the line `{}`: {}", rule.line(), not_a_number.message));
        }
        let at_least = if rule.rest.is_some() { "at least " } else { "" };
        let wanted =
            if rule.fields.len() == 1 { "1 number".to_owned() } else { format!("{} numbers", rule.fields.len()) };
        let found = line.split_whitespace().count();
        Flaw::new(self.line_at, format!("expected {at_least}{wanted} for `{}`, but found {found}", rule.line()))
    }
}

/// A comment, or the fence of a block of Markdown.
pub(super) fn is_remark(line: &str) -> bool {
    line.starts_with(['#', '%']) || line.starts_with("```")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each name with its words, and its rows' lengths if it has rows. The data has `k = 3`.
    fn read(layout: &str, text: &str) -> String {
        let layout = TextLayout::parse(layout).unwrap();
        let show = |column: &Column| {
            let words = Vec::from_iter(column.words.iter().map(|word| word.text)).join(",");
            let lengths =
                if column.nesting == Nesting::Rows { format!("{:?}", column.row_lengths) } else { String::new() };
            format!("{}={words}{lengths}", column.name)
        };
        match Reading::of(text, 0..text.len()).by(&layout, |name| (name == "k").then_some(3)) {
            Ok(columns) => Vec::from_iter(columns.iter().map(show)).join(" "),
            Err(misfit) => misfit.flaw.locate(text).to_string(),
        }
    }

    #[test]
    fn each_rule_takes_its_lines() {
        for (layout, text, expected) in [
            ("n c | n: v w", "# items\n2 9\n\n5 4\n 6\t5 \n12.5 s\n", "n=2 c=9 v=5,6 w=4,5"),
            ("_ _ | x*", "19 optimal\n0\u{a0}0 1", "x=0,0,1"),
            ("n _* | *: a b", "1 and more\n1 2\n\n3 4\n\n", "n=1 a=1,3 b=2,4"),
            ("2: c x*", "7 1 2\n\n8\n", "c=7,8 x=1,2[2, 0]"),
            ("k: x*", "1 2\n\n3\n4 s\n", "x=1,2,3[2, 0, 1]"),
            ("k: x*", "1 2", "x=1,2[2, 0, 0]"),
            ("*: x*", "1 2\n\n3\n", "x=1,2,3[2, 1]"),
            ("n | x*", "% none\n0\n\n", "n=0 x="),
            ("n | n: a | m", "0\n4", "n=0 a= m=4"),
        ] {
            assert_eq!(read(layout, text), expected, "{layout}");
        }
    }

    #[test]
    fn a_fault_names_its_line_and_what_was_expected_there() {
        for (layout, text, expected) in [
            ("n | n: a b", "2\n1 2\n\n1 2 3\n", "line 4: expected 2 numbers for `a b`, but found 3"),
            ("a b x*", "1", "line 1: expected at least 2 numbers for `a b x*`, but found 1"),
            ("n | n: a", "3\n1\n2\n\n", "line 3: the text ends here, after 2 of the 3 lines `a`"),
            ("_ _ | a x*", "7 0\n", "line 1: the text ends here, but a line `a x*` has to follow"),
            ("2: x*", "\n1 2\n3\n", "line 1: this blank line counts as an empty list"),
            ("n | n: x*", "-1", "line 1: expected a number of lines from 0 to 10000000, but found `-1`"),
            ("n | n: x*", "99999999999", "line 1: expected a number of lines from 0"),
            ("a b", "1,2", "line 1: in the line `a b`: expected a number, but found `1,2`; put only spaces"),
            ("j: a", "1", "line 1: `j` counts lines, but neither"),
        ] {
            let found = read(layout, text);
            assert!(found.starts_with(expected), "{layout}: {found}");
        }
    }
}
