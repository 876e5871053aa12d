//! Cuts a model into fragments: runs of five labels within one declaration, conjunct or other item.

use std::collections::{BTreeSet, HashSet};

use gradefleet_syntax::{Item, items, line_of, tokens};

use crate::names::{Labels, live_items};
use crate::{hash_of_all, tree};

/// A model is read only this far. Comments and layout do not count.
pub const MAX_TEXT_BYTES: usize = 64 << 10;
/// A model keeps only so many, which bounds the index.
const MAX_FRAGMENTS: usize = 2500;
const FRAGMENT_LENGTH: usize = 5;
const MAX_LABELS: usize = 100_000;
/// How often a malformed model is cut before its fault, since the text that is left may end in another.
const MAX_CUTS: usize = 6;
/// A unit counts as shared if the other model has this share of its fragments.
const SHARED_SHARE: f64 = 0.7;

/// A declaration, a conjunct or another item.
struct Unit {
    fragments: Vec<u32>,
    /// Where its tokens start in the text.
    offsets: Vec<usize>,
}

/// The fragments of the model that learners start from. They say nothing of who copied.
#[derive(Default)]
pub struct Starter(HashSet<u32>);

/// A model's distinct fragments, in order.
#[derive(Debug, Default)]
pub struct Fingerprint {
    pub(crate) fragments: Vec<u32>,
    /// Says what was left out, if anything was.
    pub note: Option<String>,
}

/// The start of the text that is within the limit.
pub fn compared_part(whole: &str) -> &str {
    let mut bytes = 0;
    let first_beyond = tokens(whole).find(|token| {
        bytes += token.text.len();
        bytes > MAX_TEXT_BYTES
    });
    &whole[..first_beyond.map_or(whole.len(), |token| token.start)]
}

/// The start of the text that can be split into items, with a note if that is not all of it.
fn readable(whole: &str) -> (&str, Vec<Item>, Option<String>) {
    let mut text = compared_part(whole);
    let mut note =
        (text.len() < whole.len()).then(|| format!("only its first {} KiB are compared", MAX_TEXT_BYTES >> 10));
    for cut in 0..MAX_CUTS {
        match items(text) {
            Ok(found) => return (text, found, note),
            Err(error) => {
                note.get_or_insert(format!("it is compared only up to line {}, where {}", error.line, error.message));
                let lines = |count| &text[..text.split_inclusive('\n').take(count).map(str::len).sum()];
                // The faulty line may begin with sound items, so at first only its last one goes.
                let kept = lines(error.line).trim_end().trim_end_matches(';').rfind(';').filter(|_| cut < MAX_CUTS / 2);
                text = kept.map_or(lines(error.line - 1), |semicolon| &text[..=semicolon]);
            }
        }
    }
    ("", Vec::new(), Some("it is too malformed to be compared".to_owned()))
}

fn units<'a>(text: &str, all: &[Item], wanted: impl IntoIterator<Item = &'a Item>) -> Vec<Unit> {
    let labels = Labels::new(text, all);
    let (mut found, mut room) = (Vec::new(), MAX_LABELS);
    for item in wanted {
        let tokens = item.body_tokens(text);
        for conjunct in tree::parse(&labels.of(&tokens, item.name())).conjuncts() {
            // The marks at both ends give a short unit a fragment too.
            let mut written = vec![(0, None)];
            conjunct.write(&mut written);
            written.push((0, None));
            let Some(left) = room.checked_sub(written.len()) else { return found };
            room = left;
            let fragment = |run: &[(u32, Option<usize>)]| hash_of_all(run.iter().map(|(label, _)| *label));
            found.push(Unit {
                fragments: written
                    .windows(FRAGMENT_LENGTH.min(written.len()))
                    .map(fragment)
                    .chain([fragment(&written)])
                    .collect(),
                offsets: written.iter().filter_map(|(_, token)| Some(tokens[(*token)?].start)).collect(),
            });
        }
    }
    found
}

/// The units that the model uses, without the starter's fragments.
fn own_units(whole: &str, starter: &Starter) -> (Vec<Unit>, Option<String>) {
    let (text, all, note) = readable(whole);
    let mut found = units(text, &all, live_items(text, &all));
    found.iter_mut().for_each(|unit| unit.fragments.retain(|fragment| !starter.0.contains(fragment)));
    (found, note)
}

impl Starter {
    pub fn new(text: &str) -> Self {
        let (text, all, _) = readable(text);
        Self(units(text, &all, &all).into_iter().flat_map(|unit| unit.fragments).collect())
    }
}

impl Fingerprint {
    pub fn new(text: &str, starter: &Starter) -> Self {
        let (units, note) = own_units(text, starter);
        let mut fragments = Vec::from_iter(units.into_iter().flat_map(|unit| unit.fragments));
        fragments.sort_unstable();
        fragments.dedup();
        // Hashes are in no order of meaning, so the smallest are a fair sample, and a copy keeps the same ones.
        fragments.truncate(MAX_FRAGMENTS);
        fragments.shrink_to_fit();
        Self { fragments, note }
    }

    /// For a model that cannot be read at all.
    pub fn skipped(note: String) -> Self {
        Self { fragments: Vec::new(), note: Some(note) }
    }
}

/// For each of two models, the lines of the parts that the other has too, in any disguise.
pub fn shared_lines(texts: [&str; 2], starter: &Starter) -> [BTreeSet<usize>; 2] {
    let both = texts.map(|text| own_units(text, starter).0);
    [0, 1].map(|own| {
        let others: HashSet<u32> = both[1 - own].iter().flat_map(|unit| unit.fragments.iter().copied()).collect();
        let is_shared = |unit: &&Unit| {
            let shared = unit.fragments.iter().filter(|fragment| others.contains(fragment)).count();
            shared > 0 && shared as f64 >= SHARED_SHARE * unit.fragments.len() as f64
        };
        let offsets =
            BTreeSet::from_iter(both[own].iter().filter(is_shared).flat_map(|unit| unit.offsets.iter().copied()));
        let mut reached = (0, 1);
        let line_at = |offset: usize| {
            reached = (offset, reached.1 + line_of(&texts[own][reached.0..], offset - reached.0) - 1);
            reached.1
        };
        offsets.into_iter().map(line_at).collect()
    })
}
