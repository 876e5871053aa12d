//! Says how alike MiniZinc models are. It does no I/O.
//!
//! `names` masks a model's own names, `tree` puts each item into one order, `fragments` cuts that into runs of five
//! tokens, and `ranking` finds the pairs that share rare ones.

mod fragments;
mod names;
mod ranking;
mod tree;

pub use fragments::{Fingerprint, MAX_TEXT_BYTES, Starter, compared_part, shared_lines};
pub use ranking::{Pair, Ranking, rank};

/// FNV-1a, which is the same on every machine, so that scores are too.
fn hash(bytes: impl IntoIterator<Item = u8>) -> u32 {
    bytes.into_iter().fold(0x811c_9dc5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

fn hash_of_all(hashes: impl IntoIterator<Item = u32>) -> u32 {
    hash(hashes.into_iter().flat_map(u32::to_le_bytes))
}
