//! Keeps a learner's strings from being read as a verdict or a mark.
//!
//! A checker may print those strings whole, in pieces or joined, so no rule on the strings themselves would do. Instead
//! it is asked again with their characters changed. Whatever changes alike in its report is an echo, and is blanked out
//! before the report is read.

use std::collections::HashSet;

use gradefleet_syntax::{Scalar, Solution, Value};

use super::stock::StockChecker;
use crate::report::{CheckerReport, Ending};
use gradefleet_minizinc::Fault;

const MARK: &str = "MARK=";
/// All that gives a report its meaning, besides a mark's number.
const KEYWORDS: [&str; 7] = ["INCORRECT", "CORRECT", "ERROR", MARK, "syntax", "format", "{"];
/// A character is disguised as a later one of its own kind, so that a checker's tests of length and kind still hold.
const ALPHABETS: [&str; 4] =
    ["ABCDEFGHIJKLMNOPQRSTUVWXYZ", "abcdefghijklmnopqrstuvwxyz", "0123456789", "=.-{}_:;!?#@&*+"];

/// What the checker printed, with the solution's strings blanked out of it.
pub(super) fn without_echoes(
    checker: &StockChecker,
    solution: &Solution,
    report: &CheckerReport,
) -> Result<String, Fault> {
    let printed: Vec<char> = report.printed().chars().collect();
    let mut own = printed.clone();
    let mut recognised = Vec::new();
    for position in (0..solution.0.len()).filter(|_| matches!(report.ending, Ending::Finished(_))) {
        let mut disguised = solution.clone();
        let mut strings = Vec::new();
        disguised.0[position].iter_mut().for_each(|value| disguise_strings(value, &mut strings));
        if strings.is_empty() {
            continue;
        }
        match checker.ask(&disguised, "")?.ok().and_then(|second| echoes(&printed, &second.printed())) {
            Some(places) => places.into_iter().for_each(|place| own[place] = ' '),
            None => recognised.extend(strings),
        }
    }
    // Words are made of ASCII, so that no other letter can join one and hide it.
    let own: String = own.into_iter().map(|character| if character.is_ascii() { character } else { ' ' }).collect();
    Ok(without_what_strings_could_spell(own, &recognised, &checker.prepared.checker.source.text))
}

fn disguise(character: char) -> char {
    let next = |alphabet: &&str| alphabet.chars().cycle().nth(alphabet.find(character)? + 1);
    ALPHABETS.iter().find_map(next).unwrap_or(character)
}

/// Adds the strings as they were to `originals`.
fn disguise_strings(value: &mut Value, originals: &mut Vec<Box<str>>) {
    for element in &mut value.elements {
        match element {
            Scalar::Text(text) => {
                let disguised = text.chars().map(disguise).collect::<String>();
                originals.push(std::mem::replace(text, disguised.into()));
            }
            Scalar::Fields(fields) => fields.iter_mut().for_each(|field| disguise_strings(field, originals)),
            _ => {}
        }
    }
}

/// The places at which the second report has the first's characters disguised. It gives nothing if the two differ in any
/// other way, which means that the checker tells those strings from others.
fn echoes(first: &[char], second: &str) -> Option<Vec<usize>> {
    let second: Vec<char> = second.chars().collect();
    let changed = (0..first.len().min(second.len())).filter(|place| first[*place] != second[*place]);
    let places: Vec<usize> = changed.collect();
    let is_disguised = |place: &usize| disguise(first[*place]) == second[*place];
    (first.len() == second.len() && places.iter().all(is_disguised)).then_some(places)
}

/// For strings whose echoes could not be traced. A keyword counts only if the checker's source has it, and not inside a
/// string that the source lacks. No mark counts if the strings could have been pieced together into one.
fn without_what_strings_could_spell(mut printed: String, strings: &[Box<str>], source: &str) -> String {
    if strings.is_empty() {
        return printed;
    }
    let holds_keyword =
        |text: &&str| KEYWORDS.iter().any(|word| text.contains(word) || text.to_lowercase().contains(word));
    let suspect = strings.iter().map(AsRef::as_ref).filter(holds_keyword);
    let unknown = suspect.chain(["CORRECT", "ERROR", MARK, "{"]).filter(|text| !source.contains(text));
    for text in unknown {
        printed = printed.replace(text, " ");
    }
    let remaining = strings.iter().filter(|text| !text.contains(MARK) || source.contains(&***text));
    let characters: HashSet<char> = remaining.flat_map(|text| text.chars()).collect();
    if MARK.chars().all(|character| characters.contains(&character)) {
        // With no number after it, the mark is a fault that staff are told of, and nobody gains or loses by it.
        printed = printed.replace(MARK, "MARK=?");
    }
    printed
}
