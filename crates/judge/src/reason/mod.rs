//! The reason for a rejection on hidden data: one message of the checker's source, with its values blanked.
//!
//! What the checker printed only chooses the message. None of its bytes is passed on, and neither is the order in which
//! several messages came, since a model could choose that.

mod source;

use gradefleet_syntax::Item;
use source::{Message, Piece, Place};

use crate::check::{is_error_line, says_incorrect};

const BLANK: &str = "…";
const VERDICT_WORDS: [&str; 4] = ["ERROR", "INCORRECT", "CORRECT", "MARK"];
const MAX_LINES_TRIED: usize = 20;
const MAX_LINE_BYTES: usize = 1 << 16;
/// An entry of a list with fewer words is taken for a label, such as "night shift".
const LEAST_WORDS_OF_AN_ENTRY: usize = 3;
const MAX_ARGUMENT_DEPTH: usize = 2;

/// One line of a message. No two texts, and no two blanks, are next to each other.
struct Template {
    pieces: Vec<Piece>,
    is_argument: bool,
    /// How many letters it has besides the words of a verdict.
    letters: usize,
}

pub(crate) struct Reasons {
    templates: Vec<Template>,
    argument_depth: usize,
}

impl Reasons {
    /// If a solution holds strings, they could pass for the arguments of a message, so those are then blanked too.
    pub fn new(text: &str, items: &[Item], solution_holds_text: bool) -> Self {
        let templates = source::messages(text, items).iter().flat_map(templates_of).collect();
        Self { templates, argument_depth: if solution_holds_text { 0 } else { MAX_ARGUMENT_DEPTH } }
    }

    pub fn find(&self, printed: &str) -> Option<String> {
        let lines = Vec::from_iter(printed.lines().map(str::trim).filter(|line| !line.is_empty()));
        // The cause follows an ERROR, or comes before the verdict at the end.
        let likely: Vec<&str> = match lines.iter().position(|line| is_error_line(line)) {
            Some(first) => lines[first..].to_vec(),
            None => {
                let end = lines.iter().position(|line| says_incorrect(line)).map_or(lines.len(), |last| last + 1);
                lines[..end].iter().rev().chain(&lines[end..]).copied().collect()
            }
        };
        let mut tried = likely.into_iter().filter(|line| !line.starts_with("CORRECT")).take(MAX_LINES_TRIED);
        tried.find_map(|line| self.blanked(&line[..line.floor_char_boundary(MAX_LINE_BYTES)]))
    }

    /// A message that accounts for the whole line comes before a longer one that is only found in it.
    fn blanked(&self, line: &str) -> Option<String> {
        let after_verdict = line.split_once("ERROR:").map_or(line, |(_, rest)| rest.trim_start());
        let candidates = self.templates.iter().filter(|template| template.letters > 0).filter_map(|template| {
            let whole = template.blanks_in(after_verdict, true).or_else(|| template.blanks_in(line, true));
            Some((whole.is_some(), template, whole.or_else(|| template.blanks_in(line, false))?))
        });
        let (_, template, blanks) = candidates.max_by_key(|(is_whole, template, _)| (*is_whole, template.letters))?;
        Some(self.show(template, &blanks, self.argument_depth))
    }

    /// A string parameter, such as the name that `check_array` is given, is shown as the argument in the source.
    fn show(&self, template: &Template, blanks: &[&str], depth: usize) -> String {
        let mut blanks = blanks.iter();
        let mut shown = String::new();
        for piece in &template.pieces {
            if let Piece::Text(text) = piece {
                shown.push_str(text);
                continue;
            }
            let blank = blanks.next().copied().unwrap_or_default();
            let argument = if *piece == Piece::Parameter && depth > 0 { self.argument(blank, depth - 1) } else { None };
            shown.push_str(argument.as_deref().unwrap_or(BLANK));
        }
        shown
    }

