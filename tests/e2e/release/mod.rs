//! What the releases stored, queued and offered still works. `tests/release/README.md` describes the fixtures.

pub mod broker;
mod course;
mod exchange;
mod fixture;
mod large_ledger;
mod messages;
mod record;
mod stored;
mod surface;
mod term;

use std::path::PathBuf;

/// A commit whose fixtures are in `tests/release/`.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Release(&'static str);

impl Release {
    const FIRST: Self = Self("7aed47b");
    /// `for_releases!` names them too.
    const ALL: [Self; 2] = [Self::FIRST, Self("a8ee799")];

    fn file(self, name: &str) -> PathBuf {
        gradefleet_testkit::repository().join("tests/release").join(self.0).join(name)
    }

    fn text(self, name: &str) -> String {
        std::fs::read_to_string(self.file(name)).unwrap()
    }
}

/// Makes a test of each function for each release, on both ledgers, such as `of_a8ee799::FUNCTION`.
macro_rules! for_releases {
    (all: $($test:ident),+ $(,)?) => {
        for_releases!(of_7aed47b, "7aed47b": $($test),+);
        for_releases!(with_a_term: $($test),+);
    };
    (with_a_term: $($test:ident),+ $(,)?) => {
        for_releases!(of_a8ee799, "a8ee799": $($test),+);
    };
    ($module:ident, $commit:literal: $($test:ident),+) => {
        mod $module {
            $(#[test]
            fn $test() {
                crate::support::database::on_both_ledgers(|| super::$test(crate::release::Release($commit)));
            })+
        }
    };
}
use for_releases;

/// The path of the release's own binary, from which its fixtures are recorded.
fn released_program() -> String {
    std::env::var("GRADEFLEET_TEST_RELEASE_PROGRAM").expect("`scripts/record-release` names the release's binary")
}
