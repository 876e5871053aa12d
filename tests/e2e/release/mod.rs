//! What the release stored, queued and offered still works. `tests/release/README.md` describes the fixtures.

pub mod broker;
mod course;
mod exchange;
mod fixture;
mod large_ledger;
mod messages;
mod receiver;
mod record;
mod side_by_side;
mod stored;
mod surface;

/// The path of the release's own binary, which only the ignored tests need.
fn released_program() -> String {
    std::env::var("GRADEFLEET_TEST_RELEASE_PROGRAM").expect("`make test-upgrade` names the release's binary")
}