    fn argument(&self, printed: &str, depth: usize) -> Option<String> {
        let printed = printed.trim_matches('"');
        let arguments = self.templates.iter().filter(|template| template.is_argument);
        let fitting = arguments.filter_map(|template| Some((template, template.blanks_in(printed, true)?)));
        let (template, blanks) = fitting.max_by_key(|(template, _)| template.letters)?;
        Some(self.show(template, &blanks, depth))
    }
}

impl Template {
    /// What stands for each blank, if the line has the texts in their order. With `is_whole`, it may have nothing else.
    fn blanks_in<'a>(&self, line: &'a str, is_whole: bool) -> Option<Vec<&'a str>> {
        let mut blanks = Vec::new();
        let mut rest = line;
        for (position, piece) in self.pieces.iter().enumerate() {
            let is_last = position + 1 == self.pieces.len();
            let Piece::Text(text) = piece else {
                blanks.extend(is_last.then(|| std::mem::take(&mut rest)));
                continue;
            };
            let start = if is_whole && is_last { rest.strip_suffix(text.as_str())?.len() } else { rest.find(text)? };
            if position > 0 {
                blanks.push(&rest[..start]);
            } else if is_whole && start > 0 {
                return None;
            }
            rest = &rest[start + text.len()..];
        }
        Some(blanks)
    }
}

fn templates_of(message: &Message) -> Vec<Template> {
    let mut lines = vec![Vec::new()];
    for piece in &message.pieces {
        let Piece::Text(text) = piece else {
            push(lines.last_mut().expect("there is always a line"), piece.clone());
            continue;
        };
        for (number, line) in text.split('\n').enumerate() {
            lines.extend((number > 0).then(Vec::new));
            push(lines.last_mut().expect("there is always a line"), Piece::Text(line.to_owned()));
        }
    }
    let template = |pieces: Vec<Piece>| {
        let pieces = trimmed(inside_json_feedback(pieces));
        let texts = || pieces.iter().filter_map(|piece| if let Piece::Text(text) = piece { Some(text) } else { None });
        let words = texts().flat_map(|text| text.split(|letter: char| !letter.is_alphabetic()));
        let words = Vec::from_iter(words.filter(|word| !word.is_empty() && !VERDICT_WORDS.contains(word)));
        let has_verdict = texts().any(|text| is_error_line(text) || says_incorrect(text));
        let is_label = message.place == Place::Entry && pieces.len() == 1 && words.len() < LEAST_WORDS_OF_AN_ENTRY;
        let letters = words.iter().map(|word| word.len()).sum();
        let is_message = texts().next().is_some() && (has_verdict || !is_label);
        is_message.then_some(Template { pieces, is_argument: message.place == Place::Argument, letters })
    };
    lines.into_iter().filter_map(template).collect()
}

fn push(pieces: &mut Vec<Piece>, piece: Piece) {
    match (pieces.last_mut(), piece) {
        (_, Piece::Text(text)) if text.is_empty() => {}
        (Some(Piece::Text(last)), Piece::Text(text)) => last.push_str(&text),
        (Some(last @ (Piece::Value | Piece::Parameter)), Piece::Value | Piece::Parameter) => *last = Piece::Value,
        (_, piece) => pieces.push(piece),
    }
}

fn trimmed(mut pieces: Vec<Piece>) -> Vec<Piece> {
    if let Some(Piece::Text(first)) = pieces.first_mut() {
        *first = first.trim_start().to_owned();
    }
    if let Some(Piece::Text(last)) = pieces.last_mut() {
        *last = last.trim_end().to_owned();
    }
    pieces.retain(|piece| *piece != Piece::Text(String::new()));
    pieces
}

/// Of a checker's JSON, only the value of `feedback` is a message.
fn inside_json_feedback(pieces: Vec<Piece>) -> Vec<Piece> {
    let after_key = |piece: &Piece| match piece {
        Piece::Text(text) => Some(text.split_once("\"feedback\"")?.1.split_once('"')?.1.to_owned()),
        _ => None,
    };
    let Some((position, start)) = pieces.iter().enumerate().find_map(|(at, piece)| Some((at, after_key(piece)?)))
    else {
        return pieces;
    };
    let mut value = Vec::new();
    for piece in [Piece::Text(start)].into_iter().chain(pieces.into_iter().skip(position + 1)) {
        if let Piece::Text(text) = &piece
            && let Some((last, _)) = text.split_once('"')
        {
            push(&mut value, Piece::Text(last.to_owned()));
            break;
        }
        push(&mut value, piece);
    }
    value
}

