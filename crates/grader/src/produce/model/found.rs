//! What a model's run has found, and which of its solutions are checked.

use serde::{Deserialize, Serialize};

use super::measures::Measures;

/// A solution's number from 1, and its text.
pub(crate) type Numbered = (u64, String);

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Found {
    /// The first solutions, with none left out. They are the same on any machine, however long the run lasts.
    pub first: Vec<Numbered>,
    /// An even sample of the others, with the last.
    pub later: Vec<Numbered>,
    pub count: u64,
    pub compiled: bool,
    /// The search has been through all that there is.
    pub complete: bool,
    pub unsatisfiable: bool,
    pub unbounded: bool,
    /// A solution was too large, and nothing was read from there on.
    pub oversized: bool,
    #[serde(default)]
    pub measures: Measures,
}

impl Found {
    pub fn all(&self) -> impl DoubleEndedIterator<Item = &Numbered> {
        self.first.iter().chain(&self.later)
    }

    pub fn last(&self) -> Option<&str> {
        self.all().next_back().map(|(_, text)| text.as_str())
    }

    pub fn bytes(&self) -> usize {
        self.all().map(|(_, text)| text.len()).sum()
    }

    /// Up to `size` solutions in order. Up to half are the first ones, and the rest are spread evenly and end with the last.
    pub fn sample(&self, size: usize) -> Vec<&Numbered> {
        let mut sample = Vec::from_iter(self.all());
        let rest = sample.split_off(self.first.len().min(size / 2));
        let room = size - sample.len();
        sample.extend(evenly(rest, room));
        sample
    }
}

/// Up to `most` of `all`, spread evenly, with the last.
pub(super) fn evenly<T>(all: Vec<T>, most: usize) -> impl Iterator<Item = T> {
    let count = all.len();
    let is_taken = move |position: usize| (position + 1) * most / count > position * most / count;
    all.into_iter().enumerate().filter_map(move |(position, item)| is_taken(position).then_some(item))
}
