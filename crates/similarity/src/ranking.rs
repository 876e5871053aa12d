//! Finds the pairs of models that share rare fragments, by an index from each fragment to the models that have it.

use std::cmp::Ordering;

use crate::Fingerprint;

/// A model whose fragments weigh less than this may well equal another by chance.
const LEAST_WEIGHT: f64 = 12.0;
/// A pair that shares this weight gets 63% of the score that its likeness would give. More evidence gives more.
const CONVINCING_WEIGHT: f64 = 5.0;
/// What all of a class has still weighs this, so that a large ring of copies of a real model is not too short to tell.
const LEAST_FRAGMENT_WEIGHT: f32 = 0.06;
/// A model counts as at most this many times as heavy as the other, so that padding does not hide a copy.
const LARGEST_RATIO: f64 = 2.0;
const LEAST_SCORE: f64 = 0.1;
/// For one model: how many entries of the index are read, and how many for one fragment.
const ENTRIES_READ: usize = 6000;
const ENTRIES_READ_FOR_A_FRAGMENT: usize = 100;
/// For one model: how many others are compared in full, and how many of those are kept.
const CANDIDATES: usize = 20;
const KEPT: usize = 10;

/// Two models by their positions, the earlier one first.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pair {
    pub a: usize,
    pub b: usize,
    /// From 0 to 1.
    pub score: f64,
}

#[derive(Debug, Default)]
pub struct Ranking {
    /// The most alike first.
    pub pairs: Vec<Pair>,
    /// The models that have too little of their own to tell.
    pub too_short: Vec<usize>,
}

struct Index {
    /// The models that have each fragment, one fragment after another.
    holders: Vec<u32>,
    /// Where each fragment's holders start, and then where the last ones end.
    starts: Vec<u32>,
    weights: Vec<f32>,
    /// Each model's fragments, by their numbers in the index, in order.
    models: Vec<Vec<u32>>,
}

impl Index {
    /// It takes the fingerprints, so that their memory serves for the index.
    fn new(fingerprints: Vec<Fingerprint>) -> Self {
        let mut models = Vec::from_iter(fingerprints.into_iter().map(|fingerprint| fingerprint.fragments));
        let mut entries = Vec::with_capacity(models.iter().map(Vec::len).sum());
        for (model, fragments) in (0u32..).zip(&mut models) {
            entries.extend(fragments.drain(..).map(|fragment| (fragment, model)));
        }
        entries.sort_unstable();
        let (mut starts, mut weights) = (vec![0], Vec::new());
        for (number, same) in (0u32..).zip(entries.chunk_by(|a, b| a.0 == b.0)) {
            same.iter().for_each(|(_, model)| models[*model as usize].push(number));
            starts.push(starts[number as usize] + same.len() as u32);
            weights.push(weight(same.len(), models.len()));
        }
        Self { holders: entries.into_iter().map(|(_, model)| model).collect(), starts, weights, models }
    }

    fn holders(&self, fragment: u32) -> &[u32] {
        &self.holders[self.starts[fragment as usize] as usize..self.starts[fragment as usize + 1] as usize]
    }

    fn weigh(&self, fragments: impl Iterator<Item = u32>) -> f64 {
        fragments.map(|fragment| f64::from(self.weights[fragment as usize])).sum()
    }

    fn shared_weight(&self, a: usize, b: usize) -> f64 {
        let mut others = self.models[b].iter().peekable();
        let is_shared = |fragment: &u32| {
            while others.next_if(|other| *other < fragment).is_some() {}
            others.peek() == Some(&fragment)
        };
        self.weigh(self.models[a].iter().copied().filter(is_shared))
    }

    /// The models that share most of this one's rarest fragments. `shared` is scratch space, and is left all zero.
    fn candidates(&self, model: usize, shared: &mut [f32], totals: &[f64]) -> Vec<usize> {
        let mut fragments =
            Vec::from_iter(self.models[model].iter().filter(|fragment| self.holders(**fragment).len() > 1));
        fragments.sort_by_key(|fragment| self.holders(**fragment).len());
        let entries = fragments.into_iter().flat_map(|fragment| {
            let holders = self.holders(*fragment).iter().take(ENTRIES_READ_FOR_A_FRAGMENT);
            holders.map(|other| (*other as usize, self.weights[*fragment as usize]))
        });
        let mut found = Vec::new();
        for (other, weight) in
            entries.take(ENTRIES_READ).filter(|(other, _)| *other != model && totals[*other] >= LEAST_WEIGHT)
        {
            if shared[other] == 0.0 {
                found.push(other);
            }
            shared[other] += weight;
        }
        let mut found =
            Vec::from_iter(found.into_iter().map(|other| {
                (score(std::mem::take(&mut shared[other]).into(), [totals[model], totals[other]]), other)
            }));
        found.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        found.into_iter().take(CANDIDATES).map(|(_, other)| other).collect()
    }
}

/// 1 for a fragment that only one pair has, and nearly 0 for one that the whole class has.
fn weight(holders: usize, models: usize) -> f32 {
    let (others, all) = ((holders - 1).max(1) as f32, models as f32 + 1.0);
    ((all / others).ln() / all.ln()).max(LEAST_FRAGMENT_WEIGHT)
}

fn score(shared: f64, [a, b]: [f64; 2]) -> f64 {
    let (lighter, heavier) = (a.min(b), a.max(b));
    let likeness = shared / (lighter * heavier.min(LARGEST_RATIO * lighter)).sqrt();
    ((likeness * (1.0 - (-shared / CONVINCING_WEIGHT).exp())).min(1.0) * 1e4).round() / 1e4
}

fn best_first(a: &Pair, b: &Pair) -> Ordering {
    b.score.total_cmp(&a.score).then((a.a, a.b).cmp(&(b.a, b.b)))
}

/// Gives each model's closest pairs. The first `outside` models are compared with the others, but not with each other.
///
/// Where very many models are the same, each is paired with the earliest ones.
pub fn rank(fingerprints: Vec<Fingerprint>, outside: usize) -> Ranking {
    let index = Index::new(fingerprints);
    let totals = Vec::from_iter(index.models.iter().map(|fragments| index.weigh(fragments.iter().copied())));
    let mut shared = vec![0.0; totals.len()];
    let mut ranking = Ranking::default();
    for model in outside..totals.len() {
        if totals[model] < LEAST_WEIGHT {
            ranking.too_short.push(model);
            continue;
        }
        let pair = |other: usize| Pair {
            a: model.min(other),
            b: model.max(other),
            score: score(index.shared_weight(model, other), [totals[model], totals[other]]),
        };
        let mut pairs = Vec::from_iter(index.candidates(model, &mut shared, &totals).into_iter().map(pair));
        pairs.sort_by(best_first);
        ranking.pairs.extend(pairs.into_iter().take(KEPT).filter(|pair| pair.score >= LEAST_SCORE));
    }
    ranking.pairs.sort_by(best_first);
    ranking.pairs.dedup();
    ranking
}