#[cfg(test)]
mod tests {
    use gradefleet_syntax::{check_library_for, items};

    use super::*;

    fn reason(source: &str, printed: &str) -> Option<String> {
        let source = format!("{source}\n{}", check_library_for(source, &items(source).unwrap()));
        Reasons::new(&source, &items(&source).unwrap(), false).find(printed)
    }

    #[test]
    fn each_way_of_writing_a_message_gives_it_without_its_values() {
        let printed = "checking edges\nERROR: edge 7 joins 3 and 4, which share colour 2\nINCORRECT";
        for source in [
            r#"constraint check(ok, "edge \(e) joins \(a[e]) and \(if b then "x" else "y" endif), which share colour \(c)");"#,
            r#"constraint check(ok, "edge " ++ show(e) ++ " joins " ++ show(a) ++ " and " ++ show(b) ++ ", which share colour " ++ show(c));"#,
            r#"output ["checking edges\nERROR: ", "edge ", show(e), " joins ", show(a), " and ", show(b), ", which share colour ", show(c), "\n"];"#,
            r#"function string: ends(int: e) = "\(a[e]) and \(b[e])";
               test fail(string: why) = trace("ERROR: " ++ why ++ "\n", false);
               constraint fail("edge \(e) joins " ++ ends(e) ++ ", which share colour \(c)");"#,
        ] {
            let found = reason(source, printed).unwrap();
            assert_eq!(found.trim_start_matches("ERROR: "), "edge … joins … and …, which share colour …", "{source}");
        }
    }

    #[test]
    fn a_checkers_own_wrapper_and_the_librarys_names_keep_their_arguments() {
        let wrapper = r#"test fail(string: why) = trace("ERROR: A constraint is violated: " ++ why, false);
            constraint fail("load \(n)");"#;
        let found = reason(wrapper, "ERROR: A constraint is violated: load 73");
        assert_eq!(found.unwrap(), "ERROR: A constraint is violated: load …");
        let library = r#"constraint check_array(x, n, 0..1, "the list of things that are taken");"#;
        let found = reason(library, "ERROR: the list of things that are taken[2] is 7351, but must be in 0..1");
        assert_eq!(found.unwrap(), "the list of things that are taken[…] is …, but must be in …");
    }

    #[test]
    fn brackets_and_shown_names_keep_their_words() {
        let bracketed = r#"constraint check(ok, ("The value " ++ show(x) ++ " is low") ++ " for " ++ show(n));"#;
        assert_eq!(reason(bracketed, "ERROR: The value 3 is low for 4").unwrap(), "The value … is low for …");
        let shown = r#"test fits(string: name) = check(ok, "array " ++ format(name) ++ " is too short");
            constraint fits("start");"#;
        assert_eq!(reason(shown, "ERROR: array \"start\" is too short").unwrap(), "array start is too short");
    }

    #[test]
    fn json_feedback_is_a_message() {
        let source = r#"output ["{\"correct\": \(ok), \"feedback\": \"The square is \(x * x).\"}"];"#;
        assert_eq!(reason(source, "The square is 9.").unwrap(), "The square is ….");
    }

    #[test]
    fn labels_and_the_order_of_messages_tell_nothing() {
        let labels = r#"array[1..2] of string: label = ["early", "late shift"];
            output ["INCORRECT: " ++ join(" ", [label[s] | s in shift])];"#;
        assert_eq!(reason(labels, "INCORRECT: late shift early early"), None);
        let two = r#"constraint forall(i in S)(check(a[i], "too small") /\ check(b[i], "too large"));"#;
        assert_eq!(reason(two, "ERROR: too small\nERROR: too large\nERROR: too small").unwrap(), "too small");
    }
}
