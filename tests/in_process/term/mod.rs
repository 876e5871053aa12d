//! Plays random terms on the dispatcher and on a plain model of the documented rules, and compares the two after each
//! step. A disagreement is shrunk to a few steps. Each feature that touches a mark or a secret has a step here.
//!
//! `GRADEFLEET_TEST_SEEDS` is a range such as `0..2000`.

mod compare;
mod course;
mod model;
mod play;
mod steps;

use std::ops::Range;

use proptest::collection::vec;
use proptest::test_runner::{Config, RngSeed, TestCaseError, TestRunner};

use crate::server::Server;
use crate::support::receiver::Receiver;

const STEPS: Range<usize> = 15..35;
/// Each term leaves its series in `/metrics`, which would grow slow.
const TERMS_ON_A_SERVER: usize = 25;
const THREADS: usize = 3;

fn seeds() -> Vec<u64> {
    let range = std::env::var("GRADEFLEET_TEST_SEEDS").unwrap_or("0..9".to_owned());
    let (first, end) = range.split_once("..").expect("a range such as 0..2000");
    (first.parse().unwrap()..end.parse().unwrap()).collect()
}

/// Gives the disagreements.
fn play_all(seeds: &[u64]) -> Vec<String> {
    // Work that is held must not keep its learner's other work waiting.
    let server = Server::new(&[
        ("learner_checks_at_once", "100"),
        ("learner_models_at_once", "100"),
        ("learner_per_minute", "1000"),
    ]);
    let receiver = Receiver::start(|_, _| 204);
    let disagreement = |seed: &u64| {
        let config = Config {
            cases: 1,
            rng_seed: RngSeed::Fixed(*seed),
            failure_persistence: None,
            max_shrink_time: 30_000,
            ..Config::default()
        };
        let play = |steps: Vec<_>| play::term(&server, &receiver, &steps).map_err(TestCaseError::fail);
        // Fewer steps are tried only while it shrinks.
        let steps = steps::shrinkable(vec(steps::any_step(), STEPS));
        TestRunner::new(config).run(&steps, play).err().map(|error| format!("seed {seed}: {error}"))
    };
    seeds.iter().filter_map(disagreement).collect()
}

#[test]
fn random_terms_agree_with_the_documented_rules() {
    let seeds = seeds();
    let failures = std::thread::scope(|scope| {
        let shares = seeds.chunks(seeds.len().div_ceil(THREADS));
        let threads =
            shares.map(|share| scope.spawn(|| Vec::from_iter(share.chunks(TERMS_ON_A_SERVER).flat_map(play_all))));
        Vec::from_iter(Vec::from_iter(threads).into_iter().flat_map(|thread| thread.join().unwrap()))
    });
    assert!(failures.is_empty(), "{} of {} terms disagree:\n{}", failures.len(), seeds.len(), failures.join("\n\n"));
}
