//! What a run has found, and which of its solutions are checked.

use gradefleet_judge::MAX_CHECKED;
use gradefleet_minizinc::Run;
use serde::{Deserialize, Serialize};

use super::measures::Measures;

pub(crate) const MAX_OUTPUT_BYTES: u64 = 256 << 20;
/// The longest line that is kept, and the text of one solution. A solution file may have as much.
pub(crate) const MAX_SOLUTION_BYTES: usize = 8 << 20;
/// Reading solutions takes up to 40 times their text, so no more than this is read together.
pub(crate) const MAX_BATCH_BYTES: usize = 1 << 20;
/// The sample is thinned out to this size.
const MAX_KEPT_BYTES: usize = 32 << 20;
/// The size of [`Found::first`].
const MAX_FIRST_BYTES: usize = 4 << 20;

/// One run of a model or a program.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct WorkRun {
    pub run: Run,
    pub found: Found,
    /// It was kept from an earlier grading.
    #[serde(skip)]
    pub is_reused: bool,
}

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

/// Keeps the first solutions of a run as they come, and an even sample of the rest.
pub(crate) struct Sampler {
    /// Its `later` has every `stride`th solution after the first ones. The stride doubles whenever there are too many.
    pub found: Found,
    stride: u64,
    kept_bytes: usize,
    /// The latest solution, unless it is in `found`.
    latest: Option<Numbered>,
}

impl Default for Sampler {
    fn default() -> Self {
        Self { found: Found::default(), stride: 1, kept_bytes: 0, latest: None }
    }
}

impl Sampler {
    /// Gives the solution back if it is among [`Found::first`].
    pub fn add(&mut self, mut text: String) -> Option<&Numbered> {
        text.shrink_to_fit();
        let has_only_first = self.found.count == self.found.first.len() as u64;
        let has_room = self.found.first.len() < MAX_CHECKED / 2 && self.kept_bytes + text.len() <= MAX_FIRST_BYTES;
        self.found.count += 1;
        if has_only_first && has_room && text.len() <= MAX_BATCH_BYTES {
            self.kept_bytes += text.len();
            self.found.first.push((self.found.count, text));
            self.found.first.last()
        } else {
            self.add_later((self.found.count, text));
            None
        }
    }

    fn add_later(&mut self, solution: Numbered) {
        let newest = solution.0;
        let start = self.found.first.len() as u64 + 1;
        self.latest = None;
        if !(newest - start).is_multiple_of(self.stride) {
            self.latest = Some(solution);
            return;
        }
        self.kept_bytes += solution.1.len();
        self.found.later.push(solution);
        while self.found.later.len() > 2 * MAX_CHECKED || self.kept_bytes > MAX_KEPT_BYTES {
            self.stride *= 2;
            let is_kept = |number: u64| (number - start).is_multiple_of(self.stride);
            // The newest may be the run's last, which sets the mark.
            if let Some(dropped) = self.found.later.pop_if(|(number, _)| *number == newest && !is_kept(*number)) {
                self.latest = Some(dropped);
            }
            self.found.later.retain(|(number, _)| is_kept(*number));
            self.kept_bytes = self.found.bytes();
        }
    }

    /// It has [`MAX_CHECKED`] solutions at most.
    pub fn finish(self) -> Found {
        let Self { mut found, latest, .. } = self;
        found.later.extend(latest);
        Found { later: evenly(found.later, MAX_CHECKED - found.first.len()).collect(), ..found }
    }
}

/// Up to `most` of `all`, spread evenly, with the last.
pub(crate) fn evenly<T>(all: Vec<T>, most: usize) -> impl Iterator<Item = T> {
    let count = all.len();
    let is_taken = move |position: usize| (position + 1) * most / count > position * most / count;
    all.into_iter().enumerate().filter_map(move |(position, item)| is_taken(position).then_some(item))
}
