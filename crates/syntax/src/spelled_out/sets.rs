//! Tells from a model's text whether two sets are the same, which decides whether a constraint covers all of its cases.

use std::collections::HashMap;

use super::{Tokens, bare};
use crate::formula::{inside, spelling};
use crate::lexer::tokens_in;
use crate::{Declaration, Item, Span, Token, split_outside_brackets};

/// How many names are followed to a set's value.
const MAX_STEPS: usize = 8;

pub(super) struct Sets<'a> {
    text: &'a str,
    declarations: HashMap<&'a str, &'a Declaration>,
}

/// A set with the names for it looked up. Each part is its tokens with spaces between them.
#[derive(PartialEq, Eq)]
pub(super) enum Set {
    Range { low: String, high: String },
    Other(String),
}

pub(super) fn written(tokens: Tokens) -> String {
    Vec::from_iter(bare(tokens).iter().map(spelling)).join(" ")
}

impl<'a> Sets<'a> {
    pub fn new(text: &'a str, items: &'a [Item]) -> Self {
        let declarations = items.iter().filter_map(Item::declaration);
        Self { text, declarations: declarations.map(|found| (found.name.as_str(), found)).collect() }
    }

    pub fn read(&self, tokens: Tokens<'a>) -> Set {
        let mut tokens = tokens.to_vec();
        for _ in 0..MAX_STEPS {
            let Some(value) = self.value_of(bare(&tokens)) else { break };
            tokens = tokens_in(self.text, value).collect();
        }
        match split_outside_brackets(bare(&tokens), "..")[..] {
            [low, high] => Set::Range { low: written(low), high: written(high) },
            _ => Set::Other(written(&tokens)),
        }
    }

    /// The declared domain of a variable, or of an entry of an array.
    pub fn domain_of(&self, variable: Tokens) -> Option<Set> {
        let (name, index) = variable.split_first()?;
        if !index.is_empty() && inside(index, "[").is_none() {
            return None;
        }
        Some(self.read_span(self.declarations.get(name.text)?.domain.clone()?))
    }

    /// Of an array with one dimension.
    pub fn index_set_of(&self, array: &str) -> Option<Set> {
        Some(self.read_span(self.only_index_set(array)?))
    }

    fn read_span(&self, span: Span) -> Set {
        self.read(&Vec::from_iter(tokens_in(self.text, span)))
    }

    fn only_index_set(&self, array: &str) -> Option<Span> {
        match &self.declarations.get(array)?.index_sets[..] {
            [only] => only.clone(),
            _ => None,
        }
    }

    fn value_of(&self, tokens: &[Token]) -> Option<Span> {
        match tokens {
            [name] => self.declarations.get(name.text)?.value.clone(),
            [function, _, array, _] if function.is("index_set") => self.only_index_set(array.text),
            _ => None,
        }
    }
}

impl Set {
    /// If the text alone gives it.
    pub fn size(&self) -> Option<usize> {
        match self {
            Self::Range { low, high } => {
                let [low, high] = [low, high].map(|bound| bound.replace(' ', "").parse::<i64>().ok());
                usize::try_from(high?.checked_sub(low?)?.checked_add(1)?).ok()
            }
            Self::Other(list) => {
                let members = list.strip_prefix('{')?.strip_suffix('}')?;
                (!members.contains('|')).then(|| members.split(',').count())
            }
        }
    }

    /// Whether `later` is all that follows `name` in this set. This set may lack the last, which nothing follows.
    pub fn is_followed_by(&self, name: &str, later: &Self) -> bool {
        let Self::Range { low: next, high: last } = later else { return false };
        let ends_alike = match self {
            Self::Range { high, .. } => high == last || *high == format!("{last} - 1"),
            Self::Other(set) => ["max", "card"].iter().any(|function| *last == format!("{function} ( {set} )")),
        };
        *next == format!("{name} + 1") && ends_alike
    }

    /// Whether `earlier` is all that comes before `name` in this set. This set may lack the first.
    pub fn is_preceded_by(&self, name: &str, earlier: &Self) -> bool {
        let (Self::Range { low, .. }, Self::Range { low: first, high: previous }) = (self, earlier) else {
            return false;
        };
        let is_second = first.parse::<u32>().is_ok_and(|first| *low == (u64::from(first) + 1).to_string());
        *previous == format!("{name} - 1") && (low == first || is_second)
    }
}
